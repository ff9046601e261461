"""Brown-Resnick's spectral functions, whose logs are a Gaussian field less its semivariogram."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import cho_solve
from scipy.special import ndtr

from .._base.types import Floats, Ints
from .process import Ceilings, Kriging, Mixture, SpectralProcess, cholesky, mid_ranges
from .whitener import Whitener


class BrownResnickProcess(SpectralProcess):
    """A function x is on the log scale, and the field is pinned to 0 at the first site."""

    matrix_name, diagonal = "semivariogram", 0.0
    first_innovation, has_scales = 1, False

    def covariances(self, matrices: Floats) -> Floats:
        return matrices[..., :1, :] + matrices[..., :1] - matrices

    def implied(self, whitener: Whitener, roots: Floats, covariances: Floats) -> Floats:
        for matrix in covariances:
            half = matrix.diagonal() / 2
            np.subtract(half, matrix, out=matrix)
            matrix += half[:, None]
        return whitener.times(covariances[:, 0, : whitener.size])

    def whole_rows(self, rows: Floats) -> Floats:
        """The field is pinned at the first site, so the weights of a row sum to 0."""
        return np.concatenate([-rows.sum(axis=-1, keepdims=True), rows], axis=-1)

    def regular_covariance(self, matrix: Floats) -> Floats:
        """A random constant is added to the pinned field."""
        cov, size = matrix[0] - matrix, len(matrix)
        cov[:, :size] += matrix[0, :size, None] + matrix[0].mean()
        return cov

    def add_drift(self, matrices: Floats, whiteners: Floats, offsets: Floats) -> None:
        """The field is x - x_0 + gamma_0, with gamma_0 the semivariogram from the first site."""
        drift = matrices[:, 0]
        offsets[:] = whiteners @ drift[0]
        offsets[1:] += drift[1:] @ whiteners[0].T
        whiteners[:, :, 0] = -whiteners.sum(axis=2)

    def ceilings(self, u: Floats) -> Ceilings:
        return Ceilings(np.where(np.isnan(u), np.inf, u), mid_ranges(u), np.zeros_like(u))

    def gradient_in_data(self, u: Floats, in_ceilings: Floats) -> Floats:
        return in_ceilings

    def log_weight_constant(self, size: Ints) -> tuple[Floats, Floats]:
        return np.zeros(len(size)), np.zeros(len(size))

    def pair_coefficients(self, first: Ints, second: Ints) -> Floats:
        return 2 * ndtr(np.sqrt(self.matrix[first, second] / 2))

    def kriging(self, known: int) -> Kriging:
        """It is ordinary kriging, found from the increments from the first site."""
        drift = self.matrix[0]
        cov = (drift[:known, None] + drift - self.matrix[:known])[1:, 1:]
        weights = cov[:, known - 1 :]
        if known > 1:
            weights = cho_solve(cholesky(cov[:, : known - 1]), weights)
        weights = np.vstack([1 - weights.sum(axis=0), weights])

        def extend(x: Floats, field: Floats, level: float, rng: np.random.Generator) -> Floats:
            residual = field[:, known:] - field[:, :known] @ weights
            return (x + drift[:known]) @ weights - drift[known:] + residual

        return extend

    def tilted_functions(
        self, fields: Callable[[], Floats], mixture: Mixture, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """A broad function is tilted by exp(share' log Y) in place of Y_t."""
        log_y = fields() - mixture.drift
        log_y -= log_y[np.arange(len(log_y)), mixture.target, None]
        return log_y, np.einsum("ij,ij->i", mixture.share, log_y) + mixture.square / 2
