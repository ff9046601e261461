"""Brown-Resnick and extremal-t laws: all that the kernels see is a matrix and its slopes."""

from dataclasses import dataclass

import numpy as np
from scipy.special import digamma, gammaln

from .. import _kernels
from .._base.types import Floats, Ints
from .base import Effort, Estimate, Law


@dataclass(frozen=True, eq=False)
class SpatialLaw(Law):
    """`matrix` is the semivariogram where `dof` is 0 (Brown-Resnick), else the correlation.

    `slopes` are its derivatives in the free parameters other than dof. If dof is free,
    `dof_column` is its place among them. `sites` are the coordinates, if known.
    """

    matrix: Floats
    dof: float
    slopes: Floats
    dof_column: int | None = None
    sites: Floats | None = None

    def arrange(self, score: Floats) -> Floats:
        """From a kernel's columns (slopes, then dof) to the free parameters."""
        if self.dof_column is None:
            return score[:, :-1]
        return np.insert(score[:, :-1], self.dof_column, score[:, -1], axis=1)

    def at(self, order: Ints) -> "SpatialLaw":
        """The law of some of the sites, in that order."""
        matrix = self.matrix.take(order, 0).take(order, 1)
        slopes = self.slopes.take(order, 1).take(order, 2)
        return SpatialLaw(matrix, self.dof, slopes, self.dof_column)

    def log_constant(self, size: Ints | int) -> tuple[Floats, Floats]:
        """The log of the constant of extremal-t's intensity at `size` sites, and its slope."""
        a = self.dof
        value = np.log(a) + (1 - size) / 2 * np.log(np.pi)
        value += gammaln((a + size) / 2) - gammaln((a + 1) / 2)
        return value, 1 / a + (digamma((a + size) / 2) - digamma((a + 1) / 2)) / 2

    def log_weights(
        self, u: Floats, table: Ints, subsets: Ints, effort: Effort, gradient: bool
    ) -> Estimate:
        planner = effort.planner if isinstance(effort.planner, SpatialLaw) else self
        value, score = _kernels.weights.log_weights(
            u, table, subsets, self.matrix, self.dof, self.slopes, planner.matrix, planner.dof,
            effort.rule, gradient, effort.workers,
        )  # fmt: skip
        if self.dof > 0:
            size = subsets[:, 3]
            constant, slope = self.log_constant(size)
            value += constant - size * np.log(self.dof)
            if gradient:
                score[:, -1] += slope - size / self.dof
        return Estimate(value, self.arrange(score))
