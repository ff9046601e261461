"""Turning the cells of a table into numbers, without guessing."""

import functools
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._base.types import Floats

MISSING = {"", "na", "n/a", "n.a.", "nan", "-nan", "<na>", "#n/a", "#na", "null", "none", "nil"}
MISSING |= {"missing", "nodata", "no data", "nd", "n.d.", ".", "..", "...", "?"}
MISSING |= {"-", "--", "---", "\N{EN DASH}", "\N{EM DASH}"}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?inf(inity)?", re.IGNORECASE)


def is_missing(cell: Any) -> bool:
    """Whether a cell is empty or says NA in one of the usual ways."""
    if isinstance(cell, str):
        return cell.strip().casefold() in MISSING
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


def declared(na_values: Any, name: str = "na_values") -> list[Any]:
    """The caller's `na_values` as a list."""
    if na_values is None:
        return []
    if isinstance(na_values, dict):
        raise ValueError(f"{name} must be a code or a list of codes, the same for every site")
    return list(na_values) if pd.api.types.is_list_like(na_values) else [na_values]


def is_code(values: Floats, code: float) -> Any:
    """Where the values equal a code, even after a passage through single precision."""
    with np.errstate(over="ignore"):
        return (values == code) | (values == float(np.float32(code)))


def to_floats(
    cells: np.ndarray | pd.Series,
    where: Callable[..., str],
    na_values: Any = None,
) -> Floats:
    """A float copy of `cells`. `where(*position)` words a cell's place for an error."""
    codes = declared(na_values)
    labels = None
    if isinstance(cells, pd.Series) and isinstance(cells.dtype, pd.CategoricalDtype):
        cells = cells.array
        labels, distinct = cells.codes, cells.categories
    elif isinstance(cells, pd.Series):
        plain = isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "iuf"
        cells = cells.to_numpy(None if plain else object)
    if cells.dtype.kind in "biuf":
        with np.errstate(over="ignore"):
            values = np.array(cells, dtype=float, order="C")
        bad = np.zeros(cells.shape, dtype=bool)
    elif cells.dtype.kind in "OUST":
        words = {code.strip() for code in codes if isinstance(code, str)}
        try:
            if labels is None:
                labels, distinct = pd.factorize(cells.astype(object, copy=False).ravel())
        except TypeError:
            raise ValueError("the data hold lists or other containers: give numbers") from None
        # The last entry serves the label -1, which pandas gives to what it knows to be missing.
        parsed = [np.nan if str(cell).strip() in words else number(cell) for cell in distinct]
        parsed.append(np.nan)
        values = np.array(parsed, dtype=float)[labels].reshape(cells.shape)
        bad = np.array([value is None for value in parsed])[labels].reshape(cells.shape)
    else:
        raise ValueError(f"the data must be real numbers, not {cells.dtype}")

    for code in map(number, codes):
        if code is not None:
            values[is_code(values, code)] = np.nan
    bad |= np.isinf(values)
    if bad.any():
        position = np.unravel_index(bad.argmax(), bad.shape)
        cell = cells[position[0] if len(position) == 1 else position]
        raise ValueError(
            f"{where(*position)} has {str(cell)[:40]!r}, which is not a finite number: "
            "correct it, or mark it missing (NaN, or na_values when reading)"
        )
    return values


def float_table(table: pd.DataFrame, na_values: Any = None) -> pd.DataFrame:
    """A float copy of a table of blocks by sites."""

    def where(row: int, column: int) -> str:
        return f"site '{table.columns[column]}', row '{table.index[row]}',"

    dtypes = table.dtypes.tolist()
    if any(isinstance(dtype, pd.CategoricalDtype) for dtype in dtypes):  # as a large file has
        values = np.empty(table.shape)
        for k, (_, cells) in enumerate(table.items()):
            values[:, k] = to_floats(cells, functools.partial(where, column=k), na_values)
    else:
        plain = all(isinstance(dtype, np.dtype) and dtype.kind in "iuf" for dtype in set(dtypes))
        values = to_floats(table.to_numpy(None if plain else object), where, na_values)
    return pd.DataFrame(values, index=table.index.copy(), columns=table.columns.copy(), copy=False)
