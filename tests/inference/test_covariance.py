"""Which estimates count as lying on a boundary."""

import numpy as np
import pytest

import maxstable_cy as ms
from maxstable_cy.inference.covariance import undetermined
from maxstable_cy.inference.space import Space


@pytest.mark.parametrize(
    ("smooth", "curvature", "noisy", "flagged"),
    [
        (1.998, 100, True, True),  # noise has inflated the curvature
        (0.051, 1, False, True),  # the search ends at 0.05
        (1.9, 0.05, True, True),
        (1.9, 0.05, False, False),  # an optimiser without noise has found it inside
        (1.9, 4, True, False),
    ],
)
def test_a_boundary_is_where_the_end_cannot_be_told_apart(smooth, curvature, noisy, flagged):
    space, hessian = Space(ms.BrownResnick(range=1), np.eye(2)), np.array([[curvature]], float)
    x = space.unconstrained(np.array([smooth]))
    assert bool(undetermined(space, x, hessian, hessian, noisy)) == flagged
