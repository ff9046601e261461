"""Tables and their labels to and from strict JSON, exactly.

Nothing is written in pandas' own words, which change: its yearly frequency has been "A-DEC",
"Y-DEC" and "YE-DEC", and its type of text "object" and "str". Files that hold those still open.
"""

import datetime
import math
import re
import zoneinfo
from typing import Any

import numpy as np
import pandas as pd

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
# Our word for the length of a period, pandas' words for it, and its offset given n and an anchor.
_LENGTHS: dict[str, tuple[str, Any]] = {
    "year": ("A Y", lambda n, end: pd.offsets.YearEnd(n, month=_MONTHS.index(end) + 1)),
    "quarter": ("Q", lambda n, end: pd.offsets.QuarterEnd(n, startingMonth=_MONTHS.index(end) + 1)),
    "month": ("M", lambda n, _: pd.offsets.MonthEnd(n)),
    "week": ("W", lambda n, end: pd.offsets.Week(n, weekday=_WEEKDAYS.index(end))),
    "day": ("D", lambda n, _: pd.offsets.Day(n)),
    "hour": ("H h", lambda n, _: pd.offsets.Hour(n)),
    "minute": ("T min", lambda n, _: pd.offsets.Minute(n)),
    "second": ("S s", lambda n, _: pd.offsets.Second(n)),
}
_WORDS = {alias: word for word, (aliases, _) in _LENGTHS.items() for alias in aliases.split()}


def _in_our_words(frequency: str) -> str:
    """The length of a period, such as "year-DEC" or "3month"."""
    return re.sub("[A-Za-z]+", lambda found: _WORDS.get(found[0], found[0]), frequency, count=1)


def _period(ordinal: int, frequency: str) -> pd.Period:
    found = re.fullmatch(r"(\d*)([a-z]+)-?(\w*)", _in_our_words(frequency))
    if found is not None and found[2] in _LENGTHS:
        frequency = _LENGTHS[found[2]][1](int(found[1] or 1), found[3])
    return pd.Period(ordinal=ordinal, freq=frequency)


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
        return {"period": [item.ordinal, _in_our_words(item.freqstr)]}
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
        return _period(*content)
    readers: dict[str, Any] = {
        "float": float,
        "timestamp": pd.Timestamp,
        "date": datetime.date.fromisoformat,
    }
    return readers[kind](content)


def _encode_index(index: pd.Index) -> dict[str, Any]:
    if isinstance(index, pd.MultiIndex):
        return {"levels": [_encode_index(index.get_level_values(k)) for k in range(index.nlevels)]}
    state = {"name": _encode(index.name), "dtype": _type(index)}
    if isinstance(index, pd.CategoricalIndex):
        categories = _encode_index(index.categories)
        return state | {
            "categories": categories,
            "ordered": index.ordered,
            "items": index.codes.tolist(),
        }
    if isinstance(index, pd.DatetimeIndex):
        state |= {"unit": index.unit, "zone": _zone(index.tz), "regular": index.freq is not None}
    return state | {"items": [_encode(item) for item in index]}


def _type(index: pd.Index) -> str:
    """NumPy's name for the type of the items, or a word of ours."""
    dtype = index.dtype
    for word, kind in (("datetime", pd.DatetimeIndex), ("period", pd.PeriodIndex)):
        if isinstance(index, kind):
            return word
    if isinstance(dtype, np.dtype | pd.CategoricalDtype):
        return str(dtype)
    if dtype.kind in "biuf":
        return "float64" if index.hasnans else str(dtype.numpy_dtype)
    return "text" if pd.api.types.is_string_dtype(dtype) else "object"


def _zone(zone: Any) -> str | None:
    """The name of a time zone, if it has one. Each time carries its own offset in any case."""
    try:
        return None if zone is None else zoneinfo.ZoneInfo(str(zone)).key
    except (ValueError, OSError, zoneinfo.ZoneInfoNotFoundError):
        return None


def _decode_times(state: dict[str, Any], items: list[Any], name: Any) -> pd.DatetimeIndex:
    if found := re.fullmatch(r"datetime64\[(\w+)(?:, (.*))?\]", state["dtype"]):
        state = {"unit": found[1], "zone": _zone(found[2]), "regular": bool(state.get("freq"))}
    offsets = {item.utcoffset() for item in items if item is not None}
    if state["zone"] is not None:
        items = [item and item.tz_convert(state["zone"]) for item in items]
    elif len(offsets) > 1:  # a zone with no name, and with summer time: the clock's times are kept
        items = [item and item.tz_localize(None) for item in items]
    index = pd.DatetimeIndex(items, name=name).as_unit(state["unit"])
    return pd.DatetimeIndex(index, freq="infer") if state["regular"] else index


def _decode_index(state: dict[str, Any]) -> pd.Index:
    if "levels" in state:
        return pd.MultiIndex.from_arrays([_decode_index(level) for level in state["levels"]])
    name, items = _decode(state["name"]), [_decode(item) for item in state["items"]]
    if "categories" in state:
        categories = _decode_index(state["categories"])
        return pd.Index(pd.Categorical.from_codes(items, categories, state["ordered"]), name=name)
    dtype = state["dtype"]
    if dtype.startswith("datetime"):
        return _decode_times(state, items, name)
    inferred = dtype.startswith(("text", "str", "period"))
    return pd.Index(items, dtype=None if inferred else dtype, name=name, tupleize_cols=False)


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
