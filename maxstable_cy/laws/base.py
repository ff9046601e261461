"""What inference needs from a family once its parameters and sites are given."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._base.types import Floats, Ints
from .._kernels.normal.lattice import Rule


class Estimate(NamedTuple):
    """Values, and a row of derivatives in the free parameters for each (no rows if not asked)."""

    value: Floats
    score: Floats


@dataclass(frozen=True)
class Effort:
    """How to integrate. The order and tilt are chosen under `planner`, if there is one.

    A fixed rule and planner make the estimates smooth functions of the parameters.
    """

    rule: Rule
    workers: int = 1
    planner: "Law | None" = None


class Law(ABC):
    """A max-stable law on D sites. Everywhere `u` is log z, blocks by sites, NaN at gaps."""

    @abstractmethod
    def log_weights(
        self, u: Floats, table: Ints, subsets: Ints, effort: Effort, gradient: bool
    ) -> Estimate:
        """log(-V_tau) for each subset tau; NaN where there is no density.

        `table` is int32, lines of D labels, -1 at gaps. Each row of `subsets`, also int32, is
        (row of u, line of table, label, size): tau is the sites with that label on that line.
        """

    def exponent(self, u: Floats, effort: Effort, gradient: bool) -> Estimate:
        """V of each row, as sum_j z_j w({j})."""
        rows, sites = np.nonzero(~np.isnan(u))
        table = np.where(np.isnan(u), -1, np.arange(u.shape[1])).astype(np.int32)
        subsets = np.column_stack([rows, rows, sites, np.ones_like(rows)]).astype(np.int32)
        log_w, score = self.log_weights(u, table, subsets, effort, gradient)
        terms = np.exp(log_w + u[rows, sites])
        if gradient:
            score = sum_by(rows, terms[:, None] * score, len(u))
        return Estimate(sum_by(rows, terms[:, None], len(u))[:, 0], score)


def sum_by(groups: Ints, values: Floats, count: int) -> Floats:
    """The sums of the rows of `values` within each of `count` groups."""
    out = np.empty((count, values.shape[1]))
    for j in range(values.shape[1]):
        out[:, j] = np.bincount(groups, values[:, j], count)
    return out
