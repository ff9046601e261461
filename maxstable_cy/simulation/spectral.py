"""Weighted spectral functions that are 1 at a target site, half of them broader than is usual."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit, gammaln

from .._base.types import Floats, Ints
from ..gaussian.field import FieldSampler
from ..gaussian.process import Mixture, SpectralProcess

Sampler = Callable[[Ints, np.ndarray, np.random.Generator], tuple[Floats, Floats]]
"""From each row's target and a mask of the sites to reach, to log Y and its weight under P_t."""

MAX_LOG = 300
"""Values are kept below exp(this), so that their products are finite."""


def logistic_sampler(theta: float) -> Sampler:
    """Y_k = (G / E_k)^theta, with G ~ Gamma(1 - theta); for a broad function, G ~ Gamma(1)."""

    def draw(target: Ints, wanted: np.ndarray, rng: np.random.Generator) -> tuple[Floats, Floats]:
        n = len(target)
        with np.errstate(divide="ignore"):
            log_g = np.log(rng.gamma(np.where(rng.random(n) < 0.5 * (theta < 1), 1, 1 - theta)))
        log_y = theta * (log_g[:, None] - np.log(rng.standard_exponential(wanted.shape)))
        log_y[np.arange(n), target] = 0
        return log_y, _weight(gammaln(1 - theta) + theta * log_g) if theta < 1 else np.ones(n)

    return draw


def spatial_sampler(process: SpectralProcess) -> Sampler:
    """A broad function is tilted evenly towards the sites to reach."""
    fields = FieldSampler(process)

    def draw(target: Ints, wanted: np.ndarray, rng: np.random.Generator) -> tuple[Floats, Floats]:
        share, broad = wanted / wanted.sum(axis=1, keepdims=True), rng.random(len(target)) < 0.5
        mean = share @ process.matrix
        drift = np.where(broad[:, None], mean, process.matrix[target])
        mixture = Mixture(target, broad, share, np.einsum("ij,ij->i", share, mean), drift)
        log_y, ratio = process.tilted_functions(lambda: fields.draw(len(target), rng), mixture, rng)
        return log_y, _weight(ratio)

    return draw


def _weight(log_ratio: Floats) -> Floats:
    """Weigh a draw from an even mixture of P_t and a law with this log-density over P_t's."""
    return 2 * expit(-log_ratio)
