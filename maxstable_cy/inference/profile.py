"""The profile likelihood of a parameter of the dependence, or of a coefficient of the margins."""

import dataclasses
import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._base.arguments import floats
from .._base.threads import serial_blas, threads
from .._base.types import Floats
from ..data.names import listed
from ..families.base import parameter_bounds
from ..margins import ParametricMargins, estimate_of
from ..margins.coefficients import Coefficient, coefficient_values, coefficient_vector, has_fields
from ..objectives.joint import Independence, JointLikelihood
from ..optimize.monitor import warn
from ..optimize.newton import maximise
from ..optimize.unconstrained import NonFiniteObjectiveError, UnconstrainedObjective
from . import fitting
from .fitted import Fitted
from .joint_curvature import joint_curvature
from .joint_search import DependenceMonitor, JointSearch
from .joint_space import HeldSpace, JointSpace
from .space import Space
from .spread import Quadratic, Spread, dependence_spread, joint_quadratic, margins_quadratic

REACH, POINTS, NOISY_POINTS = 3.0, 21, 9
"""The default values span this many standard errors each way, which holds a 99% interval. There
are fewer where each takes a Monte Carlo fit."""

MAX_REACH = 4.0
"""They stay within this distance on a log or logit scale, beyond which little changes."""


class Point(NamedTuple):
    """The maximum with one parameter held: all the parameters, and the log-likelihood."""

    params: pd.Series
    loglike: tuple[float, float]
    message: str | None = None


def profile(fitted: Fitted, name: Any, values: Any) -> pd.DataFrame:
    """Maximise over the other parameters at each value, and test that value."""
    with serial_blas():
        profiler = _profiler(fitted, name)
        values = profiler.default_values() if values is None else profiler.checked(values)
        points = profiler.points(values)
    table = pd.DataFrame([point.params for point in points], columns=profiler.peak.params.index)
    table = table.drop(columns=profiler.name).set_axis(pd.Index(values, name=profiler.name))
    llf, llf_se = np.array([point.loglike for point in points]).T
    ratios, differences = 2 * (profiler.peak.loglike[0] - llf), profiler.estimate - values
    statistic, pvalue = np.array(
        [profiler.spread.test(*each) for each in zip(ratios, differences[:, None], strict=True)]
    ).T
    failed = [(value, p.message) for value, p in zip(values, points, strict=True) if p.message]
    warn([f"at {profiler.name} = {value:.4g}, {message}" for value, message in failed[:1]])
    table = table.assign(llf=llf, llf_se=llf_se, statistic=statistic, pvalue=pvalue)
    table.attrs.update(estimate=profiler.estimate, dof=profiler.spread.dof)
    return table


def _profiler(fitted: Fitted, name: Any) -> "Profiler":
    """Find the parameter, which is a name, or a coefficient's parameter and term."""
    if isinstance(name, str) and name in fitted.params.index:
        return OfDependence(fitted, name)
    margins, known = fitted.model.margins, fitted.params.index.tolist()
    if isinstance(margins, ParametricMargins) and not has_fields(estimate_of(margins)):
        parts = name.split(":", 1) if isinstance(name, str) else np.atleast_1d(name)
        label, labels = ":".join(str(part).strip() for part in parts), _labels(margins)
        if label in labels:
            return OfCoefficient(fitted, margins, label)
        known += labels
    raise ValueError(
        f"name must be an estimated parameter, or a coefficient of margins that have no field(), "
        f"not {name!r}: they are {listed(known)}"
    )


def _labels(margins: ParametricMargins) -> list[str]:
    return [f"{parameter}:{term}" for parameter, term in margins.coefficients.index]


class Profiler(ABC):
    """One parameter of a fit. `peak` is the fit itself, and `spread` that of the parameter."""

    def __init__(self, fitted: Fitted, name: str, peak: Point, spread: Spread) -> None:
        self.fitted, self.name, self.peak, self.spread = fitted, name, peak, spread
        self.estimate = float(peak.params[name])

    @abstractmethod
    def held_at(self, value: float, near: pd.Series) -> Point:
        """Maximise with the parameter at `value`, given the parameters of a point `near` it."""

    def offsets(self, noisy: bool) -> Floats:
        """Return the default distances from the estimate, on the parameter's own scale."""
        steps = np.linspace(-REACH, REACH, NOISY_POINTS if noisy else POINTS)
        error, bias = math.sqrt(self.spread.sandwich.item()), self.spread.bias.item()
        return steps * np.where(steps * bias < 0, math.hypot(error, bias), error) - bias

    def default_values(self) -> Floats:
        return self.estimate + self.offsets(self.peak.loglike[1] > 0)

    def checked(self, values: Any) -> Floats:
        values = np.atleast_1d(floats("values", values))
        if values.ndim != 1 or not len(values) or not np.isfinite(values).all():
            raise ValueError(f"values must be a sequence of finite values of {self.name}")
        return values

    def points(self, values: Floats) -> list[Point]:
        """Work outwards from the estimate, so that each search starts near its maximum."""
        points, latest = [self.peak] * len(values), dict.fromkeys((False, True), self.peak.params)
        for i in np.argsort(np.abs(values - self.estimate)):
            side = bool(values[i] > self.estimate)
            try:
                points[i] = self.held_at(float(values[i]), latest[side])
                latest[side] = points[i].params
            except NonFiniteObjectiveError:
                cause = "the data are impossible where the search starts: give values between"
                points[i] = Point(self.peak.params * np.nan, (np.nan, np.nan), cause)
        return points


class OfDependence(Profiler):
    """A parameter of the family. A joint fit's margins are refitted at each value."""

    def __init__(self, fitted: Fitted, name: str) -> None:
        peak = Point(_all_params(fitted), fitted.loglike)
        super().__init__(fitted, name, peak, dependence_spread(fitted, [name]))
        self._bounds = parameter_bounds(fitted.family, name)

    def default_values(self) -> Floats:
        bounds = self._bounds
        offsets = self.offsets(self.fitted.method == "vi") * bounds.rate(self.estimate)
        if bounds.rate(self.estimate) != 1:  # else it has no end, and is on its own scale
            offsets *= min(1, MAX_REACH / np.abs(offsets).max())
        return np.array([bounds.constrain(bounds.unconstrain(self.estimate) + x) for x in offsets])

    def checked(self, values: Any) -> Floats:
        return np.array([self._bounds.check(self.name, value) for value in super().checked(values)])

    def held_at(self, value: float, near: pd.Series) -> Point:
        fitted, workers = self.fitted, threads(self.fitted.workers)
        family = dataclasses.replace(fitted.model.family, **{self.name: value})
        fitted.model.check_density(family, fitted.method)
        problem = dataclasses.replace(fitted.model.problem, space=Space(family, fitted.model.sites))
        start, message = near[problem.space.names].to_numpy(), None
        if fitted.fit.joint is not None:
            margins = estimate_of(fitted.fit.joint.margins)
            space = JointSpace(problem.space, margins)
            point = _joint_point(
                fitted, problem, space, space.start(problem.space.unconstrained(start))
            )
            return point._replace(params=pd.concat([point.params, pd.Series({self.name: value})]))
        if len(start):
            found = fitting.fit(problem, fitted.fit.settings, start, fitted.fit.key, workers)
            start, message = problem.space.natural(found.result.x), found.result.message
        params = pd.Series([*start, value], [*problem.space.names, self.name])
        return Point(params, fitted.loglike_of(problem, start), message)


class OfCoefficient(Profiler):
    """A coefficient of the margins, in the joint likelihood or else in the independence one."""

    def __init__(self, fitted: Fitted, margins: ParametricMargins, name: str) -> None:
        estimate, joint = estimate_of(margins), fitted.fit.joint is not None
        quadratic: Quadratic = joint_quadratic(fitted) if joint else margins_quadratic(margins)
        space, self._margins = quadratic.space, margins
        self._coefficient = Coefficient(estimate, _labels(margins).index(name))
        slope = np.r_[
            np.zeros(space.size), self._coefficient.gradient(estimate.vector) @ space.basis
        ]
        self._direction = space.basis @ quadratic.ridge(slope)[space.size :]
        if joint:
            peak = Point(_all_params(fitted), fitted.loglike)
        else:
            peak = Point(_coefficients(margins, estimate.vector), (margins.llf, 0.0))
        super().__init__(fitted, name, peak, quadratic.spread(slope[None]))

    def held_at(self, value: float, near: pd.Series) -> Point:
        fitted, estimate = self.fitted, self._coefficient.estimate
        near_margins = estimate.moved(
            coefficient_vector(estimate, near[_labels(self._margins)].to_numpy())
        )
        problem = fitted.model.problem
        dependence = None if fitted.fit.joint is None else problem.space
        space = HeldSpace(dependence, near_margins, self._coefficient, value, self._direction)
        if dependence is not None:
            x = dependence.unconstrained(near[dependence.names].to_numpy())
            return _joint_point(fitted, problem, space, space.start(x))
        likelihood = JointLikelihood(Independence(problem.space.law, estimate.u, 1), estimate)
        target, start = (
            UnconstrainedObjective(likelihood, space, likelihood.nobs, 0),
            space.start(np.empty(0)),
        )
        unseen = UnconstrainedObjective(likelihood, Space(fitted.family, fitted.model.sites), 1, 0)
        found = maximise(
            target,
            start,
            DependenceMonitor(unseen, start, fitting.MAX_STEPS),
            curvature=joint_curvature,
        )
        return Point(
            _coefficients(self._margins, space.vector(found.x)), (found.value, 0.0), found.message
        )


def _joint_point(
    fitted: Fitted, problem: fitting.Problem, space: JointSpace, start: Floats
) -> Point:
    """Maximise the joint likelihood on `space`."""
    assert fitted.fit.joint is not None
    settings = fitted.fit.settings
    search = JointSearch(problem, space, settings, fitted.fit.key, threads(fitted.workers))
    found = search.run(start, search.monitor(start))
    theta, margins = search.likelihood.split(space.natural(found.x))
    value, error = fitted.loglike_of(dataclasses.replace(problem, u=margins.u), theta)
    value += settings.weight_unit * search.likelihood.log_jacobian(margins).sum()
    params = pd.Series(theta, problem.space.names)
    params = pd.concat([params, _coefficients(fitted.fit.joint.margins, margins.vector)])
    return Point(params, (value, error), found.message)


def _coefficients(margins: ParametricMargins, vector: Floats) -> pd.Series:
    return pd.Series(coefficient_values(estimate_of(margins), vector), _labels(margins))


def _all_params(fitted: Fitted) -> pd.Series:
    """Return all that the fit's likelihood estimates."""
    if (joint := fitted.fit.joint) is None:
        return fitted.params
    return pd.concat(
        [fitted.params, _coefficients(joint.margins, estimate_of(joint.margins).vector)]
    )
