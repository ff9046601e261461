"""Peaks that are dated by their days, put into blocks."""

import numpy as np
import pandas as pd

from .._base.types import Ints
from .cells import number
from .dates import Days, are_serial, as_days, is_date, refuse_serial
from .headings import time_meaning
from .periods import MAX_REPEATED, Blocking, implied_blocking, other_start
from .tables import Reading, Wide, pivot


def gathered(wide: Wide, reading: Reading) -> Wide:
    """A wide table, with its values put into blocks if each row dates some sites' peaks."""
    table = wide.values
    if reading.series or table.empty:
        return wide
    if reading.blocking is None and not (_dated(table.index) or are_serial(table.index)):
        return wide
    rows, sites = np.nonzero(table.notna().to_numpy())
    if len(rows) == 0 or (reading.blocking is None and len(rows) == table.size):
        return wide
    placed = place_peaks(table.index, rows, sites, table.columns, reading)
    if placed is None:
        return wide
    blocks, labels, blocking = placed
    values = pivot(table.to_numpy()[rows, sites], blocks, sites, labels, table.columns)
    said = {"times": f"{blocking} of {wide.roles.get('times', 'the dates')}"}
    return Wide(values, wide.about, wide.roles | said)


def _dated(labels: pd.Index) -> bool:
    """Whether these labels are days, as those of peaks are."""
    if isinstance(labels, pd.MultiIndex):
        parts = {time_meaning(name or "") for name in labels.names}
        return {"year", "month", "day"} <= parts or any(map(is_date, labels[0]))
    return not isinstance(labels, pd.PeriodIndex) and is_date(labels[0])


def place_peaks(
    dates: pd.Index, rows: Ints, sites: Ints, names: pd.Index, reading: Reading
) -> tuple[Ints, pd.Index, Blocking] | None:
    """The block of each value and the blocks' labels, or None if the times are blocks already.

    Value k is at site `sites[k]`, on `dates[rows[k]]`.
    """
    blocking, column = reading.blocking, dates.names[0] or "date"
    if are_serial(dates):
        years = np.ptp(dates.to_numpy()) / 365 + 2
        if np.bincount(sites).max() <= years < len(dates):  # a peak a year, each on its own day
            refuse_serial(dates)
    if blocking is None and not _dated(dates):
        return None
    if blocking == Blocking() and not _dated(dates) and number(dates[0]) is not None:
        return None  # the years are given
    try:
        days = as_days(dates, reading.dayfirst, exact=False)
    except ValueError:
        if blocking is not None or _scattered(rows, sites):
            raise
        return None
    if blocking is None:
        blocking = implied_blocking(days, rows, sites)
        if blocking is None:
            return None
        if blocking.length != 12:
            kind = "month" if blocking.length == 1 else "season"
            raise ValueError(
                f"the values of '{column}' seem to date each maximum, with one for each {kind}: "
                f"pass block='{kind}' when reading, or add a column that names its block"
            )
    numbers, blocks = np.unique(blocking.number(days.month)[rows], return_inverse=True)
    labels = blocking.labels(numbers)
    _check_one_peak(days, dates, rows, sites, blocks, labels, names, blocking)
    return blocks, labels, blocking


def _scattered(rows: Ints, sites: Ints) -> bool:
    """Whether there are many more dates than any one site has, as there are of peaks."""
    return bool(rows.max() + 1 > (1 + MAX_REPEATED) * np.bincount(sites).max())


def _check_one_peak(
    days: Days,
    dates: pd.Index,
    rows: Ints,
    sites: Ints,
    blocks: Ints,
    labels: pd.Index,
    names: pd.Index,
    blocking: Blocking,
) -> None:
    repeated = pd.Index(blocks * len(names) + sites).duplicated()
    if not repeated.any():
        return
    site, block = sites[repeated.argmax()], blocks[repeated.argmax()]
    first, second = dates[rows[(sites == site) & (blocks == block)][:2]].tolist()
    cure = other_start(days.month[rows], sites, blocking.length)
    cure = f"{cure}, under which no site has two" if cure else "another block= or start_month="
    raise ValueError(
        f"site '{names[site]}' has two values in {labels.name} {labels[block]}, on {first} and "
        f"{second}. The times are taken to date each maximum, and the blocks to be {blocking}: "
        f"keep one, or read with {cure}; for daily values use block_maxima"
    )
