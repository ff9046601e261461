"""The years of blocks, and covariates that change from block to block."""

import re
from typing import Any

import numpy as np
import pandas as pd

from .._base.types import Ints
from .cells import is_missing, number, to_floats
from .headings import is_time, time_meaning
from .names import match
from .sites import has_names

_YEAR_IN_LABEL = re.compile(r"(?<!\d)[12]\d{3}(?!\d)")
_FIRST_YEAR = 1000


def years(labels: pd.Index) -> Ints | None:
    """The year of each block, or None unless every label gives one.

    A label gives one if it is a date, a period or a number headed "year", or if it holds one
    four-digit number, as in 1962, "1962-DJF" or "31/01/1962".
    """
    if isinstance(labels, pd.MultiIndex):
        levels = (labels.get_level_values(k) for k in range(labels.nlevels))
        return next((found for level in levels if (found := years(level)) is not None), None)
    if labels.hasnans or not has_names(labels):
        return None
    if isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex):
        return labels.year.to_numpy(dtype=np.int64)
    if labels.dtype.kind in "iuf" and time_meaning(labels.name) == "year":
        return labels.to_numpy(dtype=np.int64) if (labels.to_numpy() % 1 == 0).all() else None
    matches = [_YEAR_IN_LABEL.findall(str(label)) for label in labels]
    if any(len(candidates) != 1 for candidates in matches):
        return None
    return np.array([int(year) for (year,) in matches])


def as_block_covariates(given: Any, values: pd.DataFrame) -> pd.DataFrame:
    """A copy of a table of covariates with one row for each row of `values`, in their order.

    Rows are matched by label, or by year where the table is yearly and the blocks are dated, and
    by position only where one side has no labels. A block with no data needs no row.
    """
    blocks = values.index
    table = pd.DataFrame(index=blocks) if given is None else as_block_table(given)
    if table.shape[1] == 0:
        return pd.DataFrame(index=blocks.copy())
    labelled = [option for option in _labellings(table) if not _is_elapsed(option.index, blocks)]
    if table.index.equals(blocks) and (has_names(blocks) or not labelled):
        return table
    if not (has_names(blocks) and labelled):
        if len(table) != len(blocks):
            raise ValueError(
                f"block_covariates has {len(table)} rows and the data have {len(blocks)} blocks: "
                "give one row for each block, or label both with their years"
            )
        return table.set_axis(blocks)
    trials = [(_rows(blocks, option.index), option) for option in labelled]
    rows, table = max(trials, key=lambda trial: np.count_nonzero(trial[0] != -1))
    if (rows == -2).any():
        raise ValueError(
            f"block '{blocks[rows == -2][0]}' matches several rows of block_covariates: "
            "keep one row for each block"
        )
    absent = blocks[(rows == -1) & values.notna().any(axis=1).to_numpy()]
    if len(absent):
        more = f" (nor have {len(absent) - 1} more)" if len(absent) > 1 else ""
        raise ValueError(
            f"block '{absent[0]}' has no row in block_covariates{more}, whose labels run from "
            f"'{table.index[0]}' to '{table.index[-1]}': add the row, or drop the block"
        )
    return table.reset_index(drop=True).reindex(rows).set_axis(blocks)


def as_block_table(given: Any, na_values: Any = None) -> pd.DataFrame:
    """A table whose columns have names, and in which numbers written as text are numbers."""
    if isinstance(given, str) or hasattr(given, "__fspath__"):
        raise ValueError(
            "block_covariates must be a table here, not a path: pass the file to read_maxima or "
            "block_maxima"
        )
    try:
        table = pd.DataFrame(given).copy()
    except (TypeError, ValueError):
        raise ValueError("block_covariates must be a DataFrame with one row a block") from None
    if table.shape[1] and not has_names(table.columns):
        raise ValueError(
            "block_covariates has no names for formulas to use: give a DataFrame, a named Series "
            'or a dict such as {"warming": values}'
        )
    table = table.rename(columns=str)
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise ValueError(f"block_covariates has two columns named '{twice}': keep one")
    if table.shape[1] and len(table) == 0:
        raise ValueError("block_covariates has no rows: give one row for each block")
    for name, column in table.items():
        if pd.api.types.is_string_dtype(column.dtype):
            table[name] = _typed(column, na_values)
        elif column.dtype.kind in "iuf" and na_values is not None:
            table[name] = _numbers(column, na_values)
    return table


def _typed(column: pd.Series, na_values: Any) -> pd.Series:
    """Numbers if most of the cells that hold anything are numbers, and otherwise categories."""
    missing = column.map(is_missing).to_numpy(dtype=bool)
    words = np.count_nonzero([number(cell) is None for cell in column])
    if words and (is_time(column.name) or words >= np.count_nonzero(~missing) / 2):
        return column.mask(missing)
    return _numbers(column, na_values)


def _numbers(column: pd.Series, na_values: Any) -> pd.Series:
    numbers = to_floats(
        column.to_numpy(dtype=object),
        lambda row: f"block covariate '{column.name}', row {row + 1},",
        na_values,
    )
    return pd.Series(numbers, column.index)


def _labellings(table: pd.DataFrame) -> list[pd.DataFrame]:
    """The table under each index that may label its blocks: its own, or its columns of times."""
    found = [table] if has_names(table.index) else []
    times = [name for name in table if is_time(name)]
    if not times and time_meaning(table.columns[0]) == "row":
        times = [table.columns[0]]
    found += [table.set_index(name) for name in times]
    if {"year", "month"} <= (keys := {time_meaning(name): name for name in times}).keys():
        parts = table[[keys["year"], keys["month"]]].apply(pd.to_numeric, errors="coerce")
        months = pd.to_datetime(parts.set_axis(["year", "month"], axis=1).assign(day=1), "coerce")
        found.insert(
            0, table.drop(columns=parts.columns).set_axis(pd.PeriodIndex(months, freq="M"))
        )
    return found


def _is_elapsed(labels: pd.Index, blocks: pd.Index) -> bool:
    """Whether a column "time" is a covariate: numbers too small for years, that name no block."""
    if str(labels.name).lower() != "time" or labels.dtype.kind not in "iuf":
        return False
    return bool(
        (abs(labels.to_numpy()) < _FIRST_YEAR).all() and (_rows(blocks, labels) == -1).all()
    )


def _rows(blocks: pd.Index, labels: pd.Index) -> Ints:
    """The row that has each block's label or year: -1 if there is none, -2 if there are several."""
    if isinstance(blocks, pd.PeriodIndex) and isinstance(labels, pd.DatetimeIndex):
        labels = labels.tz_localize(None).to_period(blocks.freq)
    rows = _match_each(blocks.to_flat_index(), labels.to_flat_index())
    block_years, row_years = years(blocks), years(labels)
    if (rows != -1).any() or block_years is None or row_years is None:
        return rows
    return _match_each(pd.Index(block_years), pd.Index(row_years))


def _match_each(wanted: pd.Index, labels: pd.Index) -> Ints:
    codes, distinct = wanted.factorize(use_na_sentinel=False)
    return match(distinct, labels)[codes]
