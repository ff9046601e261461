"""What every layout of a table is read with, and the one form that it is brought to."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._base.types import Floats, Ints
from .columns import Column
from .headings import quoted
from .periods import Blocking


@dataclass(frozen=True)
class Reading:
    """What the caller says about a table. The readers document the fields.

    `series` is true of daily values, whose dates stay as they are. `blocking` places dated peaks.
    """

    site: Any = None
    time: Any = None
    value: Any = None
    na_values: Any = None
    dayfirst: bool | None = None
    blocking: Blocking | None = None
    series: bool = False


@dataclass(frozen=True)
class Wide:
    """Floats by time and site, what the data say of each site, and what was taken for what."""

    values: pd.DataFrame
    about: pd.DataFrame | None = None
    roles: dict[str, str] = field(default_factory=dict)


def columns_in_words(columns: Sequence[Column]) -> str:
    return f"column{'s' * (len(columns) > 1)} {quoted(column.name for column in columns)}"


def names_in_brief(names: Sequence[Any]) -> str:
    return quoted(names) if len(names) < 7 else f"{quoted(names[:3])} ... {quoted(names[-2:])}"


def time_labels(columns: Sequence[Column], rows: Any = slice(None)) -> pd.Index:
    """Labels for some rows from one or more columns, with whole numbers as integers."""
    levels = []
    for column in columns:
        name, labels = column.name, column.distinct
        if (absent := column.gaps).any():
            raise ValueError(
                f"data row {absent.argmax() + 1} has no '{name}': fill it in or drop the row"
            )
        if labels.dtype.kind != "M":
            words = [label for label in labels if re.fullmatch(r"\D+", str(label))]
            if 0 < len(words) <= len(labels) / 2:
                raise ValueError(f"'{words[0]}' in column '{name}' is not a time: drop that row")
            numbers = column.numbers
            if len(numbers) == len(labels) and (np.abs(numbers) < 2**53).all():
                labels = labels if column.has_fractions else pd.Index(numbers.astype(np.int64))
        levels.append(labels.take(column.codes[rows]).rename(name))
    return levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)


def pivot(
    numbers: Floats, rows: Ints, columns: Ints, blocks: pd.Index, sites: pd.Index
) -> pd.DataFrame:
    values = np.full((len(blocks), len(sites)), np.nan)
    values[rows, columns] = numbers
    return pd.DataFrame(values, index=blocks, columns=sites, copy=False)
