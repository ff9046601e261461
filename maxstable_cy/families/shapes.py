"""Variograms and correlations.

Each takes r = distance / range > 0 and `smooth`, and returns the value with its derivatives in
log r and in smooth.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.special import gammaln, kve

from .._types import Floats

Curve: TypeAlias = tuple[Floats, Floats, Floats]
Shape: TypeAlias = Callable[[Floats, float], Curve]


def power(r: Floats, smooth: float) -> Curve:
    log_r = np.log(r)
    value = np.exp(np.minimum(smooth * log_r, 200))
    return value, smooth * value, log_r * value


def powexp(r: Floats, smooth: float) -> Curve:
    exponent, d_log_r, d_smooth = power(r, smooth)
    value = np.exp(-exponent)
    return value, -value * d_log_r, -value * d_smooth


def cauchy(r: Floats, smooth: float) -> Curve:
    square = np.minimum(r, 1e150) ** 2
    log_base = np.log1p(square)
    value = np.exp(-smooth * log_base)
    return value, -2 * smooth * value * square / (1 + square), -value * log_base


def whitmat(r: Floats, smooth: float) -> Curve:
    r = np.minimum(r, 1e4)

    def bessel(nu: float, order: float) -> Floats:
        """2^(1 - nu) / Gamma(nu) r^nu K_order(r)."""
        scaled = np.log(kve(order, r))
        return np.exp((1 - nu) * np.log(2) - gammaln(nu) + nu * np.log(r) - r + scaled)

    step = 1e-4 * smooth  # K has no closed derivative in its order
    with np.errstate(invalid="ignore"):
        value, d_log_r = bessel(smooth, smooth), -r * bessel(smooth, smooth - 1)
        above, below = bessel(smooth + step, smooth + step), bessel(smooth - step, smooth - step)
        d_smooth = (above - below) / (2 * step)
    if (near := np.isinf(above)).any():  # K overflows, and the series needs one term
        drop = r[near] ** 2 / (4 * max(smooth - 1, 1e-3))
        value[near], d_log_r[near] = 1 - drop, -2 * drop
        d_smooth[near] = drop / max(smooth - 1, 1e-3)
    return np.minimum(value, 1), d_log_r, d_smooth


CORRELATIONS: dict[str, Shape] = {"powexp": powexp, "whitmat": whitmat, "cauchy": cauchy}
