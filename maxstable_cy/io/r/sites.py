"""R's habits in describing sites, brought to those of `Maxima`."""

from typing import Any

import pandas as pd

from ...data.headings import AXES, is_time, meaning
from ...data.names import match
from ...data.sites import has_names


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


def with_vectors(data: Any, sites: Any, vectors: dict[str, pd.Series]) -> tuple[Any, Any]:
    """A matrix of values and its sites' table, completed by the vectors that lie beside them.

    An R list often holds the coordinates, the names and the years as vectors of their own. Each
    is taken for what its name says, if it has one entry for each column or for each row.
    """
    table = pd.DataFrame(data)
    times = [key for key, v in vectors.items() if len(v) == len(table) and _is_time(key, v)]
    if times and not has_names(table.index) and not any(map(is_time, table.columns)):
        labels = pd.DataFrame({key: vectors[key].reset_index(drop=True) for key in times})
        data = table.set_axis(labels.apply(_whole).set_index(times).index)
    axes = [v for key, v in vectors.items() if meaning(key) in AXES]
    if sites is not None or len(axes) < 2:
        return data, sites
    described = {
        key: v for key, v in vectors.items() if len(v) == len(axes[0]) and key not in times
    }
    if all(has_names(v.index) and v.index.is_unique for v in axes):  # each may have its own order
        names = axes[0].index
        return data, pd.DataFrame(
            {
                k: v.reindex(names) if has_names(v.index) else v.set_axis(names)
                for k, v in described.items()
            }
        )
    return data, pd.DataFrame({key: v.reset_index(drop=True) for key, v in described.items()})


def _whole(vector: pd.Series) -> pd.Series:
    """R's years are often doubles."""
    return vector.astype(int) if vector.dtype.kind == "f" and (vector % 1 == 0).all() else vector


def _is_time(name: str, vector: pd.Series) -> bool:
    return is_time(name) or vector.dtype.kind == "M"
