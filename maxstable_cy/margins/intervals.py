"""Intervals for return levels and probability ratios, from the covariance of a GEV's parameters.

The estimates of (loc, log scale, shape), called `point` here, are nearly normal. A return level is
not, as it grows exponentially with the shape, so its interval is not symmetric either.
"""

import numpy as np
from scipy.special import ndtri

from .._base.types import Floats
from . import gev

_STEPS = 30
"""The search for an end of an interval halves its error at each step, so these leave nothing."""

_RATIO_DRAWS = 4096
"""This many quasi-random draws place the ends of a 95% interval to 0.02 standard errors."""

_CHUNK = 128
"""The number of sites whose draws are in memory at once."""


def as_point(params: Floats) -> Floats:
    return np.stack([params[..., 0], np.log(params[..., 1]), params[..., 2]], axis=-1)


def as_params(point: Floats) -> Floats:
    return np.stack([point[..., 0], np.exp(point[..., 1]), point[..., 2]], axis=-1)


@np.errstate(all="ignore")
def level_bounds(u: float, params: Floats, parts: Floats, radius: float, records: float) -> Floats:
    """Return the least and the greatest level within about `radius` standard errors: (2, places).

    This is the profile interval of a likelihood that is quadratic in the point. `params` is
    (places, 3), and `parts` stacks the points' sampling covariance and their other covariance.

    Records that happen to lack a great storm give both a low level and a small standard error. So
    the upper end goes further, by the Cornish-Fisher term of a studentised mean (Hall 1992).
    `records` is the number of independent values that would give the estimate its skewness.
    """
    centre, covariance = as_point(params), parts.sum(axis=0)
    normal = _level_gradient(u, params[None])
    share = (_spread(normal, parts[0]) / _spread(normal, covariance))[0]
    further = share**3 * max(_skewness(u), 0) * (2 * radius**2 + 1) / (6 * np.sqrt(records))
    radii = np.stack([np.full_like(further, -radius), radius + np.minimum(further, radius)])
    offset = np.zeros((2, *centre.shape))
    gradient = np.zeros_like(offset)
    for _ in range(_STEPS):
        # At an end the ellipsoid's normal is the level's gradient. Averaging damps the search.
        normal = _level_gradient(u, as_params(centre + offset))
        gradient = (gradient + normal / _spread(normal, covariance)) / 2
        direction = np.einsum("pab,spb->spa", covariance, gradient)
        offset = radii * direction / _spread(gradient, covariance)
    return gev.quantile(np.asarray(u), as_params(centre + offset))


def effective_sites(u: Floats) -> float:
    """Return how many independent sites would vary in their mean as these do, from 1 upwards.

    `u` is blocks by sites on the Gumbel scale. The measure is taken on the uniform scale, where
    one great storm, or the lack of it, has little say.
    """
    uniform = np.exp(-np.exp(-u))
    uniform -= np.nanmean(uniform, axis=0)
    sites = np.isfinite(u).sum(axis=1)
    if not (together := (np.nansum(uniform, axis=1) ** 2).sum()):
        return 1.0
    return float(min(sites @ np.nansum(uniform**2, axis=1) / together, sites.max()))


def _skewness(u: float) -> float:
    """That of one value's influence on the level at u, for a GEV fitted to Gumbel values.

    The sample's own skewness is no guide, as it too lacks the great storm.
    """
    standard = np.array([[0.0, 1.0, 0.0]])
    values = np.linspace(-3, 30, 331)  # all but 1e-8 of the law's mass
    weights = np.exp(gev.log_density(values, standard))
    weights /= weights.sum()
    scores = gev.derivatives(values[:, None], standard)[0][:, 0]
    information = (weights * scores.T) @ scores
    influence = scores @ np.linalg.solve(information, _level_gradient(u, standard)[0])
    return float(weights @ influence**3 / (weights @ influence**2) ** 1.5)


def _level_gradient(u: float, params: Floats) -> Floats:
    """The direction in which a point raises the level fastest, from the derivatives of u there."""
    slopes = -gev.log_frechet_gradient(gev.quantile(np.asarray(u), params), params)
    slopes[..., 1] *= params[..., 1]
    return slopes


def _spread(gradient: Floats, covariance: Floats) -> Floats:
    return np.sqrt(np.einsum("spa,pab,spb->sp", gradient, covariance, gradient))[..., None]


@np.errstate(all="ignore")
def probability_ratio(levels: Floats, params: Floats) -> Floats:
    """Divide the chances of exceeding `levels` under two laws, `params[0]` and `params[1]`."""
    first, second = -np.expm1(-np.exp(-gev.log_frechet(levels, params)))
    return first / second


def ratio_bounds(
    levels: Floats, params: Floats, covariance: Floats, alpha: float, stretch: float
) -> Floats:
    """Return the percentile interval of `probability_ratio` over normal draws of the two points.

    A level may lie beyond the end of either law, where the ratio is 0 or infinite, so there is no
    smooth scale to work on. A draw that puts it beyond both says nothing, and is left out.
    `covariance` is (sites, 6, 6), `stretch` multiplies the draws, and the result is (2, sites).
    """
    from scipy.stats import qmc

    uniform = qmc.Sobol(6, scramble=False).random(_RATIO_DRAWS) + 0.5 / _RATIO_DRAWS
    normal, centre = stretch * ndtri(uniform), np.concatenate(as_point(params), axis=-1)
    bounds = np.full((2, len(levels)), np.nan)
    known = np.flatnonzero(np.isfinite(covariance).all(axis=(1, 2)))
    for start in range(0, len(known), _CHUNK):
        sites = known[start : start + _CHUNK]
        points = centre[sites] + np.einsum("sab,nb->nsa", _root(covariance[sites]), normal)
        ratios = probability_ratio(levels[sites], as_params(np.stack(np.split(points, 2, axis=-1))))
        ratios.sort(axis=0)  # which puts NaN last
        ranks = np.outer([alpha / 2, 1 - alpha / 2], np.count_nonzero(~np.isnan(ratios), axis=0))
        bounds[:, sites] = np.take_along_axis(ratios, ranks.astype(int), axis=0)
    return bounds


def _root(covariance: Floats) -> Floats:
    """Square roots of matrices that may be singular, whatever the units of their rows."""
    unit = np.sqrt(np.einsum("saa->sa", covariance))[..., None]
    safe = np.where(unit > 0, unit, 1.0)
    variances, axes = np.linalg.eigh(covariance / safe / safe.swapaxes(1, 2))
    return unit * (axes * np.sqrt(np.maximum(variances, 0))[:, None]) @ axes.swapaxes(1, 2)
