"""Variograms and correlations.

Each takes r = distance / range > 0 and `smooth`. It returns the value, and a function that gives
the derivatives in log r and in smooth, which a simulation on a large grid never calls.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.special import gammaln, kve

from .._base.types import Floats

Curve: TypeAlias = tuple[Floats, Callable[[], tuple[Floats, Floats]]]
Shape: TypeAlias = Callable[[Floats, float], Curve]


def power(r: Floats, smooth: float) -> Curve:
    with np.errstate(over="ignore"):
        value = np.minimum(r**smooth, 1e90)
    return value, lambda: (smooth * value, np.log(r) * value)


def powexp(r: Floats, smooth: float) -> Curve:
    exponent = power(r, smooth)[0]
    value = np.exp(-exponent)
    return value, lambda: (-smooth * exponent * value, -np.log(r) * exponent * value)


def cauchy(r: Floats, smooth: float) -> Curve:
    square = np.minimum(r, 1e150) ** 2
    log_base = np.log1p(square)
    value = np.exp(-smooth * log_base)
    return value, lambda: (-2 * smooth * value * square / (1 + square), -value * log_base)


def whitmat(r: Floats, smooth: float) -> Curve:
    r, where = np.unique(np.minimum(r, 1e4), return_inverse=True)  # a grid has few distances
    series = r**2 / (4 * max(smooth - 1, 1e-3))  # 1 - value, where K overflows

    def bessel(nu: float, order: float) -> Floats:
        """2^(1 - nu) / Gamma(nu) r^nu K_order(r)."""
        scaled = np.log(kve(order, r))
        return np.exp((1 - nu) * np.log(2) - gammaln(nu) + nu * np.log(r) - r + scaled)

    def derivatives() -> tuple[Floats, Floats]:
        up, down = smooth * (1 + 1e-4), smooth * (1 - 1e-4)  # K has no closed one in its order
        with np.errstate(invalid="ignore"):
            d_log_r = -r * bessel(smooth, smooth - 1)
            d_smooth = (bessel(up, up) - bessel(down, down)) / (up - down)
        d_log_r = np.where(np.isfinite(d_log_r), d_log_r, -2 * series)
        d_smooth = np.where(np.isfinite(d_smooth), d_smooth, series / max(smooth - 1, 1e-3))
        return d_log_r[where], d_smooth[where]

    value = bessel(smooth, smooth)
    return np.minimum(np.where(np.isinf(value), 1 - series, value), 1)[where], derivatives


CORRELATIONS: dict[str, Shape] = {"powexp": powexp, "whitmat": whitmat, "cauchy": cauchy}
