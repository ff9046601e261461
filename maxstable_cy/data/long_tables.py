"""Long tables, which have a row for each site and time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._base.notices import warn
from .._base.types import Ints
from . import roles
from .cells import to_floats
from .columns import Column, joint_codes, share_repeated
from .dates import is_date
from .headings import AXES, meaning, quoted, time_meaning
from .peaks import place_peaks
from .tables import Reading, Wide, columns_in_words, names_in_brief, pivot, time_labels

MAX_CELLS_PER_ROW = 100
"""A long table may be sparse, but not so that the wide one outgrows it without bound."""

_SMALL_TABLE = 1_000_000
"""A wide table of this many cells (8 MB) is harmless, however sparse."""


def from_long(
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
    described = columns_in_words(keys)
    if not reading.series and (placed := place_peaks(blocks, rows, site.codes, sites, reading)):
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
        "sites": columns_in_words([site]),
        "values": columns_in_words([value]),
        "not used": quoted(c.name for c in columns if c not in used and c.name not in about),
    }
    values = pivot(numbers, rows, site.codes, blocks, sites)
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
    labels = time_labels(times, example[present])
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
            variables = names_in_brief(column.distinct)
            return (
                f", or if column '{column.name}' names the variable ({variables}) "
                f"choose one, as in value='{column.distinct[0]}'"
            )
    if not reading.series and roles.gives_days([*times, *rest]) and not roles.gives_days(keys):
        return ", or to make blocks from the dates pass block= (such as 'water-year')"
    return ""
