"""Weighted spectral functions that are 1 at a target site, half of them broader than is usual."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import expit, gammaln

from .._types import Floats, Ints
from ..families.conditional import Gaussian
from ..families.logistic_law import LogisticLaw
from ..families.spatial_law import SpatialLaw

Sampler = Callable[[Ints, np.ndarray, np.random.Generator], tuple[Floats, Floats]]
"""From each row's target and a mask of the sites to reach, to log Y and its weight under P_t."""


def sampler(law: SpatialLaw | LogisticLaw) -> Sampler:
    if isinstance(law, LogisticLaw):
        return partial(_logistic, law.theta)
    return partial(_extremal_t if law.dof else _brown_resnick, law, Gaussian(law))


def _weight(log_ratio: Floats) -> Floats:
    """Of a draw from an even mixture of P_t and a law with this density over P_t's."""
    return 2 * expit(-log_ratio)


def _logistic(
    theta: float, target: Ints, wanted: np.ndarray, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Y_k = (G / E_k)^theta, with G ~ Gamma(1 - theta); for a broad function, G ~ Gamma(1)."""
    n = len(target)
    with np.errstate(divide="ignore"):
        log_g = np.log(rng.gamma(np.where(rng.random(n) < 0.5 * (theta < 1), 1, 1 - theta)))
    log_y = theta * (log_g[:, None] - np.log(rng.standard_exponential(wanted.shape)))
    log_y[np.arange(n), target] = 0
    return log_y, _weight(gammaln(1 - theta) + theta * log_g) if theta < 1 else np.ones(n)


def _centres(
    law: SpatialLaw, target: Ints, wanted: np.ndarray, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats, np.ndarray]:
    """a, even over the wanted sites; a' matrix a; each row's drift; and which rows are broad."""
    share, broad = wanted / wanted.sum(axis=1, keepdims=True), rng.random(len(target)) < 0.5
    mean = share @ law.matrix
    drift = np.where(broad[:, None], mean, law.matrix[target])
    return share, np.einsum("ij,ij->i", share, mean), drift, broad


def _brown_resnick(
    law: SpatialLaw, field: Gaussian, target: Ints, wanted: np.ndarray, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """A broad function is tilted by exp(a' log Y) in place of Y_t."""
    share, square, drift, _ = _centres(law, target, wanted, rng)
    log_y = field.draw(len(target), rng) - drift
    log_y -= log_y[np.arange(len(target)), target, None]
    return log_y, _weight(np.einsum("ij,ij->i", share, log_y) + square / 2)


def _extremal_t(
    law: SpatialLaw, field: Gaussian, target: Ints, wanted: np.ndarray, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """A broad function is tilted by max(a' x, 0)^dof in place of max(x_t, 0)^dof."""
    share, square, drift, broad = _centres(law, target, wanted, rng)
    rows, sd = np.arange(len(target)), np.sqrt(square)
    x = field.draw(len(target), rng)
    along = np.where(broad, np.einsum("ij,ij->i", share, x) / sd, x[rows, target])
    chi = np.sqrt(rng.chisquare(law.dof + 1, len(target)))
    x += drift * ((chi - along) / np.where(broad, sd, 1))[:, None]
    reaches = x[rows, target] > 0
    x /= x[rows, target, None]
    with np.errstate(divide="ignore"):
        log_ratio = law.dof * np.log(np.maximum(np.einsum("ij,ij->i", share, x) / sd, 0))
        return law.dof * np.log(np.maximum(x, 0)), _weight(log_ratio) * reaches
