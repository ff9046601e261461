"""Finding the table in a file."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..data.cells import is_missing, number
from ..data.layout import is_date, is_time, time_meaning
from ..data.sites import meaning
from .decimals import respell
from .rows import Row, read_rows

_MAX_PREAMBLE = 200
"""The header is sought among this many rows, so that a long file is not examined whole."""

_LEADING_CELLS = 20
"""Headings such as year or site come first, so only this many cells of a row are matched."""


def is_path(source: Any) -> bool:
    """Whether this names a file."""
    return isinstance(source, str | os.PathLike)


@contextmanager
def naming(source: Any) -> Iterator[None]:
    """Put the file's name, if `source` is one, before any complaint about it."""
    try:
        yield
    except ValueError as error:
        if not is_path(source):
            raise
        raise ValueError(" ".join(f"{os.fspath(source)}: {error}".splitlines())) from None


def read_table(
    path: Any, encoding: str | None = None, decimal: str | None = None, sheet: Any = None
) -> pd.DataFrame:
    """The file's table as text, with numbers in their plain spelling."""
    rows, delimiter = read_rows(Path(path).expanduser(), encoding, sheet)
    head = list(islice(rows, _MAX_PREAMBLE))
    if not head:
        raise ValueError("the file is empty: give a header and rows of values")
    start = _header_position([cells for _, cells in head])
    line, names = head[start]
    header = [" ".join(name.split()) for name in names[: _extent(names)]]
    if header[0].startswith("#"):
        header = header[1:] if header[0] == "#" else [header[0].lstrip("# "), *header[1:]]
    _check_header(line, header)
    body = [row for row in chain(head[start + 1 :], rows) if not _is_comment(row[1])]
    while body and _is_note(body[-1][1], len(header)):
        body.pop()
    if not body:
        raise ValueError(f"no values follow the header on line {line}: give one row a block")
    if _has_row_names(header, body):
        header.insert(0, "")

    cells = _rectangle(body, len(header))
    labels, distinct = pd.factorize(cells.ravel())
    if plain := respell(distinct, decimal, delimiter):
        respelt = np.array([plain.get(cell, cell) for cell in distinct], dtype=object)
        cells = respelt[labels].reshape(cells.shape)
    kept = [k for k, name in enumerate(header) if name or any(cells[:, k])]
    for k in kept[1:]:
        if not header[k]:
            raise ValueError(f"column {k + 1} has no name on line {line}: name it or drop it")
    return pd.DataFrame(cells[:, kept], columns=[header[k] for k in kept], dtype=object, copy=False)


def _extent(cells: Sequence[str]) -> int:
    """How many cells a row has, up to its last that holds anything."""
    return len(cells) - next(k for k, cell in enumerate(reversed(cells)) if cell)


def _is_known(cells: Sequence[str]) -> bool:
    """Whether a row has a heading such as year or site."""
    cells = cells[:_LEADING_CELLS]
    meanings = {meaning(cell) for cell in cells}
    timed = any(map(is_time, cells))
    return timed or "site" in meanings or {"lon", "lat"} <= meanings or {"x", "y"} <= meanings


def _header_position(rows: list[Sequence[str]]) -> int:
    """Which row is the header: the fullest with known headings, or else judged by the widths."""
    filled = [sum(map(bool, cells)) for cells in rows]
    width = max(filled)
    # Titles and notes fill few cells. R's header is one name short of its rows.
    candidates = [
        k for k, count in enumerate(filled) if count > width / 2 or count == width - 1 > 1
    ]
    if known := [k for k in candidates if _is_known(rows[k])]:
        return max(known, key=lambda k: filled[k])

    first_full = next(k for k in candidates if filled[k] >= width - 1)
    above = [k for k in candidates if k < first_full]
    if above and any(map(_is_figure, rows[first_full])):
        return above[-1]  # the first full row holds values already
    fuller = next((k for k in candidates if k > first_full and filled[k] > filled[first_full]), 0)
    if fuller and not any(_is_figure(cell) or is_missing(cell) for cell in rows[fuller][1:]):
        return fuller  # the first full row was a title, above a row of names
    return first_full


def _is_figure(cell: str) -> bool:
    return not is_missing(cell) and number(cell.replace(",", ".")) is not None


def _check_header(line: int, header: list[str]) -> None:
    """Refuse a row of values in the header's place. Sites may be numbered, but not just anyhow."""
    if _is_known(header):
        return
    figures = [name for name in header if _is_figure(name)]
    numbered = (
        not header[0]
        or any(re.fullmatch(r"0\d+", name) for name in figures)
        or figures in ([str(k + start) for k in range(len(header))] for start in (0, 1))
    )
    only_figures = all(_is_figure(name) or is_missing(name) for name in header) and figures
    fractions = not all(name.isdigit() for name in figures)
    if fractions or is_date(header[0]) or (only_figures and not numbered):
        raise ValueError(
            f"line {line} seems to hold values, not names: add a header such as year,A,B "
            "(or site,lon,lat for sites)"
        )


def _is_comment(cells: Sequence[str]) -> bool:
    return cells[0] == "#" or cells[0].startswith("# ")


def _is_note(cells: Sequence[str], width: int) -> bool:
    """Whether a row is a remark under the table."""
    wordy = re.match(r"[^\W\d]+:|\W*[^\W\d]+ \S+ ", cells[0]) and not any(
        map(_is_figure, cells[1:])
    )
    alone = _extent(cells) == 1 and not _is_figure(cells[0]) and not is_missing(cells[0])
    return width > 1 and (alone or bool(wordy and _extent(cells) < width))


def _has_row_names(header: list[str], body: list[Row]) -> bool:
    """Whether the header is one name short, as R's `write.table` leaves it."""
    return (
        all(len(cells) == len(header) + 1 and cells[-1] for _, cells in body)
        and len({cells[0] for _, cells in body}) == len(body)
        and (time_meaning(header[0]) != "year" or all(len(cells[1]) == 4 for _, cells in body))
    )


def _rectangle(body: list[Row], width: int) -> np.ndarray:
    for line, row in body:
        if len(row) < width or any(row[width:]):
            raise ValueError(
                f"line {line} has {len(row)} fields and the header {width}: look for a missing "
                "name, a missing or stray delimiter, or decimal commas in a comma-separated file"
            )
    cells = chain.from_iterable(row[:width] for _, row in body)
    return np.fromiter(cells, dtype=object, count=len(body) * width).reshape(-1, width)
