"""Profile-likelihood intervals for the return levels of GEVs fitted site by site.

With the anchor of `gev` at the return period, a law is (level, log slope, shape), and the profile
holds the first fixed. Each end of each site's interval is one problem, and all are solved at once.
"""

import numpy as np

from .._base.types import Floats, Ints
from . import gev
from .intervals import as_params
from .newton import maximise_each

_MAX_STEPS = 60
"""Each step may triple the distance from the estimate, so an end not met by then is infinite."""

_TOLERANCE = 1e-4
"""An end is found when the root of the deviance is this close to its target."""


def profile_bounds(x: Floats, params: Floats, shapes: Floats, u: float, radius: float) -> Floats:
    """Return the levels, (2, sites), at which the root of the deviance reaches `radius`.

    `params` is the maximum for each column of `x`, and `shapes` the least and the greatest shape
    that each may take, (2, sites).
    """
    sites = len(params)
    side, site = np.repeat([-1.0, 1.0], sites), np.tile(np.arange(sites), 2)
    level = gev.quantile(np.asarray(u), params)
    # Measure from the estimate, in units of its scale.
    x, shapes, shape = ((x - level) / params[:, 1])[:, site], shapes[:, site], params[site, 2]
    points = np.column_stack([np.zeros(2 * sites), shape * u, shape])
    top = gev.loglike(x, as_params(points), u)

    inside, outside = np.zeros(2 * sites), np.full(2 * sites, np.inf)  # distances around each end
    distance = radius * np.exp(shape * u) * (1 + abs(u)) / np.sqrt(np.isfinite(x).sum(axis=0)) / 2
    rows = np.arange(2 * sites)
    for _ in range(_MAX_STEPS):
        start = _start(x[:, rows], points[rows], side[rows] * distance[rows], u)
        points[rows] = _maximise(x[:, rows], start, shapes[:, rows], u)
        laws = as_params(points[rows])
        root = np.sqrt(2 * np.maximum(top[rows] - gev.loglike(x[:, rows], laws, u), 0))
        below = root < radius
        inside[rows[below]], outside[rows[~below]] = distance[rows[below]], distance[rows[~below]]
        # Newton's step on the root, whose slope follows from the score in the level.
        with np.errstate(all="ignore"):
            slope = -side[rows] * gev.derivatives(x[:, rows], laws, u)[0][..., 0].sum(axis=0) / root
            target = distance[rows] + (radius - root) / slope
        low, high = inside[rows], np.minimum(outside[rows], 3 * distance[rows])
        fallback = np.where(np.isinf(outside[rows]), high, (low + high) / 2)
        moving = (np.abs(root - radius) > _TOLERANCE) & (high - low > _TOLERANCE**2 * high)
        rows, target = (
            rows[moving],
            np.where((low < target) & (target < high), target, fallback)[moving],
        )
        if not rows.size:
            break
        distance[rows] = target
    distance[rows[np.isinf(outside[rows])]] = np.inf
    return level + (side * distance).reshape(2, sites) * params[:, 1]


def _start(x: Floats, points: Floats, level: Floats, u: float) -> Floats:
    """Choose laws with a new level: the likeliest of the last, moved in three ways, and a Gumbel.

    The last law is shifted, or stretched about the least or the greatest value. The Gumbel law has
    no end for a value to lie beyond, so it is always possible.
    """
    laws = np.tile(points, (4, 1, 1))
    laws[..., 0] = level
    with np.errstate(all="ignore"):
        for law, pivot in zip(laws[1:], (np.nanmin(x, axis=0), np.nanmax(x, axis=0)), strict=False):
            law[:, 1] += np.log((level - pivot) / (points[:, 0] - pivot))
        laws[3, :, 1] = np.log(np.nanmax(np.abs(x - level), axis=0) / (1 + abs(u)))
        laws[3, :, 2] = 0.0
        best = np.argmax([gev.loglike(x, as_params(law), u) for law in laws], axis=0)
    return laws[best, np.arange(len(level))]


def _maximise(x: Floats, start: Floats, shapes: Floats, u: float) -> Floats:
    """Maximise over the slope and the shape, with each level held."""

    def laws(free: Floats, rows: Ints) -> Floats:
        with np.errstate(over="ignore"):
            return as_params(np.column_stack([start[rows, 0], free]))

    def slope(free: Floats, rows: Ints) -> tuple[Floats, Floats]:
        params = laws(free, rows)
        scores, information = gev.derivatives(x[:, rows], params, u)
        chain = np.column_stack([params[:, 1], np.ones(len(rows))])
        gradient = scores.sum(axis=0)[:, 1:] * chain
        information = information[:, 1:, 1:] * chain[:, :, None] * chain[:, None, :]
        information[:, 0, 0] -= gradient[:, 0]
        return gradient, information

    lower, upper = (
        np.column_stack([np.full(len(start), end), shape])
        for end, shape in zip((-np.inf, np.inf), shapes, strict=True)
    )
    free = maximise_each(
        lambda free, rows: gev.loglike(x[:, rows], laws(free, rows), u),
        slope,
        start[:, 1:],
        lower,
        upper,
    )[0]
    return np.column_stack([start[:, 0], free])
