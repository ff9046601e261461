"""The values and the table of sites, each from a file or from memory."""

import re
from typing import Any

import pandas as pd

from ..data.blocks import as_block_table
from ..data.cells import number, to_floats
from ..data.checks import check_codes
from ..data.maxima import as_wide, split_description
from ..data.names import rows_for
from ..data.sites import AXES, meaning
from .tables import is_path, naming, read_table


def load(
    source: Any, sites: Any, na_values: Any, value: Any, *, sheet: Any, **spelling: Any
) -> tuple[pd.DataFrame, Any, pd.DataFrame | None]:
    """The values, coordinates and covariates, each from a file or from memory."""
    with naming(source):
        table = read_table(source, sheet=sheet, **spelling) if is_path(source) else source
        values, about = checked_wide(table, na_values, value)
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


def load_block_covariates(source: Any, na_values: Any, **spelling: Any) -> Any:
    """The table of block covariates, from a file or from memory, with NaN for `na_values`."""
    if source is None:
        return None
    with naming(source):
        return as_block_table(
            read_table(source, **spelling) if is_path(source) else source, na_values
        )


def checked_wide(
    table: Any, na_values: Any, value: Any
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """As `as_wide`, but refusing values that look like codes for missing ones."""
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
