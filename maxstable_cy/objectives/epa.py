"""The paper's guide: the Ewens-Pitman attraction distribution over partitions."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _kernels
from .._base.arguments import choice, draws, floats, number, positive
from .._base.random_keys import key
from .._base.threads import threads
from .._base.types import Floats, Ints, Seed
from ..data import arrays

ASYMMETRY = 1e-8
"""Distances may differ by this share of the greatest from their transpose, as by rounding."""


@dataclass(frozen=True)
class EPA:
    """The Ewens-Pitman attraction distribution over partitions.

    Items are placed in order. After t items in K subsets, the next starts a subset with
    probability (alpha + delta K)/(alpha + t). Otherwise it joins an earlier item, chosen in
    proportion to exp(-distance/rho). It needs 0 <= delta < 1, alpha > -delta and rho > 0.

    As the guide of a fit, the values are optional and are where its training starts.

    Parameters
    ----------
    alpha : float, optional
        The mass. A greater one gives more subsets.
    delta : float, optional
        The discount. A greater one gives more small subsets.
    rho : float, optional
        The distance over which items attract.
    distance : {"values", "sites"}
        In a fit, whether distances are abs(z_i - z_j) within each block, or those of the sites.

    References
    ----------
    Dahl, Day and Tsai (2017), "Random partition distribution indexed by pairwise information",
    Journal of the American Statistical Association 112, 721-732. Andersson and Engberg,
    "Variational inference for max-stable processes", arXiv 2212.07210.

    Examples
    --------
    >>> import maxstable_cy as ms
    >>> ms.EPA(alpha=1, delta=0, rho=1).logpmf([0, 0], [[0, 1], [1, 0]]).round(3)
    array([-0.693])
    """

    alpha: float | None = None
    delta: float | None = None
    rho: float | None = None
    distance: str = "values"

    def __post_init__(self) -> None:
        choice("distance", self.distance, ("values", "sites"))
        for name, check in (("alpha", number), ("delta", number), ("rho", positive)):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, check(name, value))
        if self.rho is not None and self.rho < 1e-300:
            raise ValueError(f"rho must be at least 1e-300, not {self.rho:g}")
        if self.delta is not None and not 0 <= self.delta < 1:
            raise ValueError(f"delta must lie in [0, 1), not {self.delta:g}")
        least = -1 if self.delta is None else -self.delta
        if self.alpha is not None and self.alpha <= least:
            raise ValueError(f"alpha must be greater than -delta, not {self.alpha:g}")

    def sample(self, distances: Any, size: int, rng: Seed = None) -> Ints:
        """Draw partitions of D items.

        Parameters
        ----------
        distances : array_like, shape (D, D)
            The symmetric distances between the items.
        size : int
            The number of draws.
        rng : int, Generator or None
            The seed.

        Returns
        -------
        ndarray of int, shape (size, D)
            Items with one label in a row share a subset.
        """
        params, matrix = self._params(), _distances(distances)
        size, seed = draws("size", size, len(matrix)), key(rng)
        if size == 0:
            return np.empty((0, len(matrix)), np.int32)
        items, row = np.zeros((1, len(matrix))), np.zeros(1, np.int64)
        return _kernels.attraction.draw(params, items, row, matrix, size, seed, threads())[0][0]

    def logpmf(self, partitions: Any, distances: Any) -> Floats:
        """Compute the log-probability of partitions.

        Parameters
        ----------
        partitions : array_like of int, shape (n, D) or (D,)
            Items with one label in a row share a subset.
        distances : array_like, shape (D, D)
            The symmetric distances between the items.

        Returns
        -------
        ndarray, shape (n,)
            The log-probability of each row.
        """
        params, matrix = self._params(), _distances(distances)
        given = np.atleast_2d(floats("partitions", partitions))
        if given.ndim != 2 or given.shape[1] != len(matrix):
            raise ValueError(
                f"partitions has shape {given.shape}: give rows of {len(matrix)} labels, "
                "one for each row of distances"
            )
        if len(given) == 0:
            return np.empty(0)
        labels = _by_first_appearance(arrays.labels(given, np.zeros(given.shape)))
        return _kernels.attraction.logpmf(params, matrix, labels)[0]

    def _params(self) -> tuple[float, float, float]:
        if self.alpha is None or self.delta is None or self.rho is None:
            missing = [name for name in ("alpha", "delta", "rho") if getattr(self, name) is None]
            raise ValueError(f"EPA needs a value for {' and '.join(missing)}")
        return self.alpha, self.delta, self.rho


def _distances(distances: Any) -> Floats:
    matrix = floats("distances", distances)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise ValueError(f"distances must be a square matrix, not of shape {matrix.shape}")
    if (bad := ~np.isfinite(matrix) | (matrix < 0)).any():
        i, j = np.argwhere(bad)[0]
        raise ValueError(f"distances[{i}, {j}] is {matrix[i, j]:g}: it must be finite and >= 0")
    if (bad := abs(matrix - matrix.T) > ASYMMETRY * matrix.max()).any():
        i, j = np.argwhere(bad)[0]
        raise ValueError(f"distances must be symmetric, but [{i}, {j}] differs from [{j}, {i}]")
    return matrix


def _by_first_appearance(labels: Ints) -> Ints:
    """Renumber each row's labels, which lie below its length."""
    rows = np.arange(len(labels))
    renamed = np.full(labels.shape, -1, np.int32)
    used = np.zeros(len(labels), np.int32)
    for column in labels.T:
        new = renamed[rows, column] < 0
        renamed[rows[new], column[new]] = used[new]
        used += new
    return np.take_along_axis(renamed, labels, axis=1)
