"""Coordinates of sites, and the space in which distances between them are taken."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._base.types import Floats

EARTH_RADIUS = 6371.0  # km
AXES = ("lon", "lat", "west", "south", "x", "y")  # the meanings that give a position

# Headings, as `heading` reduces them, and what they mean.
_MEANINGS = {
    "site": r"(site|station|stn|gauge|location)s?(id|name|code|no|number)?|id|name|code",
    "lon": r"(site|station|dec|decimal)?(lon|long|lng|longitude)(deg|degrees|dd)?(e|east)?",
    "west": r"(lon|long|lng|longitude)(deg|degrees)?(w|west)",
    "lat": r"(site|station|dec|decimal)?(lat|latitude)(deg|degrees|dd)?(n|north)?",
    "south": r"(lat|latitude)(deg|degrees)?(s(?<!lats)|south)",
    "x": r"(utm|coord)?(x|east|easting)(coord)?(km|m)?",
    "y": r"(utm|coord)?(y|north|northing)(coord)?(km|m)?",
    "z": r"z(km|m)?",
    "altitude": r"(alt|altitude|elev|elevation|height)(m|ft|masl)?",
    "unnamed": r"(v|x|s|var|coordsx)?\d+",
}


def heading(column: Any) -> str:
    """A column's name in lower case, without spaces or punctuation."""
    return "".join(filter(str.isalnum, str(column).casefold()))


def classifier(forms: dict[str, str]) -> Callable[[Any], str | None]:
    """A function that gives the key of the first form that a column's heading fits."""
    pattern = re.compile("|".join(f"(?P<{key}>{form})" for key, form in forms.items()))
    return lambda column: (found := pattern.fullmatch(heading(column))) and found.lastgroup


meaning = classifier(_MEANINGS)  # what a column of a table of sites holds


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

    axes, lonlat = _axes(table, lonlat)
    labels = ["lon", "lat"] if lonlat else ["x", "y", "z"]
    points = pd.DataFrame(
        {label: _axis(table[axis]) for label, axis in zip(labels, axes, strict=False)},
        index=table.index.copy(),
    )
    if lonlat:
        _check_degrees(points)
    return points, lonlat, table.drop(columns=axes).copy()


def _axes(table: pd.DataFrame, lonlat: bool | None) -> tuple[list[Any], bool]:
    """The columns that are axes, in order, and whether they are longitude and latitude."""
    meanings = {column: meaning(column) for column in table}

    def find(*keys: str) -> list[Any]:
        found = [column for column, key in meanings.items() if key in keys]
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


def _axis(column: pd.Series) -> Floats:
    """One coordinate of every site; degrees west or south change sign."""
    if column.dtype.kind in "cmM":
        raise ValueError(f"coordinate '{column.name}' must hold real numbers, not {column.dtype}")
    numbers = pd.to_numeric(column, errors="coerce").to_numpy(float, copy=True, na_value=np.nan)
    for row in np.flatnonzero(~np.isfinite(numbers))[:1]:
        site, given = column.index[row], column.iloc[row]
        if pd.isna(given):
            raise ValueError(f"site '{site}' has no coordinates: give them, or drop the site")
        raise ValueError(
            f"site '{site}' has '{given}' for coordinate '{column.name}': give a finite number"
        )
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
            raise ValueError(
                f"site '{outside.index[0]}' has {axis} {outside.iloc[0]:g}, outside {low} to "
                f"{high}: check that lon and lat are not swapped, or pass lonlat=False "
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
