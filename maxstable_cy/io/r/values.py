"""Python values to and from a plain description of R's, which rpy2 and reticulate both carry.

A node is {"type": R's typeof, "values": ..., "attributes": {name: node}}. Numbers and logicals are
the bytes of doubles, NaN for NA; text is a list with None for NA; a list holds nodes.
"""

import os
import re
import zoneinfo
from collections.abc import Mapping
from typing import Any

import dateutil.tz
import numpy as np
import pandas as pd

from ...data.maxima import Maxima
from ...data.sites import has_names

Node = dict[str, Any]
NUMERIC = ("double", "integer", "logical")
DAY = 86400


def node(kind: str, values: Any, attributes: Mapping[str, Any] | None = None) -> Node:
    if kind in NUMERIC:
        values = bytearray(np.asarray(values, dtype=float).tobytes("F"))
    return {"type": kind, "values": values, "attributes": dict(attributes or {})}


# To R


def pack(value: Any) -> Node:
    """The R value that stands for a Python one."""
    if value is None:
        return node("NULL", [])
    if isinstance(value, Maxima):
        return _with(_maxima(value), {"class": "maxima", "origin": repr(value).splitlines()[1:]})
    if isinstance(value, pd.DataFrame):
        return _frame(value)
    if isinstance(value, pd.Series):
        return _with(_vector(value), {"names": _labels(value.index)})
    if isinstance(value, Matrix):
        return value.node
    if isinstance(value, Mapping):
        return _with(node("list", [*map(pack, value.values())]), {"names": [*map(str, value)]})
    if isinstance(value, list | tuple) and not all(map(np.isscalar, value)):
        return node("list", [*map(pack, value)])
    if np.isscalar(value):
        value = [value]
    if isinstance(value, list | tuple | range | pd.Index):
        return _vector(pd.Series(value, dtype=None if len(value) else float))
    if isinstance(value, np.ndarray):
        shape = {"dim": value.shape if value.ndim > 1 else None}
        return _with(_vector(pd.Series(value.ravel("F"))), shape)
    raise ValueError(
        f"a {type(value).__name__} has no counterpart in R: give an array, a Series, a DataFrame, "
        "a Maxima, or a list or dict of them"
    )


class Matrix:
    """A table that is to reach R as a matrix with dimnames, not as a data frame."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.node = pack(table.to_numpy())
        labels = [_labels(axis) for axis in table.axes]
        if any(labels):
            titles = [str(axis.name or "") for axis in table.axes]
            names = _with(node("list", [*map(pack, labels)]), {"names": any(titles) and titles})
            self.node["attributes"]["dimnames"] = names


def _with(packed: Node, attributes: Mapping[str, Any]) -> Node:
    packed["attributes"] |= {name: pack(value) for name, value in attributes.items() if value}
    return packed


def _labels(index: pd.Index) -> list[str] | None:
    if isinstance(index, pd.MultiIndex):
        return [":".join(map(str, label)) for label in index]
    return index.astype(str).tolist() if has_names(index) else None


def _vector(column: pd.Series) -> Node:
    if column.dtype == object:
        column = column.convert_dtypes()
    kind = column.dtype.kind
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes = column.cat.codes.to_numpy()
        return _with(
            node("integer", np.where(codes < 0, np.nan, codes + 1.0)),
            {
                "levels": [*map(str, column.cat.categories)],
                "class": ["ordered", "factor"] if column.cat.ordered else "factor",
            },
        )
    if kind == "M":
        zone = column.dt.tz
        seconds = (column - pd.Timestamp(0, tz=zone)).dt.total_seconds()
        if zone is None and (seconds.dropna() % DAY == 0).all():
            return _with(node("double", seconds / DAY), {"class": "Date"})
        about = {"class": ["POSIXct", "POSIXt"], "tzone": str(zone or "UTC")}
        return _with(node("double", seconds), about)
    if kind in "biuf":
        numbers = column.to_numpy(float, na_value=np.nan)
        small = kind in "iu" and not (np.abs(numbers) >= 2**31).any()
        return node("logical" if kind == "b" else "integer" if small else "double", numbers)
    if kind in "cm":
        raise ValueError(f"{column.dtype} values cannot go to R: give real numbers, text or dates")
    gaps = column.isna()
    return node("character", [None if g else str(c) for c, g in zip(column, gaps, strict=True)])


def _frame(table: pd.DataFrame) -> Node:
    if table.index.has_duplicates:
        raise ValueError(
            f"two rows are labelled '{table.index[table.index.duplicated()][0]}', which an R data "
            "frame does not allow: use reset_index()"
        )
    counted = np.arange(1, len(table) + 1)
    rows: Any = _labels(table.index) or counted
    if has_names(table.index) and table.index.dtype.kind == "i" and any(table.index != counted):
        rows = table.index
    about = {"names": pd.Series([*map(str, table.columns)], dtype="string"), "row.names": rows}
    about["class"] = "data.frame"
    columns = [_vector(column) for _, column in table.items()]
    return node("list", columns, {name: pack(value) for name, value in about.items()})


def _maxima(data: Maxima) -> Node:
    labels = None if data.partitions is None else data.partitions.where(data.partitions >= 0)
    by_block = data.block_covariates
    if by_block.index.has_duplicates:  # as in a bootstrap's resample; rows then match by position
        by_block = by_block.reset_index(drop=True)
    optional = {
        "block_covariates": by_block if by_block.shape[1] else None,
        "real_values": data.real_values or None,
        "minima": data.minima or None,
    }
    return pack(
        {
            "data": Matrix(data.values),
            "coord": None if data.coords is None else Matrix(data.coords),
            "lonlat": data.lonlat,
            "covariates": data.covariates if data.covariates.shape[1] else None,
            "partitions": None if labels is None else Matrix(labels),
        }
        | {name: part for name, part in optional.items() if part is not None}
    )


# From R


def unpack(packed: Node) -> Any:
    """The Python value that stands for an R one."""
    if packed["type"] == "NULL":
        return None
    names, classes = _attribute(packed, "names"), _attribute(packed, "class")
    if "data.frame" in classes:
        return _unpack_frame(packed)
    if packed["type"] == "list":
        items = [*map(unpack, packed["values"])]
        if "maxima" in classes:
            parts = dict(zip(names, items, strict=True))
            wanted = ("data", "coord", "lonlat", "covariates", "partitions", "block_covariates")
            real_values, minima = parts.get("real_values"), bool(parts.get("minima"))
            return Maxima(*map(parts.get, wanted), real_values=real_values, minima=minima)
        keys = [name or k for k, name in enumerate(names)]
        if len(set(keys)) < len(keys):
            raise ValueError(f"an R list repeats a name among {names[:8]}: name each element once")
        return dict(zip(keys, items, strict=True)) if names else items
    column, shape = _column(packed), _attribute(packed, "dim")
    axes = _dimnames(packed)
    if len(shape) > 1:
        array = np.array(column.to_numpy().reshape(shape, order="F"), order="C")
        return pd.DataFrame(array, *axes) if len(axes) == 2 else array
    if names or axes:
        return column.set_axis(names or axes[0])
    if len(column) == 1:
        return column.tolist()[0]
    return column.to_numpy(copy=True)


def _attribute(packed: Node, name: str) -> list[Any]:
    found = (packed["attributes"] or {}).get(name)
    return [] if found is None or found["type"] == "NULL" else _column(found).tolist()


def _dimnames(packed: Node) -> list[pd.Index | None]:
    """Labels for each axis, with those of rows as integers where they are years or the like."""
    found = (packed["attributes"] or {}).get("dimnames")
    if found is None:
        return []
    titles = _attribute(found, "names") or [""] * len(found["values"])
    axes = [
        None if labels["type"] == "NULL" else pd.Index(labels["values"], name=title or None)
        for labels, title in zip(found["values"], titles, strict=True)
    ]
    if axes[0] is not None and all(re.fullmatch(r"[12]\d{3}", str(row)) for row in axes[0]):
        axes[0] = axes[0].astype(np.int64)
    return axes


def _column(packed: Node) -> pd.Series:
    """A vector's values. Integers and logicals with an NA become floats."""
    if packed["type"] == "character":
        return pd.Series(list(packed["values"]), dtype=object).infer_objects()
    if packed["type"] not in NUMERIC:
        raise ValueError(f"an R {packed['type']} cannot be a column: keep plain vectors only")
    numbers = np.frombuffer(packed["values"], dtype=float)
    numbers, classes = np.where(np.isnan(numbers), np.nan, numbers), _attribute(packed, "class")
    if "factor" in classes:
        codes, levels = np.nan_to_num(numbers).astype(int) - 1, _attribute(packed, "levels")
        return pd.Series(pd.Categorical.from_codes(codes, levels, "ordered" in classes))
    if "Date" in classes:
        return pd.Series(pd.to_datetime(np.floor(numbers), unit="D"))
    if "POSIXct" in classes:
        zone = [*_attribute(packed, "tzone"), ""][0] or _local_zone()
        return pd.Series(pd.to_datetime(numbers, unit="s", utc=True).tz_convert(zone))
    if "integer64" in classes:
        raise ValueError("R's integer64 values cannot be read: convert them with as.numeric()")
    if packed["type"] == "double" or np.isnan(numbers).any():
        return pd.Series(numbers)
    return pd.Series(numbers.astype(bool if packed["type"] == "logical" else np.int64))


def _local_zone() -> Any:
    """The zone of a time that names none: R shows it, and so dates it, in the session's."""
    name = os.environ.get("TZ", "").lstrip(":") or os.path.realpath("/etc/localtime")
    try:
        return zoneinfo.ZoneInfo(name.rpartition("zoneinfo/")[2]).key
    except (ValueError, OSError, zoneinfo.ZoneInfoNotFoundError):
        return dateutil.tz.gettz() or "UTC"


def _unpack_frame(packed: Node) -> pd.DataFrame:
    rows = _attribute(packed, "row.names")
    index = pd.RangeIndex(len(rows)) if rows == list(range(1, len(rows) + 1)) else pd.Index(rows)
    names, columns = _attribute(packed, "names"), [*map(_column, packed["values"])]
    for name, column in zip(names, columns, strict=True):
        if len(column) != len(rows):
            raise ValueError(f"column '{name}' of the data frame is a matrix: split it up")
    table = pd.DataFrame(dict(enumerate(columns)), index=range(len(rows)))
    return table.set_axis(index).set_axis(names, axis=1)
