"""A GEV fitted to each site alone, by maximum likelihood."""

import warnings

import numpy as np
import pandas as pd

from .._base.types import Floats, Ints
from ..data.maxima import Maxima
from . import gev
from .base import listed, observed
from .newton import maximise_each
from .parametric import REGULAR_ABOVE, ParametricMargins

_MIN_VALUES, _MIN_DISTINCT = 5, 3
"""Three parameters need three distinct values, and a few more to leave any freedom."""

_MIN_SHAPE, _MAX_SHAPE = -0.9, 3.0
"""The likelihood is unbounded below a shape of -1, and for large shapes on short records."""

_START_SHAPES = (-0.4, -0.2, 0.0, 0.2, 0.5, 1.0, 2.0)
"""The search starts from the likeliest of these, as the likelihood may have several maxima."""


class SitewiseMargins(ParametricMargins):
    """A GEV of its own at each site."""

    kind = "gev"
    _description = "a GEV at each site"

    def _variances(self) -> Floats:
        x, shape = observed(self._data), self._params[:, 2]
        regular = (shape > REGULAR_ABOVE) & (shape < _highest_shape(x))
        information = gev.derivatives(x[:, regular], self._params[regular])[1]
        variances = np.full_like(self._params, np.nan)
        variances[regular] = np.einsum("kii->ki", np.linalg.inv(information))
        return variances


def fit_sitewise(data: Maxima) -> SitewiseMargins:
    """Maximise every site's likelihood at once, with the shape kept where a maximum exists."""
    x, sites = observed(data), data.values.columns
    _check_records(x, sites)
    centre, spread = np.nanmedian(x, axis=0), np.nanmax(x, axis=0) - np.nanmin(x, axis=0)
    x = (x - centre) / spread

    def slope(points: Floats, rows: Ints) -> tuple[Floats, Floats]:
        scores, information = gev.derivatives(x[:, rows], points)
        return scores.sum(axis=0), information

    lower = np.array([-np.inf, -np.inf, _MIN_SHAPE])
    upper = np.full((len(sites), 3), np.inf)
    upper[:, 2] = _highest_shape(x)
    params, reached = maximise_each(
        lambda points, rows: gev.loglike(x[:, rows], points),
        slope,
        _start(x, upper[:, 2]),
        lower,
        upper,
    )
    params[:, :2] *= spread[:, None]
    params[:, 0] += centre
    reached &= np.isfinite(gev.loglike(observed(data), params))
    if not reached.all():
        raise ValueError(
            f"no GEV could be fitted at site {listed(sites[~reached])}; look for wrong values"
            ' there, drop the site, or use margins="rank"'
        )
    held = ((params == lower) | (params == upper)).any(axis=1)
    if held.any():
        warnings.warn(
            f"the GEV shape at site {listed(sites[held])} was held at a limit (the first at"
            f" {params[held][0, 2]:.3g}) because the record is too short or too tied to fix it;"
            ' margins="rank" or SpatialGEV(...) is steadier',
            UserWarning,
            stacklevel=4,
        )
    return SitewiseMargins(data, params)


def _check_records(x: Floats, sites: pd.Index) -> None:
    count = (~np.isnan(x)).sum(axis=0)
    distinct = 1 + (np.diff(np.sort(x, axis=0), axis=0) > 0).sum(axis=0)
    poor = (count < _MIN_VALUES) | (distinct < _MIN_DISTINCT)
    if poor.any():
        raise ValueError(
            f"too little data to fit a GEV at site {listed(sites[poor])}: it takes {_MIN_VALUES}"
            f' values, {_MIN_DISTINCT} of them distinct; drop the site, or use margins="rank" or'
            " SpatialGEV(...)"
        )


def _highest_shape(x: Floats) -> Floats:
    """With k of n values tied at the minimum, the likelihood is unbounded past (n - k) / k."""
    least = np.nanmin(x, axis=0)
    return np.minimum(_MAX_SHAPE, (x > least).sum(axis=0) / (x == least).sum(axis=0) / 2)


def _start(x: Floats, highest_shape: Floats) -> Floats:
    """The likeliest of a few laws that put each site's least and greatest value at their plotting
    positions, and so have the whole record inside their support."""
    count = (~np.isnan(x)).sum(axis=0)
    u = -np.log(np.log([count + 1, 1 + 1 / count]))
    least, greatest = np.nanmin(x, axis=0), np.nanmax(x, axis=0)
    laws = np.zeros((len(_START_SHAPES), x.shape[1], 3))
    for law, shape in zip(laws, _START_SHAPES, strict=True):
        law[:, 1], law[:, 2] = 1.0, np.minimum(shape, highest_shape)
        low, high = gev.quantile(u, law)
        law[:, 1] = (greatest - least) / (high - low)
        law[:, 0] = least - law[:, 1] * low
    best = np.argmax([gev.loglike(x, law) for law in laws], axis=0)
    return laws[best, np.arange(x.shape[1])]
