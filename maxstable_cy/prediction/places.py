"""The places that a question about a fit names."""

from typing import Any

import numpy as np
import pandas as pd

from .._base.types import Floats, Ints
from ..data.arrays import MAX_SITES
from ..data.sites import as_coords, as_table, cartesian
from ..inference.fitted import Model
from ..margins import extrapolates
from ..margins.places import Network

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
            self.site = Network(data).coinciding(self.points, self.names)

    @property
    def have_margins(self) -> bool:
        """Whether every unit Frechet value at every place has one on the data's scale."""
        reached = self._margins.covers_new_places or bool((self.site >= 0).all())
        return reached and extrapolates(self._margins)

    def to_frechet(self, x: Floats, at: Any) -> Floats:
        """Put values, whose last axis is the places, on the unit Frechet scale."""
        if (self.site >= 0).all():
            return self._margins.to_frechet(x, self._sites[self.site], at)
        return self._margins.to_frechet(x, self._table, at)

    def from_frechet(self, z: Floats, at: Any) -> Floats:
        """Put unit Frechet values, whose last axis is the places, on the data's scale."""
        if (self.site >= 0).all():
            return self._margins.from_frechet(z, self._sites[self.site], at)
        return self._margins.from_frechet(z, self._table, at)


def _located(model: Model, coords: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the axes and the covariates of new places, which are given as the sites were."""
    data, table = model.data, as_table(coords)
    if len(table) > MAX_SITES:
        raise ValueError(f"coords has {len(table)} places, and the limit is {MAX_SITES}")
    Network(data).check_frame(table)
    axes, _, covariates = as_coords(table, data.lonlat)
    if data.coords is not None and axes.shape[1] != data.coords.shape[1]:
        raise ValueError(
            f"coords must have one row a place and the columns {list(data.coords.columns)}, "
            f"not shape {axes.shape}"
        )
    return axes, covariates
