"""Whether a table is wide or long, and which columns hold its times, sites and values."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from . import roles
from .cells import float_table
from .columns import Column, joint_codes, share_repeated
from .headings import AXES, is_time, meaning, time_meaning
from .long_tables import from_long
from .peaks import gathered
from .periods import MAX_REPEATED
from .sites import has_names
from .tables import Reading, Wide
from .wide_tables import from_wide


def tidy(table: pd.DataFrame, reading: Reading) -> Wide:
    """Find the times, the sites and the values of a table, wide or long."""
    if len(table) == 0:
        raise ValueError("the data have no rows: give one row a block and one column a site")
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise ValueError(f"two columns are named '{twice}': give each site its own name")
    asked = (reading.site, reading.time, reading.value) != (None, None, None)
    by_site = any(meaning(name) == "site" for name in table.index.names)
    if not (asked or by_site or has_names(table.columns)):
        return gathered(Wide(float_table(table, reading.na_values)), reading)

    flat = _with_index(table, reading)
    columns = [Column(cells) for _, cells in flat.items()]
    if reading.value is not None and roles.named(columns, reading.value) is None:
        chosen, note = _select(flat, columns, reading.value)
        found = tidy(chosen, dataclasses.replace(reading, value=None))
        return dataclasses.replace(found, roles=found.roles | {"rows": note})
    site, times, value = _find_roles(columns, reading)
    if site is not None:
        return from_long(columns, site, times, value, reading)
    if flat is not table and reading.time is None:
        columns = columns[len(columns) - table.shape[1] :]
        times, flat = [column for column in times if column in columns], table
    return gathered(from_wide(flat, columns, times, value, reading), reading)


def _with_index(table: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """The table with its index among the columns, if that may hold a long table's keys."""
    index, wanted = table.index, [reading.site, *_as_list(reading.time)]
    headed = any(meaning(name) == "site" for name in table.columns)
    if any(name in table.columns for name in index.names if name is not None):
        return table
    if any(
        name is not None and (name in wanted or meaning(name) == "site") for name in index.names
    ):
        return table.reset_index()
    if any(map(is_time, table.columns)) and not any(map(is_time, index.names)):
        return table
    if headed or reading.site is not None or index.has_duplicates:
        if any(map(is_time, index.names)):
            return table.reset_index()
        if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
            return table.rename_axis(index.name or "time").reset_index()
    return table


def _as_list(names: Any) -> list[Any]:
    return [] if names is None else list(names) if isinstance(names, list | tuple) else [names]


def _select(table: pd.DataFrame, columns: list[Column], value: Any) -> tuple[pd.DataFrame, str]:
    """The rows of one variable, where a column says which each row has, as GHCN's ELEMENT does."""
    found = [c for c in columns if c.cells.dtype.kind == "O" and value in list(c.distinct)]
    if len(found) != 1 or meaning(found[0].name) == "site":
        roles.required(columns, value, "value")
    rows = found[0].codes == found[0].distinct.get_loc(value)
    chosen = table[rows].drop(columns=found[0].name).reset_index(drop=True)
    return chosen, f"those with '{value}' in column '{found[0].name}'"


def _find_roles(
    columns: list[Column], reading: Reading
) -> tuple[Column | None, list[Column], Column | None]:
    """The columns of the sites (None if the table is wide), the times and, if named, the values."""
    site = None if reading.site is None else roles.required(columns, reading.site, "site")
    value = None if reading.value is None else roles.required(columns, reading.value, "value")
    times = [roles.required(columns, name, "time") for name in _as_list(reading.time)]
    free = [column for column in columns if column not in (site, value, *times)]
    if not times:
        times = roles.headed_times(free)
        needs_days = reading.series or reading.blocking is not None
        if not times or (needs_days and not roles.gives_days(times)):
            times = roles.dated_by_contents([c for c in free if c not in times]) + times
        if not times and (site is not None or roles.headed_sites(free)):
            times = roles.years_by_contents(free)
    if not times:
        if site is not None:
            raise ValueError("no column holds years or dates: name it with time=")
        return None, times, value
    others = [c for c in columns if c not in times and time_meaning(c.name) != "row"]
    site = site or roles.site_column([c for c in others if c is not value] + _as_list(value), times)
    if site is value is not None:
        site = None
    site = site or _sites_by_position(others, times)
    hours = roles.clocks([column for column in others if column not in (site, value)])
    if hours and roles.gives_days(times) and share_repeated([*_as_list(site), *times]) > 0:
        times = times + hours
    return site, times, value


def _sites_by_position(others: list[Column], times: list[Column]) -> Column | None:
    """Sites known only by their coordinates, as in a grid that was saved as a long table."""
    axes = [column for column in others if meaning(column.name) in AXES]
    if len(axes) != 2 or len(others) < 3 or share_repeated(times) <= MAX_REPEATED:
        return None
    _, rows, codes = np.unique(joint_codes(axes)[0], return_index=True, return_inverse=True)
    names = [", ".join(str(axis.cells.iloc[row]) for axis in axes) for row in rows]
    return Column(pd.Series(pd.Categorical.from_codes(codes, names), name="position"))
