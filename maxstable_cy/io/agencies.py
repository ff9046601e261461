"""What agencies' formats define and their files leave unsaid: headings, codes and blocks."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pandas as pd

from ..data.headings import heading, meaning
from .text import aligned_cells


@dataclass(frozen=True)
class Conventions:
    """The rules of the format that has all the `headings`, as `heading` reduces them.

    `missing` lists its codes for a missing value, `block` is the block of its dated peaks, and an
    entry in the column `failed` marks a value that failed the agency's checks. If `ragged`, a line
    may stop at its last entry.
    """

    name: str = ""
    headings: frozenset[str] = frozenset()
    missing: tuple[object, ...] = ()
    block: str | None = None
    failed: str | None = None
    ragged: bool = False


# In place of a number: ice, a faulty instrument, a seasonal or closed gauge, and the like.
_USGS_CODES = ("Ice", "Eqp", "Ssn", "Dis", "Bkw", "Fld", "Mnt", "Rat", "Tst", "Pr", "***")

_FORMATS = (
    Conventions("GHCN-Daily", frozenset({"id", "element", "qflag"}), (-9999,), failed="qflag"),
    Conventions("GHCN-Daily", frozenset({"station", "stationname", "date", "prcp"}), (-9999,)),
    Conventions("DWD", frozenset({"stationsid", "eor"}), (-999,)),
    Conventions("DWD", frozenset({"stationsid", "messdatum"}), (-999,)),
    Conventions("ECA&D", frozenset({"souid", "date"}), (-9999,)),
    Conventions("USGS peaks", frozenset({"siteno", "peakdt"}), block="water-year", ragged=True),
    Conventions("USGS", frozenset({"agencycd", "siteno"}), _USGS_CODES, ragged=True),
)


def conventions(names: Sequence[object]) -> Conventions:
    """The rules of the format with these headings; none if it is no agency's."""
    headings = set(map(heading, names))
    return next((known for known in _FORMATS if known.headings <= headings), Conventions())


def series_name(name: str) -> str:
    """A heading without the number that USGS gives each series: 00060_00003 of 11_00060_00003."""
    return re.sub(r"^\d+_(?=\d{5}(_|$))", "", name)


def _from_dly(text: str) -> str:
    """GHCN's lines of one month: station, year, month, element, and a value and 3 flags a day."""
    lines = []
    for line in text.splitlines():
        for day in range(31):
            entry = line[21 + 8 * day : 29 + 8 * day]
            if entry[:5].strip() not in ("-9999", ""):
                date = f"{line[11:17]}{day + 1:02d}"
                lines.append(f"{line[:11]},{date},{line[17:21]},{entry[:5]},{entry[6:7]}\n")
    return "".join(lines)


def _from_station_list(text: str) -> str:
    """GHCN's list of stations, in fixed columns."""
    spans = ((0, 11), (12, 20), (21, 30), (31, 37), (38, 40), (41, 71))
    lines = ([line[a:b].strip() for a, b in spans] for line in text.replace('"', "'").splitlines())
    return "".join("\t".join(cells).replace("\t-999.9\t", "\t\t") + "\n" for cells in lines)


_GHCN_ID = r"[A-Z]{2}[0-9A-Z][-\w]{8}"
# A first line, the header that its format lacks, and how its lines become delimited ones.
_HEADERLESS: tuple[tuple[str, str, Callable[[str], str]], ...] = (
    (
        rf"{_GHCN_ID},\d{{8}},\w{{4}},-?\d+(,[^,\n]*){{4}}$",
        "ID,DATE,ELEMENT,VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS_TIME",
        str,
    ),
    (
        rf"{_GHCN_ID}\d{{6}}\w{{4}}([ \d-]{{4}}\d.{{3}}){{30}}",
        "ID,DATE,ELEMENT,VALUE,Q_FLAG",
        _from_dly,
    ),
    (
        rf"{_GHCN_ID} [ \d-]{{3}}\.\d{{4}} [ \d-]{{4}}\.\d{{4}} [ \d-]{{4}}\.\d ",
        "ID\tLATITUDE\tLONGITUDE\tELEVATION\tSTATE\tNAME",
        _from_station_list,
    ),
)


def missing_header(head: str) -> tuple[str, Callable[[str], str]] | None:
    """The header and the rewriting that a file needs, if it is in a format that has none."""
    first = head[: head.find("\n")]
    return next(((names, f) for form, names, f in _HEADERLESS if re.match(form, first)), None)


def sites_in_comments(head: str) -> pd.DataFrame | None:
    """The table of stations that KNMI puts among the comments above its data, as text."""
    lines = [line.lstrip("# ") for line in head.splitlines() if line.startswith("#")]
    for k, line in enumerate(lines):
        names = line.split()
        if [meaning(name) for name in names[:3]] == ["site", "lon", "lat"]:
            rows = []
            for cells in map(aligned_cells, lines[k + 1 :]):
                if len(cells) != len(names):
                    break
                rows.append([cells[0].removesuffix(":"), *cells[1:]])
            return pd.DataFrame(rows, columns=names, dtype=object) if rows else None
    return None
