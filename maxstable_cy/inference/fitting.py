"""A fit from start to verdict: the objective, the starting point, the optimiser, the troubles."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist, squareform

from .._base.types import Floats, Ints
from ..laws.logistic import LogisticLaw
from ..laws.spatial import SpatialLaw
from ..likelihood import evaluate
from ..likelihood.exact import EXACT_SITES
from ..objectives.epa import EPA
from ..objectives.epa_bound import EPABound
from ..objectives.likelihoods import Exact, Pairwise, pairs_for_start, pairs_within
from ..objectives.sequential import Sequential
from ..objectives.sequential_bound import SequentialBound
from ..optimize.curvature import noisy_curvature, smooth_curvature
from ..optimize.monitor import Monitor, Stop, progress_bar
from ..optimize.newton import maximise
from ..optimize.objective import Objective
from ..optimize.sga import TOL, Ascent, MomentumSGA
from ..optimize.unconstrained import Outcome, Outside, Surface
from .covariance import undetermined
from .settings import Settings, has_pairwise
from .space import Space

BATCH = 128  # V's draws are shared by a batch and grow with it, so larger ones cost more a row
PASSES = 2000  # the default maxiter, in passes through the data
LOOSE = 0.15  # nats a block between the EPA bound and the likelihood


@dataclass(frozen=True)
class Problem:
    """A family's free parameters, and the log unit Frechet values to fit them to."""

    space: Space
    u: Floats
    partitions: Ints | None

    def objective(self, settings: Settings, workers: int) -> Objective:
        common = self.space.law, self.u, workers
        sites, guide = self.space.sites, settings.guide
        if settings.method == "pairwise":
            return Pairwise(*common, pairs_within(self.u, sites, settings.cutoff))
        if isinstance(guide, Sequential):
            return SequentialBound(*common, settings.samples)
        if isinstance(guide, EPA):
            optimizer = settings.optimizer or MomentumSGA()
            by_site = sites is not None and guide.distance == "sites"
            distances = squareform(pdist(sites)) if by_site else None
            return EPABound(
                *common, guide, distances, settings.samples, optimizer.guide_learning_rate,
                optimizer.precondition,
            )  # fmt: skip
        return Exact(*common, self.given(settings.method))

    def given(self, method: str) -> Ints | None:
        """The partitions, if the method takes them as known."""
        if method == "stephenson-tawn" and self.partitions is None:
            raise ValueError(
                "method='stephenson-tawn' needs to know which maxima came from one event: give "
                "partitions, or take the maxima with block_maxima"
            )
        return self.partitions if method == "stephenson-tawn" else None

    def loglike(
        self, params: Floats, settings: Settings, effort: float, key: int, workers: int
    ) -> tuple[float, float]:
        """The method's log-likelihood (for "vi", the full one), and its Monte Carlo error."""
        if settings.method == "pairwise":
            objective = self.objective(settings, workers)
            return float(objective(params, np.arange(len(self.u)), key).value.sum()), 0.0
        law, given = self.space.family(params)._law(self.space.sites), self.given(settings.method)
        exact_up_to = EXACT_SITES if settings.method == "exact" else 7
        values, error = evaluate.loglike(law, self.u, given, effort, key, workers, exact_up_to)
        return float(values.sum()), error

    def start(self, workers: int) -> Floats:
        """A rough pairwise estimate, kept off the boundaries."""
        space = self.space
        if not has_pairwise(space.template):
            return space.start()
        sites = space.sites if space.template._spatial else None
        objective = Pairwise(space.law, self.u, workers, pairs_for_start(self.u, sites))
        surface = Surface(objective, space, len(self.u), 0)
        try:
            x = maximise(surface, space.start(), Monitor(surface, space.start(), 30), 1e-2).x
        except Outside:
            return space.start()
        return surface.clip(np.clip(x, -3, 3))


@dataclass
class Fit:
    """What a fit found. `surface` is kept until the curvature has been measured precisely."""

    settings: Settings
    outcome: Outcome
    troubles: list[str]
    undetermined: list[str]
    trace: pd.DataFrame
    guide: EPA | Sequential | None
    counts: dict[str, Any]
    key: int
    surface: Surface | None = None

    def hessian(self) -> Floats:
        if self.surface is not None:
            x, hessian = self.outcome.x, self.outcome.hessian
            self.surface.rng = np.random.default_rng(self.key)
            try:
                if self.settings.method == "vi":
                    hessian = noisy_curvature(self.surface, x, hessian, 0.06, 16)
                else:
                    hessian = smooth_curvature(self.surface, x)
            except Outside:  # the optimiser has named this trouble
                hessian = hessian * np.nan
            self.outcome, self.surface = self.outcome._replace(hessian=hessian), None
        return self.outcome.hessian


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
    surface = Surface(
        objective, space, min(n, settings.batch_size or BATCH) if stochastic else n, key
    )
    maxiter = settings.maxiter or (PASSES * len(surface.batches()) if stochastic else 300)
    tol = TOL if settings.tol is None else settings.tol
    if start is not None:
        x = space.unconstrained(start)
    else:
        x = space.start() if settings.method == "pairwise" else problem.start(workers)
    interrupted, total = False, None if tol or not stochastic else maxiter
    with progress_bar(progress, desc="Fitting", total=total) as bar:
        monitor = Monitor(surface, x, maxiter, None if bar.disable else bar, callback)
        try:
            outcome = _optimise(surface, x, settings, tol, monitor, retreat=start is None)
        except (Stop, KeyboardInterrupt) as error:
            interrupted, unknown = not isinstance(error, Stop), np.full((len(x), len(x)), np.nan)
            cause = "it was interrupted" if interrupted else "the callback stopped it"
            outcome = Outcome(monitor.x, np.nan, unknown, unknown, unknown, f"{cause} early")
    counts = {
        "iterations": monitor.iterations,
        "evaluations": surface.evaluations,
        "samples": getattr(objective, "samples", None),
        "batch_size": surface.batch_size,
    }
    guide = objective.guide if isinstance(objective, EPABound) else settings.guide
    troubles = [text for text in (outcome.trouble, objective.trouble()) if text]
    outcome = outcome._replace(trouble=troubles[0] if troubles else None)
    found = Fit(settings, outcome, troubles, [], monitor.trace(), guide, counts, surface.key())
    if np.isfinite(outcome.hessian).all():
        found.surface = surface
        _judge(problem, found, workers)
    counts["seconds"] = time.perf_counter() - began
    if interrupted:
        raise Interrupted(found)
    return found


def _optimise(
    surface: Surface, x: Floats, settings: Settings, tol: float, monitor: Monitor, retreat: bool
) -> Outcome:
    """With `retreat`, a start where the objective is not finite gives way to rougher ones."""
    for attempt in range(4 if retreat else 1):
        try:
            if settings.method == "vi":
                optimizer = settings.optimizer or MomentumSGA()
                patient = settings.maxiter is not None or tol < TOL
                return Ascent(surface, optimizer, monitor, patient).run(x, tol)
            return maximise(surface, x, monitor)
        except Outside as error:
            row, x = error.args[0], x * (2 - attempt) / 3
    raise ValueError(
        f"the likelihood of row {row} is not finite where the fit starts: give other "
        "start_params, or estimate a nugget if the model is very smooth"
    )


def _judge(problem: Problem, found: Fit, workers: int) -> None:
    """Add the troubles that show only at the end."""
    x, value, hessian, outer, *_ = found.outcome
    if causes := undetermined(problem.space, x, hessian, outer, found.guide is not None):
        found.undetermined = list(causes)
        advice = "so there is no standard error: hold that fixed, or use more data"
        found.troubles.append(f"{', and '.join(causes.values())}, {advice}")
    if not isinstance(found.guide, EPA):
        return
    params = problem.space.natural(x)
    law = problem.space.family(params)._law(problem.space.sites)
    if isinstance(law, SpatialLaw | LogisticLaw):
        loglike, error = problem.loglike(params, found.settings, 0.1, found.key, workers)
        if (gap := loglike - value) > max(1, LOOSE * len(problem.u)) + 2 * error:
            better = "guide=Sequential()" if isinstance(law, SpatialLaw) else "method='exact'"
            found.troubles.append(
                f"the EPA bound lies {gap:.1f} below the log-likelihood, so the estimate may be "
                f"biased: use {better}"
            )
