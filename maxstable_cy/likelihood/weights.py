"""What the likelihood needs of any model: V, and the weight w(tau) = -V_tau of a subset of sites.

Everywhere `u` is log z, blocks by sites, NaN at gaps.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from .._base.types import Derivatives, Estimate, Floats, Ints
from .._kernels.normal.lattice import Rule


@dataclass(frozen=True)
class Integration:
    """How to integrate. The order and tilt are chosen under `planner`, if there is one.

    A fixed rule and planner make the estimates smooth functions of the parameters. With
    `planned_data`, which stands for `u` in that choice, they are smooth in the data too.
    """

    rule: Rule
    workers: int = 1
    planner: "Weights | None" = None
    planned_data: Floats | None = None


CLOSED_FORM = Integration(Rule.single(1, 0))
"""For a model that has nothing to integrate."""

DATA_STEP = 1e-5
"""Of the central differences in u: about the cube root of rounding error."""


class Weights(ABC):
    """The partial derivatives of an exponent measure V."""

    @abstractmethod
    def log_weights(
        self, u: Floats, table: Ints, subsets: Ints, integration: Integration, gradient: bool
    ) -> Estimate:
        """Return log(-V_tau) for each subset tau; NaN where there is no density.

        `table` is int32, lines of D labels, -1 at gaps. Each row of `subsets`, also int32, is
        (row of u, line of table, label, size): tau is the sites with that label on that line.
        """

    def weight_derivatives(
        self, u: Floats, table: Ints, subsets: Ints, integration: Integration
    ) -> Derivatives:
        """Return `log_weights`, and for each subset the gradient in u of log(-V_tau prod_tau z).

        This default takes differences, which is sound only for weights in closed form.
        """
        value, score = self.log_weights(u, table, subsets, integration, True)
        in_data = (table[subsets[:, 1]] == subsets[:, 2:3]).astype(float)
        possible = value > -np.inf
        for site in np.flatnonzero(~np.isnan(u).all(axis=0)):
            step = DATA_STEP * (np.arange(u.shape[1]) == site)
            below, above = (
                self.log_weights(end, table, subsets, integration, False).value[possible]
                for end in (u - step, u + step)
            )
            in_data[possible, site] += (above - below) / (2 * DATA_STEP)
        return Derivatives(value, score, in_data)

    def exponent(self, u: Floats, integration: Integration, gradient: bool) -> Estimate:
        """Return V of each row, as sum_j z_j w({j})."""
        rows, sites = np.nonzero(~np.isnan(u))
        table = np.where(np.isnan(u), -1, np.arange(u.shape[1])).astype(np.int32)
        subsets = np.column_stack([rows, rows, sites, np.ones_like(rows)]).astype(np.int32)
        log_w, score = self.log_weights(u, table, subsets, integration, gradient)
        terms = np.exp(log_w + u[rows, sites])
        if gradient:
            score = sum_by(rows, terms[:, None] * score, len(u))
        return Estimate(sum_by(rows, terms[:, None], len(u))[:, 0], score)


def sum_by(groups: Ints, values: Floats, count: int) -> Floats:
    """Sum the rows of `values` within each of `count` groups."""
    out = np.empty((count, values.shape[1]))
    for j in range(values.shape[1]):
        out[:, j] = np.bincount(groups, values[:, j], count)
    return out


def max_observed(u: Floats) -> int:
    """Return the most sites observed in one block."""
    return int((~np.isnan(u)).sum(axis=1).max(initial=0))


def mean_with_error(repeats: Floats) -> tuple[Floats, float]:
    """Return the mean of each row's repeats, and the standard error of the sum of those means."""
    with np.errstate(invalid="ignore"):
        error = repeats.sum(axis=1).std(ddof=1) / np.sqrt(len(repeats))
    return repeats.mean(axis=0), float(error)
