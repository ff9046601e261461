"""The term `field()`: a smooth Gaussian surface, plus a deviation of each place's own.

The surface has Matern correlation with smoothness 3/2. It is carried by standard normal weights on
a set of knots (a predictive process). The knots are all the sites, or in a large network a subset
that fills it. The variance that the knots miss at a place counts towards its own deviation.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.spatial.distance import cdist

from ..._base.types import Floats, Ints

MAX_KNOTS = 500
"""A Newton step costs the cube of the number of knots; with three fields this is 2 Gflop."""

_JITTER = 1e-8
"""Added to the knots' correlation matrix, which close knots and long ranges make singular."""


@dataclass(frozen=True)
class Field:
    """The sizes of one field, in the units of its predictor.

    Attributes
    ----------
    surface, deviation : float
        The standard deviations of the smooth surface, and of a place's own deviation from it.
    range : float
        The distance at which the surface's correlation falls to 0.14.
    surface_penalty : float
        How many times its prior precision the surface is penalised by. The independence likelihood
        overstates what dependent sites know of a surface, and this makes up for that.
    """

    surface: float
    deviation: float
    range: float
    surface_penalty: float = 1.0

    def basis(self, points: Floats, knots: Floats) -> Floats:
        """The surface at each point for a unit weight on each knot: (points, knots)."""
        among = matern(cdist(knots, knots) / self.range) + _JITTER * np.eye(len(knots))
        between = matern(cdist(knots, points) / self.range)
        return self.surface * solve_triangular(cholesky(among, lower=True), between, lower=True).T

    def own_variance(self, basis: Floats) -> Floats:
        """The variance at each point beyond what the knots carry, given its row of `basis`."""
        missed = self.surface**2 - np.einsum("jk,jk->j", basis, basis)
        return self.deviation**2 + np.maximum(missed, 0.0)


def matern(distance: Floats) -> Floats:
    """The Matern 3/2 correlation, at distances in units of the range."""
    h = np.sqrt(12) * distance
    return (1 + h) * np.exp(-h)


def choose_knots(points: Floats) -> Ints:
    """Distinct sites that fill the network, each the farthest from those before it."""
    chosen, gap = [], np.full(len(points), np.inf)
    for _ in range(MAX_KNOTS):
        if gap.max() == 0:
            break
        chosen.append(gap.argmax())
        gap = np.minimum(gap, np.linalg.norm(points - points[chosen[-1]], axis=1))
    return np.sort(chosen) if len(chosen) > 1 else np.empty(0, dtype=int)
