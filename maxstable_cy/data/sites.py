"""Coordinates of sites, and the space in which distances between them are taken."""

import re
from typing import Any

import numpy as np
import pandas as pd

from .._base.types import Floats
from .angles import degrees
from .cells import is_missing
from .headings import AXES, heading, meaning

EARTH_RADIUS = 6371.0  # km

_PACKED = 10_000
"""A latitude above this is likelier 56°30'00" written 563000 than a swapped longitude."""

_SWAPPED = "check that lon and lat are not swapped"


def has_names(index: pd.Index) -> bool:
    """Whether these labels are anything but pandas' default 0, 1, 2, ..."""
    default = index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index)))
    return index.name is not None or not default


def as_table(coords: Any) -> pd.DataFrame:
    """Coordinates in any accepted form, as a table with one row a site."""
    if isinstance(coords, pd.DataFrame):
        if any(meaning(name) in AXES and name not in coords for name in coords.index.names):
            return coords.reset_index()
        return coords
    try:
        if isinstance(coords, dict):
            return pd.DataFrame(coords)
        masked = np.ma.asarray(coords)
        if masked.dtype.kind in "cmM":
            raise TypeError
        array = np.ma.filled(masked.astype(float), np.nan)
    except (TypeError, ValueError):
        raise ValueError(
            "coords must be a DataFrame or an array of real numbers, with one row a site"
        ) from None
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2 or not 1 <= array.shape[1] <= 3:
        raise ValueError(
            f"coords has shape {array.shape}: give one row a site and 1, 2 or 3 columns"
        )
    return pd.DataFrame(array, index=coords.index if isinstance(coords, pd.Series) else None)


def as_coords(coords: Any, lonlat: bool | None = None) -> tuple[pd.DataFrame, bool, pd.DataFrame]:
    """Split a description of the sites into coordinates, `lonlat` and covariates.

    The coordinates' columns are lon and lat, or else x, y and z as far as they go.
    """
    if lonlat is not None and lonlat not in (True, False):
        raise ValueError(f"lonlat must be True, False or None, not {lonlat!r}")
    table = as_table(coords)
    if len(table) == 0:
        raise ValueError("coords has no rows: give one row a site")
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise ValueError(f"coords has two columns named '{twice}': keep one")
    names = [column for column in table if meaning(column) == "site"]
    if names and (table.index.dtype.kind in "iu" and table.index.name is None):
        table = table.set_index(names[0])

    table = _with_minutes(table)
    axes, lonlat = axis_columns(table, lonlat)
    labels = ["lon", "lat"] if lonlat else ["x", "y", "z"]
    points = pd.DataFrame(
        {label: _axis(table[axis], label) for label, axis in zip(labels, axes, strict=False)},
        index=table.index.copy(),
    )
    if lonlat:
        _check_degrees(points)
    return points, lonlat, table.drop(columns=axes).copy()


def _with_minutes(table: pd.DataFrame) -> pd.DataFrame:
    """The table with columns such as lat_deg, lat_min, lat_sec and lat_dir joined into one."""
    headings = {heading(column): column for column in table}
    for column in list(table):
        stem = re.fullmatch(r"(lat|latitude|lon|long|longitude)(deg|degrees)?", heading(column))
        if stem is None:
            continue
        minutes, seconds, letter = (
            next((headings[stem[1] + end] for end in ends if stem[1] + end in headings), None)
            for ends in (("min", "minutes"), ("sec", "seconds"), ("dir", "hem", "ns", "ew"))
        )
        whole = (pd.to_numeric(table[column], errors="coerce") % 1 == 0).all()
        sizes = [] if minutes is None or not whole else [minutes, seconds]
        parts = [part for part in (*sizes, letter) if part is not None]
        if parts:
            cells = table[[column, *parts]].itertuples(index=False)
            written = [" ".join(str(cell).removesuffix(".0") for cell in row) for row in cells]
            table = table.drop(columns=parts)
            table[column] = written
    return table


def axis_columns(table: pd.DataFrame, lonlat: bool | None) -> tuple[list[Any], bool]:
    """The columns that are axes, in order, and whether they are longitude and latitude."""
    meanings = {column: meaning(column) for column in table}

    def find(*keys: str) -> list[Any]:
        found = [column for column, key in meanings.items() if key in keys]
        if len(found) > 1 and keys[0] in ("lon", "lat"):  # some agencies add packed digits
            sizes = table[found].apply(pd.to_numeric, errors="coerce").abs()
            found = list(sizes.columns[(sizes <= 360).any()]) or found
        if len(found) > 1:
            raise ValueError(
                f"coords has both '{found[0]}' and '{found[1]}' for one axis: keep one"
            )
        return found

    sphere = find("lon", "west") + find("lat", "south")
    x, y = find("x"), find("y")
    if len(sphere) == 2 and not (lonlat is not None and not lonlat and x and y):
        return sphere, lonlat is None or bool(lonlat)
    if x and y:
        axes = x + y + ([] if lonlat else find("z"))
    else:
        axes = [column for column, key in meanings.items() if key not in ("altitude", "site")]
        numbered = all(meanings[column] == "unnamed" for column in axes)
        if x and not sphere and (axes == x or lonlat is not None):
            axes = x
        elif not (numbered and 1 <= len(axes) <= 3):
            raise ValueError(
                f"cannot tell the coordinates among the columns {list(table.columns[:8])}: "
                "name them lon and lat, or x and y"
            )
    if lonlat and len(axes) != 2:
        raise ValueError(f"lonlat=True needs two columns in coords, lon and lat, not {len(axes)}")
    return axes, bool(lonlat)


def _axis(column: pd.Series, label: str) -> Floats:
    """One coordinate of every site; degrees west or south change sign."""
    if column.dtype.kind in "cmM":
        raise ValueError(f"coordinate '{column.name}' must hold real numbers, not {column.dtype}")
    numbers = pd.to_numeric(column, errors="coerce").to_numpy(float, copy=True, na_value=np.nan)
    hemispheres = {"lon": "EW", "lat": "NS"}.get(label)
    for row in np.flatnonzero(~np.isfinite(numbers)):
        site, given = column.index[row], column.iloc[row]
        if is_missing(given):
            raise ValueError(f"site '{site}' has no coordinates: give them, or drop the site")
        angle = degrees(str(given), hemispheres) if hemispheres else None
        if angle is None:
            cure = "decimal degrees, or degrees and minutes" if hemispheres else "a finite number"
            raise ValueError(
                f"site '{site}' has '{given}' for coordinate '{column.name}': give {cure}"
            )
        numbers[row] = angle
    if meaning(column.name) not in ("west", "south"):
        return numbers
    if (numbers < 0).any():
        raise ValueError(
            f"column '{column.name}' counts west or south yet has negative values: "
            "name it lon or lat, positive to the east and north"
        )
    return -numbers


def _check_degrees(points: pd.DataFrame) -> None:
    for axis, low, high in (("lat", -90, 90), ("lon", -360, 360)):
        outside = points[axis][~points[axis].between(low, high)]
        if len(outside):
            packed = outside.abs().min() > _PACKED
            cure = "write packed degrees and minutes as 56:30:00" if packed else _SWAPPED
            raise ValueError(
                f"site '{outside.index[0]}' has {axis} {outside.iloc[0]:g}, outside {low} to "
                f"{high}: {cure}, or pass lonlat=False "
                "(or name the columns x and y) if they are not degrees"
            )


def cartesian(coords: Any, lonlat: bool, reference: Any = None) -> Floats:
    """Points, one row a site, whose Euclidean distances are the model's distances.

    Longitude and latitude become km in space, so that distances are chords. The axes point east,
    north and up at the centre of `reference` (by default `coords`), which is the origin.
    """
    points = np.array(coords, dtype=float, order="C")
    if not lonlat:
        return points
    directions = _directions(points)
    around = directions if reference is None else _directions(np.asarray(reference, dtype=float))
    x, y, z = around.mean(axis=0)
    lon, lat = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
    east = np.array([-np.sin(lon), np.cos(lon), 0.0])
    up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    frame = np.array([east, np.cross(up, east), up])
    # Not a matrix product, whose rounding may differ by row and so part coincident sites.
    return EARTH_RADIUS * ((directions - up)[:, None, :] * frame).sum(axis=2)


def _directions(degrees: Floats) -> Floats:
    """Unit vectors. A place has the same one however its longitude is written."""
    wrapped = np.round(degrees[:, 0] % 360, 11) % 360
    lon = np.radians(np.where(np.abs(degrees[:, 1]) == 90, 0.0, wrapped))
    lat = np.radians(degrees[:, 1])
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
