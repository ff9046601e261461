"""The covariance of a regression's estimate.

With H the penalised information, S the score and P the penalty, the error of the vector is
H^-1 (S - P b), where b is the truth. The first part is sampling error, and the blocks measure it.
The second is the error of smoothing, which only fields have, and their prior gives its variance.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import cholesky

from ..._base.types import Floats
from .estimate import Estimate
from .leave_out import leave_out_vectors
from .model import Regression


class Covariance:
    """The outer square of `root`, (size, r), plus the error of smoothing."""

    def __init__(self, estimate: Estimate, root: Floats) -> None:
        self._estimate, self._root = estimate, root
        self._noise = estimate.structure.penalty**2 * estimate.structure.prior_variance

    @cached_property
    def _smoothing(self) -> tuple[Floats, Floats] | None:
        return self._estimate.hessian.local_covariance(self._noise) if self._noise.any() else None

    @cached_property
    def at_sites(self) -> Floats:
        """The two parts, (2, sites, m, m), of that of each site's local coefficients."""
        root = self._estimate.regression.local(self._root)
        sampling = root @ root.swapaxes(1, 2)
        return np.stack([sampling, 0 * sampling if self._smoothing is None else self._smoothing[1]])

    def at_places(self, regression: Regression) -> Floats:
        """Return the same for what the shared coefficients give at new places."""
        root = regression.shared_part(self._root)
        sampling = root @ root.swapaxes(1, 2)
        if self._smoothing is None:
            return np.stack([sampling, 0 * sampling])
        return np.stack([sampling, regression.local_matrix(self._smoothing[0])])

    def root_of(self, jacobian: Any) -> Floats:
        """Return a root of the covariance of a sparse matrix times the vector."""
        if not self._noise.any():
            return jacobian @ self._root
        smoothing = self._estimate.hessian.solve(jacobian.T.toarray()).T * np.sqrt(self._noise)
        return np.hstack([jacobian @ self._root, smoothing])


def information_root(estimate: Estimate) -> Floats:
    """Return a root of H^-1, for a regression with few coefficients."""
    return cholesky(estimate.hessian.solve(np.eye(len(estimate.vector))), lower=True)


def bias_reduced_root(estimate: Estimate) -> Floats:
    """Return a root of the covariance that lies midway between the sandwich and the jackknife.

    A block pulls the fit towards itself, so its influence is too small, and the effect of leaving
    it out is too large by as much. In a linear model their mean is HC2, to first order.
    """
    blocks = np.flatnonzero(np.isfinite(estimate.x).any(axis=1))
    vectors = leave_out_vectors(estimate, list(blocks[:, None]))
    return (estimate.influence[:, blocks] + vectors.mean(axis=1, keepdims=True) - vectors) / 2
