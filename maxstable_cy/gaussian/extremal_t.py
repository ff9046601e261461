"""Extremal-t's spectral functions, which are a power of a Gaussian field's positive part."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import cho_solve
from scipy.special import digamma, gammaln, stdtr

from .._base.types import Floats, Ints
from .process import Ceilings, Kriging, Mixture, SpectralProcess, cholesky, mid_ranges
from .whitener import Whitener

MAX_LOG_CEILING = 300
"""Beyond this the square of a ceiling would overflow, so its row is given no density."""

MIN_SQUARED_LIFT = 0.5
"""The least rise of a broad function, in standard deviations and squared, even at small dof."""


class ExtremalTProcess(SpectralProcess):
    """A function x may be negative, and stands for a multiple of max(x, 0)^dof."""

    matrix_name, diagonal = "correlation", 1.0
    first_innovation, has_scales = 0, True

    def covariances(self, matrices: Floats) -> Floats:
        return matrices

    def implied(self, whitener: Whitener, roots: Floats, covariances: Floats) -> Floats:
        """The field is divided by its standard deviations, which are near 1 but not quite."""
        size = whitener.size
        variances = np.einsum("lii->li", covariances[:, :size, :size])
        sds, d_logs = np.sqrt(variances[0]), variances[1:] / (2 * variances[0])
        whitener.scale_columns(sds, d_logs)
        for stack in (roots[:, :size], covariances[:, :size], covariances.swapaxes(1, 2)[:, :size]):
            for derivative, d_log in zip(stack[1:], d_logs, strict=True):
                derivative -= d_log[:, None] * stack[0]
            stack *= 1 / sds[:, None]
        return np.zeros_like(variances)

    def whole_rows(self, rows: Floats) -> Floats:
        return rows

    def regular_covariance(self, matrix: Floats) -> Floats:
        return matrix

    def add_drift(self, matrices: Floats, whiteners: Floats, offsets: Floats) -> None:
        """There is none."""

    def ceilings(self, u: Floats) -> Ceilings:
        seen, levels = ~np.isnan(u), mid_ranges(u)
        log_x = np.where(seen, u - levels[:, None], 0) / self.dof
        values = np.where(seen, np.exp(np.clip(log_x, -MAX_LOG_CEILING, MAX_LOG_CEILING)), np.inf)
        log_jacobian = np.where(seen, log_x - np.log(self.dof), 0)
        log_jacobian[np.abs(log_x) > MAX_LOG_CEILING] = np.nan
        return Ceilings(values, levels, log_jacobian)

    def gradient_in_data(self, u: Floats, in_ceilings: Floats) -> Floats:
        seen = ~np.isnan(u)
        return (np.where(seen, self.ceilings(u).values, 0) * in_ceilings + seen) / self.dof

    def log_weight_constant(self, size: Ints) -> tuple[Floats, Floats]:
        a = self.dof
        value = np.log(a) + (1 - size) / 2 * np.log(np.pi)
        value += gammaln((a + size) / 2) - gammaln((a + 1) / 2)
        derivative = 1 / a + (digamma((a + size) / 2) - digamma((a + 1) / 2)) / 2
        return value - size * np.log(a), derivative - size / a

    def pair_coefficients(self, first: Ints, second: Ints) -> Floats:
        rho, dof = self.matrix[first, second], self.dof + 1
        return 2 * stdtr(dof, np.sqrt(dof * np.maximum(1 - rho, 0) / (1 + rho)))

    def kriging(self, known: int) -> Kriging:
        """It is simple kriging, with a Student residual."""
        factor = cholesky(self.matrix[:known, :known])
        weights = cho_solve(factor, self.matrix[:known, known:])

        def extend(x: Floats, field: Floats, level: float, rng: np.random.Generator) -> Floats:
            residual = field[:, known:] - field[:, :known] @ weights
            square = np.einsum("ij,ji->i", x, cho_solve(factor, x.T))
            scale = np.sqrt(square / rng.chisquare(self.dof + known, len(x)))
            x = x @ weights + scale[:, None] * residual
            with np.errstate(divide="ignore"):
                return level + self.dof * np.log(np.maximum(x, 0))

        return extend

    def tilted_functions(
        self, fields: Callable[[], Floats], mixture: Mixture, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """P_t tilts the field x by max(x_t, 0)^dof. A broad function has its mean raised."""
        target, broad, share, square, drift = mixture
        rows, dof = np.arange(len(target)), self.dof
        x, lift = fields(), np.sqrt(dof / square + MIN_SQUARED_LIFT / square**2)
        chi = np.sqrt(rng.chisquare(dof + 1, len(target)))
        x += drift * np.where(broad, lift, chi - x[rows, target])[:, None]
        log_shifted = lift * (np.einsum("ij,ij->i", share, x) - lift * square / 2)
        log_mean = (dof / 2 - 1) * np.log(2) + gammaln((dof + 1) / 2) - np.log(np.pi) / 2
        with np.errstate(divide="ignore"):
            log_y = dof * np.log(np.maximum(x, 0))
        at_target = log_y[rows, target]
        log_y -= np.where(np.isfinite(at_target), at_target, 0)[:, None]
        return log_y, log_shifted - at_target + log_mean
