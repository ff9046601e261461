"""Curvature from differences of the score. On real data the scores' outer product is not it."""

import numpy as np

from .._base.types import Floats
from .unconstrained import Outside, Surface, principal


def _difference(surface: Surface, x: Floats, step: Floats) -> Floats:
    """Minus the change of the score per unit length along `step`, on common random numbers."""
    key = surface.key()
    for _ in range(8):
        try:
            below, above = (surface.all(end, key).score.sum(axis=0) for end in (x - step, x + step))
            return (below - above) / (2 * np.linalg.norm(step))
        except Outside as error:
            step, failure = step / 4, error
    raise failure


def smooth_curvature(surface: Surface, x: Floats, gradient: Floats | None = None) -> Floats:
    """Of an objective without noise. Given the `gradient` at x, differences are one-sided."""
    steps = np.eye(len(x))
    if gradient is None:
        rows = np.array([_difference(surface, x, 1e-4 * step) for step in steps])
    else:
        rows = np.array([gradient - surface.all(x + 1e-5 * s).score.sum(0) for s in steps]) / 1e-5
    return (rows + rows.T) / 2


def noisy_curvature(
    surface: Surface, x: Floats, guess: Floats, precision: float, most: int
) -> Floats:
    """Differences along each axis of `guess`, as long as their bias allows.

    Each is repeated until its relative error is below `precision`, but at most `most` times.
    An entry is measured along both of its axes, and leans on the less noisy measurement.
    """
    strengths, axes = principal(guess)
    errors = 1 / np.sqrt(strengths)
    lengths = np.clip(15 * errors, 0.15, np.clip(2 * errors, 0.4, 0.7))
    rows, counts, variances = np.empty_like(axes), np.empty(len(x)), np.empty(len(x))
    for i, (axis, length) in enumerate(zip(axes.T, lengths, strict=True)):
        draws: list[Floats] = []
        while len(draws) < most:
            draws.append(_difference(surface, x, length * axis) @ axes)
            rows[i], counts[i] = np.mean(draws, axis=0), len(draws)
            if surface.noise is not None and len(draws) < 8:
                variances[i] = axis @ surface.noise @ axis / (2 * length**2 * len(draws))
            else:
                variances[i] = np.var(draws, axis=0)[i] / max(len(draws) - 1, 1)
                if len(draws) < (2 if precision > 0.1 else 8):
                    continue
            if variances[i] <= (precision * rows[i, i]) ** 2:
                break
    weights = (counts * lengths**2)[:, None] / strengths
    rows *= weights / (weights + weights.T)
    # A direction whose curvature is lost in the noise is given the size of the noise.
    measured, turn = principal(rows + rows.T)
    floor = np.sqrt(np.abs(variances) @ turn**4)
    axes = axes @ turn
    return (axes * np.maximum(measured, floor)) @ axes.T
