"""Wide and long tables, brought to one form: a row for each time, a column for each site."""

import dataclasses
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._base.notices import warn
from .._base.types import Floats, Ints
from . import roles
from .cells import float_table, number, to_floats
from .columns import Column, joint_codes, share_repeated
from .dates import Days, are_serial, as_days, is_date, refuse_serial
from .headings import AXES, heading, is_remark, is_time, meaning, quoted, time_meaning
from .periods import MAX_REPEATED, Blocking, implied_blocking, other_start
from .sites import has_names

MAX_CELLS_PER_ROW = 100
"""A long table may be sparse, but not so that the wide one outgrows it without bound."""

_SMALL_TABLE = 1_000_000
"""A wide table of this many cells (8 MB) is harmless, however sparse."""


@dataclass(frozen=True)
class Reading:
    """What the caller says about a table. The readers document the fields.

    `series` is true of daily values, whose dates stay as they are. `blocking` places dated peaks.
    """

    site: Any = None
    time: Any = None
    value: Any = None
    na_values: Any = None
    dayfirst: bool | None = None
    blocking: Blocking | None = None
    series: bool = False


@dataclass(frozen=True)
class Wide:
    """Floats by time and site, what the data say of each site, and what was taken for what."""

    values: pd.DataFrame
    about: pd.DataFrame | None = None
    roles: dict[str, str] = field(default_factory=dict)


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
        return _from_long(columns, site, times, value, reading)
    if flat is not table and reading.time is None:
        columns = columns[len(columns) - table.shape[1] :]
        times, flat = [column for column in times if column in columns], table
    return gathered(_from_wide(flat, columns, times, value, reading), reading)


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


# Wide tables


def _from_wide(
    table: pd.DataFrame,
    columns: list[Column],
    times: list[Column],
    value: Column | None,
    reading: Reading,
) -> Wide:
    headed = roles.headed_sites(columns)
    counters = [c for c in headed if (heading(c.name) == "id" or times) and c.counts_rows]
    names = [c for c in headed if c not in counters and (c.is_text or not times)]
    names = [c for c in names if c.is_text or heading(c.name) != "id" or not _timed(table.index)]
    located = {"lon", "lat"} <= {meaning(column.name) for column in columns}
    if meaning(table.index.name) == "site" or (value is None and (names or located)):
        raise ValueError(
            "the table seems to have sites in rows: transpose it so that each column is a site, "
            "or give a long table with columns site, year and value; site= and time= name them"
        )
    unnamed = [c for c in columns if time_meaning(c.name) == "row" and c not in times] + counters
    if not has_names(table.index):
        for column in [column for column in columns if column not in unnamed][:2]:
            if len(table) > 4 and column not in times and column.counts_rows:
                unnamed.append(column)
                continue
            if not times and _labels_rows(column, first=not unnamed):
                times = [column]
            break
    labels = times or unnamed[:1]
    aside = {column.name for column in (*times, *unnamed)}
    kept = [name for name in table if name not in aside and not is_remark(name)]
    kept = kept if value is None else [value.name]
    values = table[kept]
    if labels:
        values = values.set_axis(_index(labels) if times else _index(labels).rename(None))
    if times and values.index.has_duplicates:
        twice = values.index[values.index.duplicated()].tolist()[0]
        raise ValueError(
            f"{times[0].name} {twice} has two rows: keep one, or if this is a long table name "
            "its column of sites 'site', or pass site= when reading"
        )
    if roles.like_times(values.columns) and not _timed(values.index):
        raise ValueError(
            f"the columns ('{values.columns[0]}' to '{values.columns[-1]}') look like times, so "
            "the sites are in rows: transpose the table, or if these are sites add a year column"
        )
    used = {*kept, *(column.name for column in labels)}
    said = {
        "times": _headed(labels) if labels else "the rows, in order",
        "sites": f"a column each, {_span(kept)}",
        "not used": quoted(name for name in table if name not in used),
    }
    return Wide(float_table(values, reading.na_values), None, said)


def _timed(index: pd.Index) -> bool:
    dated = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)
    return dated or any(map(is_time, index.names)) or roles.like_times(index)


def _labels_rows(column: Column, first: bool) -> bool:
    """Whether a leading column with an unknown heading is plainly not a site."""
    text = first and len(column.cells) > 1 and not len(column.numbers) and not column.gaps.any()
    return text or roles.like_times(column.cells)


def _headed(columns: Sequence[Column]) -> str:
    return f"column{'s' * (len(columns) > 1)} {quoted(column.name for column in columns)}"


def _span(names: Sequence[Any]) -> str:
    return quoted(names) if len(names) < 7 else f"{quoted(names[:3])} ... {quoted(names[-2:])}"


def _index(columns: Sequence[Column], rows: Any = slice(None)) -> pd.Index:
    """Labels for some rows from one or more columns, with whole numbers as integers."""
    levels = []
    for column in columns:
        name, labels = column.name, column.distinct
        if (absent := column.gaps).any():
            raise ValueError(
                f"data row {absent.argmax() + 1} has no '{name}': fill it in or drop the row"
            )
        if labels.dtype.kind != "M":
            words = [label for label in labels if re.fullmatch(r"\D+", str(label))]
            if 0 < len(words) <= len(labels) / 2:
                raise ValueError(f"'{words[0]}' in column '{name}' is not a time: drop that row")
            numbers = column.numbers
            if len(numbers) == len(labels) and (np.abs(numbers) < 2**53).all():
                labels = labels if column.has_fractions else pd.Index(numbers.astype(np.int64))
        levels.append(labels.take(column.codes[rows]).rename(name))
    return levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)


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
    placed = _place_peaks(table.index, rows, sites, table.columns, reading)
    if placed is None:
        return wide
    blocks, labels, blocking = placed
    values = _pivot(table.to_numpy()[rows, sites], blocks, sites, labels, table.columns)
    said = {"times": f"{blocking} of {wide.roles.get('times', 'the dates')}"}
    return Wide(values, wide.about, wide.roles | said)


# Long tables


def _from_long(
    columns: list[Column],
    site: Column,
    times: list[Column],
    value: Column | None,
    reading: Reading,
) -> Wide:
    unnamed = np.array([*(str(name).strip() == "" for name in site.distinct), True])
    if (nameless := unnamed[site.codes]).any():
        raise ValueError(
            f"data row {nameless.argmax() + 1} has no '{site.name}': fill it in or drop the row"
        )
    sites = pd.Index(list(site.distinct), name=site.name)
    rest = [c for c in columns if c not in (site, *times) and time_meaning(c.name) != "row"]
    value = value or roles.value_column(rest, site)
    about = _describe_sites([column for column in rest if column is not value], site, sites)

    keys = times
    if not reading.series and reading.blocking is None:
        keys = roles.block_columns(times, site)
    rows, blocks = _distinct_times(keys)
    described = _headed(keys)
    if not reading.series and (placed := _place_peaks(blocks, rows, site.codes, sites, reading)):
        rows, blocks, blocking = placed
        described = f"{blocking} of {described}"
    _check_sharing(blocks, site, keys, reading)

    def where(row: int) -> str:
        label = blocks[rows[row] : rows[row] + 1].tolist()[0]
        return f"site '{sites[site.codes[row]]}', {blocks.names[0]} {label},"

    filled = np.zeros((len(blocks), len(sites)), dtype=bool)
    filled[rows, site.codes] = True
    if np.count_nonzero(filled) < len(rows):
        row = pd.Index(rows.astype(np.int64) * len(sites) + site.codes).duplicated().argmax()
        cure = _cure_for_repeats(site, times, keys, rest, reading)
        raise ValueError(f"{where(row)} is in the table twice: keep one row{cure}")
    _warn_of_two_spellings(sites, filled)
    numbers = to_floats(value.cells, where, reading.na_values)
    used = [site, value, *keys]
    said = {
        "times": described,
        "sites": _headed([site]),
        "values": _headed([value]),
        "not used": quoted(c.name for c in columns if c not in used and c.name not in about),
    }
    values = _pivot(numbers, rows, site.codes, blocks, sites)
    return Wide(values, pd.DataFrame(about) if about else None, said)


def _warn_of_two_spellings(sites: pd.Index, filled: np.ndarray) -> None:
    """Name two sites that differ only in case or spacing, and never have a row at one time."""
    first: dict[str, int] = {}
    for j, name in enumerate(sites):
        k = first.setdefault("".join(str(name).casefold().split()), j)
        if k != j and not (filled[:, j] & filled[:, k]).any():
            warn(
                f"{sites[k]!r} and {name!r} are taken as two sites, but seem to be two spellings "
                "of one: if so, spell them alike"
            )
            return


def _describe_sites(columns: list[Column], site: Column, sites: pd.Index) -> dict[Any, pd.Series]:
    """The columns that have one entry for each site."""
    about = {}
    for column in columns:
        rows, other = column.by_site(site)
        if other is None:
            entries = column.cells.iloc[rows]
            if isinstance(entries.dtype, pd.CategoricalDtype):
                entries = entries.cat.remove_unused_categories()
            about[column.name] = entries.set_axis(sites).where(rows >= 0)
        elif meaning(column.name) in AXES:
            first, second = column.cells.iloc[[rows[site.codes[other]], other]]
            raise ValueError(
                f"site '{sites[site.codes[other]]}' has {column.name} '{first}' and also "
                f"'{second}': give it one position"
            )
    return about


def _distinct_times(times: Sequence[Column]) -> tuple[Ints, pd.Index]:
    """Each row's place among the sorted labels of the times, and those labels."""
    codes, bound = joint_codes(times)
    example = np.full(bound, -1)
    example[codes] = np.arange(len(codes), dtype=np.int32)
    present = example >= 0
    labels = _index(times, example[present])
    try:
        order, blocks = labels.factorize(sort=True)
    except TypeError:  # a workbook's dates, of which some were typed as text
        order, blocks = labels.astype(str).factorize(sort=True)
    places = np.zeros(bound, dtype=np.int32)
    places[present] = order
    return places[codes], blocks.set_names([column.name for column in times])


def _check_sharing(blocks: pd.Index, site: Column, times: list[Column], reading: Reading) -> None:
    """Refuse a table whose sites have so few times in common that these cannot be blocks."""
    rows, sites, name = len(site.codes), len(site.distinct), times[0].name
    if len(blocks) * sites > max(MAX_CELLS_PER_ROW * rows, _SMALL_TABLE):
        raise ValueError(
            f"{rows} rows name {sites} sites and {len(blocks)} times, so nearly every "
            f"value would be missing: check that sites share their values of '{name}'"
        )
    if reading.series or reading.blocking is not None or not is_date(blocks[0]):
        return
    if np.bincount(site.codes).max() < min(366, len(blocks) / 2):
        raise ValueError(
            f"the sites share few values of '{name}', which seems to date each maximum: "
            "pass block= when reading, or add a column 'year' that names its block"
        )


def _cure_for_repeats(
    site: Column, times: list[Column], keys: list[Column], rest: list[Column], reading: Reading
) -> str:
    """What else than a stray row may explain a site that comes twice at one time."""
    for column in rest:
        few = column.is_text and 1 < len(column.distinct) <= 100 and not column.is_dated
        if few and share_repeated([site, *keys, column]) == 0 and len(column.distinct) > 1:
            return (
                f", or if column '{column.name}' names the variable ({_span(column.distinct)}) "
                f"choose one, as in value='{column.distinct[0]}'"
            )
    if not reading.series and roles.gives_days([*times, *rest]) and not roles.gives_days(keys):
        return ", or to make blocks from the dates pass block= (such as 'water-year')"
    return ""


def _pivot(
    numbers: Floats, rows: Ints, columns: Ints, blocks: pd.Index, sites: pd.Index
) -> pd.DataFrame:
    values = np.full((len(blocks), len(sites)), np.nan)
    values[rows, columns] = numbers
    return pd.DataFrame(values, index=blocks, columns=sites, copy=False)


# Dated peaks


def _dated(labels: pd.Index) -> bool:
    """Whether these labels are days, as those of peaks are."""
    if isinstance(labels, pd.MultiIndex):
        parts = {time_meaning(name or "") for name in labels.names}
        return {"year", "month", "day"} <= parts or any(map(is_date, labels[0]))
    return not isinstance(labels, pd.PeriodIndex) and is_date(labels[0])


def _place_peaks(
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
