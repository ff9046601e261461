"""A GEV fitted to each site alone, by maximum likelihood."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .._base.types import Floats, Ints
from ..data.maxima import Maxima
from ..data.names import listed
from . import gev
from .base import observed
from .newton import maximise_each
from .parametric import REGULAR_ABOVE, ParametricMargins
from .places import Places
from .profile import profile_bounds
from .regression.estimate import MAX_LEAVE_OUT_ERROR, Estimate, Structure
from .regression.model import Component, Regression
from .validation import MIN_DISTINCT, MIN_VALUES, too_short

_MIN_SHAPE, _MAX_SHAPE = -0.9, 3.0
"""The likelihood is unbounded below a shape of -1, and for large shapes on short records."""

_START_SHAPES = (-0.4, -0.2, 0.0, 0.2, 0.5, 1.0, 2.0)
"""The search starts from the likeliest of these, as the likelihood may have several maxima."""

_USELESS = 0.5
"""A guess whose error is this many standard errors is no better a start than the whole fit."""

_CACHED_VALUES = 30_000
"""The arrays of a search on this many values fit in the processor's cache."""


class SitewiseStructure(Structure):
    """The regression whose vector is each site's loc, scale and shape in turn."""

    def __init__(self, sites: pd.Index) -> None:
        none, ones = np.empty((len(sites), 0)), np.ones(len(sites))
        super().__init__(Regression([Component(k, None, none, ones) for k in range(3)], False))
        self._sites = sites

    def maximise(self, x: Floats, start: Floats) -> Floats:
        """Search at every site that has lost no more than it can spare; the others stay put."""
        params, fit = start.reshape(-1, 3).copy(), ~too_short(x)
        params[fit] = _maximise(x[:, fit], self._sites[fit], params[fit])
        return params.ravel()

    def held(self, x: Floats, vector: Floats) -> np.ndarray:
        held, shape = np.zeros((x.shape[1], 3), dtype=bool), vector[2::3]
        held[:, 2] = (shape <= _MIN_SHAPE) | (shape >= _highest_shape(x))
        return held.ravel()

    def finish_leave_out(
        self, x: Floats, groups: Sequence[Ints], vector: Floats, guesses: Floats, error: Floats
    ) -> Floats:
        """Refit only the pairs of a site and a group that need it, many at a time."""
        params, laws = vector.reshape(-1, 3), guesses.T.reshape(len(groups), -1, 3).copy()
        out = np.zeros((len(x), len(groups)), dtype=bool)
        rough = ~(error.T < MAX_LEAVE_OUT_ERROR) | self.held(x, vector)[2::3]
        for k, rows in enumerate(groups):
            out[rows, k] = True
            rest = np.delete(x, rows, axis=0)
            ends = np.stack([np.fmin.reduce(rest), np.fmax.reduce(rest)])
            possible = np.isfinite(gev.loglike(ends, laws[k])) & (laws[k, :, 2] > _MIN_SHAPE)
            rough[k] |= ~possible
            laws[k] = np.where((possible & (error[:, k] < _USELESS))[:, None], laws[k], params)
        pairs = np.argwhere(rough)
        for chunk in np.array_split(pairs, 1 + len(pairs) * len(x) // _CACHED_VALUES):
            group, site = chunk.T
            rest, found = np.where(out[:, group], np.nan, x[:, site]), params[site]
            if (fit := np.flatnonzero(~too_short(rest))).size:
                best, reached = _search(rest[:, fit], laws[group, site][fit])
                found[fit[reached]] = best[reached]
            laws[group, site] = found
        return laws.reshape(len(groups), -1).T


class SitewiseMargins(ParametricMargins):
    """A GEV of its own at each site."""

    kind = "gev"
    _description = "a GEV at each site"

    @cached_property
    def _root(self) -> Floats:
        """Each site's rows of the root of the covariance, (sites, 3, r); NaN where not regular.

        A site's own covariance is its inverse information. Only the correlation between sites
        comes from the blocks' scores, which are whitened site by site for that.
        """
        estimate, sites = self._estimate, len(self._sites)
        if self._given_root is not None:
            return self._given_root.reshape(sites, 3, -1)
        regular = (estimate.params[0, :, 2] > REGULAR_ABOVE) & ~estimate.held[2::3]
        scores, information = gev.derivatives(estimate.x[:, regular], estimate.params[0, regular])
        whitener = np.linalg.inv(np.linalg.cholesky(information))
        left, _, right = np.linalg.svd(whitener @ np.moveaxis(scores, 0, -1), full_matrices=False)
        root = np.full((sites, 3, len(estimate.x)), np.nan)
        root[regular] = whitener.swapaxes(1, 2) @ left @ right
        return root

    def _laws(self, places: Places, blocks: pd.DataFrame) -> Floats:
        return self._estimate.params[:, places.site]

    def _covariance(self, places: Places, blocks: pd.DataFrame) -> Floats:
        root = self._root[places.site]
        root[:, 1] /= self._estimate.params[0, places.site, 1, None]
        return root @ root.swapaxes(1, 2)

    def _terms(self) -> pd.Series:
        terms = [f"site[{site}]" for site in self._sites]
        names = pd.MultiIndex.from_product([gev.PARAMETERS, terms], names=["parameter", "term"])
        return pd.Series(self._estimate.params[0].T.ravel(), names)

    def _terms_root(self) -> Floats:
        return np.concatenate(self._root.swapaxes(0, 1))

    def _refitted_laws(self, x: Floats) -> Floats:
        return _maximise(x, self._sites)[None]

    def _notes(self) -> list[str]:
        return ["Each site has its own GEV."]

    def _level_bounds(
        self, levels: Floats, params: Floats, places: Places, block: pd.DataFrame, alpha: float
    ) -> list[Floats]:
        if self._given_root is not None:  # then no site is at the maximum of its own likelihood
            return super()._level_bounds(levels, params, places, block, alpha)
        x = self._estimate.x[:, places.site]
        shapes = np.stack([np.full(len(places), _MIN_SHAPE), _highest_shape(x)])
        return [profile_bounds(x, params, shapes, u, -ndtri(alpha / 2)) for u in levels]


def sitewise_margins(data: Maxima, params: Floats, root: Floats | None = None) -> SitewiseMargins:
    """Make margins from a row of loc, scale and shape for each site."""
    structure = SitewiseStructure(data.values.columns)
    return SitewiseMargins(data, Estimate(observed(data), structure, params.ravel()), root)


def fit_sitewise(data: Maxima) -> SitewiseMargins:
    """Maximise every site's likelihood at once, with the shape kept where a maximum exists."""
    x, sites = observed(data), data.values.columns
    if (poor := too_short(x)).any():
        raise ValueError(
            f"too little data to fit a GEV at site {listed(sites[poor])}: it takes {MIN_VALUES}"
            f' values, {MIN_DISTINCT} of them distinct; drop the site, or use margins="pooled"'
        )
    return sitewise_margins(data, _maximise(x, sites))


def _maximise(values: Floats, sites: pd.Index, start: Floats | None = None) -> Floats:
    """Return each column's loc, scale and shape, or name the sites that have none."""
    params, reached = _search(values, start)
    if not reached.all():
        raise ValueError(
            f"no GEV could be fitted at site {listed(sites[~reached])}; look for wrong values"
            ' there, drop the site, or use margins="pooled" or "rank"'
        )
    return params


def _search(values: Floats, start: Floats | None) -> tuple[Floats, np.ndarray]:
    """Return each column's best law, and whether it is a maximum. Begin at `start`, if allowed."""
    centre = np.nanmedian(values, axis=0)
    spread = np.nanmax(values, axis=0) - np.nanmin(values, axis=0)
    x = (values - centre) / spread

    def slope(points: Floats, rows: Ints) -> tuple[Floats, Floats]:
        scores, information = gev.derivatives(x[:, rows], points)
        return scores.sum(axis=0), information

    lower = np.array([-np.inf, -np.inf, _MIN_SHAPE])
    upper = np.full((x.shape[1], 3), np.inf)
    upper[:, 2] = _highest_shape(values)
    if start is None:
        start = _start(x, upper[:, 2])
    else:
        start = np.column_stack(
            [(start[:, 0] - centre) / spread, start[:, 1] / spread, start[:, 2]]
        )
        if (beyond := start[:, 2] > upper[:, 2]).any():
            start[beyond] = _start(x[:, beyond], upper[beyond, 2])
    params, reached = maximise_each(
        lambda points, rows: gev.loglike(x[:, rows], points), slope, start, lower, upper
    )
    params[:, :2] *= spread[:, None]
    params[:, 0] += centre
    return params, reached & np.isfinite(gev.loglike(values, params))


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
