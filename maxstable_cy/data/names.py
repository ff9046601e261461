"""Matching the sites of the maxima to the rows of another table."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd

from .._base.types import Ints
from .columns import Column
from .headings import AXES, heading, meaning, quoted, time_meaning
from .sites import has_names


def listed(names: Iterable[Hashable]) -> str:
    """The first few names, for a message."""
    shown = [repr(str(name)) for name in names]
    return ", ".join(shown[:5]) + (f" and {len(shown) - 5} more" if len(shown) > 5 else "")


def _text(name: Any) -> str:
    if isinstance(name, float) and name.is_integer():
        name = int(name)
    return " ".join(unicodedata.normalize("NFC", str(name)).split())


def _loose(name: Any) -> str:
    """What is left of a name after a spreadsheet or R's `make.names` has been at it."""
    text = re.sub(r"[\W_]", ".", _text(name).casefold())
    return re.sub(r"^x?0*(?=\d)", "", text)


def match(wanted: Iterable[Any], names: Iterable[Any]) -> Ints:
    """The position in `names` of each wanted name: -1 if it is not there, -2 if it is there twice.

    Names that find no exact match are tried against the rest without regard to case, punctuation
    and leading zeros.
    """
    wanted, names = list(wanted), list(names)
    found = np.full(len(wanted), -1)
    for key in (_text, _loose):
        taken = set(found.tolist())
        offers, claims = defaultdict(list), defaultdict(list)
        for position, name in enumerate(names):
            if position not in taken:
                offers[key(name)].append(position)
        for site in np.flatnonzero(found == -1):
            claims[key(wanted[site])].append(site)
        for name, sites in claims.items():
            if len(offers[name]) > 1:
                found[sites] = -2
            elif offers[name] and len(sites) == 1:
                found[sites] = offers[name][0]
    return found


class _Claim(IntEnum):
    """How strongly a column's heading says that it holds the names."""

    ROW_NUMBERS = 0  # 1, 2, 3 and so on, under no heading
    NONE = 1
    HEADING = 2


@dataclass(frozen=True)
class _Trial:
    """The sites matched against one column, or against the index if `position` is None."""

    position: int | None
    names: pd.Series
    rows: Ints
    claim: _Claim

    @property
    def share(self) -> float:
        return float(np.mean(self.rows != -1))

    @property
    def label(self) -> str:
        return "the index" if self.position is None else f"column '{self.names.name}'"

    @property
    def may_be_row_numbers(self) -> bool:
        return self.names.name is None or time_meaning(self.names.name) == "row"


def _trial(position: int | None, names: pd.Series, sites: pd.Index, located: bool) -> _Trial | None:
    """What comes of taking a column for the names, or None if it is not fit to be.

    A table that is `located`, having coordinates, opens with its names whatever their heading.
    """
    column, name = Column(names), names.name
    headed = meaning(name) == "site" if position is not None else name is not None
    if not headed and (meaning(name) in (*AXES, "altitude") or column.gaps.all()):
        return None
    rows = match(sites, names)
    matches, unique, first = (
        np.count_nonzero(rows != -1),
        names.is_unique,
        located and position == 0,
    )
    if headed:
        return _Trial(position, names, rows, _Claim.HEADING)
    bare = name is None or time_meaning(name) == "row"
    numbered = any(_text(site).isdigit() for site in sites)
    # Some columns are there to name the sites, so that it is an error if they fail to.
    if column.is_text:
        expected = position is None or (unique and (first or (located and matches > 0)))
    elif bare:  # most often what filtering or sorting left of the row numbers
        expected = position is None and numbered
    else:
        whole = unique and not column.has_fractions and not time_meaning(name)
        expected = whole and ((first and meaning(name) is None) or (located and matches > 1))
    # Measurements match a few numbered sites by chance, and codes of regions match them twice.
    twice = not column.is_text and np.mean(rows == -2) > 0.5
    if not expected and (2 * matches < len(sites) or twice):
        return None
    counts = bare and (column.counts_rows or np.array_equal(column.numbers, range(len(names))))
    return _Trial(position, names, rows, _Claim.ROW_NUMBERS if counts else _Claim.NONE)


def _trials(table: pd.DataFrame, sites: pd.Index, site: Any) -> list[_Trial]:
    sources: list[tuple[int | None, pd.Series]] = [
        (k, names) for k, (_, names) in enumerate(table.items())
    ]
    if has_names(table.index):
        sources.insert(0, (None, pd.Series(table.index.to_flat_index(), name=table.index.name)))
    for position, names in sources:
        if site is not None and names.name is not None and heading(names.name) == heading(site):
            return [_Trial(position, names, match(sites, names), _Claim.HEADING)]
    located = any(meaning(name) in AXES for name in table)
    found = (_trial(k, names, sites, located) for k, names in sources)
    return [trial for trial in found if trial is not None]


def _best(trials: list[_Trial], what: str) -> _Trial:
    """The column that holds the names, if no other that may hold them puts a site elsewhere."""
    if any(trial.claim > _Claim.ROW_NUMBERS and trial.share >= 0.5 for trial in trials):
        trials = [trial for trial in trials if trial.claim > _Claim.ROW_NUMBERS]
    best = max(trials, key=lambda t: (t.share, bool((t.rows >= 0).all()), t.claim))
    rivals = [
        trial
        for trial in trials
        if ((trial.rows >= 0) & (trial.rows != best.rows)).any()
        and trial.claim >= best.claim
        and trial.share >= (0.5 if trial.claim > best.claim or best.may_be_row_numbers else 1)
    ]
    if rivals and (best.rows >= 0).all():
        raise ValueError(
            f"the sites' names are in {' and in '.join(t.label for t in (best, *rivals))} of the "
            f"{what}, in different rows: choose with site= when reading, or drop one"
        )
    return best


def rows_for(table: pd.DataFrame, sites: pd.Index, what: str) -> pd.DataFrame:
    """The rows of `table` for these sites, in their order: by name, if the table has names."""
    return matched_rows(table, sites, what)[0]


def matched_rows(
    table: pd.DataFrame, sites: pd.Index, what: str, site: Any = None
) -> tuple[pd.DataFrame, str]:
    """As `rows_for`, with how the rows were found. `site` may name the column of names."""
    labelled = table.index.name is not None or sites.name is not None
    if site is None and table.index.equals(sites) and (labelled or sites.dtype.kind not in "iu"):
        return table, "by the index"
    trials = _trials(table, sites, site)
    if not trials:
        return by_position(table, len(sites), what).set_axis(sites), "in order, having no names"
    best = _best(trials, what)
    if (best.rows == -2).any():
        raise ValueError(f"site '{sites[best.rows == -2][0]}' matches two rows of {what}: keep one")
    if (best.rows == -1).any():
        absent = sites[best.rows == -1]
        more = f" (nor have {len(absent) - 1} more)" if len(absent) > 1 else ""
        raise ValueError(
            f"site '{absent[0]}' has no {what}{more}: sites are matched by name, and those in "
            f"{best.label} begin {quoted(best.names.iloc[:3])}; add the site, correct its name or "
            "drop it, or name another column with site= when reading"
        )
    kept = [k for k in range(table.shape[1]) if k != best.position]
    return table.iloc[best.rows, kept].set_axis(sites), f"by {best.label}"


def by_position(table: pd.DataFrame, count: int, what: str) -> pd.DataFrame:
    """`table`, once it is seen to have one row for each of `count` sites."""
    if len(table) != count:
        raise ValueError(
            f"{what} are given for {len(table)} sites but the data have {count} columns: "
            "give one row for each site"
        )
    return table
