"""Variograms and correlations.

Each takes r = distance / range > 0 and its shapes. It returns the value, and a function that gives
the derivatives in log r and in the shapes, which a simulation on a large grid never calls. That
function is told the free parameters, and may leave out the other shapes.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.special import expit, gammaln, hyp0f1, kve

from .._base.bounds import Bounds
from .._base.types import Floats

Slopes: TypeAlias = tuple[Floats, dict[str, Floats]]
Curve: TypeAlias = tuple[Floats, Callable[[Sequence[str]], Slopes]]

EXPONENT = Bounds(0, 2, (2,), (0.05, 1.999))
"""Of a power of distance. Fits stop short of 2, where the field has no density."""

MAX_POWER = 1e90
"""Sites are independent long before a semivariogram gets here, and its cube is still finite."""

MAX_BESSEL_ORDER, BESSEL_STEP = 50, 1e-5
"""Beyond that order SciPy's series overflows. The step is that of a difference in the order."""


def power(r: Floats, smooth: float) -> Curve:
    with np.errstate(over="ignore"):
        value = np.minimum(r**smooth, MAX_POWER)
    return value, lambda free: (smooth * value, {"smooth": np.log(r) * value})


def powexp(r: Floats, smooth: float) -> Curve:
    exponent = power(r, smooth)[0]
    value = np.exp(-exponent)
    return value, lambda free: (
        -smooth * exponent * value,
        {"smooth": -np.log(r) * exponent * value},
    )


def cauchy(r: Floats, smooth: float) -> Curve:
    square = np.minimum(r, 1e150) ** 2
    log_base = np.log1p(square)
    value = np.exp(-smooth * log_base)
    return value, lambda free: (
        -2 * smooth * value * square / (1 + square),
        {"smooth": -value * log_base},
    )


def caugen(r: Floats, smooth: float, smooth2: float) -> Curve:
    log_r = np.log(r)
    log_base = np.logaddexp(0, smooth2 * log_r) / smooth2
    value = np.exp(-smooth * log_base)

    def derivatives(free: Sequence[str]) -> Slopes:
        d_log_r = -smooth * value * expit(smooth2 * log_r)
        d_smooth2 = (smooth * value * log_base + d_log_r * log_r) / smooth2
        return d_log_r, {"smooth": -value * log_base, "smooth2": d_smooth2}

    return value, derivatives


def bessel(r: Floats, smooth: float) -> Curve:
    """Gamma(smooth + 1) (2 / r)^smooth J_smooth(r), which is a hypergeometric function."""
    r, where = np.unique(np.minimum(r, 1e9), return_inverse=True)  # a grid has few distances
    x, b = -(r**2) / 4, smooth + 1

    def derivatives(free: Sequence[str]) -> Slopes:
        d_smooth = (hyp0f1(b + BESSEL_STEP, x) - hyp0f1(b - BESSEL_STEP, x)) / (2 * BESSEL_STEP)
        return (2 * x / b * hyp0f1(b + 1, x))[where], {"smooth": d_smooth[where]}

    return np.minimum(hyp0f1(b, x), 1)[where], derivatives


def _check_bessel(smooth: float, axes: int) -> None:
    if not (least := max(axes / 2 - 1, 0)) <= smooth + 1e-9 <= MAX_BESSEL_ORDER + 1e-6:
        raise ValueError(
            f"with {axes} axes (longitude and latitude make 3) the Bessel correlation needs smooth "
            f"from {least:g} to {MAX_BESSEL_ORDER}, not {smooth:g}"
        )


def whitmat(r: Floats, smooth: float) -> Curve:
    r, where = np.unique(np.minimum(r, 1e4), return_inverse=True)  # a grid has few distances
    series = r**2 / (4 * max(smooth - 1, 1e-3))  # 1 - value, where K overflows

    def term(nu: float, order: float) -> Floats:
        """2^(1 - nu) / Gamma(nu) r^nu K_order(r)."""
        scaled = np.log(kve(order, r))
        return np.exp((1 - nu) * np.log(2) - gammaln(nu) + nu * np.log(r) - r + scaled)

    def derivatives(free: Sequence[str]) -> Slopes:
        up, down = smooth * (1 + 1e-4), smooth * (1 - 1e-4)  # K has no closed one in its order
        with np.errstate(invalid="ignore"):
            d_log_r = -r * term(smooth, smooth - 1)
            d_smooth = (term(up, up) - term(down, down)) / (up - down)
        d_log_r = np.where(np.isfinite(d_log_r), d_log_r, -2 * series)
        d_smooth = np.where(np.isfinite(d_smooth), d_smooth, series / max(smooth - 1, 1e-3))
        return d_log_r[where], {"smooth": d_smooth[where]}

    value = term(smooth, smooth)
    return np.minimum(np.where(np.isinf(value), 1 - series, value), 1)[where], derivatives


class Correlation(NamedTuple):
    """A function, the bounds of its shapes, and what refuses a `smooth` with so many axes."""

    function: Callable[..., Curve]
    shapes: dict[str, Bounds]
    check: Callable[[float, int], None] = lambda smooth, axes: None


DECAY = Bounds(0, math.inf, (), (1e-3, 100))

CORRELATIONS = {
    "powexp": Correlation(powexp, {"smooth": EXPONENT}),
    "whitmat": Correlation(whitmat, {"smooth": Bounds(0, math.inf, (), (0.02, 20))}),
    "cauchy": Correlation(cauchy, {"smooth": DECAY}),
    "caugen": Correlation(caugen, {"smooth": DECAY, "smooth2": EXPONENT}),
    "bessel": Correlation(bessel, {"smooth": Bounds(0, math.inf, (0,), (0.5, 20))}, _check_bessel),
}
"""Beyond the limits of each search the correlation hardly changes, or loses its accuracy. Bessel's
starts at 0.5, below which it is no correlation in space or on the globe."""
