"""Curvature from differences of the score. On real data the scores' outer product is not it."""

import numpy as np

from .._base.types import Floats, Ints
from .matrices import positive_eigh
from .unconstrained import NonFiniteObjectiveError, UnconstrainedObjective

CENTRAL_STEP, FORWARD_STEP = 1e-4, 1e-5
"""Without noise, these keep both the bias and the rounding of a difference below 1e-4."""

MAX_RETREATS = 8
"""The times that a step is quartered where the objective is not finite."""

STEP_IN_ERRORS, MIN_STEP_IN_ERRORS = 15, 2
SHORT_STEP, USUAL_STEP, LONG_STEP = 0.15, 0.5, 0.7
"""A noisy difference is long, in standard errors, until the curvature would change along it.

That happens at about USUAL_STEP on the unconstrained scale. Only a flat direction goes farther.
"""

CURVATURE_PRECISION, CURVATURE_DIFFERENCES = 0.06, 24
"""The relative error of a noisy curvature for standard errors, and the most work spent on it."""

ENOUGH_FOR_VARIANCE, ROUGH = 8, 0.1
"""So many differences show their own variance. Two will do for a precision worse than ROUGH."""

MIN_ALIGNMENT = 0.5
"""Below this the axes missed a flat direction. Its curvature is then a difference of larger ones,
with all their errors, so a precise curvature is measured once more along the new axes."""


def difference(
    target: UnconstrainedObjective, x: Floats, step: Floats, rows: Ints | None = None
) -> Floats:
    """Return minus the score's change per unit length along `step`, on common random numbers."""
    key = target.key()
    for _ in range(MAX_RETREATS):
        try:
            below, above = (target.gradient(end, key, rows) for end in (x - step, x + step))
            return (below - above) / (2 * np.linalg.norm(step))
        except NonFiniteObjectiveError as error:
            step, failure = step / 4, error
    raise failure


def smooth_curvature(
    target: UnconstrainedObjective, x: Floats, gradient: Floats | None = None
) -> Floats:
    """Measure that of an objective without noise, one-sidedly if given the `gradient` at x."""
    axes = np.eye(len(x))
    if gradient is None:
        rows = np.array([difference(target, x, CENTRAL_STEP * axis) for axis in axes])
    else:
        ahead = np.array([target.gradient(x + FORWARD_STEP * axis) for axis in axes])
        rows = (gradient - ahead) / FORWARD_STEP
    return (rows + rows.T) / 2


def _lengths(eigenvalues: Floats) -> Floats:
    """Return the length of a noisy difference along each eigenvector."""
    errors = 1 / np.sqrt(eigenvalues)
    longest = np.clip(MIN_STEP_IN_ERRORS * errors, USUAL_STEP, LONG_STEP)
    return np.clip(STEP_IN_ERRORS * errors, SHORT_STEP, longest)


def difference_error(hessian: Floats, gradient_cov: Floats) -> float:
    """Return the greatest relative error of a curvature from one difference along each axis."""
    eigenvalues, axes = positive_eigh(hessian)
    variances = np.abs(((axes.T @ gradient_cov) * axes.T).sum(axis=1))
    return float((np.sqrt(variances / 2) / (_lengths(eigenvalues) * eigenvalues)).max())


def noisy_curvature(
    target: UnconstrainedObjective,
    x: Floats,
    guess: Floats,
    precision: float,
    most: int,
    blocks: Ints | None = None,
) -> Floats:
    """Take differences along each eigenvector of `guess`, as long as their bias allows.

    Each is repeated until its relative error is below `precision`, but at most `most` times.
    An entry is measured along both of its axes, and leans on the less noisy measurement. A rough
    curvature may be taken from some `blocks` alone.
    """
    hessian, alignment = _along_axes(target, x, guess, precision, most, blocks)
    if precision <= ROUGH and alignment < MIN_ALIGNMENT:
        return _along_axes(target, x, hessian, precision, most, blocks)[0]
    return hessian


def _along_axes(
    target: UnconstrainedObjective,
    x: Floats,
    guess: Floats,
    precision: float,
    most: int,
    blocks: Ints | None,
) -> tuple[Floats, float]:
    """Return the curvature, and its least eigenvalue when scaled to a unit diagonal on the axes."""
    eigenvalues, axes = positive_eigh(guess)
    lengths = _lengths(eigenvalues)
    rows, counts, variances = np.empty_like(axes), np.empty(len(x)), np.empty(len(x))
    for i, (axis, length) in enumerate(zip(axes.T, lengths, strict=True)):
        draws: list[Floats] = []
        while len(draws) < most:
            draws.append(difference(target, x, length * axis, blocks) @ axes)
            rows[i], counts[i] = np.mean(draws, axis=0), len(draws)
            if target.gradient_cov is not None and len(draws) < ENOUGH_FOR_VARIANCE:
                variances[i] = axis @ target.gradient_cov @ axis / (2 * length**2 * len(draws))
            else:
                variances[i] = np.var(draws, axis=0)[i] / max(len(draws) - 1, 1)
                if len(draws) < (2 if precision > ROUGH else ENOUGH_FOR_VARIANCE):
                    continue
            if variances[i] <= (precision * rows[i, i]) ** 2:
                break
    weights = (counts * lengths**2)[:, None] / eigenvalues
    rows *= weights / (weights + weights.T)
    # A direction whose curvature is lost in the noise is given the size of the noise.
    measured, rotation = positive_eigh(rows + rows.T)
    floor = np.sqrt(np.abs(variances) @ rotation**4)
    on_axes = (rotation * np.maximum(measured, floor)) @ rotation.T
    sizes = np.sqrt(np.diag(on_axes))
    return axes @ on_axes @ axes.T, np.linalg.eigvalsh(on_axes / np.outer(sizes, sizes))[0]
