"""From daily series to block maxima."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._base.types import Floats
from ..data import periods
from ..data.checks import check_codes
from ..data.dates import Days, as_days
from ..data.maxima import Maxima, checked_real_values
from ..data.tables import Reading, Wide
from .events import partitions_from_days
from .files import is_path, naming
from .sources import load, with_block_covariates
from .tables import Spelling

__all__ = ["block_maxima"]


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
    site: str | None = None,
    time: str | list[str] | None = None,
    real_values: Any = None,
) -> Maxima:
    """The maximum of each block at each site, and the partitions that their dates imply.

    Parameters
    ----------
    daily : DataFrame, xarray object, str, path-like or list of paths
        Daily or finer series, wide or long, with dates: a DataFrame, an xarray object, a file as
        for `read_maxima`, or several files to join.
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
    site : str, optional
        The heading of the column that names the sites, in a long table, in `sites` or in both.
    time : str or list of str, optional
        The heading of the column of years or dates, or the headings of year, month and day.
    real_values : number or list of numbers, optional
        Values that were really measured, though they look like codes for missing ones.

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
    blocking = periods.Blocking.named(block, start_month)
    if not (isinstance(min_coverage, Real) and 0 <= min_coverage <= 1):
        raise ValueError(f"min_coverage must be between 0 and 1, not {min_coverage!r}")
    if not (isinstance(window, Real) and window >= 0):
        raise ValueError(f"window must be a number of days, 0 or more, not {window!r}")
    used = periods.months(range(1, 13) if months is None else months, "months")
    if start_month is None and block == "year" and 1 in used and 12 in used:
        blocking = periods.Blocking(12, max(set(range(1, 13)) - set(used), default=0) + 1)

    spelling, real_values = Spelling(encoding, decimal, sheet), checked_real_values(real_values)
    reading = Reading(site, time, value, na_values, dayfirst, series=True)
    found = load(daily, sites, reading, spelling)
    table = found.wide.values
    with naming(daily):
        if table.empty:
            raise ValueError("daily has no values: give one row a day and one column a site")
        check_codes(table, real_values)
        days = as_days(table.index, dayfirst)
    sign = -1 if minima else 1
    labels, peaks, when = _peaks(table.to_numpy(), sign, days, blocking, used, min_coverage)
    if np.isnan(peaks).all():
        raise ValueError(
            f"no {block} has data on {min_coverage:.0%} of its days: lower min_coverage, or name "
            "the months that the record covers with months="
        )
    wide = Wide(pd.DataFrame(peaks, labels, table.columns), found.wide.about, found.wide.roles)
    with naming(sites if is_path(sites) else daily):
        data = Maxima(
            wide,
            found.coords,
            found.lonlat if lonlat is None else lonlat,
            partitions=partitions_from_days(when, window),
            real_values=[sign * real for real in real_values],
            minima=minima,
        )
    return with_block_covariates(data, block_covariates, na_values, spelling)


def _peaks(
    series: Floats,
    sign: int,
    days: Days,
    blocking: periods.Blocking,
    used: list[int],
    min_coverage: float,
) -> tuple[pd.Index, Floats, Floats]:
    """The blocks' labels, and by block and site the maximum of `sign * series` and its day."""
    rows = np.flatnonzero(np.isin(days.month % 12 + 1, used))
    if len(rows) == 0:
        raise ValueError(f"no date falls in months={used}: choose months that the data cover")
    rows = rows[np.argsort(days.day[rows], kind="stable")]
    day, number = days.day[rows], blocking.number(days.month[rows])

    # Every month of every block that the record touches.
    numbers = np.arange(number[0], number[-1] + 1)
    months = blocking.months(numbers)
    counted = np.isin(months % 12 + 1, used)
    needed = ((days.first_days(months + 1) - days.first_days(months)) * counted).sum(axis=1)
    numbers, counted, needed = (a[needed > 0] for a in (numbers, counted, needed))

    peaks = np.full((len(numbers), series.shape[1]), np.nan)
    when = peaks.copy()
    bounds = np.searchsorted(number, [numbers, numbers + 1]).T
    for k, (low, high) in enumerate(bounds):
        if low < high:
            part = series[rows[low:high]] * sign
            seen = ~np.isnan(part)
            firsts = np.unique(day[low:high], return_index=True)[1]
            by_day = seen if len(firsts) == len(seen) else np.logical_or.reduceat(seen, firsts)
            covered = by_day.sum(axis=0)
            enough = (covered > 0) & (covered / needed[k] >= min_coverage)
            top = np.where(seen, part, -np.inf).argmax(axis=0)
            peaks[k, enough] = part[top[enough], enough]
            when[k, enough] = day[low + top[enough]]
    return blocking.labels(numbers, counted), peaks, when
