"""The places and the values that a question about a fit names."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from .._base.arguments import floats
from .._base.types import Floats, Ints
from ..data.arrays import MAX_SITES
from ..data.names import match
from ..data.sites import as_coords, as_table, cartesian, has_names, meaning
from ..inference.fitted import Model
from ..margins import covers_new_places, extrapolates
from ..margins.base import listed

SAME_PLACE = 1e-9
"""A place within this share of the network's extent from a site differs only by rounding."""

MAX_FRECHET = 1e300
"""A unit Frechet value above this is about to overflow, and stands for one that is impossible."""


class Places:
    """The model's sites, or the places in `coords`.

    Attributes
    ----------
    names : Index
        The label of each place.
    points : ndarray or None
        The coordinates, places by axes, in the model's cartesian frame.
    site : ndarray
        The model's site at each place, or -1.
    """

    def __init__(self, model: Model, coords: Any = None) -> None:
        self._margins, data = model.margins, model.data
        self._sites, self._table = data.values.columns, None
        self.names, self.points = self._sites, model.sites
        self.site: Ints = np.arange(len(self._sites))
        if coords is None:
            return
        axes, covariates = _located(model, coords)
        self.names = axes.index
        self._table = covariates.assign(**{str(k): v.to_numpy() for k, v in axes.items()})
        self.points = cartesian(axes, data.lonlat, reference=data.coords)
        self.site = np.full(len(axes), -1)
        if model.sites is not None:
            extent = np.ptp(model.sites, axis=0).max()
            gaps, nearest = KDTree(model.sites).query(self.points)
            self.site = np.where(gaps <= SAME_PLACE * extent, nearest, -1)

    @property
    def have_margins(self) -> bool:
        """Whether every unit Frechet value at every place has one on the data's scale."""
        reached = covers_new_places(self._margins) or bool((self.site >= 0).all())
        return reached and extrapolates(self._margins)

    def from_frechet(self, z: Floats) -> Floats:
        """Put unit Frechet values, whose last axis is the places, on the data's scale."""
        if (self.site >= 0).all():
            return self._margins.from_frechet(z, self._sites[self.site])
        if not covers_new_places(self._margins):
            raise ValueError(
                f"{self._margins.kind!r} margins exist only at the model's sites: fit with "
                "margins=SpatialGEV(...) to reach new places"
            )
        return self._margins.from_frechet(z, self._table)


def _located(model: Model, coords: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the axes and the covariates of new places, which are given as the sites were."""
    data, table = model.data, as_table(coords)
    if len(table) > MAX_SITES:
        raise ValueError(f"coords has {len(table)} places, and the limit is {MAX_SITES}")
    meanings = {meaning(column) for column in table}
    if data.lonlat and "x" in meanings and not meanings & {"lon", "west"}:
        raise ValueError("the model's sites are in degrees: name the columns of coords lon and lat")
    axes, _, covariates = as_coords(table, data.lonlat)
    if data.coords is not None and axes.shape[1] != data.coords.shape[1]:
        raise ValueError(
            f"coords must have one row a place and the columns {list(data.coords.columns)}, "
            f"not shape {axes.shape}"
        )
    return axes, covariates


def by_site(values: Any, sites: pd.Index, name: str) -> Floats:
    """Return a value for each site, NaN where there is none, from a sequence or by name."""
    if isinstance(values, pd.DataFrame) and len(values) == 1:
        values = values.iloc[0]
    if isinstance(values, pd.Series) and not has_names(values.index) and len(values) == len(sites):
        values = values if (match(values.index, sites) >= 0).all() else values.tolist()
    if isinstance(values, Mapping | pd.Series):
        names = list(values.keys())
        found = match(names, sites)
        if (found < 0).any():
            absent = listed(names[i] for i in np.flatnonzero(found < 0))
            raise ValueError(
                f"{name} names {absent}, which is no site or is there twice; "
                f"the sites are {listed(sites)}"
            )
        numbers = floats(name, values if isinstance(values, pd.Series) else list(values.values()))
        if numbers.ndim != 1:
            raise ValueError(f"{name} must hold one number for each site that it names")
        out = np.full(len(sites), np.nan)
        out[found] = numbers
        return out
    out = floats(name, values)
    if out.shape not in ((len(sites),), (1, len(sites))):
        raise ValueError(
            f"{name} has shape {out.shape}: give one value for each of the {len(sites)} sites, "
            "with NaN to leave one out, or a mapping from the names of some"
        )
    return out.ravel()
