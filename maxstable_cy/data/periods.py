"""Blocks of whole months, and the placing of dated peaks in them."""

import calendar
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._base.types import Ints
from .dates import Days

# Months in a block, and the month with which one starts.
_BLOCKS = {"year": (12, 1), "water-year": (12, 10), "season": (3, 12), "month": (1, 1)}
_INITIALS = "JFMAMJJASOND" * 2  # twice, for seasons that run over the new year

MAX_REPEATED = 0.2
"""Peaks are one a block if no more than this share repeat one, so that the rest can be named."""

MIN_SCATTERED = 0.25
"""The share of months or seasons in which sites' dates must differ, to be more than gaps."""


@dataclass(frozen=True)
class Blocking:
    """Blocks of `length` months, one of which begins with the month `start`, 1 to 12."""

    length: int = 12
    start: int = 1

    @classmethod
    def named(cls, block: Any, start_month: Any) -> "Blocking":
        """From the readers' arguments."""
        if not isinstance(block, str) or block not in _BLOCKS:
            raise ValueError(f"block must be one of {list(_BLOCKS)}, not {block!r}")
        length, start = _BLOCKS[block]
        return cls(length, start if start_month is None else months(start_month, "start_month")[0])

    def number(self, month: Ints) -> Ints:
        """The block of each month, which is counted from January 1970."""
        return (month - self.start + 1) // self.length

    def months(self, numbers: Ints) -> Ints:
        """The months of each block, a row a block."""
        return numbers[:, None] * self.length + self.start - 1 + np.arange(self.length)

    def labels(self, numbers: Ints, counted: Any = True) -> pd.Index:
        """Years, names such as 1962-DJF, or monthly periods, by each block's last counted month."""
        spans = self.months(numbers)
        last = np.where(counted, spans, spans[:, :1]).max(axis=1)
        years = last // 12 + 1970
        if self.length == 12:
            return pd.Index(years, name="year")
        if self.length == 1:
            return pd.PeriodIndex([pd.Period(ordinal=k, freq="M") for k in last], name="month")
        seasons = [_INITIALS[first : first + self.length] for first in spans[:, 0] % 12]
        return pd.Index([f"{y}-{s}" for y, s in zip(years, seasons, strict=True)], name="season")

    def __str__(self) -> str:
        if self.length == 1:
            return "months"
        if self == Blocking():
            return "calendar years"
        kind = "years" if self.length == 12 else "seasons"
        return f"{kind} from {calendar.month_name[self.start]}"


def months(given: Any, name: str) -> list[int]:
    """The argument `name` as a list of months, 1 to 12."""
    found = list(given) if pd.api.types.is_list_like(given) else [given]
    if not found or not all(isinstance(m, Real) and m in range(1, 13) for m in found):
        raise ValueError(f"{name} takes whole numbers from 1 to 12, not {given!r}")
    return [int(month) for month in found]


def _repeated(blocks: Ints, sites: Ints) -> np.ndarray:
    return pd.Index(blocks * (sites.max() + 1) + sites).duplicated()


def implied_blocking(days: Days, rows: Ints, sites: Ints) -> Blocking | None:
    """The blocks of which these are the dated peaks, or None if the dates are themselves blocks.

    Value k is at `sites[k]` on date `rows[k]` of `days`. The dates are those of peaks if each site
    has one in a block, and yet the sites' dates within a block differ.
    """
    longest = np.bincount(sites).max()
    for length in (12, 3, 1):
        if longest * (1 - MAX_REPEATED) > np.ptp(days.month) / length + 2:
            continue
        trials = []
        for start in range(1, length + 1):
            block = Blocking(length, start).number(days.month)
            repeated = _repeated(block[rows], sites)
            numbers, dates = np.unique(block[np.unique(rows)], return_counts=True)
            scattered = np.setdiff1d(numbers[dates > 1], block[rows[repeated]])
            trials.append((repeated.mean(), len(scattered) / len(numbers)))
        share, scatter = min(trials)
        if share <= MAX_REPEATED and scatter > (0 if length == 12 else MIN_SCATTERED):
            return Blocking(length)
        if share == 0:
            break
    return None


def other_start(month: Ints, sites: Ints, length: int) -> str:
    """The argument under which no site would have two peaks in a block, if there is one."""
    for start in (10, *range(1, 13)) if length == 12 else range(1, length + 1):
        if not _repeated(Blocking(length, start).number(month), sites).any():
            return "block='water-year'" if (length, start) == (12, 10) else f"start_month={start}"
    return ""
