"""The rows of a workbook's sheet. Its numbers and dates keep their types."""

import datetime
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from .text import Row, trim

MAX_UNPACKED_BYTES = 500_000_000
MAX_CELLS = 20_000_000


class Typed(str):
    """A number or a date. The search for the header sees its text; the table gets its `value`."""

    value: Any


def sheet_rows(file: IO[bytes], sheet: Any) -> list[Row]:
    """The rows that hold anything, all of one length."""
    try:
        if sum(part.file_size for part in zipfile.ZipFile(file).filelist) > MAX_UNPACKED_BYTES:
            raise ValueError(
                f"the workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB: "
                "save it as CSV"
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles, which are not read
            rows, blank = _stored_values(file, sheet)
            if blank:
                _check_formulas(file, sheet, blank)
    except ValueError:
        raise
    except Exception as error:  # a damaged archive can fail anywhere in zipfile or openpyxl
        raise ValueError(f"not a readable xlsx workbook ({error!r}): save it as CSV") from error
    width = max((len(cells) for _, cells in rows), default=0)
    return [(line, [*cells, *[""] * (width - len(cells))]) for line, cells in rows if any(cells)]


def _cells(file: IO[bytes], sheet: Any, formulas: bool) -> Iterator[Any]:
    try:
        import openpyxl
    except ImportError:
        raise ValueError("reading xlsx needs openpyxl: install it, or save as CSV") from None
    book = openpyxl.load_workbook(file, read_only=True, data_only=not formulas)
    if sheet is not None and sheet not in book.sheetnames:
        raise ValueError(f"sheet={sheet!r} is not among {book.sheetnames}")
    page = book.worksheets[0] if sheet is None else book[sheet]
    page.reset_dimensions()
    return page.iter_rows()


def _stored_values(file: IO[bytes], sheet: Any) -> tuple[list[Row], set[str]]:
    """The rows, and the addresses of cells that are in the file but have no value."""
    rows: list[Row] = []
    blank: set[str] = set()
    width = 0
    for line, cells in enumerate(_cells(file, sheet, formulas=False), 1):
        if cells:
            rows.append((line, [_as_text(cell.value) for cell in cells]))
        # A formula whose result is empty text has the type "str".
        empty = (cell for cell in cells if cell.value is None and cell.data_type == "n")
        blank.update(cell.coordinate for cell in empty if hasattr(cell, "coordinate"))
        width = max(width, len(cells))
        if width * len(rows) > MAX_CELLS:
            raise ValueError(f"the sheet has over {MAX_CELLS} cells: save it as CSV")
    return rows, blank


def _check_formulas(file: IO[bytes], sheet: Any, blank: set[str]) -> None:
    for cells in _cells(file, sheet, formulas=True):
        for cell in cells:
            if cell.data_type == "f" and cell.coordinate in blank:
                raise ValueError(
                    f"cell {cell.coordinate} holds a formula that has never been calculated: open "
                    "the workbook in a spreadsheet program and save it, or give the value"
                )


def _as_text(value: Any) -> str:
    if isinstance(value, datetime.datetime):
        cell = Typed(value.isoformat().removesuffix("T00:00:00"))
    elif isinstance(value, int | float) and not isinstance(value, bool):
        cell = Typed(repr(value).removesuffix(".0"))
        value = int(value) if cell.isdigit() else value
    else:
        return "" if value is None else trim(str(value))
    cell.value = value
    return cell


@contextmanager
def offering_other_sheets(file: IO[bytes], applies: bool) -> Iterator[None]:
    """Add to a complaint about the first sheet that there are others: it may be only a cover."""
    try:
        yield
    except ValueError as error:
        parts = zipfile.ZipFile(file).namelist() if applies and zipfile.is_zipfile(file) else []
        if sum(bool(re.fullmatch(r"xl/worksheets/[^/]+\.xml", part)) for part in parts) < 2:
            raise
        raise ValueError(f"{error}. This is the first sheet: name another with sheet=") from None
