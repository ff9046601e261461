"""R's habits in describing sites, brought to those of `Maxima`."""

from typing import Any

import pandas as pd

from ...data.names import match
from ...data.sites import meaning


def planar(coord: Any, lonlat: bool | None = None) -> tuple[Any, bool | None]:
    """Coordinates and `lonlat`, with columns x, y and z added where R's names mislead.

    R users head projected coordinates lon and lat, as SpatialExtremes' rainfall does, or anything
    else. The columns as given stay, so that a formula can use their names.
    """
    if not isinstance(coord, pd.DataFrame) or lonlat:
        return coord, lonlat
    meanings = [meaning(name) for name in coord]
    numeric = coord.select_dtypes("number")
    if {"x", "y"} & set(meanings) or coord.columns.has_duplicates:
        return coord, lonlat
    if meanings.count("lon") == meanings.count("lat") == 1:
        axes = coord.iloc[:, [meanings.index("lon"), meanings.index("lat")]]
        beyond = (axes.select_dtypes("number").abs() > 360).any(axis=1).all()
        if lonlat is None and not beyond:
            return coord, lonlat
    elif set(meanings) == {None} and numeric.shape == coord.shape and len(meanings) <= 3:
        axes = coord
    else:
        return coord, lonlat
    return pd.concat([axes.set_axis([*"xyz"][: axes.shape[1]], axis=1), coord], axis=1), False


def aligned(table: Any, values: Any) -> Any:
    """A table of sites, without its row names if they share nothing with the columns of `values`.

    R matches by position, so the two sets of names are often unrelated, or are what filtering
    left of the row numbers. Names that agree in part are kept, and then have to agree in full.
    """
    if not (isinstance(table, pd.DataFrame) and isinstance(values, pd.DataFrame)):
        return table
    numbered = [any(str(name).isdigit() for name in names) for names in (table.index, values)]
    if numbered == [True, False] or (match(values.columns, table.index) == -1).all():
        return table.reset_index(drop=True)
    return table
