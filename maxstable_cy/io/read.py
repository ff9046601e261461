"""Reading maxima from files."""

from typing import Any

from ..data.blocks import as_block_covariates
from ..data.maxima import Maxima
from .r import files as r_files
from .sources import checked_wide, load, load_block_covariates
from .tables import is_path, naming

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
) -> Maxima:
    """Read block maxima from a CSV, TSV, xlsx or R data file.

    Parameters
    ----------
    path : str or path-like
        A wide table (one column a site, and perhaps one of years) or a long one (site, year, value,
        and perhaps coordinates). A DataFrame is taken too.
    sites : str, path-like, DataFrame or array_like, optional
        A file, DataFrame or array with one row a site: its name, coordinates and covariates.
    na_values : number, str or list, optional
        A code, or a list of codes, for missing values, besides the usual spellings of NA.
    lonlat : bool, optional
        Whether the coordinates are degrees. By default, whether their columns are so named.
    value : str, optional
        The column of a long table that holds the values, where several might.
    encoding : str, optional
        The code page of files that are neither Unicode nor Western European.
    decimal : str, optional
        "." or ",", where the numbers do not show which they use.
    sheet : str, optional
        The name of the workbook's sheet. By default the first.
    block_covariates : str, path-like or DataFrame, optional
        One row a block, with a column of years or dates, and a column for each covariate.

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
    by_block = load_block_covariates(
        block_covariates, na_values, encoding=encoding, decimal=decimal
    )
    if r_files.is_r_file(path):
        found = r_files.read_maxima(path, sites)
        lonlat = found.lonlat if lonlat is None else lonlat
        with naming(path):
            values = checked_wide(found.values, na_values, None)[0]
        return Maxima(values, found.coords, lonlat, found.covariates, found.partitions, by_block)
    values, coords, covariates = load(
        path, sites, na_values, value, encoding=encoding, decimal=decimal, sheet=sheet
    )
    with naming(sites if is_path(sites) else path):
        data = Maxima(values, coords, lonlat, covariates)
    with naming(block_covariates):
        data.block_covariates = as_block_covariates(by_block, data.values)
    return data
