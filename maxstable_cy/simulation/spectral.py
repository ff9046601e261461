"""Weighted spectral functions that are 1 at a target site, half of them broader than is usual."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import expit, gammaln

from .._base.types import Floats, Ints
from ..laws.logistic import LogisticLaw
from ..laws.spatial import SpatialLaw
from .conditional import Gaussian

Sampler = Callable[[Ints, np.ndarray, np.random.Generator], tuple[Floats, Floats]]
"""From each row's target and a mask of the sites to reach, to log Y and its weight under P_t."""

_LIFT = 0.5  # the square of the least rise of a broad extremal-t function, in standard deviations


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
    """P_t tilts the field x by max(x_t, 0)^dof. A broad function has its mean raised along a."""
    share, square, drift, broad = _centres(law, target, wanted, rng)
    rows, dof = np.arange(len(target)), law.dof
    x, lift = field.draw(len(target), rng), np.sqrt(dof / square + _LIFT / square**2)
    chi = np.sqrt(rng.chisquare(dof + 1, len(target)))
    x += drift * np.where(broad, lift, chi - x[rows, target])[:, None]
    log_shifted = lift * (np.einsum("ij,ij->i", share, x) - lift * square / 2)
    log_mean = (dof / 2 - 1) * np.log(2) + gammaln((dof + 1) / 2) - np.log(np.pi) / 2
    with np.errstate(divide="ignore"):
        log_y = dof * np.log(np.maximum(x, 0))
    at = log_y[rows, target]
    log_y -= np.where(np.isfinite(at), at, 0)[:, None]
    return log_y, _weight(log_shifted - at + log_mean)
