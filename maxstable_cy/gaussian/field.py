"""Dense Cholesky factors of the Gaussian field behind a spatial model."""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from .._base.types import Floats, Ints
from .process import NoDensity, SpectralProcess

TILE = 16
"""The kernels take sites, particles and fields in multiples of this: two of the widest vectors."""

MIN_PIVOT = 1e-12
"""A conditional variance below this share of the variance is rounding error."""

MAX_LOST_VARIANCE = 1e-6
"""The share of a variance that a singular factor may miss before the matrix counts as invalid."""


def padded(count: Any) -> Any:
    """Round a count, or an array of them, up to whole tiles."""
    return -(-count // TILE) * TILE


class Factors:
    """Padded matrices for the kernels. In each stack, the first is followed by its derivatives.

    The field is `cholesky[0] @ noise`, and `whiteners[0] @ x + offsets[0]` are the innovations of
    a spectral function x.
    """

    def __init__(self, process: SpectralProcess, gradient: bool) -> None:
        self.process, size = process, len(process.matrix)
        count, width = 1 + gradient * len(process.d_matrix), padded(size)
        self.matrices, self.cholesky, self.whiteners = np.zeros((3, count, width, width))
        self.matrices[0, :size, :size] = process.matrix
        self.matrices[1:, :size, :size] = process.d_matrix[: count - 1]
        self.offsets = np.zeros((count, width))
        covs, inner = process.covariances(self.matrices), slice(process.first_innovation, size)
        self.cov = covs[0]
        if inner.start < size:
            self._factorise(covs[:, inner, inner], inner)
        process.add_drift(self.matrices, self.whiteners, self.offsets)

    def _factorise(self, covs: Floats, inner: slice) -> None:
        """With S = L L', dL = L Phi(L^-1 dS L^-T), where Phi takes half of the diagonal."""
        factor, failed = lapack.dpotrf(covs[0], lower=True, clean=True)
        if failed or not (np.diag(factor) ** 2 > MIN_PIVOT * np.diag(covs[0])).all():
            raise NoDensity
        inverse = lapack.dtrtri(factor, lower=True)[0]
        self.cholesky[0, inner, inner], self.whiteners[0, inner, inner] = factor, inverse
        for p, d_cov in enumerate(covs[1:], 1):
            phi = blas.dtrmm(1, inverse, d_cov.T, lower=True)
            phi = np.tril(blas.dtrmm(1, inverse, phi, side=1, lower=True, trans_a=True))
            phi[np.diag_indices_from(phi)] /= 2
            self.cholesky[p, inner, inner] = blas.dtrmm(1, factor, phi, lower=True)
            self.whiteners[p, inner, inner] = blas.dtrmm(-1, inverse, phi, side=1, lower=True)


class PivotedFactor(NamedTuple):
    """A lower triangular root of a covariance that may be singular, with the site of each row."""

    root: Floats
    order: Ints
    largest_variance: float


def pivoted_factor(process: SpectralProcess, matrix: Floats) -> PivotedFactor:
    """Factorise the field's covariance. `matrix` is the process's, perhaps with padded rows."""
    size, width = matrix.shape

    def covariance() -> Floats:
        return np.pad(process.regular_covariance(matrix), ((0, width - size), (0, 0)))

    cov = covariance()
    variances = cov.diagonal().copy()
    cov[range(size, width), range(size, width)] = 1
    factor, singular = lapack.dpotrf(cov.T, overwrite_a=True)
    if not singular:
        return PivotedFactor(factor.T, np.arange(size, dtype=np.int32), variances.max())
    factor, pivots, rank, _ = lapack.dpstrf(covariance().T, overwrite_a=True)
    root, order = np.tril(factor.T[:, : max(rank, 1)]), (pivots - 1).astype(np.int32)
    lost = variances[order] - np.einsum("ij,ij->i", root, root)
    if not np.abs(lost).max() <= MAX_LOST_VARIANCE * variances.max():
        raise ValueError(
            f"no Gaussian field has this {process.matrix_name}: check the parameters and "
            "coordinates"
        )
    return PivotedFactor(root, order, variances.max())


class FieldSampler:
    """Draws Gaussian fields with a process's semivariogram or correlation."""

    def __init__(self, process: SpectralProcess) -> None:
        root, order, _ = pivoted_factor(process, process.matrix)
        self._root = root[np.argsort(order)]

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        return rng.standard_normal((n, self._root.shape[1])) @ self._root.T
