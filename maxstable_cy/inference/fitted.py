"""Plain records of a model and of its fit. Whatever follows a fit is a function of them."""

import contextlib
import dataclasses
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._base.arguments import floats
from .._base.threads import serial_blas, threads
from .._base.types import Floats, Ints
from ..data.maxima import Maxima
from ..data.sites import cartesian
from ..families.base import Family, check_density, law_at
from ..gaussian.process import NoDensity
from ..laws.base import EXACT_UP_TO
from ..margins import Margins
from ..margins.jackknife import leave_out
from .fitting import Fit, Problem, fit
from .jackknife import jackknife_groups
from .joint import checked_margins, fit_joint
from .settings import Settings
from .space import Space
from .two_step import MarginEffect, margin_effect


def site_points(data: Maxima) -> Floats | None:
    """Return the sites' cartesian coordinates, sites by axes, or None if the data have none."""
    return None if data.coords is None else cartesian(data.coords, data.lonlat)


@dataclass(frozen=True, eq=False)
class Model:
    """Checked data, their fitted margins, and a family whose free parameters are None."""

    data: Maxima
    family: Family
    margins: Margins

    @property
    def site_names(self) -> pd.Index:
        return self.data.values.columns

    @property
    def nobs(self) -> int:
        """The number of blocks."""
        return len(self.data.values)

    @functools.cached_property
    def sites(self) -> Floats | None:
        """The sites' cartesian coordinates, if there are any."""
        return site_points(self.data)

    @functools.cached_property
    def max_observed(self) -> int:
        """The greatest number of sites that are observed in one block."""
        return int(self.data.values.notna().to_numpy().sum(axis=1).max())

    @functools.cached_property
    def problem(self) -> Problem:
        """The free parameters, and the log unit Frechet values to fit them to."""
        u, labels = np.log(floats("data", self.margins.frechet)), self.data.partitions
        partitions = None if labels is None else labels.to_numpy()
        return Problem(Space(self.family, self.sites), u, partitions)

    def check_density(self, family: Family, method: str) -> None:
        """Refuse if the family lacks the joint density that the method needs at these sites."""
        joint = 2 if method == "pairwise" else self.max_observed
        check_density(family, self.sites, joint, self.site_names.tolist())


def fit_model(
    model: Model,
    settings: Settings,
    start: Floats | None,
    key: int,
    workers: int,
    progress: bool | None = False,
    callback: Callable[[pd.Series], Any] | None = None,
) -> Fit:
    """Fit the dependence, with the margins too if the settings say `joint`."""
    options = settings, start, key, workers, progress, callback
    if settings.joint:
        return fit_joint(model.problem, checked_margins(model.margins), *options)
    return fit(model.problem, *options)


@dataclass(frozen=True, eq=False)
class Fitted:
    """A model and what the optimiser found for it.

    `workers` is the argument of `fit`, which later work uses too. The log-likelihood, the
    curvature and the margins' effect are computed on first use, unless a saved file has supplied
    them. A version 1 file is `without_margin_effect`, and keeps the errors that it was saved with.
    """

    model: Model
    fit: Fit
    workers: int = -1
    saved_loglike: tuple[float, float] | None = None
    saved_margin_effect: MarginEffect | None = None
    without_margin_effect: bool = False

    @classmethod
    def of(cls, model: Model, fit: Fit, workers: int = -1) -> "Fitted":
        """Make the record of a new fit. A joint fit's margins take the place of the model's."""
        if fit.joint is not None:
            model = dataclasses.replace(model, margins=fit.joint.margins)
        return cls(model, fit, workers)

    @property
    def model_before_fit(self) -> Model:
        """The model as the user made it, whose margins a joint fit has since refitted."""
        if (joint := self.fit.joint) is None:
            return self.model
        return dataclasses.replace(self.model, margins=joint.two_step_margins)

    @property
    def size(self) -> int:
        """The number of parameters that the likelihood estimates."""
        joint = self.fit.joint
        return len(self.params) + (0 if joint is None else len(joint.margins.coefficients))

    @property
    def method(self) -> str:
        return self.fit.settings.method

    @property
    def converged(self) -> bool:
        return not self.fit.messages

    @property
    def bound(self) -> float | None:
        """The variational bound, or None if the method has none."""
        if self.method != "vi":
            return None
        return self.loglike[0] if self.fit.relative else float(self.fit.result.value)

    @functools.cached_property
    def trace(self) -> pd.DataFrame:
        """The iterations. Values that lack a constant are made to end at the log-likelihood."""
        trace, end = self.fit.trace, self.fit.result.value
        if not self.fit.relative or trace.empty:
            return trace
        end = end if math.isfinite(end) else trace["objective"].iloc[-1]
        return trace.assign(objective=trace["objective"] - end + self.loglike[0])

    @functools.cached_property
    def params(self) -> pd.Series:
        """The estimates of the free parameters, on their natural scale."""
        space = self.model.problem.space
        return pd.Series(space.natural(self.fit.result.x), space.names)

    @functools.cached_property
    def family(self) -> Family:
        """The model's family with the estimates filled in."""
        return self.model.problem.space.family(self.params.to_numpy())

    @functools.cached_property
    def information(self) -> tuple[Ints, Floats, Floats]:
        """The positions of the parameters that have a standard error, and H and J for them.

        H is minus the Hessian, and J the sum of the outer products of the blocks' scores. Both
        are on the unconstrained scale.
        """
        with serial_blas():
            hessian, opg = self.fit.hessian(), self.fit.result.opg
        known = ~self.params.index.isin(self.fit.undetermined) & np.isfinite(hessian).all()
        return np.flatnonzero(known), hessian[np.ix_(known, known)], opg[np.ix_(known, known)]

    @functools.cached_property
    def margin_effect(self) -> MarginEffect | None:
        """What estimating the margins does to the parameters of `information`, if anything."""
        model, known = self.model, self.information[0]
        if self.without_margin_effect or model.margins.kind == "frechet" or len(known) == 0:
            return None
        if self.fit.joint is not None:  # whose H and J allow for the margins already
            return None
        if self.saved_margin_effect is not None:
            return self.saved_margin_effect
        with serial_blas():
            refitted = leave_out(model.data, model.margins, jackknife_groups(model.nobs))
            return margin_effect(model.problem, self.fit, known, refitted, threads(self.workers))

    @functools.cached_property
    def loglike(self) -> tuple[float, float]:
        """The log-likelihood at the estimate and its Monte Carlo error; NaN if there is none."""
        fit = self.fit
        if self.saved_loglike is not None:
            return self.saved_loglike
        if self.method == "pairwise" and math.isfinite(fit.result.value):
            return fit.settings.weight_unit * fit.result.value, 0.0
        return self.loglike_with(1)

    def loglike_with(self, effort: float) -> tuple[float, float]:
        """Compute `loglike` afresh, with that multiple of the usual Monte Carlo work."""
        value, error = self.loglike_of(self.model.problem, self.params.to_numpy(), effort)
        if self.fit.joint is not None:
            value += self.fit.settings.weight_unit * self.fit.joint.log_jacobian
        return value, error

    def loglike_of(
        self, problem: Problem, params: Floats, effort: float = 1
    ) -> tuple[float, float]:
        """Evaluate this fit's kind of likelihood of unit Frechet values, in a like problem."""
        if self.has_only_bound:
            return math.nan, math.nan
        large = self.method == "exact" and self.model.max_observed > EXACT_UP_TO
        settings = Settings("vi") if large else self.fit.settings
        with serial_blas(), contextlib.suppress(NoDensity):  # which the fit has reported
            return problem.loglike(params, settings, effort, self.fit.key, threads(self.workers))
        return math.nan, math.nan

    @property
    def has_only_bound(self) -> bool:
        """Whether this is a user's family at a size that only the EPA guide reaches."""
        law = law_at(self.family, self.model.sites)
        return self.method == "vi" and self.model.max_observed > law.max_sites
