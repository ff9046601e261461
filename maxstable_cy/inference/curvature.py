"""Curvature from differences of the score. On real data the scores' outer product is not it."""

import numpy as np

from .._types import Floats
from .surface import Outside, Surface, principal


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
    """Repeat until its relative error is below `precision`, but at most `most` times.

    The differences run along the axes of `guess`, and are as long as the bias allows. Each entry
    is measured twice, and leans on the difference of the quieter component of the score.
    """
    strengths, axes = principal(guess)
    lengths = np.clip(15 / np.sqrt(strengths), 0.15, 0.4)
    share = lengths[:, None] ** 2 / strengths
    share = share / (share + share.T)
    draws = []
    for count in range(1, most + 1):
        rows = np.array([_difference(surface, x, step) for step in (axes * lengths).T]) @ axes
        draws.append(share * rows + (share * rows).T)
        mean = np.mean(draws, axis=0)
        size = np.sqrt(np.abs(np.diag(mean)) + 1e-100)
        variance = np.var(draws, axis=0) / max(count - 1, 1)
        error = np.sqrt((variance / np.outer(size, size) ** 2).sum(axis=0).mean())
        if count >= (2 if precision > 0.1 else 4) and error < precision:
            break
    # A direction whose curvature is lost in the noise is given the size of the noise.
    measured, turn = principal(mean)
    floor = np.sqrt(((turn**2).T @ variance * (turn**2).T).sum(axis=1))
    axes = axes @ turn
    return (axes * np.maximum(measured, floor)) @ axes.T
