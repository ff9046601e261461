"""Wide tables, which have a column for each site."""

import pandas as pd

from . import roles
from .cells import float_table
from .columns import Column
from .headings import heading, is_remark, is_time, meaning, quoted, time_meaning
from .sites import has_names
from .tables import Reading, Wide, columns_in_words, names_in_brief, time_labels


def from_wide(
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
        values = values.set_axis(time_labels(labels) if times else time_labels(labels).rename(None))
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
        "times": columns_in_words(labels) if labels else "the rows, in order",
        "sites": f"a column each, {names_in_brief(kept)}",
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
