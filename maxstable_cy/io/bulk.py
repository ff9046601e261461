"""The bulk of a large text file, through pandas' parser.

Columns of measurements become floats. The others become categories, so that a station's name or a
date is held, trimmed and judged once however often it comes.
"""

import io
import re
import warnings
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._base.types import Floats, Ints
from ..data.cells import MISSING, number
from .text import trim

_END = 7
"""A cell put at the end of every line. pandas pads short lines unsaid, and this shows them."""

# Before 3.1, pandas' default parser of floats may be wrong in the last digit.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}

_NA = sorted({spelling for word in MISSING for spelling in (word, word.upper(), word.title())})


@dataclass(frozen=True)
class Dialect:
    """How the lines are written: `fields` cells, of which those in `measured` have fractions."""

    delimiter: str
    decimal: str
    fields: int
    measured: Collection[int]


class Text(NamedTuple):
    """A column of text: each row's place among the distinct entries, or -1 if it is empty."""

    codes: Ints
    distinct: list[str]


def parse(text: str, dialect: Dialect) -> list[Floats | Text] | None:
    """The columns in these lines, or None unless each is one row with the dialect's fields."""
    if "\n\n" in text or text.startswith("\n"):
        text = re.sub(r"\n\n+", "\n", text).lstrip("\n")
    given, end = text.encode(), f"{dialect.delimiter}{_END}".encode()
    lines = given.replace(b"\n", end + b"\n")
    texts = [k for k in range(dialect.fields) if k not in dialect.measured]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.ParserWarning)
            table = pd.read_csv(
                io.BytesIO(lines),
                sep=r"\s+" if dialect.delimiter == " " else dialect.delimiter,
                header=None,
                dtype=dict.fromkeys(texts, object),
                keep_default_na=False,
                na_values=dict.fromkeys(dialect.measured, (*_NA, "NaN")),
                skipinitialspace=dialect.delimiter != "\t",
                decimal=dialect.decimal,
                low_memory=False,
                **_EXACT,
            )
    except ValueError:
        return None
    if table.shape != ((len(lines) - len(given)) // len(end), dialect.fields + 1):
        return None
    ends = table.pop(dialect.fields).to_numpy()
    if ends.dtype.kind != "i" or (ends != _END).any():
        return None
    return [_column(cells) for _, cells in table.items()]


def _column(cells: pd.Series) -> Floats | Text:
    if cells.dtype.kind in "iuf":
        return cells.to_numpy(dtype=float, copy=True)
    codes, distinct = pd.factorize(cells.to_numpy(dtype=object))
    return Text(codes, [*map(str, distinct)])


class Columns:
    """A table that grows by parts. Each part of a column is floats, or places among the texts."""

    def __init__(self, width: int) -> None:
        self._parts: list[list[np.ndarray]] = [[] for _ in range(width)]
        self._places: dict[str, int] = {}

    def _encode(self, codes: Ints, distinct: Iterable[str]) -> Ints:
        places = self._places
        found = [places.setdefault(text, len(places)) for text in (*distinct, "")]
        return np.array(found, dtype=np.int32)[codes]

    def add_cells(self, cells: np.ndarray) -> None:
        """Append rows of text."""
        places = self._encode(*pd.factorize(cells.ravel())).reshape(cells.shape)
        for parts, column in zip(self._parts, places.T, strict=True):
            parts.append(column)

    def add_parsed(self, columns: list[Floats | Text]) -> None:
        """Append what `parse` gave."""
        for parts, column in zip(self._parts, columns, strict=False):
            parts.append(self._encode(*column) if isinstance(column, Text) else column)

    def finish(self, respell: Callable[[list[str]], dict[str, str]]) -> list[object]:
        """The columns. `respell` gives the plain spelling of those texts that have another."""
        trimmed = [trim(text) for text in self._places]
        plain = respell(list(dict.fromkeys(trimmed)))
        merged, texts = pd.factorize(np.array([plain.get(t, t) for t in trimmed], dtype=object))
        merged = merged.astype(np.int32)
        entries = np.array([text if (n := number(text)) is None else n for text in texts], object)
        columns: list[object] = []
        while self._parts:
            parts = self._parts.pop(0)
            if any(part.dtype.kind == "f" for part in parts):
                columns.append(_measurements(parts, entries[merged]))
            else:
                columns.append(_categorical(np.concatenate([merged[p] for p in parts]), texts))
        return columns


def _categorical(places: Ints, entries: np.ndarray) -> pd.Categorical:
    used = np.zeros(len(entries), dtype=bool)
    used[places] = True
    codes = (np.cumsum(used) - 1).astype(np.min_scalar_type(-len(entries)))[places]
    return pd.Categorical.from_codes(codes, pd.Index(entries[used], dtype=object), validate=False)


def _measurements(parts: list[np.ndarray], entries: np.ndarray) -> Floats | pd.Categorical:
    """Floats, or categories of floats and words if some cell is a word such as T for trace."""
    is_word = np.array([isinstance(entry, str) for entry in entries])
    numbers = np.where(is_word, np.nan, entries).astype(float)
    values = np.concatenate([part if part.dtype.kind == "f" else numbers[part] for part in parts])
    if not any(is_word[part].any() for part in parts if part.dtype.kind != "f"):
        return values
    codes, distinct = pd.factorize(values)
    word_codes, words = pd.factorize(np.where(is_word, entries, np.nan))
    start = 0
    for part in parts:
        if part.dtype.kind != "f":
            rows = np.flatnonzero(is_word[part])
            codes[start + rows] = len(distinct) + word_codes[part[rows]]
        start += len(part)
    return pd.Categorical.from_codes(codes, pd.Index([*distinct.tolist(), *words], dtype=object))
