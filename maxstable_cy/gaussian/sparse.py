"""Vecchia's approximation, in which a site depends only on its nearest earlier neighbours.

The field that results is a Gaussian field in its own right. Its semivariogram or correlation is
worked out and used throughout, so that every algorithm is exact for one and the same model.
"""

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from .. import _kernels
from .._base.types import Floats, Ints
from .field import MIN_PIVOT, Factors
from .orderings import maxmin, sweep
from .process import NoDensity, SpectralProcess
from .whitener import Whitener

EXACT_SITES = 128
"""Up to so many sites the factors are exact, because sparse ones would save too little."""

NEIGHBOURS = 30
"""A site is conditioned on so many earlier ones. docs/math/gibbs.md has the error that is left."""

CHUNK_SITES = 256
"""The regressions of so many sites are solved at once, in arrays that fit the cache."""


def neighbours_used(sites: int) -> int | None:
    """Return how many neighbours each of so many sites is given, or None if it is given all."""
    return None if sites <= EXACT_SITES else NEIGHBOURS


class Graph:
    """Which sites each site is conditioned on. It depends on the places alone.

    The sites are numbered in max-min `order`. The first `head` of them are conditioned on all the
    earlier ones. Each later site has a row of `groups`: its neighbours, and last itself.
    """

    def __init__(self, sites: Floats, neighbours: int | None) -> None:
        self.order, size = maxmin(sites), len(sites)
        sites, self.head = sites[self.order], min(size, (neighbours or size) + 1)
        groups = [
            np.r_[np.argsort(cdist(sites[t : t + 1], sites[:t])[0], kind="stable")[:neighbours], t]
            for t in range(self.head, size)
        ]
        self.groups = np.array(groups, np.int32).reshape(-1, self.head)
        counts = np.minimum(np.arange(size), self.head - 1)
        self.starts = np.r_[0, counts.cumsum()].astype(np.int32)
        self.in_head = np.tril_indices(self.head, -1)
        self.columns = np.r_[self.in_head[1], self.groups[:, :-1].ravel()].astype(np.int32)
        self.first, self.second, self.entries = self._pairs(size)
        self.sweep = sweep(sites).astype(np.int32)
        ranks = np.arange(1, _kernels.gibbs.NEAREST_SITES + 1).clip(max=size - 1) + 1
        self.nearest = np.ascontiguousarray(KDTree(sites).query(sites, ranks)[1], np.int32)

    def _pairs(self, size: int) -> tuple[Ints, Ints, Ints]:
        """List the pairs within groups, and give each group's matrix as numbers in that list.

        The numbers count from 1, and 0 stands for a site with itself.
        """
        one, other = self.groups[:, :, None], self.groups[:, None, :]
        codes = np.where(one == other, 0, np.maximum(one, other) * size + np.minimum(one, other))
        unique, entries = np.unique(codes, return_inverse=True)
        return *np.divmod(unique[1:], size), entries.reshape(codes.shape).astype(np.int32)


class SparseFactors:
    """A process's whitener on a graph, and the dense matrices that the whitener implies.

    `whitener` times a spectral function, plus `offsets`, gives its innovations. `roots` holds the
    whitener's inverse and `matrices` the semivariogram or correlation, both padded. In each of
    them the first layer is followed by its derivatives. The sites are in the graph's order.
    """

    def __init__(self, process: SpectralProcess, graph: Graph, workers: int) -> None:
        self.process = process = process.at(graph.order)
        self.exact = graph.head == len(graph.order)
        head = Factors(process.at(np.arange(graph.head)), True)
        values = [head.whiteners[:, graph.in_head[0], graph.in_head[1]]]
        diagonal = [np.einsum("lii->li", head.whiteners)[:, : graph.head].copy()]
        diagonal[0][0, : process.first_innovation] = 1
        if not self.exact:
            rows = _regressions(process, graph)
            values.append(rows[:, :, :-1].reshape(len(rows), -1))
            diagonal.append(rows[:, :, -1])
        self.whitener = Whitener(
            graph.starts,
            graph.columns,
            np.ascontiguousarray(np.hstack(values)),
            np.ascontiguousarray(np.hstack(diagonal)),
            process.first_innovation,
        )
        if self.exact:
            self.roots, self.matrices = head.cholesky, head.matrices
            self.offsets = np.ascontiguousarray(head.offsets[:, : graph.head])
        else:
            implied = _kernels.triangular.roots_and_covariances(self.whitener, workers)
            self.roots, self.matrices = implied
            variances = self.matrices[0].diagonal()[: self.whitener.size]
            if not (MIN_PIVOT * variances * self.whitener.diagonal[0] ** 2 < 1).all():
                raise NoDensity
            self.offsets = process.implied(self.whitener, self.roots, self.matrices)


def _regressions(process: SpectralProcess, graph: Graph) -> Floats:
    """Return the whitener's rows beyond the head, as (layer, site, member of its group)."""
    values = np.pad(process.pairs(graph.first, graph.second), ((0, 0), (1, 0)))
    values[0, 0], inner = process.diagonal, slice(process.first_innovation, None)
    rows = [
        _last_rows(process.covariances(values.take(entries, 1))[..., inner, inner])
        for entries in np.array_split(graph.entries, -(-len(graph.entries) // CHUNK_SITES))
    ]
    return process.whole_rows(np.concatenate(rows, axis=1))


def _last_rows(covs: Floats) -> Floats:
    """Return the last row of each covariance's inverse Cholesky factor, and its derivatives.

    That row is v / sqrt(v_last), where v is the last column of the covariance's inverse.
    """
    last = np.broadcast_to(np.eye(covs.shape[-1])[:, -1:], (*covs.shape[1:3], 1))
    try:
        column = np.linalg.solve(covs[0], last)
        changes = np.linalg.solve(covs[0], (covs[1:] @ -column)[..., 0].transpose(1, 2, 0))
    except np.linalg.LinAlgError:
        raise NoDensity from None
    column, changes = column[..., 0], changes.transpose(2, 0, 1)
    precision = column[:, -1:]
    if not (precision > 0).all():
        raise NoDensity
    changes = changes - column * changes[..., -1:] / (2 * precision)
    return np.concatenate([column[None], changes]) / np.sqrt(precision)
