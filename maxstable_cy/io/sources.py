"""The values and the table of sites, each from a file or from memory."""

import dataclasses
import os
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..data.blocks import as_block_covariates, as_block_table
from ..data.cells import declared, number, to_floats
from ..data.headings import AXES, heading, meaning, quoted
from ..data.maxima import Maxima, as_wide, located
from ..data.peaks import gathered
from ..data.periods import Blocking
from ..data.sites import as_table, has_names
from ..data.tables import Reading, Wide
from . import agencies, netcdf
from .files import is_path, naming, opened
from .r import files as r_files
from .r.sites import aligned, planar
from .tables import Spelling, Table, read_table
from .workbooks import offering_other_sheets


@dataclass(frozen=True)
class Source:
    """What has been read: the values, their sites' table, and what an R file says besides."""

    wide: Wide
    coords: Any = None
    lonlat: bool | None = None
    partitions: Any = None
    minima: bool = False


def load(source: Any, sites: Any, reading: Reading, spelling: Spelling) -> Source:
    """The values and the coordinates."""
    table = _sites_table(sites, reading, spelling)
    # A name of the sites' column may be meant for either table, or for both.
    in_table = isinstance(table, pd.DataFrame) and _has_heading(table, reading.site)
    if isinstance(source, list | tuple) and source and all(map(is_path, source)):
        found = _joined([_load(path, reading, spelling, in_table) for path in source], source)
        found = dataclasses.replace(found, wide=gathered(found.wide, reading))
    else:
        found = _load(source, reading, spelling, in_table, own_sites=sites is None)
    if table is None:
        return found
    with naming(sites if is_path(sites) else source):
        return _with_sites(
            found, table, sites, reading if in_table else Reading(na_values=reading.na_values)
        )


def _has_heading(table: Any, name: Any) -> bool:
    if name is None:
        return False
    if isinstance(table, pd.DataFrame):
        names = [*table.columns, *table.index.names]
    else:
        names = [
            *getattr(table, "variables", getattr(table, "coords", ())),
            *getattr(table, "dims", ()),
        ]
    return heading(name) in map(heading, (other for other in names if other is not None))


def _load(
    source: Any,
    reading: Reading,
    spelling: Spelling,
    site_elsewhere: bool,
    own_sites: bool = True,
) -> Source:
    """One file or object. If `site_elsewhere`, it need not have the column `reading.site`."""

    def for_this(data: Any) -> Reading:
        lacks = site_elsewhere and not _has_heading(data, reading.site)
        return dataclasses.replace(reading, site=None) if lacks else reading

    if not is_path(source):
        return Source(as_wide(source, for_this(source)))
    if r_files.is_r_file(source):
        data, sites = r_files.contents(source, own_sites)
        with naming(source):
            site_elsewhere = site_elsewhere or _has_heading(sites, reading.site)
            found = _from_r(data, sites, for_this(data), reading.site)
    else:
        with naming(source), opened(source) as (file, kind):
            if kind == "netcdf":
                with netcdf.dataset(source) as dataset:
                    found = Source(as_wide(dataset, for_this(dataset)))
            else:
                labels = [reading.site, *np.ravel(reading.time).tolist()]
                labels = [label for label in labels if label is not None]
                with offering_other_sheets(file, kind == "workbook" and spelling.sheet is None):
                    table = read_table(file, kind, spelling, labels, reading.value, large=True)
                    found = _from_table(table, for_this(table.cells))
    return _noted(found, {"file": os.fspath(source)})


def _noted(found: Source, roles: dict[str, str]) -> Source:
    wide = dataclasses.replace(found.wide, roles=found.wide.roles | roles)
    return dataclasses.replace(found, wide=wide)


def _from_r(data: Any, sites: Any, reading: Reading, site: Any) -> Source:
    if isinstance(data, Maxima):
        wide = as_wide(Wide(data.values, data.covariates), reading)
        return Source(wide, data.coords, data.lonlat, data.partitions, data.minima)
    found = Source(as_wide(data, reading))
    if sites is None:
        return found
    named = site if _has_heading(sites, site) else None
    return _with_sites(found, sites, None, Reading(site=named), from_r=True)


def _from_table(table: Table, reading: Reading) -> Source:
    """The values of a text file or a workbook, under the conventions of its format."""
    cells, said = table.cells, {}
    known = agencies.conventions(cells.columns)
    if known.missing:
        said["missing"] = f"{quoted(known.missing)}, as the format of {known.name} has it"
        reading = dataclasses.replace(
            reading, na_values=[*declared(reading.na_values), *known.missing]
        )
    if known.block and reading.blocking is None and not reading.series:
        reading = dataclasses.replace(reading, blocking=Blocking.named(known.block, None))
    for flags in (column for name, column in cells.items() if heading(name) == known.failed):
        if (failed := (flags != "").to_numpy()).any():
            said["left out"] = f"{failed.sum()} rows that failed a check, by '{flags.name}'"
            cells = cells[~failed].reset_index(drop=True)
    if table.skipped:
        said["lines skipped"] = ", ".join(map(str, sorted(table.skipped)))
    wide = as_wide(cells, reading)
    # A workbook's numbers may name sites, and names are text in every file.
    values = wide.values.rename(
        columns=lambda name: str(name).removesuffix(".0") if not isinstance(name, str) else name
    )
    about = wide.about
    if about is not None:
        about = _typed(about.set_axis(values.columns), reading.na_values)
    found = Source(Wide(values, about, wide.roles | said))
    if table.sites is None or "values" not in wide.roles:
        return found
    rows, how = located(table.sites, values, named=True)
    found = dataclasses.replace(found, coords=_typed(rows, None))
    return _noted(found, {"sites matched": f"{how} of the file's comments"})


def _joined(parts: list[Source], paths: Any) -> Source:
    """Several files as one: each may hold other sites, or other years of the same."""
    tables = [part.wide.values for part in parts]
    if len({table.index.nlevels for table in tables}) > 1 or not all(
        has_names(t.index) for t in tables
    ):
        raise ValueError("files that are read together must give their times in the same columns")
    times, sites = (
        tables[0].axes[axis].append([table.axes[axis] for table in tables[1:]]).unique()
        for axis in (0, 1)
    )
    times = times.sort_values()
    values = np.full((len(times), len(sites)), np.nan)
    for path, table in zip(paths, tables, strict=True):
        cells = np.ix_(times.get_indexer(table.index), sites.get_indexer(table.columns))
        given, before = table.to_numpy(), values[cells]
        for row, column in np.argwhere(~np.isnan(given) & ~np.isnan(before) & (given != before))[
            :1
        ]:
            raise ValueError(
                f"{os.fspath(path)}: site '{table.columns[column]}' has another value at "
                f"{table.index[row]} in an earlier file: keep one, or name each file's site"
            )
        values[cells] = np.where(np.isnan(given), before, given)

    def by_site(found: list[Any]) -> pd.DataFrame | None:
        if not (found := [table for table in found if table is not None]):
            return None
        return pd.concat(found).groupby(level=0, sort=False).first().reindex(sites)

    roles = parts[0].wide.roles | {"file": f"{os.fspath(paths[0])} and {len(paths) - 1} more"}
    wide = Wide(pd.DataFrame(values, times, sites), by_site([p.wide.about for p in parts]), roles)
    return Source(wide, by_site([part.coords for part in parts]), parts[0].lonlat)


def _sites_table(sites: Any, reading: Reading, spelling: Spelling) -> Any:
    if r_files.is_r_file(sites):
        return r_files.only_sites(sites)
    if not is_path(sites):
        return as_table(sites) if isinstance(sites, pd.DataFrame | dict) else sites
    return _small_table(sites, spelling, [] if reading.site is None else [reading.site])


def _small_table(path: Any, spelling: Spelling, labels: list[Any]) -> pd.DataFrame:
    with naming(path), opened(path) as (file, kind):
        return read_table(file, kind, dataclasses.replace(spelling, sheet=None), labels).cells


def read_places(path: Any, spelling: Spelling) -> pd.DataFrame:
    """A file of new places, labelled by its column of names, or else by their rows from 1."""
    with naming(path), opened(path) as (file, kind):
        cells = read_table(file, kind, spelling).cells
        table = _typed(cells.set_axis(pd.RangeIndex(1, len(cells) + 1, name="site")), None)
    texts = [name for name in table if meaning(name) is None and table[name].dtype.kind != "f"]
    names = [name for name in table if meaning(name) == "site"]
    names += [name for name in texts if table[name].is_unique]
    if not names:
        return table
    return table.set_index(names[0], drop=meaning(names[0]) == "site").rename_axis("site")


def _with_sites(
    found: Source, table: Any, path: Any, reading: Reading, from_r: bool = False
) -> Source:
    """The source with the rows of its sites from `table`, which came from `path` if that is one."""
    values, lonlat, said = found.wide.values, None, {}
    from_r = from_r or r_files.is_r_file(path)
    if from_r:
        table, lonlat = planar(aligned(table, values))
    if isinstance(table, pd.DataFrame) and has_names(values.columns):
        table, how = _rows_by_any_name(table, found.wide, reading.site)
        said["sites matched"] = how + (f" of {os.fspath(path)}" if is_path(path) else "")
    elif reading.site is not None:
        table = table.set_index(reading.site) if reading.site in table else table
    if is_path(path) and not from_r:
        table = _typed(table, reading.na_values).drop(columns="", errors="ignore")
    return _noted(dataclasses.replace(found, coords=table, lonlat=lonlat), said)


def _rows_by_any_name(table: pd.DataFrame, wide: Wide, site: Any) -> tuple[pd.DataFrame, str]:
    """The sites' rows, found by their names or else by another that a long table gives them."""
    values = wide.values
    try:
        rows, how = located(table, values, True, site)
    except ValueError:
        others = [] if wide.about is None else [names for _, names in wide.about.items()]
        for names in (n for n in others if meaning(n.name) == "site" and n.is_unique):
            try:
                rows, how = located(table, values.set_axis(names, axis=1), True, site)
                break
            except ValueError:
                continue
        else:
            raise
    return rows.set_axis(values.columns.rename(values.columns.name or "site")), how


def _typed(table: pd.DataFrame, na_values: Any) -> pd.DataFrame:
    """A table of sites in which the columns of text that hold numbers have become numbers."""
    columns = []
    for name, column in table.astype(object).items():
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


def with_block_covariates(data: Maxima, source: Any, na_values: Any, spelling: Spelling) -> Maxima:
    """The data, given their block covariates from a file or from memory."""
    if source is not None:
        table = _small_table(source, spelling, []) if is_path(source) else source
        with naming(source):
            data.block_covariates = as_block_covariates(
                as_block_table(table, na_values), data.values
            )
    return data
