"""Dates as people write them. Day and month are told apart by evidence or by the caller."""

import calendar
import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from ..data.layout import time_meaning

_MONTHS = "january february march april may june july august september october november december"
_CLOCK = re.compile(r"(?:[T ,]+|(?<=\d)_)(\d\d?:\d\d.*)$")
_FIELD = re.compile(r"\d+|[^\W\d_]+")
_NOISE = re.compile(r"(?<=\d)(st|nd|rd|th)\b|^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|\bof\b")


def as_days(index: pd.Index, dayfirst: bool | None) -> np.ndarray:
    """The calendar day of each row. No time may come twice."""
    if isinstance(index, pd.MultiIndex):
        index = _joined(index)
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if index.hasnans:
        raise ValueError(f"row {index.isna().argmax() + 1} has no date: fill it in or drop it")
    if isinstance(index, pd.DatetimeIndex):
        days = index.tz_localize(None).to_numpy().astype("datetime64[D]")
        repeated = index.duplicated()
    else:
        fields, clocks = zip(*map(_split, index), strict=True)
        swap = _day_is_first(fields, index, dayfirst)
        dates = [_date(parts, swap, label) for parts, label in zip(fields, index, strict=True)]
        days = np.array(dates, dtype="datetime64[D]")
        repeated = pd.MultiIndex.from_arrays([dates, clocks]).duplicated()
    if repeated.any():
        raise ValueError(f"the date '{index[repeated.argmax()]}' has two rows: keep one")
    return days


def _joined(index: pd.MultiIndex) -> pd.Index:
    """One label a row from columns of year, month and day, or of date and time."""
    meanings = [time_meaning(name or "") for name in index.names]
    if {"year", "month", "day"} <= set(meanings):
        order = [meanings.index(key) for key in ("year", "month", "day")]
    else:
        order = []
    rest = [k for k, key in enumerate(meanings) if key not in ("year", "month", "day")]
    if not order and len(rest) == 1:
        return index.get_level_values(rest[0])
    if not order and not rest:
        raise ValueError(f"the columns {index.names} give no date: give year, month and day")
    return pd.Index(
        [
            " ".join(["-".join(str(row[k]) for k in order), *(str(row[k]) for k in rest)]).strip()
            for row in index
        ]
    )


def _split(label: Any) -> tuple[list[str], str]:
    """A date's three fields, the year first if the order is plain, and its time of day."""
    text = str(label).strip()
    clock = _CLOCK.search(text)
    fields = _FIELD.findall(_NOISE.sub("", text[: clock.start() if clock else None].casefold()))
    if len(fields) == 1 and len(fields[0]) == 8:
        fields = [fields[0][:4], fields[0][4:6], fields[0][6:]]
    words = [k for k, field in enumerate(fields) if not field.isdecimal()]
    if len(words) == 1 and len(fields) == 3 and len(fields[words[0]]) >= 3:
        word = fields.pop(words[0])
        found = [str(k) for k, name in enumerate(_MONTHS.split(), 1) if name.startswith(word)]
        year, day = sorted(fields, key=len, reverse=True)
        fields = [year, *found, day]
    digits = len(fields) == 3 and all(field.isdecimal() for field in fields)
    if not digits or 4 not in (len(fields[0]), len(fields[2])):
        raise ValueError(
            f"'{label}' is not a date with a four-digit year: label the rows like 1961-01-31, "
            "in the index or in a column named date"
        )
    return fields, clock[1] if clock else ""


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


def _date(fields: list[str], dayfirst: bool, label: Any) -> datetime.date:
    year, month, day = map(int, fields)
    if len(fields[0]) != 4:
        year, month, day = (day, month, year) if dayfirst else (day, year, month)
    if not (year and 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]):
        raise ValueError(f"'{label}' is not a day of the calendar: correct it, or check dayfirst")
    return datetime.date(year, month, day)
