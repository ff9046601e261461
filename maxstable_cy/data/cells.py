"""Turning the cells of a table into numbers, without guessing."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._base.types import Floats

_MISSING = {"", "na", "n/a", "n.a.", "nan", "-nan", "<na>", "#n/a", "#na", "null", "none", "nil"}
_MISSING |= {"missing", "nodata", "no data", "nd", "n.d.", ".", "..", "...", "?"}
_MISSING |= {"-", "--", "---", "\N{EN DASH}", "\N{EM DASH}"}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?inf(inity)?", re.IGNORECASE)


def is_missing(cell: Any) -> bool:
    """Whether a cell is empty or says NA in one of the usual ways."""
    if isinstance(cell, str):
        return cell.strip().casefold() in _MISSING
    return cell is np.ma.masked or pd.isna(cell) is True


def number(cell: Any) -> float | None:
    """The cell's value: NaN if it is missing, None if it is not a number."""
    if is_missing(cell):
        return np.nan
    if isinstance(cell, str):
        text = cell.strip().replace("\N{MINUS SIGN}", "-")
        return float(text) if _NUMBER.fullmatch(text) else None
    if isinstance(cell, complex | np.complexfloating | np.datetime64 | np.timedelta64):
        return None
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        return None


def _declared(na_values: Any) -> list[Any]:
    """The caller's `na_values` as a list."""
    if na_values is None:
        return []
    if isinstance(na_values, dict):
        raise ValueError("na_values must be a code or a list of codes, the same for every site")
    return list(na_values) if pd.api.types.is_list_like(na_values) else [na_values]


def _is_code(values: Floats, code: float) -> Any:
    """Where the values equal a code, even after a passage through single precision."""
    with np.errstate(over="ignore"):
        return (values == code) | (values == float(np.float32(code)))


def to_floats(
    cells: np.ndarray,
    where: Callable[..., str],
    na_values: Any = None,
    parse: Callable[[Any], float | None] = number,
) -> Floats:
    """A float copy of `cells`. `where(*position)` words a cell's place for an error."""
    codes = _declared(na_values)
    if cells.dtype.kind in "biuf":
        with np.errstate(over="ignore"):
            values = np.array(cells, dtype=float, order="C")
        bad = np.zeros(cells.shape, dtype=bool)
    elif cells.dtype.kind in "OUST":
        words = {code.strip() for code in codes if isinstance(code, str)}
        try:
            labels, distinct = pd.factorize(cells.astype(object, copy=False).ravel())
        except TypeError:
            raise ValueError("the data hold lists or other containers: give numbers") from None
        # The last entry serves the label -1, which pandas gives to what it knows to be missing.
        parsed = [np.nan if str(cell).strip() in words else parse(cell) for cell in distinct]
        parsed.append(np.nan)
        values = np.array(parsed, dtype=float)[labels].reshape(cells.shape)
        bad = np.array([value is None for value in parsed])[labels].reshape(cells.shape)
    else:
        raise ValueError(f"the data must be real numbers, not {cells.dtype}")

    for code in map(number, codes):
        if code is not None:
            values[_is_code(values, code)] = np.nan
    bad |= np.isinf(values)
    if bad.any():
        position = np.unravel_index(bad.argmax(), bad.shape)
        raise ValueError(
            f"{where(*position)} has {str(cells[position])[:40]!r}, which is not a finite number: "
            "correct it, or mark it missing (NaN, or na_values when reading)"
        )
    return values


def float_table(table: pd.DataFrame, na_values: Any = None) -> pd.DataFrame:
    """A float copy of a table of blocks by sites."""
    plain = all(isinstance(dtype, np.dtype) and dtype.kind in "iuf" for dtype in set(table.dtypes))
    values = to_floats(
        table.to_numpy() if plain else table.to_numpy(dtype=object),
        lambda row, column: f"site '{table.columns[column]}', row '{table.index[row]}',",
        na_values,
    )
    return pd.DataFrame(values, index=table.index.copy(), columns=table.columns.copy(), copy=False)
