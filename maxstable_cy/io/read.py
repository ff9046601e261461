"""Reading maxima from files."""

import importlib
import re
from pathlib import Path
from typing import Any

import pandas as pd

from ..data.cells import number, to_floats
from ..data.checks import check_codes
from ..data.maxima import Maxima, as_wide, split_description
from ..data.names import rows_for
from ..data.sites import AXES, meaning
from .tables import is_path, naming, read_table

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
) -> Maxima:
    """Read block maxima from a CSV, TSV, xlsx or R data file.

    Parameters
    ----------
    path
        A wide table (one column a site, and perhaps one of years) or a long one (site, year, value,
        and perhaps coordinates).
    sites
        A file, DataFrame or array with one row a site: its name, coordinates and covariates.
    na_values
        A code, or a list of codes, for missing values, besides the usual spellings of NA.
    lonlat
        Whether the coordinates are degrees. By default, whether their columns are so named.
    value
        The column of a long table that holds the values, where several might.
    encoding
        The code page of files that are neither Unicode nor Western European.
    decimal
        "." or ",", where the numbers do not show which they use.
    sheet
        The name of the workbook's sheet. By default the first.
    """
    if is_path(path) and Path(path).suffix.lower() in (".rds", ".rdata", ".rda"):
        found = importlib.import_module("maxstable_cy.r_bridge").read_maxima(path, sites)
        lonlat = found.lonlat if lonlat is None else lonlat
        with naming(path):
            values = _checked(found.values, na_values, None)[0]
        return Maxima(values, found.coords, lonlat, found.covariates, found.partitions)
    values, coords, covariates = load(
        path, sites, na_values, value, encoding=encoding, decimal=decimal, sheet=sheet
    )
    with naming(sites if is_path(sites) else path):
        return Maxima(values, coords, lonlat, covariates)


def load(
    source: Any, sites: Any, na_values: Any, value: Any, *, sheet: Any, **spelling: Any
) -> tuple[pd.DataFrame, Any, pd.DataFrame | None]:
    """The values, coordinates and covariates, each from a file or from memory."""
    with naming(source):
        table = read_table(source, sheet=sheet, **spelling) if is_path(source) else source
        values, about = _checked(table, na_values, value)
        if about is not None and is_path(source):
            about = _typed(about, na_values)
    if is_path(sites):
        with naming(sites):
            described = read_table(sites, **spelling)
            if isinstance(values.columns, pd.RangeIndex):
                sites = _typed(described, na_values)
            else:
                sites = _typed(rows_for(described, values.columns, "coordinates"), na_values)
            sites = sites.drop(columns="", errors="ignore")
    return values, *split_description(about, sites)


def _checked(table: Any, na_values: Any, value: Any) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    values, about = as_wide(table, na_values, value)
    check_codes(values)
    return values, about


def _typed(table: pd.DataFrame, na_values: Any) -> pd.DataFrame:
    """A table of sites in which the columns of text that hold numbers have become numbers."""
    columns = []
    for name, column in table.items():
        named = meaning(name) == "site" or (
            meaning(name) not in AXES and any(re.fullmatch(r"0\d+", str(cell)) for cell in column)
        )
        if named or any(number(cell) is None for cell in column):
            columns.append(column.astype(str))
            continue
        numbers = to_floats(
            column.to_numpy(),
            lambda row, name=name: f"site '{table.index[row]}', column '{name}',",
            None if meaning(name) in AXES else na_values,
        )
        columns.append(pd.Series(numbers, index=table.index, name=name))
    return pd.concat(columns, axis=1) if columns else table
