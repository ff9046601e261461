"""The objectives that are smooth in the parameters, because their integration points are fixed."""

import dataclasses

import numpy as np
from scipy.spatial.distance import pdist

from .._base.types import Derivatives, Estimate, Floats, Ints
from .._kernels.normal.lattice import Rule
from ..likelihood.exact import stephenson_tawn
from ..likelihood.weights import Integration, max_observed
from .base import Laws, Likelihood

MANY_POINTS, FEW_POINTS, FEW_SITES, FEW_SITES_WITH_PARTITIONS = 512, 128, 7, 40
"""An integral gets many points while the sites are so few that the integrals are too."""

START_PAIRS = 20
"""A start needs only so many pairs a site: the nearest, which tell the full likelihood most."""


class Exact(Likelihood):
    """The full likelihood, or Stephenson and Tawn's if there are `partitions`."""

    def __init__(self, laws: Laws, u: Floats, workers: int, partitions: Ints | None = None) -> None:
        super().__init__(laws, u, workers)
        self.partitions = partitions
        few = FEW_SITES if partitions is None else FEW_SITES_WITH_PARTITIONS
        self._points = MANY_POINTS if max_observed(u) <= few else FEW_POINTS

    def prepare(self, params: Floats, key: int) -> None:
        law = self.laws(params)
        self.planned = law.integrates
        self._integration = Integration(Rule.single(self._points, key), self.workers, law, self.u)

    def _integration_of(self, rows: Ints) -> Integration:
        plan = self._integration
        assert plan.planned_data is not None
        return dataclasses.replace(plan, planned_data=plan.planned_data[rows])

    def __call__(self, params: Floats, rows: Ints, key: int) -> Estimate:
        law, u = self.laws(params), self.u[rows]
        if self.partitions is None:
            return law.loglike(u, self._integration_of(rows))
        return stephenson_tawn(law, u, self.partitions[rows], self._integration_of(rows), True)

    def derivatives(self, params: Floats, rows: Ints, key: int) -> Derivatives:
        partitions = None if self.partitions is None else self.partitions[rows]
        return self.laws(params).derivatives(self.u[rows], partitions, self._integration_of(rows))


class Pairwise(Likelihood):
    """The sum of the bivariate log-densities of `pairs`, where both sites are observed.

    Each is multiplied by its entry of `weights`, if those are given.
    """

    def __init__(
        self, laws: Laws, u: Floats, workers: int, pairs: Ints, weights: Floats | None = None
    ) -> None:
        super().__init__(laws, u, workers)
        self.pairs, self.weights = pairs, weights

    def __call__(self, params: Floats, rows: Ints, key: int) -> Estimate:
        return self.laws(params).pairwise(
            self.u[rows], self.pairs, self.workers, None, self.weights
        )

    def derivatives(self, params: Floats, rows: Ints, key: int) -> Derivatives:
        in_data = np.zeros((len(rows), self.u.shape[1]))
        value, score = self.laws(params).pairwise(
            self.u[rows], self.pairs, self.workers, in_data, self.weights
        )
        return Derivatives(value, score, in_data)

    def multiplicity(self) -> Floats:
        seen, links = ~np.isnan(self.u), np.zeros((self.u.shape[1],) * 2)
        links[tuple(self.pairs.T)] = 1 if self.weights is None else self.weights
        return seen * (seen @ (links + links.T))


def pairs_within(u: Floats, sites: Floats | None, cutoff: float | None) -> Ints:
    """Return the pairs no farther apart than `cutoff`."""
    pairs = np.column_stack(np.triu_indices(u.shape[1], 1)).astype(np.int32)
    if cutoff is None:
        return pairs
    if sites is None:
        raise ValueError("cutoff is a distance between sites, so it needs coords")
    distances = pdist(sites)
    if distances.min() > cutoff:
        raise ValueError(
            f"cutoff={cutoff:g} leaves no pair: the nearest sites are {distances.min():g} apart"
        )
    return pairs[distances <= cutoff]


def weighted_pairs(
    u: Floats, sites: Floats | None, cutoff: float | None, weights: Floats | None
) -> tuple[Ints, Floats | None]:
    """Return the pairs within `cutoff` whose weight is not 0, and their weights over the largest.

    `weights` has one for every pair of sites, in the order of `pdist`.
    """
    pairs = pairs_within(u, sites, cutoff)
    if weights is None:
        return pairs, None
    weights = weights / weights.max()
    if cutoff is not None:
        weights = weights[pdist(sites) <= cutoff]
    if not weights.any():
        raise ValueError(f"every pair within cutoff={cutoff:g} has the weight 0")
    return pairs[weights > 0], weights[weights > 0]


def pairs_for_start(u: Floats, sites: Floats | None) -> Ints:
    """Return the nearest pairs."""
    pairs, most = pairs_within(u, sites, None), START_PAIRS * u.shape[1]
    if len(pairs) <= most:
        return pairs
    distances = pairs[:, 1] - pairs[:, 0] if sites is None else pdist(sites)
    return pairs[np.sort(np.argsort(distances, kind="stable")[:most])]
