"""Matching the sites of the maxima to the rows of another table."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._base.types import Ints
from .cells import number
from .layout import time_meaning
from .sites import AXES, has_names, meaning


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


def _candidates(table: pd.DataFrame, numbered: bool) -> list[tuple[int | None, Any, bool]]:
    """Where the names may be: the column (None for the index), its labels, and if it is sure."""
    found: list[tuple[int | None, Any, bool]] = []
    # A table of coordinates opens with its names, whatever their heading.
    first = 0 if any(meaning(name) in AXES for name in table) else None
    for k, (name, column) in enumerate(table.items()):
        key = meaning(name)
        if key == "site":
            found.append((k, column, True))
        elif key in (None, "unnamed") and any(number(cell) is None for cell in column):
            found.append((k, column, k == first and column.is_unique))
        elif key is None and k == first and all(_text(cell).isdigit() for cell in column):
            found.append((k, column, not time_meaning(name) and column.is_unique))
    # Unnamed integers are most often what filtering or sorting left of the row numbers.
    leftover = table.index.dtype.kind in "iu" and table.index.name is None
    if has_names(table.index) and not (leftover and any(sure for *_, sure in found)):
        found.insert(0, (None, table.index, numbered or not leftover))
    return found


def rows_for(table: pd.DataFrame, sites: pd.Index, what: str) -> pd.DataFrame:
    """The rows of `table` for these sites, in their order: by name, if the table has names."""
    if table.index.equals(sites) and (sites.name is not None or sites.dtype.kind not in "iu"):
        return table
    candidates = _candidates(table, numbered=any(_text(site).isdigit() for site in sites))
    trials = [(k, names, match(sites, names), sure) for k, names, sure in candidates]
    trials = [trial for trial in trials if trial[3] or (trial[2] != -1).mean() >= 0.5]
    if not trials:
        return by_position(table, len(sites), what).set_axis(sites)
    column, names, rows, _ = max(trials, key=lambda trial: np.count_nonzero(trial[2] != -1))
    if (rows == -2).any():
        raise ValueError(f"site '{sites[rows == -2][0]}' matches two rows of {what}: keep one")
    if (rows == -1).any():
        absent = sites[rows == -1]
        more = f" (nor have {len(absent) - 1} more)" if len(absent) > 1 else ""
        examples = ", ".join(f"'{name}'" for name in list(names)[:3])
        raise ValueError(
            f"site '{absent[0]}' has no {what}{more}: sites are matched by name, and those given "
            f"begin {examples}; add the site, correct its name or drop it"
        )
    kept = [k for k in range(table.shape[1]) if k != column]
    return table.iloc[rows, kept].set_axis(sites)


def by_position(table: pd.DataFrame, count: int, what: str) -> pd.DataFrame:
    """`table`, once it is seen to have one row for each of `count` sites."""
    if len(table) != count:
        raise ValueError(
            f"{what} are given for {len(table)} sites but the data have {count} columns: "
            "give one row for each site"
        )
    return table
