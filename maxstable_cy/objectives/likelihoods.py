"""The objectives that are smooth in the parameters, because their integration points are fixed."""

import numpy as np
from scipy.spatial.distance import pdist

from .. import _kernels
from .._base.types import Floats, Ints
from .._kernels.normal.lattice import Rule
from ..laws.base import Effort, Estimate
from ..laws.logistic import LogisticLaw
from ..laws.spatial import SpatialLaw
from ..likelihood.exact import exact_loglike, stephenson_tawn
from ..optimize.objective import Laws, Objective


class Exact(Objective):
    """The full likelihood, or Stephenson and Tawn's if there are `partitions`."""

    def __init__(self, laws: Laws, u: Floats, workers: int, partitions: Ints | None = None) -> None:
        super().__init__(laws, u, workers)
        self.partitions = partitions
        few = 7 if partitions is None else 40
        self._points = 512 if (~np.isnan(u)).sum(axis=1).max() <= few else 128

    def prepare(self, params: Floats, key: int) -> None:
        law = self.laws(params)
        self.planned = isinstance(law, SpatialLaw)
        self._effort = Effort(Rule.single(self._points, key), self.workers, law)

    def __call__(self, params: Floats, rows: Ints, key: int) -> Estimate:
        law, u = self.laws(params), self.u[rows]
        if self.partitions is not None:
            return stephenson_tawn(law, u, self.partitions[rows], self._effort, True)
        if isinstance(law, LogisticLaw):
            return law.loglike(u)
        return exact_loglike(law, u, self._effort, True)


class Pairwise(Objective):
    """The sum of the bivariate log-densities of `pairs`, where both sites are observed."""

    def __init__(self, laws: Laws, u: Floats, workers: int, pairs: Ints) -> None:
        super().__init__(laws, u, workers)
        self.pairs = pairs

    def __call__(self, params: Floats, rows: Ints, key: int) -> Estimate:
        law, u = self.laws(params), self.u[rows]
        if isinstance(law, LogisticLaw):
            return Estimate(*_kernels.pairwise.logistic(u, self.pairs, law.theta, self.workers))
        assert isinstance(law, SpatialLaw)
        value, score = _kernels.pairwise.spatial(
            u, self.pairs, law.matrix, law.dof, law.slopes, self.workers
        )
        return Estimate(value, law.arrange(score))


def pairs_within(u: Floats, sites: Floats | None, cutoff: float | None) -> Ints:
    """The pairs no farther apart than `cutoff`."""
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


def pairs_for_start(u: Floats, sites: Floats | None) -> Ints:
    """At most 20 pairs a site: the nearest, which tell the full likelihood most."""
    pairs, most = pairs_within(u, sites, None), 20 * u.shape[1]
    if len(pairs) <= most:
        return pairs
    distances = pairs[:, 1] - pairs[:, 0] if sites is None else pdist(sites)
    return pairs[np.sort(np.argsort(distances, kind="stable")[:most])]
