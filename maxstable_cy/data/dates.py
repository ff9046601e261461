"""Dates as people write them. Day and month are told apart by evidence or by the caller."""

import calendar
import datetime
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from .._base.types import Ints
from .headings import heading, time_meaning

_MONTHS = "january february march april may june july august september october november december"
_CLOCK = re.compile(r"(?:[T ,]+|(?<=\d)_)(\d\d?:\d\d.*)$|(?<=^\d{8})[ T]?(\d\d(?::?\d\d){0,2})$")
_FIELD = re.compile(r"\d+|[^\W\d_]+")
_NOISE = re.compile(r"(?<=\d)(st|nd|rd|th)\b|^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|\bof\b")
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d[\d:.]*Z?)?")
_PARTS = ("year", "month", "day")

YEARS = range(1600, 2400)
"""Numbers that may be years of a record or of a projection."""


def _gregorian_first_days(months: Ints) -> Ints:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


@dataclass(frozen=True)
class Days:
    """When each row falls: its month, counted from January 1970, and its day, from the 1st of it.

    `first_days` gives the day on which each of some months starts, in the same calendar.
    """

    month: Ints
    day: Ints
    first_days: Callable[[Ints], Ints] = _gregorian_first_days


def is_date(label: Any) -> bool:
    """Whether a label is a day or a month, or is written like one."""
    if isinstance(label, datetime.date | np.datetime64 | pd.Period) or hasattr(label, "calendar"):
        return True
    fields = _split(label, exact=False)[0]
    if not fields:
        return False
    year, *rest = map(int, fields if len(fields[0]) == 4 else fields[::-1])
    if str(label).removesuffix(".0").isdigit():  # as numbers and the codes of stations are, too
        return year in YEARS and 1 <= rest[0] <= 12 and 1 <= rest[1] <= 31
    return min(rest) <= 12 and max(rest) <= 31 and not re.fullmatch(r"\d+\.\d+", str(label))


def are_serial(labels: pd.Index) -> bool:
    """Whether labels headed as dates are a spreadsheet's counts of days, from 1910 to 2100."""
    dated = labels.nlevels == 1 and heading(labels.name) in ("date", "datum", "fecha")
    return dated and labels.dtype.kind in "iuf" and 3654 <= labels.min() <= labels.max() <= 73050


def refuse_serial(labels: pd.Index) -> NoReturn:
    """Such counts start in 1900 or in 1904, and nothing in a CSV file says which."""
    raise ValueError(
        f"column '{labels.name}' holds numbers such as {labels[0]:g}, which look like a "
        "spreadsheet's counts of days: format the column as dates, and save the file again"
    )


def as_days(index: pd.Index, dayfirst: bool | None, exact: bool = True) -> Days:
    """The calendar day of each row.

    If `exact`, each label must give a day, and no time may come twice. If not, a day or a month
    that is absent or 00, as in old records of floods, is taken as the first.
    """
    if isinstance(index, pd.MultiIndex):
        return _from_levels(index, dayfirst, exact)
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if index.hasnans:
        raise ValueError(f"row {index.isna().argmax() + 1} has no date: fill it in or drop it")
    if are_serial(index):
        refuse_serial(index)
    if hasattr(index[0], "calendar"):
        days, repeated = _from_cftime(index), index.duplicated()
    else:
        if isinstance(index, pd.DatetimeIndex):
            dates, repeated = index.tz_localize(None).to_numpy(), index.duplicated()
        else:
            dates, clocks = _from_iso(index) or _from_text(index, dayfirst, exact)
            repeated = pd.MultiIndex.from_arrays([dates.astype(np.int64), clocks]).duplicated()
        days = Days(*(dates.astype(f"datetime64[{unit}]").astype(np.int64) for unit in "MD"))
    if exact and repeated.any():
        raise ValueError(f"the date '{index[repeated.argmax()]}' has two rows: keep one")
    return days


def _from_cftime(index: pd.Index) -> Days:
    """Days in one of the calendars of climate models, which may have 360 days or no leap years."""
    import cftime

    def first_days(months: Ints) -> Ints:
        firsts = [
            index[0].replace(year=int(month) // 12 + 1970, month=int(month) % 12 + 1, day=1)
            for month in months.ravel()
        ]
        days = cftime.date2num(firsts, "days since 1970-01-01", index[0].calendar)
        return np.floor(days).astype(np.int64).reshape(months.shape)

    month = np.array([12 * (time.year - 1970) + time.month - 1 for time in index])
    days = cftime.date2num(list(index), "days since 1970-01-01", index[0].calendar)
    return Days(month, np.floor(days).astype(np.int64), first_days)


def _from_levels(index: pd.MultiIndex, dayfirst: bool | None, exact: bool) -> Days:
    """Days from a column of dates, or else from columns of year, month and day."""
    if exact and index.has_duplicates:
        raise ValueError(f"the date {index[index.duplicated()][0]} has two rows: keep one")
    levels = [index.get_level_values(k) for k in range(index.nlevels)]
    parts = {time_meaning(level.name or ""): level for level in reversed(levels)}
    given = [parts[key] for key in _PARTS if key in parts]
    complete = len(given) == 3 or (not exact and {"year", "month"} <= set(parts))
    dated = [level for level in levels if is_date(level[0])]
    if dated:
        try:
            return _each(dated[0], dayfirst, exact)
        except ValueError:
            if not complete:
                raise
    if not complete:
        raise ValueError(
            f"the columns {list(index.names)} give no date: give year, month and day, or name "
            "the column of dates with time="
        )
    padded = ([str(part).zfill(2) for part in level] for level in given)  # for NumPy's quick parser
    written = pd.Index(["-".join(row) for row in zip(*padded, strict=True)])
    return _each(written, dayfirst, exact)


def _each(labels: pd.Index, dayfirst: bool | None, exact: bool) -> Days:
    """The days of labels that may repeat."""
    codes, distinct = labels.factorize(use_na_sentinel=False)
    days = as_days(distinct, dayfirst, exact)
    return Days(days.month[codes], days.day[codes], days.first_days)


def _from_iso(index: pd.Index) -> tuple[np.ndarray, list[str]] | None:
    """The dates and times of day of labels that NumPy can read all at once, if it can."""
    texts = [str(label) for label in index]
    if not all(map(_ISO.fullmatch, texts)):
        return None
    try:
        return np.array([text[:10] for text in texts], "datetime64[D]"), [t[11:] for t in texts]
    except ValueError:
        return None


def _from_text(index: pd.Index, dayfirst: bool | None, exact: bool) -> tuple[np.ndarray, Any]:
    fields, clocks = zip(*(_split(label, exact) for label in index), strict=True)
    if not all(fields):
        raise ValueError(
            f"'{index[fields.index([])]}' is not a date with a four-digit year: label the rows "
            "like 1961-01-31, in the index or in a column named date, or name it with time="
        )
    swap = _day_is_first(fields, index, dayfirst)
    dates = [_date(parts, swap, label, exact) for parts, label in zip(fields, index, strict=True)]
    return np.array(dates, dtype="datetime64[D]"), clocks


def _split(label: Any, exact: bool) -> tuple[list[str], str]:
    """A date's three fields, the year first if the order is plain, and its time of day.

    There are no fields if the label is no date.
    """
    text = str(label).strip()
    if isinstance(label, float):
        text = text.removesuffix(".0")
    clock = _CLOCK.search(text)
    fields = _FIELD.findall(_NOISE.sub("", text[: clock.start() if clock else None].casefold()))
    if len(fields) == 1 and len(fields[0]) == 8:
        fields = [fields[0][:4], fields[0][4:6], fields[0][6:]]
    if not exact and len(fields) == 2 and len(fields[0]) == 4 and len(fields[1]) <= 2:
        fields.append("1")
    words = [k for k, field in enumerate(fields) if not field.isdecimal()]
    if len(words) == 1 and len(fields) == 3 and len(fields[words[0]]) >= 3:
        word = fields.pop(words[0])
        found = [str(k) for k, name in enumerate(_MONTHS.split(), 1) if name.startswith(word)]
        year, day = sorted(fields, key=len, reverse=True)
        fields = [year, *found, day]
    digits = len(fields) == 3 and all(field.isdecimal() for field in fields)
    if not digits or 4 not in (len(fields[0]), len(fields[2])):
        return [], ""
    return fields, clock[1] or clock[2] if clock else ""


def _day_is_first(fields: Any, labels: pd.Index, dayfirst: bool | None) -> bool:
    """The order of day and month in dates that end with the year."""
    rows = [k for k, parts in enumerate(fields) if len(parts[0]) != 4]
    if dayfirst is not None or not rows:
        return bool(dayfirst)
    first, second = ([k for k in rows if int(fields[k][place]) > 12] for place in (0, 1))
    if first and second:
        raise ValueError(
            f"'{labels[first[0]]}' has the day first and '{labels[second[0]]}' the month: "
            "write all dates one way"
        )
    if not first and not second:
        raise ValueError(
            f"'{labels[rows[0]]}' may have the day or the month first: pass dayfirst=True or False"
        )
    return bool(first)


def _date(fields: list[str], dayfirst: bool, label: Any, exact: bool) -> datetime.date:
    year, month, day = map(int, fields)
    if len(fields[0]) != 4:
        year, month, day = (day, month, year) if dayfirst else (day, year, month)
    if not exact:
        month, day = month or 1, day or 1
    if not (year and 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]):
        raise ValueError(f"'{label}' is not a day of the calendar: correct it, or check dayfirst")
    return datetime.date(year, month, day)
