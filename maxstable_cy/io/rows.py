"""The rows of a text file or a workbook, as trimmed text."""

import codecs
import csv
import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

MAX_BYTES = 500_000_000
MAX_SHEET_CELLS = 20_000_000

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BINARY = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook: save it as xlsx or CSV",
    b"\x1f\x8b": "compressed: unpack it",
    b"CDF\x01": "NetCDF: open it with xarray and pass the DataArray",
    b"CDF\x02": "NetCDF: open it with xarray and pass the DataArray",
    b"\x89HDF": "NetCDF or HDF5: open it with xarray and pass the DataArray",
}
# Bytes that Western European text in Windows-1252 hardly has, and other code pages do.
_NOT_WESTERN = re.compile(
    rb"[\x81-\x84\x86-\x90\x98-\x9f\xa1-\xa8\xac\xaf\xb9\xbc-\xbf]|[\xc0-\xff]{3}|[a-z]\xb3[a-z]"
    rb"|[a-z][\x80\x96\x97][a-z]|[\xc2-\xdf][\x80-\x91\xa1-\xbf]"
)
_BLANKS = " \t\r\n\ufeff\u200b\u00a0\u2007\u2009\u202f\u3000\x1a"
_FIGURE = re.compile(r"[-+]?[\d.,']*\d(e[-+]?\d+)?", re.IGNORECASE)

Row = tuple[int, Sequence[str]]


def read_rows(path: Path, encoding: str | None, sheet: Any) -> tuple[Iterator[Row], str | None]:
    """The rows that hold anything, with their line numbers, and the delimiter if it is text."""
    try:
        _check_size(path.stat().st_size)
        with path.open("rb") as file, io.BytesIO() as buffer:
            while chunk := file.read(2**20):  # a pipe has no size until it is read
                buffer.write(chunk)
                _check_size(buffer.tell())
            content = buffer.getvalue()
    except OSError as error:
        raise ValueError(f"cannot be read ({error.strerror}): check the path") from None
    if content.startswith(b"PK\x03\x04"):
        return _trimmed(_sheet_rows(content, sheet)), None
    for mark, kind in _BINARY.items():
        if content.startswith(mark):
            raise ValueError(f"the file is {kind}")
    content = _as_utf8(content, encoding)
    sample = _sample(content)
    delimiter = max("\t;|, ", key=lambda candidate: _count_figures(sample, candidate))
    return _trimmed(_text_rows(content, delimiter)), delimiter


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(
            f"the file holds more than the limit of {MAX_BYTES // 10**6} MB: "
            "split it, or load it yourself and pass a DataFrame"
        )


def _trimmed(rows: Iterable[Row]) -> Iterator[Row]:
    seen: dict[str, str] = {}  # equal cells share one string, which saves most of the memory
    for line, cells in rows:
        cells = [cell.strip(_BLANKS) for cell in cells]
        if any(cells):
            yield line, tuple(map(seen.setdefault, cells, cells))


def _as_utf8(content: bytes, encoding: str | None) -> bytes:
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    start = content[:400]
    if not marked and start.count(0) > len(start) / 4:
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(marked or encoding or "utf-8")
    except LookupError:
        raise ValueError(f"encoding={encoding!r} is unknown: give one such as 'cp1250'") from None
    except UnicodeDecodeError as error:
        odd = _NOT_WESTERN.search(content)
        if marked or encoding or odd:
            line = content.count(b"\n", 0, error.start) + 1
            raise ValueError(
                f"line {line} is not {marked or encoding or 'UTF-8'} text, and its code page "
                "cannot be told: save the file as UTF-8, or pass its encoding, such as 'cp1250'"
            ) from None
        text = content.decode("cp1252")
    if "\0" in text:
        raise ValueError("the file is not text: save it as CSV, TSV or xlsx")
    return unicodedata.normalize("NFC", text).encode()


def _text_rows(content: bytes, delimiter: str) -> Iterator[Row]:
    lines: Iterable[str] = io.TextIOWrapper(io.BytesIO(content), "utf-8-sig", errors="ignore")
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}; check its quotation marks") from None


def _sample(content: bytes) -> bytes:
    """The beginnings of the first lines, with any quotation that is cut short closed."""
    lines = (line[0][:300] for line in islice(re.finditer(rb"[^\r\n]+", content), 300))
    return b"\n".join(line + b'"' * (line.count(b'"') % 2) for line in lines)


def _count_figures(sample: bytes, delimiter: str) -> int:
    """How many numbers this delimiter finds: the right one finds most."""
    rows = (cells for _, cells in _trimmed(_text_rows(sample, delimiter)) if len(cells) > 1)
    count = sum(bool(_FIGURE.fullmatch(cell)) for cells in rows for cell in cells)
    # Spaces also part the words of titles and the thousands of numbers, so they need a clear lead.
    return count // 2 if delimiter == " " else count


def _sheet_rows(content: bytes, sheet: Any) -> list[Row]:
    try:
        import openpyxl
    except ImportError:
        raise ValueError("reading xlsx needs openpyxl: install it, or save as CSV") from None
    rows, width = [], 0
    try:
        _check_size(sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).filelist))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            if sheet is not None and sheet not in book.sheetnames:
                raise ValueError(f"sheet={sheet!r} is not among {book.sheetnames}")
            page = book.worksheets[0] if sheet is None else book[sheet]
            page.reset_dimensions()
            for line, cells in enumerate(page.iter_rows(values_only=True), 1):
                if cells:
                    rows.append((line, [_sheet_text(cell) for cell in cells]))
                width = max(width, len(cells))
                if width * len(rows) > MAX_SHEET_CELLS:
                    raise ValueError(f"the sheet has over {MAX_SHEET_CELLS} cells: save it as CSV")
    except ValueError:
        raise
    except Exception as error:  # a damaged archive can fail anywhere in zipfile or openpyxl
        raise ValueError(f"not a readable xlsx workbook ({error!r}): save it as CSV") from error
    return [(line, cells + [""] * (width - len(cells))) for line, cells in rows]


def _sheet_text(cell: Any) -> str:
    if isinstance(cell, datetime.datetime):
        return cell.isoformat().removesuffix("T00:00:00")
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return "" if cell is None else str(cell)
