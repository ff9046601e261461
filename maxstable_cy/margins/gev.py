"""The generalised extreme-value law, with R's sign of shape: positive is heavy-tailed.

With y = (x - loc) / scale and L(a) = log(1 + a) / a, the unit Frechet value z of x has
u = log z = y L(shape y), and the log-density of x is -log scale - (1 + shape) u - exp(-u).
Everything goes through L, so shape = 0 is no special case.

`params` has loc, scale and shape along its last axis, and the rest broadcasts against `x`. With an
`anchor` the same laws are described from another point: loc is the level at which u equals the
anchor, and scale is dx/du there. A profile likelihood can then hold a return level fixed.
"""

import numpy as np
from numpy.polynomial import polynomial

from .._base.types import Floats

PARAMETERS = ("loc", "scale", "shape")

_SERIES_BELOW = 0.01
"""The closed forms of L' and L'' cancel near zero, where the Taylor series takes over."""
_SERIES = (-1.0) ** np.arange(10) / np.arange(1, 11)
_SERIES_1, _SERIES_2 = polynomial.polyder(_SERIES), polynomial.polyder(_SERIES, 2)


@np.errstate(all="ignore")
def log_frechet(x: Floats, params: Floats) -> Floats:
    """u: -inf below the support and inf above it."""
    loc, scale, shape = np.moveaxis(params, -1, 0)
    y = (x - loc) / scale
    a = shape * y
    return np.where((shape == 0) | (np.abs(a) < 1e-17), y, np.log1p(np.maximum(a, -1)) / shape)


@np.errstate(all="ignore")
def quantile(u: Floats, params: Floats) -> Floats:
    """The inverse of `log_frechet`."""
    loc, scale, shape = np.moveaxis(params, -1, 0)
    a = shape * u
    return loc + scale * np.where((shape == 0) | (np.abs(a) < 1e-17), u, np.expm1(a) / shape)


def gumbel_level(period: Floats | float) -> Floats:
    """The u that is exceeded once in `period` blocks."""
    return -np.log(-np.log1p(-1 / np.asarray(period)))


@np.errstate(all="ignore")
def log_density(x: Floats, params: Floats, anchor: Floats | float = 0.0) -> Floats:
    """The log-density of each value: NaN where it is missing, and -inf where it is impossible."""
    u = log_frechet(x, params)
    terms = -np.log(params[..., 1]) - (1 + params[..., 2]) * u - anchor - np.exp(-u - anchor)
    return np.where(np.isfinite(terms) | np.isnan(x), terms, -np.inf)


def loglike(x: Floats, params: Floats, anchor: Floats | float = 0.0) -> Floats:
    """The log-likelihood of each column, skipping NaN; -inf where a value is impossible."""
    with np.errstate(over="ignore"):
        total = np.where(np.isnan(x), 0.0, log_density(x, params, anchor)).sum(axis=0)
    return np.where(np.atleast_2d(params[..., 1] > 0).all(axis=0), total, -np.inf)


def derivatives(x: Floats, params: Floats, anchor: Floats | float = 0.0) -> tuple[Floats, Floats]:
    """The score of each value, (n, D, 3), and each column's observed information, (D, 3, 3)."""
    scores, information = pointwise_derivatives(x, params, anchor)
    with np.errstate(all="ignore"):
        return scores, information.sum(axis=0)


@np.errstate(all="ignore")
def log_frechet_gradient(x: Floats, params: Floats) -> Floats:
    """The derivatives of u in loc, scale and shape, along a last axis; NaN at a missing value."""
    loc, scale, shape = np.moveaxis(params, -1, 0)
    y = (x - loc) / scale
    w = 1 / (scale * (1 + shape * y))
    return np.stack([-w, -w * y, y * y * _log_ratio(shape * y)[1]], axis=-1)


def _log_ratio(a: Floats) -> tuple[Floats, Floats, Floats]:
    """L and its first two derivatives."""
    r = 1 / (1 + a)
    l0 = np.log1p(a) / a
    l1 = (r - l0) / a
    l2 = -(r * r + 2 * l1) / a
    small = np.abs(a) < _SERIES_BELOW
    for closed, series in ((l0, _SERIES), (l1, _SERIES_1), (l2, _SERIES_2)):
        closed[small] = polynomial.polyval(a[small], series)
    return l0, l1, l2


@np.errstate(all="ignore")
def pointwise_derivatives(
    x: Floats, params: Floats, anchor: Floats | float = 0.0
) -> tuple[Floats, Floats]:
    """The score, (n, D, 3), and the observed information, (n, D, 3, 3), of each value.

    The values must lie inside the support. A missing one has zeros.
    """
    loc, scale, shape = np.moveaxis(params, -1, 0)
    seen = ~np.isnan(x)
    y = np.where(seen, (x - loc) / scale, 0.0)
    a = shape * y
    r = 1 / (1 + a)
    l0, l1, l2 = _log_ratio(a)

    u = y * l0
    e = np.exp(-u - anchor) * seen
    g = e - (1 + shape) * seen  # the derivative of the log-density in u
    w = r / scale
    du = (-w, -w * y, y * y * l1)
    ddu = {
        (0, 0): -shape * w * w,
        (0, 1): w * w,
        (1, 1): w * w * y * (2 + a),
        (0, 2): w * r * y,
        (1, 2): w * r * y * y,
        (2, 2): y * y * y * l2,
    }
    scores = np.stack([g * du[0], g * du[1] - seen / scale, g * du[2] - u], axis=-1)
    information = np.empty((3, 3, *x.shape))
    for (i, j), second in ddu.items():
        information[i, j] = information[j, i] = e * du[i] * du[j] - g * second
    information[1, 1] -= seen / scale**2
    for i in range(3):
        information[i, 2] += du[i] * seen
        information[2, i] += du[i] * seen
    return scores, np.moveaxis(information, (0, 1), (-2, -1))
