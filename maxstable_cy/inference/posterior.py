"""A variational posterior: Laplace's approximation at the mode, then ascent of the ELBO."""

import time
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np

from .._base.types import Floats, Ints
from ..families.base import traits
from ..optimize.matrices import positive_eigh
from ..optimize.monitor import Monitor, progress_bar
from ..optimize.newton import maximise
from ..optimize.sga import Ascent, MomentumSGA
from ..optimize.unconstrained import Iteration, NonFiniteObjectiveError, UnconstrainedObjective
from . import priors
from .elbo import ELBO, Box, Gaussian, LogPosterior
from .fitting import BATCH, Problem
from .settings import Settings

MAXITER, MODE_PASSES = 4000, 100
"""The default limits of the ascent and of the search for the mode."""

ROUGH_TOL, ROUGH_GAIN = 0.5, 1e-3
"""The mode is only a start, and is found no more closely than this, with noise and without."""

WIDEST = 2.0
"""The first guess's greatest standard deviation, where the posterior is flat."""

BOUNDED_LIMIT, UNBOUNDED_LIMIT = 30, 1e6
"""The mode's coordinates stay within these. A logit beyond 30 no longer moves its parameter."""

MOMENTUM = 0.5
"""It is low because iterates that wander shrink the averaged scale."""


class Schedule(NamedTuple):
    tol: float
    learning_rate: float
    min_pairs: int  # fewer may not have met the tails


SMOOTH, NOISY = Schedule(0.06, 0.06, 32), Schedule(0.12, 0.02, 96)
"""For a likelihood without noise, and for one with it, whose every iteration costs more."""


@dataclass(frozen=True)
class Approximation:
    """The posterior is `gaussian`, in the coordinates of `prior`."""

    method: str
    prior: priors.Prior
    gaussian: Gaussian
    elbo: float
    messages: list[str]
    counts: dict[str, Any]


class NaturalAscent(Ascent):
    """The ELBO's curvature is known, and one pair of draws is too noisy for a Newton step."""

    def _measure(self, x: Floats, most: int, rows: Ints | None = None) -> None:
        self.anchor, self.hessian = x, cast(ELBO, self.target.objective).information(x)

    def _can_steer(self, x: Floats) -> bool:
        return False

    def _warm_up(self, x: Floats, found: Iteration | None) -> Floats:
        return x


def approximate(
    problem: Problem, settings: Settings, given: Any, key: int, workers: int, progress: bool | None
) -> Approximation:
    _check_likelihood(problem, settings)
    began, space, n = time.perf_counter(), problem.space, len(problem.u)
    given, stochastic = priors.checked(given, space), settings.method == "vi"
    likelihood, start = problem.objective(settings, workers), space.natural(problem.start(workers))
    laws = {
        name: given[name] if name in given else priors.default(name, space, value)
        for name, value in zip(space.names, start.tolist(), strict=True)
    }
    prior = priors.Prior(laws, space.template, space.length)
    reach = np.array(
        [
            BOUNDED_LIMIT if np.isfinite(ends[:2]).any() else UNBOUNDED_LIMIT
            for ends in prior.supports.values()
        ]
    )
    box, batch_size = Box(space.names, -reach, reach), min(n, BATCH) if stochastic else n
    joint = UnconstrainedObjective(LogPosterior(likelihood, prior), box, batch_size, key)
    schedule = NOISY if stochastic else SMOOTH
    tol = schedule.tol if settings.tol is None else settings.tol
    with progress_bar(progress, desc="Posterior") as shown:
        bar = None if shown.disable else shown
        guess = _laplace(joint, prior.unconstrained(start), stochastic, bar)
        offset = 0.0
        if not likelihood.has_values:
            offset = _missing_constant(problem, settings, joint, prior, guess.mean, workers)
        elbo = ELBO(joint, guess, schedule.min_pairs)
        target, x = (
            UnconstrainedObjective(elbo, elbo.box, 1, joint.key()),
            np.zeros(len(elbo.box.names)),
        )
        monitor = Monitor(target, x, settings.maxiter or MAXITER, bar)
        optimizer = MomentumSGA(schedule.learning_rate, MOMENTUM)
        try:
            found = NaturalAscent(target, optimizer, monitor).run(x, tol)
        except NonFiniteObjectiveError as error:
            raise _not_finite(error) from None
    x, value, message = found.x, found.value, found.message
    if message == monitor.exhausted():
        message = f"the posterior reached maxiter={monitor.maxiter} before it converged: raise it"
    counts = {
        "iterations": monitor.iterations,
        "evaluations": joint.evaluations,
        "samples": likelihood.samples,
        "seconds": time.perf_counter() - began,
    }
    messages = [text for text in (message, likelihood.message()) if text]
    bound = float(value + offset)
    return Approximation(settings.method, prior, elbo.gaussian(x), bound, messages, counts)


def _missing_constant(
    problem: Problem,
    settings: Settings,
    joint: UnconstrainedObjective,
    prior: priors.Prior,
    mode: Floats,
    workers: int,
) -> float:
    """Return what a log posterior that was integrated from its gradient lacks."""
    params, _, log_prior, _ = prior.expand(mode)
    loglike = problem.loglike(params, settings, 1, joint.key(), workers)[0]
    return loglike + log_prior - joint.iterate_all(mode).value.sum()


def _check_likelihood(problem: Problem, settings: Settings) -> None:
    if not traits(problem.space.template).density:
        raise ValueError("Smith's model has no full likelihood for a posterior: use BrownResnick")
    if settings.method == "pairwise":
        raise ValueError(
            "a pairwise likelihood counts each value many times, so its posterior would be far "
            "too narrow: use method='auto'"
        )
    if settings.method == "vi" and traits(problem.space.template).closed_form:
        raise ValueError("the logistic likelihood is exact at any size: use method='exact'")


def _laplace(joint: UnconstrainedObjective, start: Floats, stochastic: bool, bar: Any) -> Gaussian:
    """Find a rough mode and its curvature. Unlike the likelihood's, it is never on a boundary."""
    for y in (joint.clip(start), 0 * start):
        monitor = Monitor(joint, y, MODE_PASSES * len(joint.batches()), bar)
        try:
            if stochastic:
                mode = Ascent(joint, MomentumSGA(), monitor).run(y, ROUGH_TOL)
            else:
                mode = maximise(joint, y, monitor, ROUGH_GAIN)
        except NonFiniteObjectiveError as error:
            failure = error
            continue
        eigenvalues, axes = positive_eigh(mode.hessian)
        widest = np.where(joint.space.upper > BOUNDED_LIMIT, np.inf, WIDEST).max()
        cov = (axes / np.maximum(eigenvalues, widest**-2)) @ axes.T
        return Gaussian(mode.x, np.linalg.cholesky(cov))
    raise _not_finite(failure)


def _not_finite(error: NonFiniteObjectiveError) -> ValueError:
    return ValueError(
        f"the posterior density of row {error.args[0]} is not finite where the search goes: give "
        "priors that agree with the data, or estimate a nugget if the model is very smooth"
    )
