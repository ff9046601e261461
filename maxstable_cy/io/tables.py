"""Finding the table in a text file or a workbook."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import IO, Any

import numpy as np
import pandas as pd

from ..data.headings import heading
from . import agencies, bulk, text
from .decimals import decimal_mark, respell
from .header import Header, find_header, has_row_names, is_comment, is_note, is_rule, is_units
from .text import Piece, Row
from .workbooks import Typed, sheet_rows

_PARTS = 16
"""A piece that pandas cannot take is cut into so many, to leave only its odd lines to Python."""


@dataclass(frozen=True)
class Spelling:
    """What the caller says about how a file is written. The readers document the fields."""

    encoding: str | None = None
    decimal: str | None = None
    sheet: Any = None


@dataclass(frozen=True)
class Table:
    """A file's table, with the lines left out under its header, and any table of sites above it."""

    cells: pd.DataFrame
    skipped: Sequence[int] = ()
    sites: pd.DataFrame | None = None


def read_table(
    file: IO[bytes],
    kind: str,
    spelling: Spelling,
    labels: Sequence[Any] = (),
    value: Any = None,
    large: bool = False,
) -> Table:
    """The table as text, with numbers in their plain spelling. A workbook's typed cells stay so.

    The caller expects the headings `labels`, of sites and times, and perhaps `value`. If `large`,
    columns may be floats or categories.
    """
    named = [*labels] if value is None else [*labels, value]
    if kind == "netcdf":
        raise ValueError("this table cannot come from a NetCDF file: give CSV or xlsx")
    if kind == "workbook":
        body = _Body(sheet_rows(file, spelling.sheet), named)
        return Table(_from_cells(body.cells([], last=True), body.header, spelling), body.skipped)
    pieces = _with_header(text.pieces(file, spelling.encoding))
    head = next(pieces, Piece(1, ""))
    delimiter = text.find_delimiter(head.text)
    body = _Body(list(text.rows(head, delimiter)), named, head if delimiter == " " else None)
    sites = agencies.sites_in_comments(head.text)
    rest = _marking_last(pieces)
    first = next(rest, None)
    if large and first is not None and body.pending:
        cells = _from_pieces(body, chain([first], rest), delimiter, spelling, labels)
        return Table(cells, body.skipped, sites)
    parts = [body.cells([], last=first is None)]
    for piece, last in chain([first] if first else [], rest):
        parts.append(body.cells(text.rows(piece, delimiter), last, piece))
    cells = _from_cells(np.concatenate(parts), body.header, spelling, delimiter)
    return Table(cells, body.skipped, sites)


def _with_header(pieces: Iterator[Piece]) -> Iterator[Piece]:
    """The pieces of a file, with a header if its format is one that has none."""
    head = next(pieces, Piece(1, ""))
    if (found := agencies.missing_header(head.text)) is None:
        return chain([head], pieces)
    names, rewrite = found
    rest = (Piece(piece.line, rewrite(piece.text)) for piece in pieces)
    return chain([Piece(0, f"{names}\n{rewrite(head.text)}")], rest)


def _marking_last(pieces: Iterator[Piece]) -> Iterator[tuple[Piece, bool]]:
    piece = next(pieces, None)
    while piece is not None:
        following = next(pieces, None)
        yield piece, following is None
        piece = following


class _Body:
    """The rows of data under a header, without comments, rules, notes and repeats of the header.

    Attributes
    ----------
    pending : list of rows
        Those of the file's head, until `cells` has been called.
    skipped : list of int
        Lines of units or of notes.
    """

    def __init__(self, head: list[Row], named: Sequence[Any], aligned: Piece | None = None) -> None:
        self.header, place = find_header(head, named)
        self._ragged = agencies.conventions(self.header.names).ragged
        self._aligned = aligned is not None
        self._opening = self.header.names[:2]
        self._order: list[int] | None = None  # where a later header's columns go, if it differs
        self._count = 0
        self.skipped: list[int] = []
        self.pending = list(self._data(head[place + 1 :]))
        if len(self.pending) > 1 and is_units(self.pending[0][1], self.pending[1][1]):
            self.skipped.append(self.pending.pop(0)[0])
        rows = [row for row in self.pending if not is_note(row[1], len(self.header.names))]
        if rows and has_row_names(self.header.names, rows):
            self.header.names.insert(0, "")
        elif aligned is not None:
            self.pending = self._realigned(self.pending, aligned)

    @property
    def width(self) -> int:
        return len(self.header.names)

    def is_regular(self, columns: list[Any]) -> bool:
        """Whether what pandas made of some lines holds only rows of data."""
        firsts = [text.trim(cell) for cell in columns[0].distinct]
        extra = chain.from_iterable(column.distinct for column in columns[self.width :])
        odd = (not cell or cell.startswith(("#", "--", "==")) for cell in firsts)
        plain = not any(odd) and self._opening[0] not in firsts and self._order is None
        return plain and not any(map(text.trim, extra))

    def _data(self, rows: Iterable[Row]) -> Iterator[Row]:
        for line, cells in rows:
            if is_comment(cells) or is_rule(cells):
                continue
            if len(self._opening) == 2 and list(cells[:2]) == self._opening:
                self._change_header(line, cells)
            elif self._order is None:
                yield line, cells
            else:
                given = dict(zip(self._order, cells, strict=False))
                yield line, [given.get(k, "") for k in range(self.width)]

    def _change_header(self, line: int, cells: Sequence[str]) -> None:
        """Follow a header that comes again, as it does before each site of a USGS file."""
        known = [agencies.series_name(name) for name in self.header.names]
        names = [agencies.series_name(" ".join(name.split())) for name in cells if name]
        if names == [name for name in known if name]:
            self._order = None
        elif set(names) <= set(known) and len(set(known)) == len(known):
            self._order = [known.index(name) for name in names]
        else:
            raise ValueError(
                f"line {line} starts another table, with columns that line {self.header.line} "
                "lacks: put each in a file of its own, and pass the list of files"
            )

    def _realigned(self, rows: list[Row], piece: Piece) -> list[Row]:
        """Rows in aligned columns, of which those with spaces in a name are split again."""
        lines, found = piece.text.split("\n"), []
        for line, cells in rows:
            if len(cells) != self.width:
                again = text.aligned_cells(lines[line - piece.line])
                wordy = again[-1][:1].isalpha() and len(again) == self.width - 1 > 4
                cells = [*again, ""] if wordy else again if len(again) == self.width else cells
            found.append((line, cells))
        return found

    def cells(self, rows: Iterable[Row], last: bool, piece: Piece | None = None) -> np.ndarray:
        """The pending rows and the data among these, as a rectangle. `last` ends the file."""
        found = list(self._data(rows))
        if self._aligned and piece is not None:
            found = self._realigned(found, piece)
        body, self.pending = self.pending + found, []
        while last and body and is_note(body[-1][1], self.width):
            self.skipped.append(body.pop()[0])
        self._count += len(body)
        if last and not self._count:
            raise ValueError(
                f"no values follow the header on line {self.header.line}: give one row a block"
            )
        width = self.width
        for line, row in body:
            if (len(row) < width and not self._ragged) or any(row[width:]):
                raise ValueError(
                    f"line {line} has {len(row)} fields and the header {width}: look for a missing "
                    "name, a missing or stray delimiter, or decimal commas between commas"
                )
        flat = chain.from_iterable((*row[:width], *[""] * (width - len(row))) for _, row in body)
        return np.fromiter(flat, dtype=object, count=len(body) * width).reshape(-1, width)


def _from_cells(
    cells: np.ndarray, header: Header, spelling: Spelling, delimiter: str | None = None
) -> pd.DataFrame:
    """The table of a rectangle of text. With no delimiter it is a workbook's, and partly typed."""
    flat = cells.ravel()
    typed = np.array([delimiter is None and isinstance(cell, Typed) for cell in flat], dtype=bool)
    used = [bool(any(column)) for column in cells.T]
    labels, distinct = pd.factorize(flat[~typed])
    if plain := respell(distinct, spelling.decimal, delimiter):
        flat[~typed] = np.array([plain.get(cell, cell) for cell in distinct], dtype=object)[labels]
    flat[typed] = [cell.value for cell in flat[typed]]
    kept = _kept(header, used)
    names = [header.names[k] for k in kept]
    table = pd.DataFrame(
        flat.reshape(cells.shape)[:, kept], columns=names, dtype=object, copy=False
    )
    return table.infer_objects() if typed.any() else table


def _kept(header: Header, used: Sequence[bool]) -> list[int]:
    """The columns that have a name or an entry. Only the first may have entries and no name."""
    kept = [k for k, name in enumerate(header.names) if name or used[k]]
    for k in kept[1:]:
        if not header.names[k]:
            raise ValueError(
                f"column {k + 1} has no name on line {header.line}: name it or drop it"
            )
    return kept


def _has_comment(piece: Piece) -> bool:
    return "#" in piece.text and "\n#" in piece.text  # the first search is much the quicker


def _from_pieces(
    body: _Body,
    pieces: Iterable[tuple[Piece, bool]],
    delimiter: str,
    spelling: Spelling,
    labels: Sequence[Any],
) -> pd.DataFrame:
    """The table of a large file: its head shows the dialect, in which pandas reads the rest."""
    fields = max(len(body.pending[-1][1]), body.width)
    head = body.cells([], last=False)
    mark = spelling.decimal or decimal_mark(set(head.ravel()))
    fraction = re.compile(rf"[-+]?\d*[{mark or '.'}]\d+([eE][-+]?\d+)?")
    measured = [
        k
        for k, name in enumerate(body.header.names)
        if k > 0 and mark and heading(name) not in map(heading, labels)
        if any(map(fraction.fullmatch, set(head[:, k])))
    ]
    dialect = bulk.Dialect(delimiter, mark or ".", fields, measured)
    columns = bulk.Columns(body.width)
    columns.add_cells(head)

    def add(piece: Piece, last: bool) -> None:
        small = len(piece.text) <= 2 * text.SMALL_PIECE
        table = None if last or small or _has_comment(piece) else bulk.parse(piece.text, dialect)
        if table is not None and body.is_regular(table):
            return columns.add_parsed(table)
        size = max(len(piece.text) // _PARTS, 1.5 * text.SMALL_PIECE)
        parts = (
            [piece] if last or small else text.split(piece, range(0, len(piece.text), int(size)))
        )
        if len(parts) == 1:
            return columns.add_cells(body.cells(text.rows(piece, delimiter), last, piece))
        for part in parts:
            add(part, False)

    for piece, last in pieces:
        add(piece, last)
    finished = columns.finish(lambda cells: respell(cells, spelling.decimal, delimiter))
    used = [not isinstance(c, pd.Categorical) or any(c.categories != "") for c in finished]
    kept = _kept(body.header, used)
    table = pd.DataFrame({k: finished[k] for k in kept}, copy=False)
    return table.set_axis([body.header.names[k] for k in kept], axis=1)
