"""Exact simulation, on the log scale. docs/math/simulation.md describes the algorithms.

`matrix` is the semivariogram if `dof` is 0, or else the correlation; it may be singular. Labels
number the blocks of the true partition in order of first appearance.
"""

import numpy as np

from .. import _kernels
from .._base.types import Floats, Ints


def simulate_logistic(theta: float, D: int, n: int, key: int, workers: int) -> tuple[Floats, Ints]:
    """Log unit Frechet values and labels, both (n, D)."""
    return _kernels.unconditional.logistic(theta, D, n, key, workers)


def simulate_spatial(
    matrix: Floats, dof: float, n: int, key: int, workers: int
) -> tuple[Floats, Ints]:
    """Log unit Frechet values and labels, both (n, D)."""
    u = np.full((n, len(matrix)), -np.inf)
    return u, _search(matrix, dof, np.empty(0), u, key, workers)


def simulate_below(
    matrix: Floats,
    dof: float,
    ceiling: Floats,
    n: int,
    key: int,
    workers: int,
    *,
    floor: Floats | None = None,
) -> Floats:
    """The log maximum of `floor` and of the functions that stay below `ceiling`.

    `ceiling` holds log values at the first G sites of `matrix`; NaN sets no bound. The result and
    `floor` are (n, D - G), at the other sites.
    """
    u = np.empty((n, len(matrix) - len(ceiling)))
    u[:] = -np.inf if floor is None else floor
    _search(matrix, dof, np.ascontiguousarray(ceiling, float), u, key, workers)
    return u


def _search(matrix: Floats, dof: float, ceiling: Floats, u: Floats, key: int, workers: int) -> Ints:
    """Raise `u` in place to the maximum of the functions below `ceiling`; return the labels."""
    D, G = len(matrix), len(ceiling)
    padded = np.zeros((D, -(-D // 16) * 16))
    padded[:, :D] = matrix
    root, order, variance = field_root(padded, dof)
    # In a scattered order the earlier sites surround each new one, and screen it better.
    visits = np.concatenate([np.arange(G), G + np.argsort(np.arange(D - G) * 0.6180339887 % 1)])
    return _kernels.unconditional.spatial(
        padded, dof, root, order, 1e-7 * variance, visits.astype(np.int32), ceiling, u, key, workers
    )


def _covariance(matrix: Floats, dof: float) -> Floats:
    """That of a Gaussian field with this semivariogram or correlation, padded with zeros."""
    D, width = matrix.shape
    cov = np.zeros((width, width))
    if dof > 0:
        cov[:D] = matrix
    else:
        # The field pinned at site 0, plus a random constant that makes its covariance regular.
        np.subtract(matrix[0], matrix, out=cov[:D])
        cov[:D, :D] += matrix[0, :D, None] + matrix[0].mean()
    return cov


def field_root(matrix: Floats, dof: float) -> tuple[Floats, Ints, float]:
    """A lower triangular root of the covariance, the site of each row, and the largest variance."""
    from scipy.linalg import lapack

    D, width = matrix.shape
    cov = _covariance(matrix, dof)
    variances = cov.diagonal().copy()
    cov[range(D, width), range(D, width)] = 1
    factor, singular = lapack.dpotrf(cov.T, overwrite_a=True)
    if not singular:
        return factor.T, np.arange(D, dtype=np.int32), variances.max()
    factor, pivots, rank, _ = lapack.dpstrf(_covariance(matrix, dof).T, overwrite_a=True)
    root, order = np.tril(factor.T[:, : max(rank, 1)]), (pivots - 1).astype(np.int32)
    lost = variances[order] - np.einsum("ij,ij->i", root, root)
    if not np.abs(lost).max() <= 1e-6 * variances.max():
        kind = "correlation" if dof > 0 else "semivariogram"
        raise ValueError(f"no Gaussian field has this {kind}: check the parameters and coordinates")
    return root, order, variances.max()
