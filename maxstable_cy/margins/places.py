"""New places and values of block covariates: reading them, and checking them against the data."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from .._base.arguments import floats
from .._base.notices import warn
from .._base.types import Floats, Ints
from ..data.blocks import years
from ..data.headings import meaning
from ..data.maxima import Maxima
from ..data.names import listed, match
from ..data.sites import as_coords, as_table, cartesian, has_names

_SAME_PLACE = 1e-9
"""A place this close to a site, as a share of the network's width, differs only by rounding."""

_FAR_PLACE = 0.8
"""A place is far if no site is within this share of the network's diagonal. All of the sites'
bounding box is within 0.71, so a map over it, with a small border, gets no warning."""

_FAR_VALUE = 1.0
"""A covariate is far if it lies beyond the observed range by this many times that range's width."""


@dataclass(frozen=True)
class Places:
    """Where the margins are wanted: at some of the model's sites, or at the rows of `table`.

    `site` has the position of the site at each place, or -1 where there is none.
    """

    names: pd.Index
    site: Ints
    table: pd.DataFrame | None = None

    def __len__(self) -> int:
        return len(self.site)

    def take(self, rows: Ints | slice) -> "Places":
        table = None if self.table is None else self.table.iloc[rows]
        return Places(self.names[rows], self.site[rows], table)


class Network:
    """The sites of some data, as the frame in which new places are read.

    Attributes
    ----------
    axes : list of str
        The names of the coordinates; none if the data have none.
    sites : DataFrame
        The sites' coordinates and covariates, as formulas read them.
    points : ndarray
        The sites in the space where distances are taken; all at one point without coordinates.
    diagonal : float
        That of the box which holds `points`.
    """

    def __init__(self, data: Maxima) -> None:
        self._coords, self._lonlat, self._meridian = data.coords, data.lonlat, None
        self.axes = [] if data.coords is None else list(data.coords.columns)
        self.points = np.zeros((data.values.shape[1], 1))
        if data.coords is not None:
            self.points = cartesian(data.coords, data.lonlat)
            if data.lonlat:
                self._meridian = _central_meridian(data.coords["lon"].to_numpy(dtype=float))
        self.sites = self._wrapped(pd.concat([data.coords, data.covariates], axis=1))
        self.diagonal = float(np.linalg.norm(np.ptp(self.points, axis=0)))

    def places(self, coords: Any) -> Places:
        """Read new places. They may lack the coordinates, if no formula needs them."""
        if (
            isinstance(coords, (pd.DataFrame, dict))
            or not self.axes
            or np.ndim(coords) == len(self.axes) == 1
        ):
            table = as_table(coords)
        elif np.ndim(coords) == 2 and np.shape(coords)[1] == len(self.axes):
            table = pd.DataFrame(floats("coords", coords), columns=self.axes)
        else:
            raise ValueError(
                "new places must be a DataFrame, or an array with a row for each place and"
                f" the columns {self.axes}, not of shape {np.shape(coords)}"
            )
        if len(table) == 0:
            raise ValueError("there are no places: give one row for each")
        self.check_frame(table)
        names, site = table.index, np.full(len(table), -1)
        try:
            axes = as_coords(table, self._lonlat)[0]
        except ValueError:
            if self._has_axes(table):
                raise
        else:  # the axes may have been spelt another way
            names, absent = axes.index, [name for name in axes if name not in table]
            table = table.assign(**{name: axes[name].to_numpy() for name in absent})
        if self._has_axes(table):
            site = self.coinciding(self.locate(table), names)
        return Places(names, site, self._wrapped(table))

    def _has_axes(self, table: pd.DataFrame) -> bool:
        named = bool(self.axes) and set(self.axes) <= set(table.columns)
        return named and bool(table[self.axes].notna().all(axis=None))

    def check_frame(self, places: pd.DataFrame) -> None:
        """Refuse degrees where the sites lie on a plane, and the reverse."""
        meanings = {meaning(column) for column in places}
        in_degrees, on_plane = bool(meanings & {"lon", "west"}), "x" in meanings
        if self._lonlat and on_plane and not in_degrees:
            raise ValueError(
                "the model's sites are in degrees: name the columns of coords lon and lat"
            )
        if self._lonlat or not self.axes or on_plane or not in_degrees:
            return
        try:
            points = as_coords(places, lonlat=True)[0].to_numpy()
        except ValueError:  # they cannot be degrees, as when km are headed lon and lat
            return
        said = (
            "the places are headed lon and lat, which means degrees, but the model's sites lie on a"
            f" plane ({self._extent()}): project the places as the sites were, and name their"
            " columns x and y"
        )
        if len(self.axes) != 2 or self._are_far(points).any():
            raise ValueError(said)
        warn(said)

    def locate(self, places: pd.DataFrame) -> Floats:
        """The rows of `table` in the space of `points`."""
        if not (self.axes and set(self.axes) <= set(places.columns)):
            raise ValueError(f"the places need their coordinates: give the columns {self.axes}")
        axes = as_coords(places[self.axes], self._lonlat)[0]
        return cartesian(axes, self._lonlat, reference=self._coords)

    def coinciding(self, points: Floats, names: pd.Index) -> Ints:
        """Find the site at each point, or -1. Of sites at one place, a namesake comes first."""
        slack = _SAME_PLACE * self.diagonal
        gaps, nearest = KDTree(self.points).query(points)
        site = np.where(gaps <= slack, nearest, -1)
        rows = np.flatnonzero(site >= 0)
        namesake = match(names[rows], self.sites.index)
        there = np.linalg.norm(self.points[np.maximum(namesake, 0)] - points[rows], axis=1) <= slack
        site[rows] = np.where(there & (namesake >= 0), namesake, site[rows])
        return site

    def warn_if_far(self, places: pd.DataFrame, covariates: list[str]) -> None:
        """Name the rows of `table` that lie far outside the network, or its `covariates`."""
        located = self.diagonal and self._has_axes(places)
        if located and (far := self._are_far(self.locate(places))).any():
            warn(
                f"place {listed(places.index[far])} lies far outside the network"
                f" ({self._extent()}), where the margins rest on no data: check the units and"
                " the order of its coordinates"
            )
            return
        for name in (name for name in covariates if list(places.columns).count(name) == 1):
            if (far := _far_outside(places[name], self.sites[name])).any():
                warn(
                    f"place {listed(places.index[far])} has {name} far outside the sites' range"
                    f" ({_span(self.sites[name])}), where the margins rest on no data: check its"
                    " units"
                )

    def _are_far(self, points: Floats) -> np.ndarray:
        return KDTree(self.points).query(points)[0] > _FAR_PLACE * self.diagonal

    def _extent(self) -> str:
        return ", ".join(f"{axis} {_span(self.sites[[axis]].iloc[:, 0])}" for axis in self.axes)

    def _wrapped(self, places: pd.DataFrame) -> pd.DataFrame:
        """A copy with its longitudes within 180 degrees of the sites' centre."""
        table = places.rename(columns=str).copy()
        if self._meridian is not None and "lon" in table:
            lon = pd.to_numeric(table["lon"], errors="coerce")
            table["lon"] = lon - 360 * np.round((lon - self._meridian) / 360)
        return table


def _central_meridian(lon: Floats) -> float:
    """The middle of the shortest arc that holds the sites, in the convention they come in."""
    around = np.sort(lon % 360)
    gaps = np.diff(around, append=around[0] + 360)
    middle = around[gaps.argmax()] - (360 - gaps.max()) / 2
    return float(middle - 360 * np.round((middle - lon[0]) / 360))


def block_table(data: Maxima) -> pd.DataFrame:
    """Return what formulas may read of each block: its covariates, and any `year` in its label.

    A block with no data needs no covariates. Where it has none it takes another block's.
    """
    table = data.block_covariates.copy()
    year = years(table.index)
    if year is not None and "year" not in (*table.columns, *data.covariates.columns):
        table["year"] = year
    empty = data.values.isna().all(axis=1).to_numpy()
    lacking = empty & table.isna().any(axis=1).to_numpy()
    rows = np.where(lacking, empty.argmin(), np.arange(len(table)))
    return table.iloc[rows].set_axis(table.index)


def read_at(at: Any, record: pd.DataFrame, used: list[str], name: str = "at") -> pd.DataFrame:
    """Values of the block covariates `used`, as a table: one row, unless `at` is a DataFrame.

    `record` holds the block covariates of the data, and `name` is the argument's.
    """
    if at is None:
        table = pd.DataFrame(index=[name])
    elif isinstance(at, pd.DataFrame):
        table = at.rename(columns=str)
        if "year" in used and "year" not in table and (year := years(at.index)) is not None:
            table = table.assign(year=year)
    elif isinstance(at, Mapping | pd.Series) and all(np.ndim(v) == 0 for _, v in at.items()):
        table = pd.DataFrame({str(key): [value] for key, value in at.items()}, index=[name])
    else:
        raise ValueError(
            f"{name} must map each block covariate to one value, such as {{'year': 2020}},"
            f" not {at!r}"
        )
    if unknown := [column for column in table if column not in record]:
        known = listed(record.columns) or "none"
        raise ValueError(
            f"{name} names {listed(unknown)}, which is no block covariate; the data have {known}"
        )
    if absent := [column for column in used if column not in table]:
        example = ", ".join(f"{column!r}: ..." for column in used)
        raise ValueError(
            f"the margins change with {listed(absent)}, so say at which value:"
            f" pass {name}={{{example}}}"
        )
    for column in used:
        if table[column].isna().any():
            raise ValueError(f"{name} has no value for {column!r}: give one")
        if (far := _far_outside(table[column], record[column])).any():
            warn(
                f"{name} has {column} = {table[column][far].iloc[0]}, far outside the record"
                f" ({_span(record[column])}): the result rests on the formula alone"
            )
    return table


def _far_outside(values: pd.Series, observed: pd.Series) -> np.ndarray:
    if observed.dtype.kind not in "iuf":
        return np.zeros(len(values), dtype=bool)
    numbers = pd.to_numeric(values, errors="coerce").to_numpy(float, na_value=np.nan)
    low, high = observed.min(), observed.max()
    return np.maximum(low - numbers, numbers - high) > _FAR_VALUE * (high - low)


def _span(column: pd.Series) -> str:
    return f"{column.min():.6g} to {column.max():.6g}"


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


def site_levels(levels: Any, sites: pd.Index) -> Floats:
    """Read a level for each site, NaN where there is none. One number serves every site."""
    if np.isscalar(levels) or getattr(levels, "ndim", None) == 0:
        levels = [levels] * len(sites)
    x = by_site(levels, sites, "levels")
    if np.isnan(x).all():
        raise ValueError("levels has no value: give a level for one site at least")
    return x
