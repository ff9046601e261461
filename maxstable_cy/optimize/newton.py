"""The optimiser of objectives without noise: BFGS from a measured curvature, in a trust region.

An evaluation of the exact likelihood can take seconds, and the standard errors need the curvature
anyway, so it pays to start from it.
"""

from collections.abc import Callable

import numpy as np

from .._base.types import Estimate, Floats
from .curvature import smooth_curvature
from .matrices import positive_eigh
from .monitor import Monitor
from .unconstrained import NonFiniteObjectiveError, OptimizeResult, UnconstrainedObjective

REPLAN, MAX_PLANS = 0.5, 3
"""An integration plan is accurate within REPLAN of where it was made, and is then made again."""

ROUNDING = 1e-14
"""A gain below this share of the objective cannot be seen."""

MIN_TRUST, SHORT_STEP, STALLED_GAIN = 1e-7, 1e-3, 1e-2
"""The search ends when the trust region collapses, and has failed if much is still promised.

An end that proposes more than a short step is first checked with a measured curvature.
"""

ARMIJO, MIN_CURVATURE = 1e-4, 0.1
"""The usual shares of the predicted gain that accepts a step, and of the predicted curvature that
keeps BFGS's update positive definite."""

Curvature = Callable[[UnconstrainedObjective, Floats, Floats], Floats]
"""From the objective, a point and the gradient there, to minus the Hessian."""


def maximise(
    target: UnconstrainedObjective,
    x: Floats,
    monitor: Monitor,
    gain: float = 1e-8,
    curvature: Curvature = smooth_curvature,
) -> OptimizeResult:
    """Climb until a Newton step promises less than `gain`."""
    for _ in range(MAX_PLANS):
        planned = x
        target.objective.prepare(target.space.natural(x), target.key())
        x, here, hessian, message = _climb(target, x, monitor, gain, curvature)
        if message or not target.objective.planned or np.abs(x - planned).max() < REPLAN:
            break
    opg = here.score.T @ here.score
    return OptimizeResult(x, float(here.value.sum()), hessian, opg, np.zeros_like(opg), message)


def _climb(
    target: UnconstrainedObjective, x: Floats, monitor: Monitor, gain: float, curvature: Curvature
) -> tuple[Floats, Estimate, Floats, str | None]:
    here = target.full_batch(x)
    value, gradient = here.value.sum(), here.score.sum(axis=0)
    hessian, fresh, trust = _measure(target, x, here, curvature), True, 1.0
    if monitor.left:
        monitor.record(x, value)
    while True:
        step = target.newton_step(x, gradient, hessian, trust)
        full = target.newton_step(x, gradient, hessian, np.inf)
        promised = gradient @ full
        if promised < gain + ROUNDING * abs(value) or trust < MIN_TRUST:
            if np.abs(step).max() > SHORT_STEP and not fresh:  # BFGS may have lost its way
                hessian, fresh = _measure(target, x, here, curvature), True
                continue
            stuck = "the likelihood is too rough, or not finite, next to the estimate"
            return x, here, hessian, stuck if promised > STALLED_GAIN else None
        if not monitor.left:
            return x, here, hessian, monitor.exhausted()
        try:
            there = target.full_batch(target.clip(x + step))
        except NonFiniteObjectiveError:
            there = None
        if there is None or there.value.sum() < value + ARMIJO * gradient @ step:
            # In many dimensions a coordinate can move several times `trust`, which must still fall.
            trust = min(float(np.abs(step).max()) / 4, trust / 2)
            continue
        x, here, fresh = target.clip(x + step), there, False
        change = gradient - here.score.sum(axis=0)
        value, gradient = here.value.sum(), here.score.sum(axis=0)
        monitor.record(x, value)
        trust = min(max(trust, 2 * float(np.abs(step).max())), 2 + 0.5 * np.abs(x).max())
        predicted = hessian @ step
        if change @ step > MIN_CURVATURE * predicted @ step:
            hessian = hessian + np.outer(change, change) / (change @ step)
            hessian -= np.outer(predicted, predicted) / (predicted @ step)
        else:
            hessian, fresh = _measure(target, x, here, curvature), True


def _measure(
    target: UnconstrainedObjective, x: Floats, here: Estimate, curvature: Curvature
) -> Floats:
    """Return a positive definite curvature, from the scores where differences fail."""
    try:
        eigenvalues, axes = positive_eigh(curvature(target, x, here.score.sum(axis=0)))
    except NonFiniteObjectiveError:
        eigenvalues, axes = positive_eigh(here.score.T @ here.score)
    return (axes * eigenvalues) @ axes.T
