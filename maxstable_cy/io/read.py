"""Reading maxima from files."""

from typing import Any

from ..data.checks import check_codes
from ..data.headings import NEGATED
from ..data.maxima import Maxima, checked_real_values
from ..data.periods import Blocking
from ..data.tables import Reading
from .files import is_path, naming
from .sources import load, with_block_covariates
from .tables import Spelling

__all__ = ["read_maxima"]


def read_maxima(
    path: Any,
    sites: Any = None,
    *,
    na_values: Any = None,
    lonlat: bool | None = None,
    value: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    block_covariates: Any = None,
    site: str | None = None,
    time: str | list[str] | None = None,
    block: str | None = None,
    start_month: int | None = None,
    dayfirst: bool | None = None,
    real_values: Any = None,
) -> Maxima:
    """Read block maxima from a CSV, TSV, xlsx, NetCDF or R data file.

    Print the result to see which column was taken for what.

    Parameters
    ----------
    path : str, path-like or list of them
        A wide table (one column a site, and perhaps one of years) or a long one (site, year, value,
        and perhaps coordinates). Several files are joined. A DataFrame is taken too.
    sites : str, path-like, DataFrame or array_like, optional
        A file, DataFrame or array with one row a site: its name, coordinates and covariates.
    na_values : number, str or list, optional
        A code, or a list of codes, for missing values, besides the usual spellings of NA.
    lonlat : bool, optional
        Whether the coordinates are degrees. By default, whether their columns are so named.
    value : str, optional
        The column of a long table, or the NetCDF variable, that holds the values, where several
        might. Where a column says which variable each row has, the variable to take.
    encoding : str, optional
        The code page of files that are neither Unicode nor Western European.
    decimal : str, optional
        "." or ",", where the numbers do not show which they use.
    sheet : str, optional
        The name of the workbook's sheet. By default the first.
    block_covariates : str, path-like or DataFrame, optional
        One row a block, with a column of years or dates, and a column for each covariate.
    site : str, optional
        The heading of the column that names the sites, in a long table, in `sites` or in both.
    time : str or list of str, optional
        The heading of the column of years or dates, or the headings of year, month and day.
    block : str, optional
        For peaks that are given with their dates, the block to which a date belongs: "year",
        "water-year", "season" or "month", as in `block_maxima`. By default the calendar year.
    start_month : int, optional
        The month with which such a year or season starts, if not the usual one.
    dayfirst : bool, optional
        Whether 01/02/2000 is 1 February. Needed only where the dates of peaks do not show it.
    real_values : number or list of numbers, optional
        Values that were really measured, though they look like codes for missing ones.

    Returns
    -------
    Maxima
        The values, blocks by sites, with whatever the files say of the sites.

    Examples
    --------
    >>> import pandas as pd
    >>> import maxstable_cy as ms
    >>> ms.read_maxima(pd.DataFrame({"year": [2001, 2002], "A": [31, 45], "B": [28, None]}))
    <Maxima: 2 blocks x 2 sites, 1 missing>
    """
    dated = block is not None or start_month is not None
    blocking = Blocking.named("year" if block is None else block, start_month) if dated else None
    spelling, real_values = Spelling(encoding, decimal, sheet), checked_real_values(real_values)
    found = load(path, sites, Reading(site, time, value, na_values, dayfirst, blocking), spelling)
    times, mark = found.wide.values.index, f" ({NEGATED})"
    if minima := str(times.name).endswith(mark):
        times.name = times.name.removesuffix(mark)
    with naming(path):
        check_codes(found.wide.values, real_values)
    with naming(sites if is_path(sites) else path):
        lonlat = found.lonlat if lonlat is None else lonlat
        data = Maxima(
            found.wide,
            found.coords,
            lonlat,
            partitions=found.partitions,
            real_values=real_values,
            minima=minima or found.minima,
        )
    return with_block_covariates(data, block_covariates, na_values, spelling)
