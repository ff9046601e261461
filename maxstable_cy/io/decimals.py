"""Decimal commas and thousands separators."""

import re
from collections.abc import Iterable

_SIGN = r"[-+\N{MINUS SIGN}]?"
_SPACERS = " '\u2019\u00a0\u2009\u202f"


def _form(decimal: str, other: str) -> re.Pattern[str]:
    whole = rf"(\d*|[1-9]\d{{0,2}}([{other}{_SPACERS}]\d{{3}})+)"
    return re.compile(rf"{_SIGN}(?=[{decimal}]?\d){whole}([{decimal}]\d*)?([eE][-+]?\d+)?")


_FORMS = {".": _form(".", ","), ",": _form(",", ".")}
_PLAIN = {
    ".": str.maketrans("", "", "," + _SPACERS),
    ",": str.maketrans(",", ".", "." + _SPACERS),
}


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that these cells surely use, if they show one and only one."""
    fits = ([mark for mark in ".," if _FORMS[mark].fullmatch(cell)] for cell in cells)
    sure = {marks[0] for marks in fits if len(marks) == 1}
    return sure.pop() if len(sure) == 1 else None


def respell(cells: Iterable[str], decimal: str | None, delimiter: str | None) -> dict[str, str]:
    """The plain spelling of each number among these distinct cells that has another."""
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}")
    plain, doubtful, sure, hundreds = {}, [], set(), False
    for cell in cells:
        marks = [mark for mark in decimal or ".," if _FORMS[mark].fullmatch(cell)]
        if not marks:
            continue
        if len(marks) == 2 and ("." in cell or "," in cell):
            doubtful.append(cell)
            continue
        if len(marks) == 1:
            sure.add(marks[0])
        hundreds = hundreds or (len(cell) == 3 and cell.isdigit())
        if (text := cell.translate(_PLAIN[marks[0]])) != cell:
            plain[cell] = text
    if doubtful:
        mark = _doubtful_mark(doubtful, sure, hundreds, delimiter)
        plain |= {cell: cell.translate(_PLAIN[mark]) for cell in doubtful}
    return plain


def _doubtful_mark(
    doubtful: list[str], sure: set[str], hundreds: bool, delimiter: str | None
) -> str:
    """How to read cells such as 1,234, given the marks that other cells surely use."""
    used = {"." if "." in cell else "," for cell in doubtful}
    if len(sure) == 1:
        return next(iter(sure))
    if not sure and used == {"."} and not (hundreds and delimiter == ";"):
        return "."
    if not sure and used == {","} and delimiter == ";":
        return ","
    raise ValueError(
        f"'{doubtful[0]}' may have a decimal mark or a thousands separator: pass decimal='.' or "
        "decimal=',', or save the file with decimal points and no separators"
    )
