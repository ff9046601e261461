"""Which column holds the times, which the sites and which the values.

A heading only suggests a role, and the contents must agree with it. Contents alone decide where no
heading does. Where two readings remain, the error names them and the argument that chooses.
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .columns import Column, count_distinct, share_repeated
from .dates import YEARS, is_date
from .headings import (
    AXES,
    heading,
    is_clock,
    is_flag,
    is_remark,
    is_time,
    meaning,
    quoted,
    time_meaning,
)
from .periods import MAX_REPEATED

_RANGES = {"year": range(1000, 3000), "month": range(1, 13), "day": range(1, 32)}
_SHORT = 3
"""A heading of so few letters, such as WY or MO, may as well be the name of a site."""

_GENERIC = ("id", "name", "code")
_MAXIMUM = re.compile(r"(annual|block)?(max|maxima|maximum)|amax")
_OTHER_VALUE = re.compile(r"(annual|block)?(min|minima|minimum)|obs|observation")


def named(columns: Sequence[Column], name: Any) -> Column | None:
    """The column with this heading, or the only one that has it but for case and punctuation."""
    found = [column for column in columns if column.name == name]
    found = found or [column for column in columns if heading(column.name) == heading(name)]
    return found[0] if len(found) == 1 else None


def required(columns: Sequence[Column], name: Any, argument: str) -> Column:
    """The column that the caller named."""
    if (found := named(columns, name)) is None:
        raise ValueError(f"{argument}={name!r} is not among the columns {_listed(columns)}")
    return found


def _listed(columns: Sequence[Column]) -> str:
    return quoted(column.name for column in columns[:40]) + ", ..." * (len(columns) > 40)


def like_times(labels: Any) -> bool:
    """Whether these labels are dates, or years in order."""
    if len(labels) < 3 or isinstance(labels, pd.MultiIndex):
        return False
    if all(map(is_date, labels)):
        return True
    if not all(re.fullmatch(r"[XY]?(1[6-9]|2[0-2])\d\d(\.0)?", str(label)) for label in labels):
        return False
    steps = np.diff([float(str(label).lstrip("XY")) for label in labels])
    return bool((steps > 0).all() or np.median(np.abs(steps)) == 1)


# Times


def headed_times(columns: Sequence[Column]) -> list[Column]:
    """The columns that are typed as times, or are headed so and have contents that agree."""
    found = [column for column in columns if _holds_times(column)]
    years = [column for column in found if time_meaning(column.name) == "year"]
    # Flows of 1000 to 3000 at a site called WY are not the years beside them.
    sure = [column for column in years if len(heading(column.name)) > _SHORT and not column.is_text]
    apart = [other for other in years if sure and not _same_years(sure[0], other)]
    return [column for column in found if column not in apart]


def _holds_times(column: Column) -> bool:
    if column.cells.dtype.kind == "M" or isinstance(column.cells.dtype, pd.PeriodDtype):
        return True
    if not is_time(column.name):
        return False
    key = time_meaning(column.name)
    if column.is_text or (key in _RANGES and column.within(_RANGES[key])):
        return True
    if key in ("month", "day"):
        return heading(column.name) == key and not column.has_fractions
    steps = np.diff(column.numbers)
    in_order = (steps > 0).all() or (steps < 0).all()
    if len(heading(column.name)) <= _SHORT:
        counts = len(steps) > 0 and np.median(np.abs(steps)) == 1
        return not column.has_fractions and bool(counts or heading(column.name) in ("yr", "yy"))
    return bool(in_order) or not column.has_fractions


def _same_years(first: Column, second: Column) -> bool:
    if second.is_text or len(heading(second.name)) > _SHORT:
        return True
    one, other = (pd.to_numeric(c.cells.astype(object), errors="coerce") for c in (first, second))
    return not ((one - other + 1) % 100 > 2).any()


def gives_days(times: Sequence[Column]) -> bool:
    """Whether these columns hold dates, whole or as year, month and day."""
    parts = {time_meaning(column.name) for column in times}
    return set(_RANGES) <= parts or any(column.is_dated for column in times)


def dated_by_contents(columns: Sequence[Column]) -> list[Column]:
    """The column that has a date in every row, if there is one."""
    found = [
        column
        for column in columns
        if meaning(column.name) != "site" and _may_be_date(column.cells.iloc[0])
        if column.is_dated and len(column.distinct) > 1 and not column.gaps.any()
    ]
    most = max((len(column.distinct) for column in found), default=0)
    # A site's first day of record is a date too, but there are few of those.
    return _one([column for column in found if 2 * len(column.distinct) > most], "dates", "time")


def _may_be_date(cell: Any) -> bool:
    return not (isinstance(cell, float) and cell % 1 != 0) and is_date(cell)


def years_by_contents(columns: Sequence[Column]) -> list[Column]:
    """The column of a long table that runs through the years, if there is one."""
    found = [
        column
        for column in columns
        if meaning(column.name) in (None, "unnamed") and len(column.numbers) > 1
        if column.within(YEARS) and not column.is_text and not column.gaps.any()
        if np.median(np.diff(np.sort(column.numbers))) == 1
    ]
    return _one(found, "years", "time")


def clocks(columns: Sequence[Column]) -> list[Column]:
    """The columns of hours, minutes or time zones."""
    return [column for column in columns if is_clock(column.name) and not column.has_fractions]


def block_columns(times: Sequence[Column], site: Column) -> list[Column]:
    """Those of a long table's times that name the block. The rest only date its maximum."""
    years = [column for column in times if time_meaning(column.name) == "year"]
    if not years or len(years) == len(times):
        return list(times)
    seasons = [c for c in times if time_meaning(c.name) == "time" and not c.is_dated]
    months = [column for column in times if time_meaning(column.name) == "month"]
    # A calendar year and a water year together tell apart what one of them alone may not.
    trials = [*([year] for year in years), years + seasons[:1], years + months]
    shares = [share_repeated([site, *trial]) for trial in trials]
    fits = [k for k, share in enumerate(shares) if share <= MAX_REPEATED]
    if not fits:
        return list(times)
    return trials[int(np.argmin(shares[: len(years)])) if fits[0] < len(years) else fits[0]]


# Sites


def headed_sites(columns: Sequence[Column]) -> list[Column]:
    """The columns that are headed like the names of sites, and hold no measurements."""
    found = [column for column in columns if meaning(column.name) == "site"]
    return [column for column in found if column.is_text or not column.has_fractions]


def site_column(others: Sequence[Column], times: Sequence[Column]) -> Column | None:
    """The column that names each row's site, or None if the table is wide."""
    found = [column for column in headed_sites(others) if _names_sites(column, others, times)]
    found = found or _sites_by_contents(others, times)
    if len(found) < 2:
        return found[0] if found else None
    # A code for each record names nothing, nor does one that leaves a site twice at a time.
    ranks = [
        (
            len(column.distinct) == len(column.codes),
            share_repeated([column, *times]),
            heading(column.name) in _GENERIC,
        )
        for column in found
    ]
    best = [column for column, rank in zip(found, ranks, strict=True) if rank == min(ranks)]
    readings = [best[0], *(column for column in best if not _same_groups(best[0], column))]
    return _one(readings, "names of the sites", "site")[0]


def _names_sites(column: Column, others: Sequence[Column], times: Sequence[Column]) -> bool:
    """Whether a column headed like sites holds them, and not row numbers or Idaho's values."""
    if column.counts_rows:
        return False
    if column.is_text or heading(column.name) not in _GENERIC or len(column.distinct) == 1:
        return True
    if column.in_runs or share_repeated(times) > MAX_REPEATED:
        return True
    return gives_days(times) and len(others) == 2


def _sites_by_contents(others: Sequence[Column], times: Sequence[Column]) -> list[Column]:
    """The columns that explain why the times come more than once, or start again."""
    repeated = share_repeated(times)
    if len(others) < 2 or (repeated <= MAX_REPEATED and not _start_again(times)):
        return []
    rows = len(times[0].codes)
    found = [
        column
        for column in others
        if meaning(column.name) not in (*AXES, "altitude") and not is_flag(column.name)
        if not is_remark(column.name) and (column.is_text or not column.has_fractions)
        if 1 < len(column.distinct) <= rows / 2 and not column.gaps.any()
        if column.in_runs or repeated > MAX_REPEATED
    ]
    shares = [share_repeated([column, *times]) for column in found]
    fit = [c for c, share in zip(found, shares, strict=True) if share <= min(shares) + 0.01]
    # Whole-numbered values also tell the rows of one time apart, but there are many more of them.
    fewest = min((len(column.distinct) for column in fit), default=0)
    fit = [column for column in fit if len(column.distinct) < 2 * fewest]
    return [] if shares and min(shares) > repeated / 2 else sorted(fit, key=lambda c: not c.is_text)


def _start_again(times: Sequence[Column]) -> bool:
    """Whether the years of some dates go back and on again, as one record follows another."""
    dated = [column for column in times if column.is_dated]
    if not dated:
        return False
    found = [re.search(r"\d{4}", str(entry)) for entry in dated[0].distinct]
    steps = np.diff([int(year[0]) for year in found if year])
    return bool((steps < 0).any() and (steps > 0).any())


def _same_groups(first: Column, second: Column) -> bool:
    return len(first.distinct) == len(second.distinct) == count_distinct([first, second])


# Values


def value_column(rest: Sequence[Column], site: Column) -> Column:
    """The one column of a long table whose numbers change within a site and are no flags."""
    plain = [c for c in rest if re.fullmatch(r"(annual|block|data)?values?", heading(c.name))]
    for found in (rest, plain):
        if len(found) == 1:
            return found[0]
    numeric = [
        column
        for column in rest
        if meaning(column.name) not in AXES and len(column.numbers) and not column.is_dated
    ]
    varying = [column for column in numeric if column.by_site(site)[1] is not None] or numeric
    found = [column for column in varying if not is_flag(column.name)] or varying
    headed = [column for column in found if _outranks(column, found)]
    if len(found) != 1 and len(headed) != 1:
        raise ValueError(
            f"cannot tell which of the columns {_listed(found or rest)} of this long table holds "
            "the values: pass value= when reading, or name it 'value'"
        )
    return (found if len(found) == 1 else headed)[0]


def _outranks(column: Column, candidates: Sequence[Column]) -> bool:
    """Whether a heading such as max or obs settles it. Whole numbers under it may be counts."""
    rivals = [other for other in candidates if other is not column]
    if _MAXIMUM.fullmatch(heading(column.name)):
        doubted = any(_OTHER_VALUE.fullmatch(heading(other.name)) for other in rivals)
        fine = column.has_fractions or not any(other.has_fractions for other in rivals)
        return fine and not doubted
    return (
        bool(_OTHER_VALUE.fullmatch(heading(column.name)))
        and column.has_fractions
        and not any(re.search(r"max|peak|rx\d", heading(other.name)) for other in rivals)
    )


def _one(found: list[Column], what: str, argument: str) -> list[Column]:
    if len(found) > 1:
        raise ValueError(
            f"any of the columns {_listed(found)} could hold the {what}: choose with {argument}= "
            "when reading, or drop the others"
        )
    return found
