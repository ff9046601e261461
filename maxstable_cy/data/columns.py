"""What a column holds, judged from its distinct entries so that a long one costs little."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._base.types import Floats, Ints
from .cells import is_missing, number
from .dates import is_date

_DATES_TRIED = 50
"""So many distinct entries are parsed to see whether a column holds dates."""

_MAX_TABLE = 8
"""Keys are counted in a table of flags if it has at most this many for each row, else hashed."""


class Column:
    """One column of a table, with facts about its contents. Each is computed when first needed."""

    def __init__(self, cells: pd.Series) -> None:
        self.name, self.cells = cells.name, cells

    @cached_property
    def _factorized(self) -> tuple[Ints, pd.Index]:
        try:
            codes, distinct = pd.factorize(self.cells)
        except TypeError:
            raise ValueError("the data hold lists or other containers: give numbers") from None
        if isinstance(distinct, pd.CategoricalIndex):
            distinct = pd.Index(distinct.tolist(), tupleize_cols=False)
        return codes.astype(np.int32), distinct

    @property
    def codes(self) -> Ints:
        """Each row's place in `distinct`, or -1 for what pandas knows to be missing."""
        return self._factorized[0]

    @property
    def distinct(self) -> pd.Index:
        """The entries, in the order in which they first come."""
        return self._factorized[1]

    @cached_property
    def _parsed(self) -> tuple[Floats, np.ndarray]:
        """The number of each distinct entry, NaN if it has none, and whether it is a word."""
        if self.distinct.dtype.kind in "biuf":
            return self.distinct.to_numpy(float), np.zeros(len(self.distinct), dtype=bool)
        numbers = [number(entry) for entry in self.distinct]
        return np.array(numbers, dtype=float), np.array([n is None for n in numbers], dtype=bool)

    @cached_property
    def numbers(self) -> Floats:
        """The distinct entries that are numbers, in the order in which they first come."""
        return self._parsed[0][np.isfinite(self._parsed[0])]

    @property
    def is_text(self) -> bool:
        """Whether more of the distinct entries are words than numbers."""
        return bool(self._parsed[1].sum() > len(self.numbers))

    @property
    def has_fractions(self) -> bool:
        """Whether some number is not whole."""
        return bool((self.numbers % 1 > 0).any())

    @property
    def gaps(self) -> np.ndarray:
        """The rows that are empty or say NA."""
        return np.append(np.isnan(self._parsed[0]) & ~self._parsed[1], True)[self.codes]

    @cached_property
    def is_dated(self) -> bool:
        """Whether the entries are days or months."""
        if self.cells.dtype.kind == "M" or isinstance(self.cells.dtype, pd.PeriodDtype):
            return True
        tried = [entry for entry in self.distinct[:_DATES_TRIED] if not is_missing(entry)]
        return bool(tried) and all(map(is_date, tried))

    @property
    def counts_rows(self) -> bool:
        """Whether the entries are 1, 2, 3 and so on."""
        rows = len(self.cells)
        return rows > 2 and np.array_equal(self.numbers[: rows + 1], np.arange(1, rows + 1))

    @property
    def in_runs(self) -> bool:
        """Whether equal entries stand together, three or more on average, as sorted sites do."""
        runs = np.count_nonzero(self.codes[1:] != self.codes[:-1]) + 1
        return bool(runs == len(self.distinct) and 3 * runs <= len(self.codes))

    def within(self, allowed: range) -> bool:
        """Whether every number is a whole one in this range."""
        inside = (self.numbers >= allowed.start) & (self.numbers < allowed.stop)
        return bool(inside.all()) and not self.has_fractions

    def by_site(self, sites: "Column") -> tuple[Ints, int | None]:
        """A row with each site's entry, and a row whose entry is not its site's, if there is one.

        8.5 and 8.50 are one entry, and what is missing is none: a site with none gets row -1.
        """
        numbers, words = self._parsed
        keys = np.where(words, np.arange(len(words)) + len(words), pd.factorize(numbers)[0])
        keys = np.append(keys, -1).astype(np.int32)[self.codes]
        given = np.flatnonzero(keys >= 0)[::-1]
        rows = np.full(len(sites.distinct), -1)
        rows[sites.codes[given]] = given
        differs = (keys >= 0) & (keys != keys[rows][sites.codes])
        return rows, int(differs.argmax()) if differs.any() else None


def joint_codes(columns: Sequence[Column]) -> tuple[Ints, int]:
    """A number from 0 for each row's combination of entries, and a bound on those numbers."""
    codes: Any = columns[0].codes + 1
    bound = len(columns[0].distinct) + 1
    for column in columns[1:]:
        size = len(column.distinct) + 1
        codes = codes.astype(np.int64)
        codes *= size
        codes += column.codes + 1
        bound *= size
        if bound > _MAX_TABLE * len(codes):
            codes, distinct = pd.factorize(codes)
            bound = len(distinct)
    return codes, bound


def count_distinct(columns: Sequence[Column]) -> int:
    """How many different combinations of entries the rows have."""
    codes, bound = joint_codes(columns)
    seen = np.zeros(bound, dtype=bool)
    seen[codes] = True
    return int(np.count_nonzero(seen))


def share_repeated(columns: Sequence[Column]) -> float:
    """The share of rows whose combination of entries has come before."""
    return 1 - count_distinct(columns) / len(columns[0].codes)
