"""Wide and long tables, brought to one form: a row for each time, a column for each site."""

import re
from typing import Any

import numpy as np
import pandas as pd

from .._base.types import Ints
from .cells import float_table, is_missing, number, to_floats
from .sites import AXES, classifier, has_names, heading, meaning

_TIMES = {
    "year": r"(water|hydro|hydrological)?(year|yr)s?|wy|yy|yyyy|jahr|jaar|ann[eé]e|a[nñ]n?o",
    "month": r"month|mon|mo|mm|monat|mois",
    "day": r"day|dy|dd|tag|jour",
    "time": r"dates?|time|datetime|timestamp|datum|fecha|yyyymmdd|block|season|period",
    "row": r"|unnamed0|index|rownames?",
}
_VALUE = r"(annual|block)?(values?|max|maxima|maximum|min|minima|minimum)|amax|obs|observation"
_REMARKS = r"(remark|note|comment)s?"
_DATE = re.compile(r"\d{4}[-/]\d\d?([-/]\d.*)?|\d\d?[./-]\d\d?[./-]\d{4}.*")

MAX_CELLS_PER_ROW = 100
"""A long table may be sparse, but not so that the wide one outgrows it without bound."""

_SMALL_TABLE = 1_000_000
"""A wide table of this many cells (8 MB) is harmless, however sparse."""

_SAMPLE_ROWS = 400
"""The rows that are read to judge a column: over a year of days, so every month is seen."""

time_meaning = classifier(_TIMES)  # what part of a row's label a column holds


def is_time(name: Any) -> bool:
    """Whether a column or an index of this name holds times."""
    return time_meaning(name) not in (None, "row")


def tidy(
    table: pd.DataFrame, na_values: Any = None, value: Any = None
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The float table of times by sites, and what a long table says about each site."""
    if len(table) == 0:
        raise ValueError("the data have no rows: give one row a block and one column a site")
    by_site = any(meaning(name) == "site" for name in table.index.names)
    if not (by_site or has_names(table.columns) or value is not None):
        return float_table(table, na_values), None
    if by_site and (table.index.nlevels > 1 or _time_columns(table)):
        table = table.reset_index()
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise ValueError(f"two columns are named '{twice}': give each site its own name")
    sites = [
        column for column in table if meaning(column) == "site" and not _measured(table, column)
    ]
    times = _time_columns(table)
    if sites and not times and is_time(table.index.name):
        return tidy(table.reset_index(), na_values, value)
    if sites and not times and isinstance(table.index, pd.DatetimeIndex | pd.PeriodIndex):
        return tidy(table.rename_axis("time").reset_index(), na_values, value)
    if sites and times and not _counts_rows(table[sites[0]]):
        return _from_long(table, sites[0], times, na_values, value)
    if value is not None:
        raise ValueError(f"value={value!r} is for a long table, with columns site and year or date")
    return _from_wide(table, sites, times, na_values), None


def _measured(table: pd.DataFrame, column: Any) -> bool:
    """Whether a column holds fractions, and so is a site whatever its name."""
    values = map(number, table[column].iloc[:50])
    return any(value is not None and value % 1 > 0 for value in values)


def _counts_rows(column: pd.Series) -> bool:
    return len(column) > 2 and all(number(cell) == k for k, cell in enumerate(column, 1))


def _time_columns(table: pd.DataFrame) -> list[Any]:
    """The columns that say when. A site may be called MO or DAY, so those must look the part."""
    highest = {"month": 12, "day": 31}
    found = []
    for column, dtype in table.dtypes.items():
        key = time_meaning(column)
        if key in highest:
            values = map(number, table[column].iloc[:_SAMPLE_ROWS])
            plausible = (value is None or value in range(1, highest[key] + 1) for value in values)
            if heading(column) == key or all(plausible):
                found.append(column)
        elif key in ("year", "time") or dtype.kind == "M" or isinstance(dtype, pd.PeriodDtype):
            found.append(column)
    return found


def is_date(label: Any) -> bool:
    """Whether a label is written like a day or a month."""
    return bool(_DATE.fullmatch(str(label)))


def like_times(labels: Any) -> bool:
    """Whether these labels are dates, or years in order."""
    if len(labels) < 3 or isinstance(labels, pd.MultiIndex):
        return False
    if all(map(is_date, labels)):
        return True
    if not all(re.fullmatch(r"[XY]?(1[6-9]|2[0-2])\d\d(\.0)?", str(label)) for label in labels):
        return False
    steps = np.diff([float(str(label).lstrip("XY")) for label in labels])
    return bool((steps > 0).all() or np.median(np.abs(steps)) == 1)


def _labels_rows(column: pd.Series, first: bool) -> bool:
    """Whether a leading column with an unknown heading is plainly not a site."""
    text = first and len(column) > 1 and all(number(cell) is None for cell in column)
    return text or like_times(column)


def _from_wide(
    table: pd.DataFrame, sites: list[Any], times: list[Any], na_values: Any
) -> pd.DataFrame:
    counters = [column for column in sites if heading(column) == "id" or times]
    counters = [column for column in counters if _counts_rows(table[column])]
    located = {meaning(column) for column in table}
    if sites != counters or meaning(table.index.name) == "site" or {"lon", "lat"} <= located:
        raise ValueError(
            "the table seems to have sites in rows: transpose it so that each column is a site, "
            "or give a long table with columns site, year and value"
        )
    unnamed = [column for column in table if time_meaning(column) == "row"] + counters
    if not has_names(table.index):
        for column in [column for column in table if column not in unnamed][:2]:
            if len(table) > 4 and column not in times and _counts_rows(table[column]):
                unnamed.append(column)
                continue
            if not times and _labels_rows(table[column], first=not unnamed):
                times = [column]
            break
    remarks = [column for column in table if re.fullmatch(_REMARKS, heading(column))]
    values = table.drop(columns=list({*times, *unnamed, *remarks}))
    if times:
        values = values.set_axis(_index(table[times]))
        if values.index.has_duplicates:
            twice = values.index[values.index.duplicated()].tolist()[0]
            raise ValueError(
                f"{times[0]} {twice} has two rows: keep one, or if this is a long table name "
                "its column of sites 'site'"
            )
    elif unnamed:
        values = values.set_axis(_index(table[unnamed[:1]]).rename(None))

    timed = like_times(values.index) or any(map(is_time, values.index.names))
    if like_times(values.columns) and not timed:
        raise ValueError(
            f"the columns ('{values.columns[0]}' to '{values.columns[-1]}') look like times, so "
            "the sites are in rows: transpose the table, or if these are sites add a year column"
        )
    return float_table(values, na_values)


def _index(columns: pd.DataFrame) -> pd.Index:
    """Row labels from one or more columns, with whole numbers as integers."""
    levels = []
    for name, column in columns.items():
        codes, labels = pd.factorize(column)
        absent = np.array([*map(is_missing, labels), True])[codes]
        if absent.any():
            raise ValueError(
                f"data row {absent.argmax() + 1} has no '{name}': fill it in or drop the row"
            )
        values = [number(label) for label in labels]
        words = [label for label in labels if re.fullmatch(r"\D+", str(label))]
        if 0 < len(words) <= len(labels) / 2:
            raise ValueError(f"'{words[0]}' in column '{name}' is not a time: drop that row")
        if all(value is not None and value % 1 == 0 and abs(value) < 2**53 for value in values):
            labels = pd.Index(np.array(values, dtype=np.int64))
        levels.append(pd.Index(labels).take(codes).rename(name))
    return levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)


def _from_long(
    table: pd.DataFrame, site: Any, times: list[Any], na_values: Any, value: Any
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    columns, sites = pd.factorize(table[site])
    unnamed = np.array([*(str(name).strip() == "" for name in sites), True])[columns]
    if unnamed.any():
        raise ValueError(
            f"data row {unnamed.argmax() + 1} has no '{site}': fill it in or drop the row"
        )
    sites = pd.Index(list(sites), name=site)
    rest = [c for c in table if c != site and c not in times and time_meaning(c) != "row"]
    value = _value_column(table, rest, columns, value)
    about = {}
    for column in rest:
        if column != value:
            given = _by_site(table[column], columns)
            if given.index.is_unique:
                about[column] = given.reindex(range(len(sites))).set_axis(sites)
            elif meaning(column) in AXES:
                moved = given.index[given.index.duplicated()][0]
                first, second = given[moved].iloc[:2]
                raise ValueError(
                    f"site '{sites[moved]}' has {column} '{first}' and also '{second}': "
                    "give it one position"
                )

    # Beside a year, the date of each maximum does not say which block it is.
    years = [column for column in times if time_meaning(column) == "year"]
    if years and not table.duplicated([site, *years]).any():
        times = years
    when = _index(table[times])
    rows, blocks = when.factorize(sort=True)
    if len(blocks) * len(sites) > max(MAX_CELLS_PER_ROW * len(table), _SMALL_TABLE):
        raise ValueError(
            f"{len(table)} rows name {len(sites)} sites and {len(blocks)} times, so nearly every "
            f"value would be missing: check that sites share their values of '{times[0]}'"
        )

    longest = np.bincount(columns).max()
    if not years and is_date(blocks[0]) and longest < min(366, len(blocks) / 2):
        raise ValueError(
            f"the sites share few values of '{times[0]}', which seems to date each maximum: "
            "add a column 'year' that names its block"
        )

    def where(row: int) -> str:
        return f"site '{sites[columns[row]]}', {times[0]} {when[row : row + 1].tolist()[0]},"

    repeated = pd.Index(rows * len(sites) + columns).duplicated()
    if repeated.any():
        raise ValueError(f"{where(repeated.argmax())} is in the table twice: keep one row")
    values = np.full((len(blocks), len(sites)), np.nan)
    cells = table[value].to_numpy(None if table[value].dtype.kind in "iuf" else object)
    values[rows, columns] = to_floats(cells, where, na_values)
    wide = pd.DataFrame(values, index=blocks.set_names(times), columns=sites, copy=False)
    return wide, pd.DataFrame(about) if about else None


def _by_site(column: pd.Series, sites: Ints) -> pd.Series:
    """The distinct entries that each site has in a column of a long table, by site number."""
    codes, distinct = pd.factorize(column)
    # 8.5 and 8.50 are one entry; what is missing is none.
    keys = [cell if (value := number(cell)) is None else value for cell in distinct]
    codes = np.append(pd.factorize(pd.Series(keys, dtype=object))[0], -1)[codes]
    new = (codes >= 0) & ~pd.Index(sites * (len(distinct) + 1) + codes + 1).duplicated()
    return column[new].set_axis(sites[new])


def _value_column(table: pd.DataFrame, rest: list[Any], sites: Ints, value: Any) -> Any:
    """The column so named, or the only one with numbers that change within a site."""
    if value is not None:
        if value not in rest:
            raise ValueError(f"value={value!r} is not among the columns {rest[:8]}")
        return value
    named = [column for column in rest if re.fullmatch(_VALUE, heading(column))]
    for found in (rest, named):
        if len(found) == 1:
            return found[0]
    varying = [
        column
        for column in rest
        if meaning(column) not in AXES
        and (given := _by_site(table[column], sites)).index.has_duplicates
        and any(number(cell) is not None for cell in given)
    ]
    if len(varying) != 1:
        raise ValueError(
            f"cannot tell which of the columns {rest[:8]} of this long table holds the values: "
            "name it 'value', or pass value= when reading"
        )
    return varying[0]
