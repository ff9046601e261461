"""Linear systems in a regression's coefficients, solved site by site.

A site's own coefficients meet only each other and the shared ones, so the information is a block
arrowhead matrix. Eliminating them leaves a dense system in the shared coefficients, its Schur
complement, and the cost is linear in the number of sites.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ..._base.types import Floats
from .model import Regression


class Arrowhead:
    """The matrix that sums each site's local `information`, plus a diagonal `penalty`.

    Raises `LinAlgError` unless it is positive definite.

    Attributes
    ----------
    own_inverse : ndarray
        (sites, m, m): the inverse of a site's own block, in its local coefficients.
    passed : ndarray
        (sites, m, m): what is left of a change in the local coefficients, once the site's own
        have adjusted to it.
    """

    def __init__(self, regression: Regression, information: Floats, penalty: Floats) -> None:
        self._regression, self._information = regression, information
        own_map, shared = regression.own_map, regression.shared
        own = own_map.swapaxes(1, 2) @ information @ own_map
        diagonal = np.arange(own.shape[1])
        # A site of reference has no own coefficient, so its row gets a 1.
        own[:, diagonal, diagonal] += penalty[shared:].reshape(own.shape[:2]) + ~own_map.any(axis=1)
        self._own_factor = np.linalg.cholesky(own)
        root = np.linalg.inv(self._own_factor) @ own_map.swapaxes(1, 2)
        self.own_inverse = root.swapaxes(1, 2) @ root
        self.passed = np.eye(information.shape[1]) - self.own_inverse @ information
        schur = regression.gather_matrix(information @ self.passed) + np.diag(penalty[:shared])
        if not (np.isfinite(schur).all() and np.isfinite(root).all()):
            raise np.linalg.LinAlgError("the information is not finite")
        self._factor = cho_factor(schur, lower=True, check_finite=False) if shared else None

    def pivots(self) -> Floats:
        """What is left of each diagonal entry in the elimination, which takes own ones first."""
        shared = np.empty(0) if self._factor is None else np.diag(self._factor[0])
        return np.r_[shared, np.einsum("jqq->jq", self._own_factor).ravel()] ** 2

    def solve_shared(self, right: Floats) -> Floats:
        """The inverse of the Schur complement times `right`."""
        return right if self._factor is None else cho_solve(self._factor, right, check_finite=False)

    def solve(self, right: Floats) -> Floats:
        """The inverse of the matrix times `right`, a coefficient vector or columns of them."""
        regression, columns = self._regression, right.reshape(len(right), -1)
        own_shape = (regression.sites, len(regression.owned), columns.shape[1])
        alone = (
            self.own_inverse @ regression.own_map @ columns[regression.shared :].reshape(own_shape)
        )
        reduced = columns[: regression.shared] - regression.gather_shared(self._information @ alone)
        shared = self.solve_shared(reduced)
        own = alone - self.own_inverse @ self._information @ regression.shared_part(shared)
        own = own[:, regression.owned].reshape(-1, columns.shape[1])
        return np.concatenate([shared, own]).reshape(right.shape)

    def local_covariance(self, noise: Floats) -> tuple[Floats, Floats]:
        """The covariance of `solve(e)`, for independent errors e whose variances are `noise`.

        Returns that of the shared coefficients, and that of each site's local ones.
        """
        regression, passed = self._regression, self.passed
        own_noise = noise[regression.shared :].reshape(regression.sites, 1, -1)
        local_noise = (regression.own_map * own_noise) @ regression.own_map.swapaxes(1, 2)
        # An own error e reaches the shared system as -information own_inverse e.
        leak = -self._information @ self.own_inverse
        reduced = regression.gather_matrix(leak @ local_noise @ leak.swapaxes(1, 2))
        inverse = self.solve_shared(np.eye(regression.shared))
        shared = inverse @ (reduced + np.diag(noise[: regression.shared])) @ inverse
        cross = passed @ regression.local_matrix(inverse) @ leak @ local_noise @ self.own_inverse
        local = passed @ regression.local_matrix(shared) @ passed.swapaxes(1, 2)
        local += self.own_inverse @ local_noise @ self.own_inverse + cross + cross.swapaxes(1, 2)
        return shared, local


def made_positive(information: Floats) -> Floats:
    """Symmetric matrices with their negative eigenvalues reflected, whatever their units."""
    unit = np.sqrt(np.abs(np.einsum("...aa->...a", information)))
    unit = np.where(unit > 0, unit, 1.0)
    units = unit[..., :, None] * unit[..., None, :]
    eigenvalues, vectors = np.linalg.eigh(information / units)
    return (vectors * np.abs(eigenvalues)[..., None, :]) @ vectors.swapaxes(-1, -2) * units
