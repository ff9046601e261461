"""The likelihood of the data themselves, in the dependence and the margins at once.

With u the data on the standard Gumbel scale, a block's log-likelihood is that of its u plus
log(du/dx) for each time that a value enters it. docs/math/joint.md has the method.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import pdist, squareform

from .._base.types import Derivatives, Estimate, Floats, Ints
from ..margins import Estimate as MarginsEstimate
from ..optimize.objective import Objective
from .base import Laws, Likelihood
from .likelihoods import Pairwise

LONG_PASS = 0.08
"""From this `cost` on, more passes are preferred to longer ones. That is sooner than for the
dependence alone, as a joint search also needs many passes to travel along its flat direction."""


class JointLikelihood(Objective):
    """Its parameters are those of `dependence`, and then the vector of the margins' regression.

    The value is -inf where an observation lies outside the support of its GEV.
    """

    def __init__(self, dependence: Likelihood, margins: MarginsEstimate) -> None:
        super().__init__(dependence.nobs)
        self.dependence, self.multiplicity = dependence, dependence.multiplicity()
        self._margins, self.has_values = margins, dependence.has_values

    def split(self, params: Floats) -> tuple[Floats, MarginsEstimate]:
        """Return the parameters of the dependence, and the margins."""
        theta, vector = np.split(params, [len(params) - len(self._margins.vector)])
        if not np.array_equal(vector, self._margins.vector):  # else its arrays can be used again
            self._margins = self._margins.moved(vector)
        return theta, self._margins

    def __call__(self, params: Floats, rows: Ints, key: int) -> Estimate:
        return self._evaluate(self.dependence.derivatives, params, rows, key)

    def track(self, params: Floats, rows: Ints, key: int) -> Estimate:
        self._tracked = rows
        return self._evaluate(self.dependence.track_derivatives, params, rows, key)

    def _evaluate(
        self,
        derivatives: Callable[[Floats, Ints, int], Derivatives],
        params: Floats,
        rows: Ints,
        key: int,
    ) -> Estimate:
        theta, margins = self.split(params)
        if not margins.in_support:
            return Estimate(np.full(len(rows), -np.inf), np.zeros((len(rows), len(params))))
        self.dependence.set_data(margins.u)
        value, score, in_data = derivatives(theta, rows, key)
        in_margins = self._pulled_back(in_data, rows, self.multiplicity)
        return Estimate(value + self.log_jacobian(margins)[rows], np.hstack([score, in_margins]))

    def _pulled_back(self, in_data: Floats, rows: Ints, multiplicity: Floats | float) -> Floats:
        """Turn some rows' gradients in u into their scores in the latest margins' vector."""
        of_all = np.zeros(self.multiplicity.shape)
        of_all[rows] = in_data
        return self._margins.pull_back(of_all, multiplicity).T[rows]

    def log_jacobian(self, margins: MarginsEstimate) -> Floats:
        """Return what turns each block's log-density of z into that of the data."""
        return np.nansum(self.multiplicity * (margins.u + margins.log_jacobian), axis=1)

    def prepare(self, params: Floats, key: int) -> None:
        theta, margins = self.split(params)
        if margins.in_support:
            self.dependence.set_data(margins.u)
        self.dependence.prepare(theta, key)
        self.planned = self.dependence.planned

    def adapt(self) -> None:
        self.dependence.adapt()

    def half_difference(self) -> Floats | None:
        in_theta = self.dependence.half_difference()
        in_data = self.dependence.half_difference_in_data()
        if in_theta is None or in_data is None:
            return None
        return np.hstack([in_theta, self._pulled_back(in_data, self._tracked, 0.0)])

    def increase_sample_size(self, factor: float) -> bool:
        return self.dependence.increase_sample_size(min(factor, LONG_PASS / self.cost()))

    def cost(self) -> float:
        return self.dependence.cost()

    def budget_exhausted(self, tol: float) -> str | None:
        return self.dependence.budget_exhausted(tol)

    def settling(self) -> bool:
        return self.dependence.settling()

    def message(self) -> str | None:
        return self.dependence.message()


class Independence(Likelihood):
    """The likelihood that takes the sites as independent. It has no parameter."""

    def __call__(self, params: Floats, rows: Ints, key: int) -> Estimate:
        return Estimate(*self.derivatives(params, rows, key)[:2])

    def derivatives(self, params: Floats, rows: Ints, key: int) -> Derivatives:
        value, in_data = _unit_frechet(self.u[rows])
        return Derivatives(value.sum(axis=1), np.empty((len(rows), 0)), in_data)


class SpanningTree(Likelihood):
    """The likelihood in which each site depends only on its parent in the shortest spanning tree.

    It costs one pair a site, and is a true density, so its curvature has about the shape of the
    full likelihood's. That of a sum over pairs has not, as it counts each site many times.
    """

    def __init__(self, laws: Laws, u: Floats, workers: int, sites: Floats) -> None:
        super().__init__(laws, u, workers)
        # Adding to every length changes no tree, and keeps sites at one place joined.
        distances = pdist(sites)
        edges = minimum_spanning_tree(squareform(distances + distances.max() + 1)).nonzero()
        self._edges = Pairwise(laws, u, workers, np.column_stack(edges).astype(np.int32))
        self._surplus = self._edges.multiplicity() - self.multiplicity()

    def __call__(self, params: Floats, rows: Ints, key: int) -> Estimate:
        return Estimate(*self.derivatives(params, rows, key)[:2])

    def derivatives(self, params: Floats, rows: Ints, key: int) -> Derivatives:
        self._edges.set_data(self.u)
        value, score, in_data = self._edges.derivatives(params, rows, key)
        surplus, surplus_in_data = self._surplus[rows] * _unit_frechet(self.u[rows])
        return Derivatives(value - surplus.sum(axis=1), score, in_data - surplus_in_data)


def _unit_frechet(u: Floats) -> Floats:
    """Return each value's log-density of z, and the derivative of that of u; both 0 at gaps."""
    inverse = np.exp(-u)
    return np.where(np.isnan(u), 0.0, [-2 * u - inverse, inverse - 1])
