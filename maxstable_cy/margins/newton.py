"""Newton's method on many small problems at once, which SciPy's optimisers cannot batch."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._base.types import Floats, Ints

MAX_STEPS = 200
"""Newton's method converges quadratically, so a search this long has no maximum to find."""

MAX_HALVINGS = 50
"""A step halved this often is lost in the rounding of a double."""

SETTLED = 1e-10
"""The Newton decrement (the squared distance to the maximum in standard errors) that ends it."""

SETTLED_IF_STUCK = 1e-5
"""The decrement that still counts as a maximum when rounding hides any further gain."""


def maximise_each(
    value: Callable[[Floats, Ints], Floats],
    slope: Callable[[Floats, Ints], tuple[Floats, Floats]],
    start: Floats,
    lower: Floats | float = -np.inf,
    upper: Floats | float = np.inf,
) -> tuple[Floats, NDArray[np.bool_]]:
    """Climb from each row of `start`; return the maxima and which of them were reached.

    `value(points, rows)` is the objective of the problems numbered `rows`, -inf where a point is
    not allowed. `slope(points, rows)` is their gradients and negated Hessians.
    """
    points = start.copy()
    lower, upper = np.broadcast_to(lower, start.shape), np.broadcast_to(upper, start.shape)
    rows = np.arange(len(start))
    best = value(points, rows)
    rows = rows[np.isfinite(best)]
    decrement = np.full(len(start), np.inf)
    for _ in range(MAX_STEPS):
        if not rows.size:
            break
        gradient, information = slope(points[rows], rows)
        at_lower, at_upper = points[rows] <= lower[rows], points[rows] >= upper[rows]
        step = _direction(gradient, information, np.zeros_like(at_lower))
        held = (at_lower & (step < 0)) | (at_upper & (step > 0))
        if held.any():
            step = _direction(gradient, information, held)
        decrement[rows] = (gradient * step).sum(axis=1)
        moving = decrement[rows] > SETTLED
        rows, step = rows[moving], step[moving]
        # Clipping a step that crosses a bound could turn it downhill, so end it just past there.
        room = np.where(step > 0, upper[rows], lower[rows]) - points[rows]
        crossing = (np.abs(step) > np.abs(room)) & (room != 0)
        share = np.divide(room, step, out=np.ones_like(step), where=crossing)
        step *= (1 + 1e-9) * share.min(axis=1, keepdims=True)

        waiting = rows
        for _ in range(MAX_HALVINGS):
            if not waiting.size:
                break
            trial = np.clip(points[waiting] + step, lower[waiting], upper[waiting])
            reached = value(trial, waiting)
            better = reached > best[waiting]
            points[waiting[better]], best[waiting[better]] = trial[better], reached[better]
            waiting, step = waiting[~better], step[~better] / 2
        rows = np.setdiff1d(rows, waiting)
    return points, decrement < SETTLED_IF_STUCK


@np.errstate(all="ignore")
def _direction(gradient: Floats, information: Floats, held: NDArray[np.bool_]) -> Floats:
    """The Newton step in the coordinates not held, uphill even where the objective is convex."""
    unit = np.where(held, 0.0, np.abs(np.einsum("kii->ki", information)) ** -0.5)
    scaled = information * unit[:, :, None] * unit[:, None, :]
    overflowed = ~np.isfinite(scaled).all(axis=(1, 2))
    scaled[overflowed], unit[overflowed] = 0.0, np.nan
    curvature, axes = np.linalg.eigh(scaled)
    along = np.einsum("kij,ki->kj", axes, gradient * unit) / np.maximum(np.abs(curvature), 1e-12)
    return unit * np.einsum("kij,kj->ki", axes, along)
