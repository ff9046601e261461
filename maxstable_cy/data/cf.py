"""The CF conventions for NetCDF: what attributes say about values, places, names and time."""

import re
import warnings
from typing import Any

import numpy as np

from .._base.types import Floats
from .headings import AXES, is_time, meaning

_ENCODED = {"_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned", "coordinates"}
_STANDARD_NAMES = {
    "longitude": "lon",
    "latitude": "lat",
    "projection_x_coordinate": "x",
    "projection_y_coordinate": "y",
    "grid_longitude": "x",  # about a rotated pole, so not the longitude of any other map
    "grid_latitude": "y",
}
_LENGTHS = re.compile(r"k?m|(kilo)?met(er|re)s?")

DEFAULT_FILL = 9.969209968386869e36
"""What NetCDF leaves in the floats that were never written."""


def decoded(data: Any) -> Any:
    """A Dataset or DataArray with packing, fill values, characters and times decoded by xarray."""
    import xarray

    whole = data if hasattr(data, "data_vars") else data.to_dataset(name="__values__")
    if not any(map(_is_encoded, whole.variables.values())):
        return data
    whole = whole.copy()
    for variable in whole.variables.values():  # xarray refuses to decode what it did before
        variable.encoding = {k: v for k, v in variable.encoding.items() if k not in variable.attrs}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xarray.SerializationWarning)  # of choices that suit us
        try:
            whole = xarray.decode_cf(whole, decode_timedelta=False)
        except (ValueError, OverflowError):
            whole = _with_counted_times(xarray.decode_cf(whole, decode_times=False))
    return whole if hasattr(data, "data_vars") else whole["__values__"].rename(data.name)


def _is_encoded(variable: Any) -> bool:
    timed = " since " in str(variable.attrs.get("units", "")) and variable.dtype.kind in "iuf"
    return timed or variable.dtype == "S1" or not _ENCODED.isdisjoint(variable.attrs)


def _with_counted_times(dataset: Any) -> Any:
    """Times in years or months since a date, which xarray leaves, as years or as months."""
    import pandas as pd

    for name in dataset.indexes:
        units = str(dataset[name].attrs.get("units", ""))
        if found := re.match(r"(year|month)s? since (\d+)(?:-(\d\d?))?", units):
            step = 12 if found[1] == "year" else 1
            start = 12 * int(found[2]) + int(found[3] or 1) - 1
            months = start + np.floor(dataset[name].values * step).astype(int)
            periods = pd.Index(
                [pd.Period(year=m // 12, month=m % 12 + 1, freq="M") for m in months]
            )
            labels = months // 12 if step == 12 else periods.to_timestamp()
            dataset = dataset.assign_coords({name: (name, labels, {"axis": "T"})})
        elif " since " in units:
            raise ValueError(f"the units of '{name}', {units!r}, give no dates: correct them")
    return dataset


def invalid(array: Any, values: Floats) -> np.ndarray:
    """Where a variable's decoded values are outside its `valid_range`, or were never written."""
    attrs, packing = array.attrs, array.encoding
    given = attrs.get("valid_range", [attrs.get("valid_min"), attrs.get("valid_max")])
    if np.shape(given) != (2,):
        raise ValueError(f"valid_range must hold two numbers, not {given!r}")
    outside = np.abs(values) >= DEFAULT_FILL * (1 - 1e-6)
    outside &= np.isfinite(values)
    scale, offset = packing.get("scale_factor", 1), packing.get("add_offset", 0)
    packed = (scale, offset) != (1, 0)
    for limit, side in zip(given, (-1, 1), strict=True):
        if limit is None:
            continue
        # A limit is in packed units, unless it is a float and the stored values are integers.
        stored = np.dtype(packing.get("dtype", float))
        if packed and (np.asarray(limit).dtype.kind in "iu" or stored.kind == "f"):
            slack = 0.5 if stored.kind in "iu" else 1e-6 * abs(float(limit))
            outside |= side * ((values - offset) / scale - float(limit)) > slack
        else:
            outside |= side * (values - float(limit)) > 1e-6 * abs(float(limit))
    return outside


def axis(name: Any, variable: Any) -> str | None:
    """Which of `AXES` a variable is: by its units, its standard name, or else its own name."""
    units = str(variable.attrs.get("units", "")).strip().casefold()
    standard = _STANDARD_NAMES.get(str(variable.attrs.get("standard_name")))
    if standard not in ("x", "y") and (found := re.fullmatch(r"degrees?[_ ]?(e|n)\w*", units)):
        return "lon" if found[1] == "e" else "lat"
    by_name = meaning(name) if meaning(name) in AXES else None
    if by_name in ("lon", "lat") and _LENGTHS.fullmatch(units):
        return "x" if by_name == "lon" else "y"
    return standard or by_name or {"X": "x", "Y": "y"}.get(str(variable.attrs.get("axis")))


def in_degrees(variable: Any, values: np.ndarray) -> np.ndarray:
    """A longitude or latitude, which some models give in radians."""
    radians = str(variable.attrs.get("units", "")).startswith("rad")
    return np.degrees(values) if radians else values


def holds_times(variable: Any) -> bool:
    """Whether a coordinate is typed or marked as time."""
    if variable.dtype.kind == "M" or variable.attrs.get("axis") == "T":
        return True
    if variable.dtype.kind == "O" and variable.size:
        return hasattr(variable.values.flat[0], "calendar")
    return variable.attrs.get("standard_name") == "time"


def is_time_dimension(data: Any, dimension: Any) -> bool:
    """Whether a dimension is named, typed or marked as time."""
    return is_time(dimension) or holds_times(data[dimension])


def helpers(dataset: Any) -> set[str]:
    """The variables that others name as their bounds, flags, errors or projection."""
    keys = ("bounds", "climatology", "ancillary_variables", "grid_mapping")
    said = (
        str(about.get(key, ""))
        for variable in dataset.variables.values()
        for about in (variable.attrs, variable.encoding)
        for key in keys
    )
    return set(" ".join(said).split())


def as_text(values: np.ndarray) -> np.ndarray:
    """Names that were stored as characters, as text without its padding."""
    if not (values.size and isinstance(values.flat[0], bytes)):
        return values

    def decode(name: bytes) -> str:
        try:
            return name.decode()
        except UnicodeDecodeError:
            return name.decode("latin-1")

    return np.array([decode(name).strip("\0 ") for name in values], dtype=object)
