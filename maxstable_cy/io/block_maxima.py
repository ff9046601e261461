"""From daily series to block maxima."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._base.types import Ints
from ..data.blocks import as_block_covariates
from ..data.maxima import Maxima
from .dates import as_days
from .events import partitions_from_days
from .sources import load, load_block_covariates
from .tables import naming

__all__ = ["block_maxima"]

# Months in a block, and the month with which one starts.
_BLOCKS = {"year": (12, 1), "water-year": (12, 10), "season": (3, 12), "month": (1, 1)}
_INITIALS = "JFMAMJJASOND" * 2  # twice, for seasons that run over the new year


def block_maxima(
    daily: Any,
    block: str = "year",
    sites: Any = None,
    *,
    months: Any = None,
    start_month: int | None = None,
    minima: bool = False,
    min_coverage: float = 0.8,
    window: int = 0,
    dayfirst: bool | None = None,
    na_values: Any = None,
    lonlat: bool | None = None,
    value: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    block_covariates: Any = None,
) -> Maxima:
    """The maximum of each block at each site, and the partitions that their dates imply.

    Parameters
    ----------
    daily : DataFrame, xarray object, str or path-like
        Daily or finer series, wide or long, with dates: a DataFrame, an xarray object or a file.
    block : str
        "year", "water-year" (from October), "season" (DJF, MAM, JJA, SON) or "month". A block is
        labelled with the year in which it ends.
    sites : str, path-like, DataFrame or array_like, optional
        One row a site: its name, coordinates and covariates.
    months : int or list of int, optional
        The months to use, 1 to 12. By default all. With block="year", months that run over the
        new year, such as [12, 1, 2], stay together.
    start_month : int, optional
        The month with which a year or a season starts, if not the usual one.
    minima : bool
        Take minima. They are returned negated, as the maxima of the negated series.
    min_coverage : float
        A block is missing at a site that has data on less than this share of its days.
    window : int
        A maximum at most this many days after another is part of the same event.
    dayfirst : bool, optional
        Whether 01/02/2000 is 1 February. Needed only where the dates do not show it.
    na_values : number, str or list, optional
        Codes for missing values, besides the usual spellings of NA.
    lonlat : bool, optional
        Whether the coordinates are degrees. By default, whether their columns are so named.
    value, encoding, decimal, sheet : str, optional
        As for `read_maxima`.
    block_covariates : str, path-like or DataFrame, optional
        One row a block, with a column of years or dates, and a column for each covariate.

    Returns
    -------
    Maxima
        The maxima, blocks by sites, with their partitions.

    Examples
    --------
    >>> import pandas as pd
    >>> import maxstable_cy as ms
    >>> days = pd.date_range("2001-01-01", "2002-12-31")
    >>> daily = pd.DataFrame({"A": days.month, "B": days.day}, index=days)
    >>> ms.block_maxima(daily).values.loc[2002].tolist()
    [12.0, 31.0]
    """
    if not isinstance(block, str) or block not in _BLOCKS:
        raise ValueError(f"block must be one of {list(_BLOCKS)}, not {block!r}")
    if not (isinstance(min_coverage, Real) and 0 <= min_coverage <= 1):
        raise ValueError(f"min_coverage must be between 0 and 1, not {min_coverage!r}")
    if not (isinstance(window, Real) and window >= 0):
        raise ValueError(f"window must be a number of days, 0 or more, not {window!r}")
    used = _months(range(1, 13) if months is None else months, "months")
    length, start = _BLOCKS[block]
    if start_month is not None:
        start = _months(start_month, "start_month")[0]
    elif block == "year" and 1 in used and 12 in used:
        start = max(set(range(1, 13)) - set(used), default=0) + 1

    table, coords, covariates = load(
        daily, sites, na_values, value, encoding=encoding, decimal=decimal, sheet=sheet
    )
    with naming(daily):
        if table.empty:
            raise ValueError("daily has no values: give one row a day and one column a site")
        days = as_days(table.index, dayfirst)

    # Every month of every block that the record touches, counted from January 1970.
    month = days.astype("datetime64[M]").astype(np.int64)
    rows = np.flatnonzero(np.isin(month % 12 + 1, used))
    if len(rows) == 0:
        raise ValueError(f"no date falls in months={used}: choose months that the data cover")
    rows = rows[np.argsort(days[rows], kind="stable")]
    day, number = days[rows].astype(np.int64), (month[rows] - start + 1) // length
    numbers = np.arange(number[0], number[-1] + 1)
    calendar = numbers[:, None] * length + start - 1 + np.arange(length)
    counted = np.isin(calendar % 12 + 1, used)
    needed = ((_first_day(calendar + 1) - _first_day(calendar)) * counted).sum(axis=1)
    numbers, calendar, counted, needed = (
        a[needed > 0] for a in (numbers, calendar, counted, needed)
    )

    series = table.to_numpy()
    peaks = np.full((len(numbers), table.shape[1]), np.nan)
    when = peaks.copy()
    bounds = np.searchsorted(number, [numbers, numbers + 1]).T
    for k, (low, high) in enumerate(bounds):
        if low < high:
            part = series[rows[low:high]] * (-1 if minima else 1)
            seen = ~np.isnan(part)
            firsts = np.unique(day[low:high], return_index=True)[1]
            covered = np.logical_or.reduceat(seen, firsts).sum(axis=0)
            enough = (covered > 0) & (covered / needed[k] >= min_coverage)
            top = np.where(seen, part, -np.inf).argmax(axis=0)
            peaks[k, enough] = part[top[enough], enough]
            when[k, enough] = day[low + top[enough]]
    if np.isnan(peaks).all():
        raise ValueError(
            f"no {block} has data on {min_coverage:.0%} of its days: lower min_coverage, or name "
            "the months that the record covers with months="
        )
    values = pd.DataFrame(peaks, index=_labels(calendar, counted), columns=table.columns)
    with naming(sites):
        data = Maxima(values, coords, lonlat, covariates, partitions_from_days(when, window))
    by_block = load_block_covariates(
        block_covariates, na_values, encoding=encoding, decimal=decimal
    )
    with naming(block_covariates):
        data.block_covariates = as_block_covariates(by_block, data.values)
    return data


def _months(given: Any, name: str) -> list[int]:
    months = list(given) if pd.api.types.is_list_like(given) else [given]
    if not months or not all(isinstance(m, Real) and m in range(1, 13) for m in months):
        raise ValueError(f"{name} takes whole numbers from 1 to 12, not {given!r}")
    return [int(month) for month in months]


def _first_day(months: Ints) -> Ints:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def _labels(calendar: Ints, counted: np.ndarray) -> pd.Index:
    """Years, names such as 1962-DJF, or monthly periods, from the months of each block."""
    last = np.where(counted, calendar, calendar[:, :1]).max(axis=1)
    years, length = last // 12 + 1970, calendar.shape[1]
    if length == 12:
        return pd.Index(years, name="year")
    if length == 1:
        return pd.PeriodIndex([pd.Period(ordinal=k, freq="M") for k in last], name="month")
    seasons = [_INITIALS[first : first + length] for first in calendar[:, 0] % 12]
    return pd.Index([f"{y}-{s}" for y, s in zip(years, seasons, strict=True)], name="season")
