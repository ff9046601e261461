"""A fit from start to end: the objective, the starting point, the optimiser, the messages."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._base.types import Floats, Ints
from ..families.base import is_spatial, law_at, traits
from ..likelihood.exact import EXACT_SITES
from ..objectives.base import GuideOptions, Likelihood
from ..objectives.guides import Guide, bound_of
from ..objectives.likelihoods import Exact, Pairwise, pairs_for_start, weighted_pairs
from ..optimize.curvature import (
    CURVATURE_DIFFERENCES,
    CURVATURE_PRECISION,
    noisy_curvature,
    smooth_curvature,
)
from ..optimize.monitor import Monitor, Stop, progress_bar
from ..optimize.newton import maximise
from ..optimize.sga import TOL, Ascent, MomentumSGA
from ..optimize.unconstrained import NonFiniteObjectiveError, OptimizeResult, UnconstrainedObjective
from .covariance import undetermined
from .independence import NO_DEPENDENCE, shows_dependence
from .joint_record import JointRecord
from .settings import SOMETIMES_EXACT, Settings
from .space import Space

BATCH = 128
"""V's draws are shared by a minibatch and grow with it, so larger ones cost more a row."""

MAX_PASSES, MAX_STEPS = 2000, 300
"""The default maxiter, with noise and without: many times what a sound fit takes."""

START_STEPS, START_GAIN, START_LIMIT = 30, 1e-2, 3
"""The pairwise start is rough, and is kept from the boundaries, where the score vanishes."""

LOOSE, GAP_EFFORT = 0.15, 0.1
"""A bound LOOSE nats a block below the likelihood biases the fit. A rough likelihood shows that."""


@dataclass(frozen=True)
class Problem:
    """A family's free parameters, and the log unit Frechet values to fit them to."""

    space: Space
    u: Floats
    partitions: Ints | None

    def objective(self, settings: Settings, workers: int) -> Likelihood:
        common, sites = (self.space.law, self.u, workers), self.space.sites
        if settings.method == "pairwise":
            return Pairwise(
                *common, *weighted_pairs(self.u, sites, settings.cutoff, settings.weights)
            )
        if settings.guide is None:
            return Exact(*common, self.given(settings.method))
        options = GuideOptions(
            settings.guide, settings.samples, settings.optimizer, sites, settings.joint
        )
        return bound_of(settings.guide)(*common, options)

    def given(self, method: str) -> Ints | None:
        """Return the partitions, if the method takes them as known."""
        if method == "stephenson-tawn" and self.partitions is None:
            raise ValueError(
                "method='stephenson-tawn' needs to know which maxima came from one event: give "
                "partitions, or take the maxima with block_maxima"
            )
        return self.partitions if method == "stephenson-tawn" else None

    def loglike(
        self, params: Floats, settings: Settings, effort: float, key: int, workers: int
    ) -> tuple[float, float]:
        """Return the method's log-likelihood (for "vi", the full one) and its error."""
        if settings.method == "pairwise":
            objective = self.objective(settings, workers)
            value = objective(params, np.arange(len(self.u)), key).value.sum()
            return float(settings.weight_unit * value), 0.0
        law = law_at(self.space.family(params), self.space.sites)
        given = self.given(settings.method)
        exact_up_to = EXACT_SITES if settings.method == "exact" else SOMETIMES_EXACT
        values, error = law.evaluate_loglike(self.u, given, effort, key, workers, exact_up_to)
        return float(values.sum()), error

    def lacks_dependence(self, method: str) -> bool:
        """Say whether a spatial model has nothing to go on. Known partitions are something."""
        sites = self.space.sites
        if sites is None or not is_spatial(self.space.template) or method == "stephenson-tawn":
            return False
        return not shows_dependence(self.u, sites)

    def start(self, workers: int) -> Floats:
        """Find a rough pairwise estimate, kept off the boundaries."""
        space = self.space
        if not traits(space.template).pairwise:
            return space.start()
        sites = space.sites if is_spatial(space.template) else None
        objective = Pairwise(space.law, self.u, workers, pairs_for_start(self.u, sites))
        target = UnconstrainedObjective(objective, space, len(self.u), 0)
        try:
            monitor = Monitor(target, space.start(), START_STEPS)
            x = maximise(target, space.start(), monitor, START_GAIN).x
        except NonFiniteObjectiveError:
            return space.start()
        return target.clip(np.clip(x, -START_LIMIT, START_LIMIT))


@dataclass
class Fit:
    """What a fit found. `target` is kept until the curvature has been measured precisely.

    If `relative`, the values in `result` and `trace` lack a constant, which `Fitted` supplies.
    In a `joint` fit, `result` is that of the dependence with the margins profiled out.
    """

    settings: Settings
    result: OptimizeResult
    messages: list[str]
    undetermined: list[str]
    trace: pd.DataFrame
    guide: Guide | None
    counts: dict[str, Any]
    key: int
    target: UnconstrainedObjective | None = None
    relative: bool = False
    joint: JointRecord | None = None

    def hessian(self) -> Floats:
        if self.target is not None:
            x, hessian = self.result.x, self.result.hessian
            self.target.rng = np.random.default_rng(self.key)
            try:
                if self.settings.method == "vi":
                    hessian = noisy_curvature(
                        self.target, x, hessian, CURVATURE_PRECISION, CURVATURE_DIFFERENCES
                    )
                else:
                    hessian = smooth_curvature(self.target, x)
            except NonFiniteObjectiveError:  # the optimiser has named this message
                hessian = hessian * np.nan
            self.result, self.target = self.result.with_hessian(hessian), None
        return self.result.hessian


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with the fit so far as its argument."""


def fit(
    problem: Problem,
    settings: Settings,
    start: Floats | None,
    key: int,
    workers: int,
    progress: bool | None = False,
    callback: Callable[[pd.Series], Any] | None = None,
) -> Fit:
    began, space, n = time.perf_counter(), problem.space, len(problem.u)
    stochastic, objective = settings.method == "vi", problem.objective(settings, workers)
    target = UnconstrainedObjective(
        objective, space, min(n, settings.batch_size or BATCH) if stochastic else n, key
    )
    maxiter = most_iterations(settings, target)
    if start is not None:
        x = space.unconstrained(start)
    else:
        x = space.start() if settings.method == "pairwise" else problem.start(workers)
    interrupted = precise = False
    independent = problem.lacks_dependence(settings.method)
    with progress_bar(progress, desc="Fitting") as bar:
        monitor = Monitor(target, x, maxiter, None if bar.disable else bar, callback)
        try:
            if independent and stochastic and settings.maxiter is None:
                result = unfinished(x, NO_DEPENDENCE)
            else:
                result, precise = _optimise(target, x, settings, monitor, retreat=start is None)
        except (Stop, KeyboardInterrupt) as error:
            interrupted = not isinstance(error, Stop)
            cause = "it was interrupted" if interrupted else "the callback stopped it"
            result = unfinished(monitor.x, f"{cause} early")
    counts: dict[str, Any] = {
        "iterations": monitor.iterations,
        "evaluations": target.evaluations,
        "samples": objective.samples,
        "batch_size": target.batch_size,
    }
    if objective.neighbours is not None:
        counts["neighbours"] = objective.neighbours
    messages = [text for text in (result.message, objective.message()) if text]
    result = result._replace(message=messages[0] if messages else None)
    found = Fit(
        settings, result, messages, [], monitor.trace(), objective.guide, counts, target.key()
    )
    found.relative = not objective.has_values
    if np.isfinite(result.hessian).all():
        found.target = None if precise else target
        _add_final_messages(problem, found, workers)
    if independent:
        found.undetermined = list(space.names)
        found.messages = list(dict.fromkeys([NO_DEPENDENCE, *found.messages]))
    counts["seconds"] = time.perf_counter() - began
    if interrupted:
        raise Interrupted(found)
    return found


def most_iterations(settings: Settings, target: UnconstrainedObjective) -> int:
    """Return maxiter, or its default, which leaves room for a small `tol` to be met."""
    if settings.method != "vi":
        return settings.maxiter or MAX_STEPS
    passes = round(MAX_PASSES * max(1, TOL / (settings.tol or TOL)) ** 2)
    return settings.maxiter or passes * len(target.batches())


def unfinished(x: Floats, message: str) -> OptimizeResult:
    unknown = np.full((len(x), len(x)), np.nan)
    return OptimizeResult(x, np.nan, unknown, unknown, unknown, message)


def _optimise(
    target: UnconstrainedObjective,
    x: Floats,
    settings: Settings,
    monitor: Monitor,
    retreat: bool,
) -> tuple[OptimizeResult, bool]:
    """Return the result, and whether its curvature is good enough for standard errors.

    With `retreat`, a start where the objective is not finite gives way to rougher ones.
    """
    for attempt in range(4 if retreat else 1):
        try:
            if settings.method == "vi":
                optimizer = settings.optimizer or MomentumSGA()
                patient = settings.maxiter is not None or settings.tol == 0
                ascent = Ascent(target, optimizer, monitor, patient, for_errors=True)
                result = ascent.run(x, settings.tol)
                return result, ascent.is_precise and result.message is None
            return maximise(target, x, monitor), False
        except NonFiniteObjectiveError as error:
            row, x = error.args[0], x * (2 - attempt) / 3
    raise ValueError(
        f"the likelihood of row {row} is not finite where the fit starts: give other "
        "start_params, or estimate a nugget if the model is very smooth"
    )


def _add_final_messages(problem: Problem, found: Fit, workers: int) -> None:
    """Add the messages that show only at the end."""
    x, _, hessian, opg, *_ = found.result
    if causes := undetermined(problem.space, x, hessian, opg, found.guide is not None):
        found.undetermined = list(causes)
        advice = "so there is no standard error: hold that fixed, or use more data"
        found.messages.append(f"{', and '.join(causes.values())}, {advice}")
    if found.guide is not None and bound_of(found.guide).may_be_loose:
        found.messages += _loose_bound(problem, found, workers)


def _loose_bound(problem: Problem, found: Fit, workers: int) -> list[str]:
    """Compare the bound with the likelihood, if the law can give that at any size."""
    space, params = problem.space, problem.space.natural(found.result.x)
    if law_at(space.family(params), space.sites).max_sites < np.inf:
        return []
    loglike, error = problem.loglike(params, found.settings, GAP_EFFORT, found.key, workers)
    gap = loglike - found.result.value
    if not gap > max(1, LOOSE * len(problem.u)) + 2 * error:
        return []
    better = "guide=Sequential()" if is_spatial(space.template) else "method='exact'"
    return [
        f"the EPA bound lies {gap:.1f} below the log-likelihood, so the estimate may be biased: "
        f"use {better}"
    ]
