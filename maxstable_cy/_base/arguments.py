"""Checks of the arguments that many functions share."""

import math
from collections.abc import Collection
from numbers import Real
from typing import Any

import numpy as np

from .types import Floats

MAX_VALUES = 1 << 29
"""The most values in an array that a caller asks for, which is 4 GB."""


def number(name: str, value: Any) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, not {value!r}")
    return float(value)


def positive(name: str, value: Any) -> float:
    if number(name, value) <= 0:
        raise ValueError(f"{name} must be positive, not {value!r}")
    return float(value)


def probability(name: str, value: Any) -> float:
    if not 0 < number(name, value) < 1:
        raise ValueError(f"{name} must lie between 0 and 1, not {value!r}")
    return float(value)


def whole(name: str, value: Any, least: int = 1, most: int = 1 << 30) -> int:
    """Return an integer, which R sends as a float."""
    if not number(name, value).is_integer() or not least <= value <= most:
        raise ValueError(f"{name} must be a whole number from {least} to {most}, not {value!r}")
    return int(value)


def draws(name: str, value: Any, each: int) -> int:
    """Check how many draws of `each` values to make."""
    return whole(name, value, 0, MAX_VALUES // max(each, 1))


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")
    return value


def floats(name: str, values: Any) -> Floats:
    """Return a fresh C-ordered array, with NaN where `values` is masked or missing."""
    try:
        if np.iscomplexobj(values):
            raise TypeError
        if hasattr(values, "iloc"):
            values = values.astype("Float64").to_numpy(float, na_value=np.nan)
        return np.array(np.ma.asarray(values, dtype=float).filled(np.nan), order="C")
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be an array of real numbers") from None
