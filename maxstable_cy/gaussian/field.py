"""The Gaussian field behind a spatial law, factorised once for all rows and particles."""

import numpy as np
from scipy.linalg import blas, lapack

from .. import _kernels
from .._base.types import Floats
from ..laws.spatial import SpatialLaw

BATCHES = 16


class NoDensity(ValueError):
    """The field's covariance is singular to working precision."""

    def __init__(self) -> None:
        super().__init__(
            "the sites have no joint density at these parameters, because the model is too smooth "
            "for sites this close: lower smooth or add a nugget"
        )


class Field:
    """Padded matrices for the kernels. In each stack, the first is followed by its tangents.

    The field is `roots[0] @ noise`, and `whiteners[0] @ x + offsets[0]` are the innovations of a
    spectral function x. For Brown-Resnick the field is 0 at the first site, which has no
    innovation.
    """

    def __init__(self, law: SpatialLaw, gradient: bool) -> None:
        self.law, size = law, len(law.matrix)
        count, width = 1 + gradient * len(law.slopes), -(-size // 16) * 16
        self.matrices, self.roots, self.whiteners = np.zeros((3, count, width, width))
        self.matrices[0, :size, :size] = law.matrix
        self.matrices[1:, :size, :size] = law.slopes[: count - 1]
        self.offsets, self.d_log_determinant = np.zeros((count, width)), np.zeros(count - 1)
        covs, inner = self.matrices, slice(int(law.dof == 0), size)
        if law.dof == 0:
            covs = covs[:, :1] + covs[:, :, :1] - covs
        self.cov = covs[0]
        if inner.start < size:
            self._factorise(covs[:, inner, inner], inner)
        if law.dof == 0:
            drift = self.matrices[:, 0]
            self.offsets[:] = self.whiteners @ drift[0]
            self.offsets[1:] += drift[1:] @ self.whiteners[0].T
            self.whiteners[:, :, 0] = -self.whiteners.sum(axis=2)

    def _factorise(self, covs: Floats, inner: slice) -> None:
        root, failed = lapack.dpotrf(covs[0], lower=True, clean=True)
        if failed or not (np.diag(root) ** 2 > 1e-12 * np.diag(covs[0])).all():
            raise NoDensity
        inverse = lapack.dtrtri(root, lower=True)[0]
        self.roots[0, inner, inner], self.whiteners[0, inner, inner] = root, inverse
        for p, slope in enumerate(covs[1:], 1):
            turn = blas.dtrmm(1, inverse, slope.T, lower=True)
            turn = np.tril(blas.dtrmm(1, inverse, turn, side=1, lower=True, trans_a=True))
            turn[np.diag_indices_from(turn)] /= 2  # d root = root @ turn
            self.roots[p, inner, inner] = blas.dtrmm(1, root, turn, lower=True)
            self.whiteners[p, inner, inner] = blas.dtrmm(-1, inverse, turn, side=1, lower=True)
            self.d_log_determinant[p - 1] = np.trace(turn)

    def exponent(self, u: Floats, draws: float, key: int, workers: int) -> Floats:
        """Unbiased estimates of V and its kernel score, (BATCHES, rows, 1 + columns).

        At least `draws` spectral functions are shared by the rows.
        """
        tiles = int(-(-draws // (16 * BATCHES)))
        inverse = np.where(np.isnan(u), 0, np.exp(-u))
        return _kernels.spectral.exponent(
            self.roots, self.matrices, self.law.dof, inverse, BATCHES, tiles, key, workers
        )
