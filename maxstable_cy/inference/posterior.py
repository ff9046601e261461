"""A variational posterior: Laplace's approximation at the mode, then ascent of the ELBO."""

import time
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Floats
from ..families.logistic import Logistic
from ..families.smith import Smith
from ..optimize.monitor import Monitor, progress_bar
from ..optimize.newton import maximise
from ..optimize.sga import Ascent, MomentumSGA
from ..optimize.unconstrained import Outside, Surface, principal
from . import priors
from .elbo import ELBO, Box, Gaussian, LogPosterior
from .fitting import BATCH, Problem
from .settings import Settings

MAXITER = 4000
ROUGH_TOL = 0.5  # of the mode, which is only a start
BIAS_TOL = 0.2  # of the likelihood, which stays as it was tuned there
WIDEST = 2.0  # the first guess's greatest standard deviation, where the posterior is flat


class Pace(NamedTuple):
    tol: float
    learning_rate: float  # iterates that wander shrink the averaged scale
    least_pairs: int  # fewer may not have met the tails


SMOOTH, NOISY = Pace(0.06, 0.06, 32), Pace(0.12, 0.02, 96)


@dataclass(frozen=True)
class Approximation:
    """The posterior is `gaussian`, in the coordinates of `prior`."""

    method: str
    prior: priors.Prior
    gaussian: Gaussian
    elbo: float
    troubles: list[str]
    counts: dict[str, Any]


class NaturalAscent(Ascent):
    """The ELBO's curvature is known, and one pair of draws is too noisy for a Newton step."""

    def _measure(self, x: Floats, most: int) -> None:
        assert isinstance(self.surface.objective, ELBO)
        self.anchor, self.hessian = x, self.surface.objective.information(x)

    def _approach(self, x: Floats) -> Floats:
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
        [30 if np.isfinite(ends[:2]).any() else 1e6 for ends in prior.supports.values()]
    )
    box, batch_size = Box(space.names, -reach, reach), min(n, BATCH) if stochastic else n
    joint = Surface(LogPosterior(likelihood, prior), box, batch_size, key)
    pace = NOISY if stochastic else SMOOTH
    tol = pace.tol if settings.tol is None else settings.tol
    with progress_bar(progress, desc="Posterior") as shown:
        bar = None if shown.disable else shown
        guess = _laplace(joint, prior.unconstrained(start), stochastic, bar)
        elbo = ELBO(joint, guess, pace.least_pairs)
        surface, x = Surface(elbo, elbo.box, 1, joint.key()), np.zeros(len(elbo.box.names))
        monitor = Monitor(surface, x, settings.maxiter or MAXITER, bar)
        optimizer = MomentumSGA(pace.learning_rate, momentum=0.5)
        try:
            x, value, *_, trouble = NaturalAscent(surface, optimizer, monitor).run(x, tol)
        except Outside as error:
            raise _not_finite(error) from None
    if trouble == monitor.exhausted():
        trouble = f"the posterior reached maxiter={monitor.maxiter} before it converged: raise it"
    counts = {
        "iterations": monitor.iterations,
        "evaluations": joint.evaluations,
        "samples": getattr(likelihood, "samples", None),
        "seconds": time.perf_counter() - began,
    }
    troubles = [text for text in (trouble, likelihood.trouble()) if text]
    return Approximation(settings.method, prior, elbo.gaussian(x), float(value), troubles, counts)


def _check_likelihood(problem: Problem, settings: Settings) -> None:
    if isinstance(problem.space.template, Smith):
        raise ValueError("Smith's model has no full likelihood for a posterior: use BrownResnick")
    if settings.method == "pairwise":
        raise ValueError(
            "a pairwise likelihood counts each value many times, so its posterior would be far "
            "too narrow: use method='auto'"
        )
    if settings.method == "vi" and isinstance(problem.space.template, Logistic):
        raise ValueError("the logistic likelihood is exact at any size: use method='exact'")


def _laplace(joint: Surface, start: Floats, stochastic: bool, bar: Any) -> Gaussian:
    """A rough mode and its curvature. Unlike the likelihood's, it is never on a boundary."""
    for y in (joint.clip(start), 0 * start):
        monitor = Monitor(joint, y, 100 * len(joint.batches()), bar)
        try:
            if stochastic:
                mode = Ascent(joint, MomentumSGA(), monitor).run(y, ROUGH_TOL, BIAS_TOL)
            else:
                mode = maximise(joint, y, monitor, 1e-3)
        except Outside as error:
            failure = error
            continue
        strengths, axes = principal(mode.hessian)
        widest = np.where(joint.space.upper > 1e3, np.inf, WIDEST).max()
        cov = (axes / np.maximum(strengths, widest**-2)) @ axes.T
        return Gaussian(mode.x, np.linalg.cholesky(cov))
    raise _not_finite(failure)


def _not_finite(error: Outside) -> ValueError:
    return ValueError(
        f"the posterior density of row {error.args[0]} is not finite where the search goes: give "
        "priors that agree with the data, or estimate a nugget if the model is very smooth"
    )
