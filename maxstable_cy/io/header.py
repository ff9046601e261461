"""Which row of a file is the header, and which of the rows under it hold data."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ..data.cells import is_missing, number
from ..data.dates import is_date
from ..data.headings import heading, is_time, meaning, time_meaning
from .text import HEAD_LINES, Row

_LEADING_CELLS = 20
"""Headings such as year or site come first, so only this many cells of a row are matched."""

_ROWS_BELOW = 5
"""A heading is compared with so many cells under it."""

_RULE = re.compile(r"[-=_+|:]{2,}|\d*[sdn]")  # a line of dashes, or the widths and types of RDB


@dataclass
class Header:
    """A table's headings, and the line that holds them."""

    line: int
    names: list[str]


def find_header(rows: list[Row], named: Iterable[object] = ()) -> tuple[Header, int]:
    """The header among a file's first rows, and its place there. The caller `named` some of it."""
    data = [k for k, (_, cells) in enumerate(rows) if not is_comment(cells)]
    # A comment is the header only if it is the last with more than its mark above some data.
    spoken = [k for k, (_, cells) in enumerate(rows) if any(cell.strip("#") for cell in cells)]
    plain = set(data[:HEAD_LINES])
    places = [
        k
        for k, following in zip(spoken, [*spoken[1:], None], strict=False)
        if k in plain or (following in plain and len(_uncommented(rows[k][1])) > 1)
    ]
    if not places:
        raise ValueError("the file is empty: give a header and rows of values")
    wanted = {heading(name) for name in named} - {""}
    candidates = [_uncommented(rows[k][1]) for k in places]
    chosen = _position(candidates, wanted)
    cells = candidates[chosen]
    names = [" ".join(name.split()) for name in cells[: extent(cells)]]
    header = Header(rows[places[chosen]][0], names)
    _check(header, wanted)
    return header, places[chosen]


def _uncommented(cells: Sequence[str]) -> Sequence[str]:
    if not cells[0].startswith("#"):
        return cells
    return cells[1:] if cells[0] == "#" else [cells[0].lstrip("# "), *cells[1:]]


def extent(cells: Sequence[str]) -> int:
    """How many cells a row has, up to its last that holds anything."""
    return len(cells) - next(k for k, cell in enumerate(reversed(cells)) if cell)


def _is_known(cells: Sequence[str], wanted: set[str]) -> bool:
    """Whether a row has a heading such as year or site."""
    if wanted and not wanted.isdisjoint(map(heading, cells)):
        return True
    cells = cells[:_LEADING_CELLS]
    meanings = {meaning(cell) for cell in cells}
    timed = any(map(is_time, cells))
    return timed or "site" in meanings or {"lon", "lat"} <= meanings or {"x", "y"} <= meanings


def _heads(cells: Sequence[str], below: list[Sequence[str]]) -> bool:
    """Whether a word of this row stands over numbers or dates, as none does in a row of data."""
    for k, cell in enumerate(cells[:_LEADING_CELLS]):
        if not (_is_datum(cell) or is_missing(cell)):
            # R's header is one name short of its rows.
            under = (row[k + (len(row) == len(cells) + 1 and bool(row[-1])) :][:1] for row in below)
            if any(_is_datum(found[0]) for found in under if found):
                return True
    return False


def _position(rows: list[Sequence[str]], wanted: set[str]) -> int:
    """Which row is the header: the fullest with known headings, or else judged by the widths."""
    filled = [sum(map(bool, cells)) for cells in rows]
    # Titles and notes fill few cells, and a line of prose in a narrow table fills too many.
    usual = max(filled[len(filled) // 2 :])
    known = [
        k
        for k, count in enumerate(filled)
        if (count > usual / 2 or count == usual - 1 > 1) and _is_known(rows[k], wanted)
        if _heads(rows[k], rows[k + 1 : k + 1 + _ROWS_BELOW])
    ]
    if known:
        longest = max(len(cells) for cells in rows[len(rows) // 2 :])
        return max(known, key=lambda k: (len(rows[k]) <= longest + 1, filled[k]))

    width = max(filled)
    candidates = [
        k for k, count in enumerate(filled) if count > width / 2 or count == width - 1 > 1
    ]
    first_full = next(k for k in candidates if filled[k] >= width - 1)
    above = [k for k in candidates if k < first_full]
    if above and any(map(is_figure, rows[first_full])):
        return above[-1]  # the first full row holds values already
    fuller = next((k for k in candidates if k > first_full and filled[k] > filled[first_full]), 0)
    if fuller and not any(is_figure(cell) or is_missing(cell) for cell in rows[fuller][1:]):
        return fuller  # the first full row was a title, above a row of names
    return first_full


def is_figure(cell: str) -> bool:
    """Whether a cell is a number, with either decimal mark."""
    return not is_missing(cell) and number(cell.replace(",", ".")) is not None


def _is_datum(cell: str) -> bool:
    return is_figure(cell) or bool(re.match(r"[-+]?\d+[-/.:°' ]\s*\d", cell)) or is_date(cell)


def _check(header: Header, wanted: set[str]) -> None:
    """Refuse a row of values in the header's place. Sites may be numbered, but not just anyhow."""
    names = header.names
    figures = [name for name in names if is_figure(name)]
    fractions = not all(name.isdigit() for name in figures)
    # A site's number may have a point, so a known heading is believed if it opens the row.
    if _is_known([name for name in names if name][:1] if fractions else names, wanted):
        return
    numbered = (
        not names[0]
        or any(re.fullmatch(r"0\d+", name) for name in figures)
        or figures in ([str(k + start) for k in range(len(names))] for start in (0, 1))
    )
    only_figures = all(is_figure(name) or is_missing(name) for name in names) and figures
    if fractions or is_date(names[0]) or (only_figures and not numbered):
        raise ValueError(
            f"line {header.line} seems to hold values, not names: add a header such as year,A,B "
            "(or site,lon,lat for sites)"
        )


def is_comment(cells: Sequence[str]) -> bool:
    """Whether a row starts with # and a space, or is that mark alone."""
    return cells[0] == "#" or cells[0].startswith("# ") or set(cells[0]) == {"#"}


def is_rule(cells: Sequence[str]) -> bool:
    """Whether a row under the header only underlines it, or gives the columns' formats."""
    return all(_RULE.fullmatch(cell) for cell in cells if cell) and cells[0] not in ("--", "---")


def is_units(cells: Sequence[str], below: Sequence[str]) -> bool:
    """Whether the row under the header has no number, and words over most of the next row's."""
    if all(map(is_missing, cells)):  # as a dash for no unit is; a row of gaps would have its label
        return not cells[0] and "-" in cells
    words = [
        not is_missing(cell) for cell, under in zip(cells, below, strict=False) if _is_datum(under)
    ]
    return not any(map(_is_datum, cells)) and 2 * sum(words) >= len(words) > 1


def is_note(cells: Sequence[str], width: int) -> bool:
    """Whether a row is a remark under the table."""
    wordy = re.match(r"[^\W\d]+:|\W*[^\W\d]+ \S+ ", cells[0]) and not any(map(is_figure, cells[1:]))
    alone = extent(cells) == 1 and not is_figure(cells[0]) and not is_missing(cells[0])
    return width > 1 and (alone or bool(wordy and extent(cells) < width))


def has_row_names(names: list[str], body: list[Row]) -> bool:
    """Whether the header is one name short, as R's `write.table` leaves it."""
    return (
        all(len(cells) == len(names) + 1 and cells[-1] for _, cells in body)
        and len({cells[0] for _, cells in body}) == len(body)
        and (time_meaning(names[0]) != "year" or all(len(cells[1]) == 4 for _, cells in body))
    )
