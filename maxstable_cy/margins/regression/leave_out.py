"""A regression fitted again without each of some groups of blocks.

Let s and I be a group's score and information, H the whole penalised information, and T the third
derivative of the log-likelihood. Leaving the group out moves the vector by the series

    first = -H^-1 s,    second = H^-1 (I first + T[first, first] / 2),    ...

which costs a few passes over the data for all groups together. Where it converges too slowly, as
it does for a block that holds a record, Newton's method finishes the work.
"""

from collections.abc import Sequence

import numpy as np

from ..._base.threads import serial_blas
from ..._base.types import Floats, Ints
from .arrowhead import made_positive
from .estimate import Estimate

_STEP = 1e-5
"""The step of the differences that give I and T, in a site's standard errors."""


@serial_blas()
def leave_out_vectors(estimate: Estimate, groups: Sequence[Ints]) -> Floats:
    """Return the vector without each group: (size, groups)."""
    regression = estimate.regression
    first, second = _series(estimate, groups)
    metric = made_positive(estimate.derivatives[1])

    def length(step: Floats) -> Floats:
        local = regression.local(step)
        return np.sqrt(np.maximum(np.einsum("jag,jag->jg", local, metric @ local), 0))

    # The terms shrink about geometrically, which gives the size of the next one.
    error = length(second) ** 2 / np.maximum(length(first), _STEP)
    guesses = estimate.vector[:, None] + first + second
    return estimate.structure.finish_leave_out(estimate.x, groups, estimate.vector, guesses, error)


def _series(estimate: Estimate, groups: Sequence[Ints]) -> tuple[Floats, Floats]:
    """Return the first two terms, each (size, groups)."""
    regression, (scores, information) = estimate.regression, estimate.derivatives

    def by_group(values: Floats) -> Floats:
        return np.stack([values[rows].sum(axis=0) for rows in groups], axis=-1)

    first = -estimate.hessian.solve(regression.gather(by_group(scores)))
    move = regression.local(first)
    bend = np.zeros_like(move)
    for a, diagonal in enumerate(np.abs(np.einsum("jaa->aj", information))):
        step, local = _STEP / np.sqrt(np.where(diagonal > 0, diagonal, 1.0)), estimate.local.copy()
        local[:, a] += step
        new_scores, new_information = regression.derivatives(estimate.x, local)
        change = by_group(scores - new_scores) + (information - new_information) @ move / 2
        bend += change * (move[:, a] / step[:, None])[:, None]
    return first, estimate.hessian.solve(regression.gather(bend))
