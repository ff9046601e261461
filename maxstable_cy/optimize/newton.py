"""The optimiser of objectives without noise: BFGS from a measured curvature, in a trust region.

An evaluation of the exact likelihood can take seconds, and the standard errors need the curvature
anyway, so it pays to start from it.
"""

import numpy as np

from .._base.types import Floats
from ..laws.base import Estimate
from .curvature import smooth_curvature
from .monitor import Monitor
from .unconstrained import Outcome, Outside, Surface, principal

REPLAN = 0.5  # how far x may end from where the integration was planned


def maximise(surface: Surface, x: Floats, monitor: Monitor, gain: float = 1e-8) -> Outcome:
    """Climb until a Newton step promises less than `gain`."""
    for _ in range(3):
        planned = x
        surface.objective.prepare(surface.space.natural(x), surface.key())
        x, here, hessian, trouble = _climb(surface, x, monitor, gain)
        if trouble or not surface.objective.planned or np.abs(x - planned).max() < REPLAN:
            break
    outer = here.score.T @ here.score
    return Outcome(x, float(here.value.sum()), hessian, outer, np.zeros_like(outer), trouble)


def _climb(
    surface: Surface, x: Floats, monitor: Monitor, gain: float
) -> tuple[Floats, Estimate, Floats, str | None]:
    here = surface.all(x)
    value, gradient = here.value.sum(), here.score.sum(axis=0)
    hessian, fresh, trust = _measure(surface, x, here), True, 1.0
    if monitor.left:
        monitor.record(x, value)
    while True:
        step = surface.newton_step(x, gradient, hessian, trust)
        full = surface.newton_step(x, gradient, hessian, np.inf)
        promised = gradient @ full
        if promised < gain + 1e-14 * abs(value) or trust < 1e-7:
            if np.abs(step).max() > 1e-3 and not fresh:  # BFGS may have lost its way
                hessian, fresh = _measure(surface, x, here), True
                continue
            stuck = "the likelihood is too rough, or not finite, next to the estimate"
            return x, here, hessian, stuck if promised > 1e-2 else None
        if not monitor.left:
            return x, here, hessian, monitor.exhausted()
        try:
            there = surface.all(surface.clip(x + step))
        except Outside:
            there = None
        if there is None or there.value.sum() < value + 1e-4 * gradient @ step:
            trust = float(np.abs(step).max()) / 4
            continue
        x, here, fresh = surface.clip(x + step), there, False
        change = gradient - here.score.sum(axis=0)
        value, gradient = here.value.sum(), here.score.sum(axis=0)
        monitor.record(x, value)
        trust = min(max(trust, 2 * float(np.abs(step).max())), 2 + 0.5 * np.abs(x).max())
        pull = hessian @ step
        if change @ step > 0.1 * pull @ step:
            hessian = hessian + np.outer(change, change) / (change @ step)
            hessian -= np.outer(pull, pull) / (pull @ step)
        else:
            hessian, fresh = _measure(surface, x, here), True


def _measure(surface: Surface, x: Floats, here: Estimate) -> Floats:
    try:
        strengths, axes = principal(smooth_curvature(surface, x, here.score.sum(axis=0)))
    except Outside:
        strengths, axes = principal(here.score.T @ here.score)
    return (axes * strengths) @ axes.T
