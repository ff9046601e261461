"""A text file: its encoding, its delimiter, and its lines in pieces of a bounded size."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import IO, NamedTuple

CHUNK = 2**23
"""Bytes or characters that are read at a time: enough that pandas' overhead does not count."""

SMALL_PIECE = 2**15
"""Characters that Python's csv module splits in a few milliseconds."""

HEAD_LINES = 300
"""The dialect and the header are sought among this many lines, not counting comments."""

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Bytes that Western European text in Windows-1252 hardly has, and other code pages do.
_NOT_WESTERN = re.compile(
    rb"[\x81-\x84\x86-\x90\x98-\x9f\xa1-\xa8\xac\xaf\xb9\xbc-\xbf]|[\xc0-\xff]{3}|[a-z]\xb3[a-z]"
    rb"|[a-z][\x80\x96\x97][a-z]|[\xc2-\xdf][\x80-\x91\xa1-\xbf]"
)
_BLANKS = " \t\r\n\ufeff\u200b\u00a0\u2007\u2009\u202f\u3000\x1a"
_FIGURE = re.compile(
    r"[-+\N{MINUS SIGN}]?(\d{1,3}(\s\d{3})+([.,]\d+)?|[\d.,']*\d(e[-+]?\d+)?)", re.IGNORECASE
)
_NOT_TEXT = "the file is not text: save it as CSV, TSV or xlsx"

Row = tuple[int, Sequence[str]]
"""A line's number and its trimmed cells."""


class Piece(NamedTuple):
    """Whole lines of a file, and the number of the first."""

    line: int
    text: str


def pieces(file: IO[bytes], encoding: str | None) -> Iterator[Piece]:
    """The head of the file, and then the rest in large pieces, the last of which is small."""
    with io.TextIOWrapper(file, _encoding(file, encoding)) as stream:
        yield from _pieces(stream)


def _pieces(stream: IO[str]) -> Iterator[Piece]:
    lines, counted = [], 0
    while counted < HEAD_LINES and (line := stream.readline()):
        lines.append(line)
        counted += bool(line.strip()) and not line.startswith("#")
    text = _to_end_of_row("".join(lines) + stream.read(SMALL_PIECE), stream)
    number, ahead = 1, stream.read(CHUNK)
    while text:
        if "\0" in text:
            raise ValueError(_NOT_TEXT)
        parts = [Piece(number, text)]
        if not ahead and number > 1:  # notes may follow the table
            parts = split(parts[0], [len(text) - SMALL_PIECE])
        yield from parts
        number += text.count("\n")
        text = _to_end_of_row(ahead, stream)
        ahead = stream.read(CHUNK)


def _to_end_of_row(text: str, stream: IO[str]) -> str:
    """The text with the rest of its last line, and of a quoted cell that runs over that line."""
    text += stream.readline()
    open_quote = text.count('"') % 2 if '"' in text else 0
    for _ in range(HEAD_LINES):
        if not open_quote or not (line := stream.readline()):
            break
        text, open_quote = text + line, (open_quote + line.count('"')) % 2
    return text if not text or text.endswith("\n") else text + "\n"


def split(piece: Piece, places: Sequence[int]) -> list[Piece]:
    """A piece cut at the first end of a line after each place, unless that is inside quotes."""
    parts, start, (line, text) = [], 0, piece
    for place in places:
        end = text.find("\n", max(place, start)) + 1
        if place > 0 and start < end < len(text) and text.count('"', start, end) % 2 == 0:
            parts.append(Piece(line, text[start:end]))
            start, line = end, line + text.count("\n", start, end)
    return [*parts, Piece(line, text[start:])]


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)
    while chunk := file.read(CHUNK // 8):
        yield chunk


def _encoding(file: IO[bytes], given: str | None) -> str:
    """An encoding in which the whole file can be decoded. The file is left at its start."""
    file.seek(0)
    start = file.read(400)
    marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    if not marked and start.count(0) > len(start) / 4:
        if not start.strip(b"\0"):
            raise ValueError(_NOT_TEXT)
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    encoding = marked or given or "utf-8"
    try:
        line = _undecodable_line(file, encoding)
    except LookupError:
        raise ValueError(f"encoding={given!r} is unknown: give one such as 'cp1250'") from None
    if line is not None:
        if marked or given or any(map(_NOT_WESTERN.search, _chunks(file))):
            raise ValueError(
                f"line {line} is not {marked or given or 'UTF-8'} text, and its code page "
                "cannot be told: save the file as UTF-8, or pass its encoding, such as 'cp1250'"
            )
        encoding = "cp1252"
    file.seek(0)
    return encoding


def _undecodable_line(file: IO[bytes], encoding: str) -> int | None:
    "".encode(encoding)  # a LookupError for a codec that is not for text
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for chunk in _chunks(file):
            decoder.decode(chunk)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        left = file.tell() - len(error.object) + error.start
        lines = 1
        for chunk in _chunks(file):
            lines, left = lines + chunk.count(b"\n", 0, max(left, 0)), left - len(chunk)
        return lines
    return None


def trim(cell: str) -> str:
    """A cell without blanks at its ends or the mark that keeps a formula as text, in NFC."""
    cell = cell.strip(_BLANKS)
    if cell.startswith(("'=", "'+", "'-", "'@")):
        cell = cell[1:]
    return cell if cell.isascii() else unicodedata.normalize("NFC", cell).replace("\u00a0", " ")


def rows(piece: Piece, delimiter: str) -> Iterator[Row]:
    """The rows that hold anything."""
    lines = io.StringIO(piece.text.removeprefix("\ufeff"))
    spaced = (line.replace("\t", " ").strip() for line in lines) if delimiter == " " else lines
    # A quotation mark in a comment must not swallow the lines that follow.
    safe = (line.replace('"', "") if _open_comment(line) else line for line in spaced)
    reader = csv.reader(safe, delimiter=delimiter, skipinitialspace=True)
    seen: dict[str, str] = {}  # equal cells share one string, which saves most of the memory
    try:
        for cells in reader:
            trimmed = [seen.get(cell) or seen.setdefault(cell, trim(cell)) for cell in cells]
            if any(trimmed):
                yield piece.line - 1 + reader.line_num, trimmed
    except csv.Error as error:
        line = piece.line - 1 + reader.line_num
        raise ValueError(f"line {line}: {error}; check its quotation marks") from None


def _open_comment(line: str) -> bool:
    return line.startswith("#") and line.count('"') % 2 == 1


def aligned_cells(line: str) -> list[str]:
    """The cells of a line in aligned columns: one space parts two cells only after a number."""
    cells: list[str] = []
    for part in re.split(r"\s\s+|\t", line.strip()):
        words = part.split(" ")
        while len(words) > 1 and _FIGURE.fullmatch(words[0].removesuffix(":")):
            cells.append(words.pop(0))
        cells.append(trim(" ".join(words)))
    return cells


def find_delimiter(head: str) -> str:
    """The delimiter that finds most numbers in the first lines that are not comments."""
    found = (line[0][:300] for line in re.finditer(r"^[^#\n].*", head, re.MULTILINE))
    # A quotation that is cut short is closed.
    sample = "\n".join(line + '"' * (line.count('"') % 2) for line in islice(found, HEAD_LINES))

    def figures(delimiter: str) -> int:
        table = (cells for _, cells in rows(Piece(1, sample), delimiter) if len(cells) > 1)
        count = sum(bool(_FIGURE.fullmatch(cell)) for cells in table for cell in cells)
        # Spaces also part the words of titles and the thousands of numbers, so need a clear lead.
        return count // 2 if delimiter == " " else count

    best = max("\t;|, ", key=figures)
    if best != " " and figures(best):
        return best
    # Angles such as 56 30 00 are not parted by spaces, if another mark parts every line alike.
    lines = sample.split("\n")
    alike = (d for d in "\t;|," if d in lines[0] and len({line.count(d) for line in lines}) == 1)
    return next(alike, best)
