"""Tables and their labels to and from strict JSON, exactly."""

import datetime
import math
from typing import Any

import numpy as np
import pandas as pd


def _encode(item: Any) -> Any:
    """A label or a cell. What JSON has no word for becomes {kind: description}."""
    if item is None or item is pd.NA or item is pd.NaT:
        return None
    if isinstance(item, np.number | np.bool_ | np.str_):
        item = item.item()
    if isinstance(item, float) and not math.isfinite(item):
        return {"float": repr(item)}
    if isinstance(item, bool | int | float | str):
        return item
    if isinstance(item, tuple):
        return {"tuple": [_encode(part) for part in item]}
    if isinstance(item, pd.Period):
        return {"period": [item.ordinal, item.freqstr]}
    if isinstance(item, datetime.datetime | np.datetime64):
        return {"timestamp": pd.Timestamp(item).isoformat()}
    if isinstance(item, datetime.date):
        return {"date": item.isoformat()}
    return str(item)


def _decode(item: Any) -> Any:
    if not isinstance(item, dict):
        return item
    ((kind, content),) = item.items()
    if kind == "tuple":
        return tuple(map(_decode, content))
    if kind == "period":
        return pd.Period(ordinal=content[0], freq=content[1])
    readers: dict[str, Any] = {
        "float": float,
        "timestamp": pd.Timestamp,
        "date": datetime.date.fromisoformat,
    }
    return readers[kind](content)


def _encode_index(index: pd.Index) -> dict[str, Any]:
    if isinstance(index, pd.MultiIndex):
        return {"levels": [_encode_index(index.get_level_values(k)) for k in range(index.nlevels)]}
    state = {"name": _encode(index.name), "dtype": str(index.dtype)}
    if isinstance(index, pd.CategoricalIndex):
        categories = _encode_index(index.categories)
        return state | {
            "categories": categories,
            "ordered": index.ordered,
            "items": index.codes.tolist(),
        }
    if isinstance(index, pd.DatetimeIndex):
        state["freq"] = index.freqstr
    elif isinstance(index, pd.IntervalIndex):
        state["dtype"] = "object"
    return state | {"items": [_encode(item) for item in index]}


def _decode_index(state: dict[str, Any]) -> pd.Index:
    if "levels" in state:
        return pd.MultiIndex.from_arrays([_decode_index(level) for level in state["levels"]])
    name, items = _decode(state["name"]), [_decode(item) for item in state["items"]]
    if "categories" in state:
        categories = _decode_index(state["categories"])
        return pd.Index(pd.Categorical.from_codes(items, categories, state["ordered"]), name=name)
    index = pd.Index(items, dtype=state["dtype"], name=name, tupleize_cols=False)
    return pd.DatetimeIndex(index, freq=state["freq"]) if state.get("freq") else index


def encode(values: pd.DataFrame) -> dict[str, Any]:
    """A float table, with null for NaN."""
    return {
        "blocks": _encode_index(values.index),
        "sites": _encode_index(values.columns),
        "rows": values.astype(object).where(values.notna(), None).to_numpy().tolist(),
    }


def decode(state: dict[str, Any]) -> pd.DataFrame:
    """The inverse of `encode`."""
    rows = np.array(state["rows"], dtype=float)
    return pd.DataFrame(rows, _decode_index(state["blocks"]), _decode_index(state["sites"]))


def encode_columns(table: pd.DataFrame) -> list[dict[str, Any]]:
    """The columns of a table, each with its name and type."""
    return [_encode_index(pd.Index(column, tupleize_cols=False)) for _, column in table.items()]


def decode_columns(state: list[dict[str, Any]], index: pd.Index) -> pd.DataFrame:
    """The inverse of `encode_columns`, given the rows' labels."""
    columns = map(_decode_index, state)
    table = pd.DataFrame(
        {c.name: c.to_series(range(len(index))) for c in columns}, range(len(index))
    )
    return table.set_axis(index)
