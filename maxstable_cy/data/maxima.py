"""Block maxima with their sites."""

import copy
import dataclasses
import textwrap
from typing import Any

import numpy as np
import pandas as pd

from .._base.arguments import floats
from .._base.types import Ints
from . import state as json_state
from .blocks import as_block_covariates
from .cells import declared, float_table
from .grids import from_xarray, is_xarray
from .headings import AXES, is_time, meaning, quoted
from .layout import tidy
from .names import by_position, match, matched_rows, rows_for
from .sites import as_coords, as_table, axis_columns, has_names
from .tables import Reading, Wide

__all__ = ["Maxima"]

# What `Maxima.origin` may tell, in the order in which it is printed.
_ROLES = ["file", "rows", "times", "sites", "values", "missing", "sites matched", "coordinates"]
_ROLES += ["covariates", "not used", "left out", "lines skipped"]


class Maxima:
    """Block maxima at a set of sites. Everything given is copied.

    Parameters
    ----------
    values : array_like, DataFrame or xarray object
        One row a block and one column a site: an array, a masked array or a DataFrame. A long
        DataFrame (site, year, value) and an xarray object are taken too.
    coords : array_like or DataFrame, optional
        One row a site. Matched to the sites by name where both have names. Columns that are not
        axes become covariates.
    lonlat : bool, optional
        Whether the coordinates are degrees. By default, whether their columns are so named.
    covariates : DataFrame, optional
        One row a site, matched like `coords`.
    partitions : array_like or DataFrame, optional
        Integer labels shaped like `values`: sites whose maxima came from one event share a label.
    block_covariates : DataFrame, Series or dict, optional
        One row a block. Matched by label, or by year where the table is yearly and the blocks are
        dated; by position only where one side has no labels.
    real_values : number or list of numbers, optional
        Values that were really measured, though they look like codes for missing ones, as 99.9 may.
    minima : bool
        Whether `values` are negated minima, as `block_maxima` gives them. Results then say so.

    Attributes
    ----------
    values : DataFrame
        Blocks by sites, NaN where missing.
    coords : DataFrame or None
        Sites by axes: lon and lat, or x, y and z as far as they go.
    lonlat : bool
        Whether the coordinates are degrees.
    covariates : DataFrame
        Sites by covariates, of which there may be none.
    partitions : DataFrame or None
        Blocks by sites, -1 where the value is missing.
    block_covariates : DataFrame
        Blocks by covariates, of which there may be none.
    real_values : tuple of float
        As given.
    minima : bool
        As given.
    origin : dict
        Which file was read, and which of its columns was taken for what. Printing shows it.

    Examples
    --------
    >>> import maxstable_cy as ms
    >>> ms.Maxima([[31.0, 28.5], [45.2, 40.1], [27.3, 33.0]], coords=[[0, 0], [10, 5]])
    <Maxima: 3 blocks x 2 sites, x/y>
    """

    real_values: tuple[float, ...] = ()
    minima = False

    def __init__(
        self,
        values: Any,
        coords: Any = None,
        lonlat: bool | None = None,
        covariates: Any = None,
        partitions: Any = None,
        block_covariates: Any = None,
        *,
        real_values: Any = None,
        minima: bool = False,
    ) -> None:
        wide = as_wide(values, Reading())
        table, self.origin = wide.values, {role: text for role, text in wide.roles.items() if text}
        self.real_values, self.minima = checked_real_values(real_values), bool(minima)
        if 0 in table.shape:
            raise ValueError(
                f"the data have {table.shape[0]} blocks and {table.shape[1]} sites: "
                "give one row a block and one column a site"
            )
        named = has_names(table.columns)
        self.coords: pd.DataFrame | None = None
        self.lonlat = False
        coords, about = _split_description(wide.about, coords)
        described = [] if about is None else [about]
        if coords is not None:
            rows = as_table(coords)
            if isinstance(values, pd.DataFrame | Wide) and not named:
                named = _numbers_sites(rows, table.columns)
            rows = located(rows, table, named)[0]
            self.coords, self.lonlat, others = as_coords(rows, lonlat)
            self.origin.setdefault("coordinates", quoted(axis_columns(rows, lonlat)[0]))
            if not named and _has_site_names(self.coords.index):
                table = table.set_axis(self.coords.index, axis=1)
            self.coords = self.coords.set_axis(table.columns)
            described.append(others)
        elif lonlat:
            raise ValueError("lonlat=True, but there are no coordinates: give coords")
        if covariates is not None:
            described.append(_covariates(covariates, table.columns))

        self.values: pd.DataFrame = table
        columns = {
            name: column.set_axis(table.columns)
            for part in described
            for name, column in part.items()
        }
        self.covariates = pd.DataFrame(columns, index=table.columns, copy=True)
        self.partitions = None if partitions is None else _partitions(partitions, table)
        self.block_covariates = as_block_covariates(block_covariates, table)

    def __repr__(self) -> str:
        blocks, sites = self.values.shape
        parts = [f"{blocks} blocks x {sites} sites"]
        if missing := int(self.values.isna().to_numpy().sum()):
            parts.append(f"{missing} missing")
        if self.coords is not None:
            parts.append("/".join(self.coords.columns))
        if self.partitions is not None:
            parts.append("partitions")
        if self.block_covariates.shape[1]:
            parts.append(f"block covariates {'/'.join(self.block_covariates.columns)}")
        if self.minima:
            parts.append("negated minima")
        return "\n".join([f"<Maxima: {', '.join(parts)}>", *self._describe_origin()])

    def _describe_origin(self) -> list[str]:
        """Lines on what was taken for what, if the data came from a file or a column was not."""
        origin = getattr(self, "origin", {})
        if "file" not in origin and "not used" not in origin:
            return []
        said = origin | {"covariates": quoted(self.covariates)}
        return [
            textwrap.fill(
                said[role],
                100,
                initial_indent=f"  {role + ':':<15}",
                subsequent_indent=" " * 17,
                break_long_words=False,
                break_on_hyphens=False,
            )
            for role in _ROLES
            if said.get(role)
        ]


def checked_real_values(given: Any) -> tuple[float, ...]:
    """The argument `real_values`, as numbers."""
    return tuple(floats("real_values", declared(given, "real_values")).ravel().tolist())


def encode_maxima(data: Maxima) -> dict[str, Any]:
    """Everything that `data` holds, in terms that strict JSON has."""
    return {
        "values": json_state.encode(data.values),
        "coords": None if data.coords is None else json_state.encode_columns(data.coords),
        "lonlat": data.lonlat,
        "covariates": json_state.encode_columns(data.covariates),
        "partitions": None if data.partitions is None else data.partitions.to_numpy().tolist(),
        "block_covariates": json_state.encode_columns(data.block_covariates),
        "real_values": list(data.real_values),
        "minima": data.minima,
    }


def decode_maxima(state: dict[str, Any]) -> Maxima:
    """The inverse of `encode_maxima`. The constructor is bypassed, as it guesses at layouts."""
    data = Maxima.__new__(Maxima)
    try:
        data.values = float_table(json_state.decode(state["values"]))
        sites, coords, labels = data.values.columns, state["coords"], state["partitions"]
        data.coords, data.lonlat = None, False
        if coords is not None:
            points = json_state.decode_columns(coords, sites)
            data.coords, data.lonlat, _ = as_coords(points, state["lonlat"])
        data.covariates = json_state.decode_columns(state["covariates"], sites)
        data.partitions = None if labels is None else _partitions(labels, data.values)
        by_block = state.get("block_covariates", [])  # which format version 1 lacks
        data.block_covariates = json_state.decode_columns(by_block, data.values.index)
        data.real_values = checked_real_values(state.get("real_values"))
        data.minima, data.origin = bool(state.get("minima")), {}
    except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
        raise ValueError(f"the saved data are damaged ({error!r})") from error
    return data


def as_maxima(
    data: Any,
    coords: Any = None,
    lonlat: bool | None = None,
    partitions: Any = None,
    block_covariates: Any = None,
) -> Maxima:
    """A new `Maxima` from data in any accepted form. Arguments override what the data carry."""
    if not isinstance(data, Maxima):
        return Maxima(data, coords, lonlat, None, partitions, block_covariates)
    origin = dict(getattr(data, "origin", {}))  # a pickle of an earlier release has none
    if coords is not None:
        origin = {k: v for k, v in origin.items() if k not in ("coordinates", "sites matched")}
    return Maxima(
        Wide(data.values, None, origin),
        data.coords if coords is None else coords,
        data.lonlat if coords is None and lonlat is None else lonlat,
        data.covariates,
        data.partitions if partitions is None else partitions,
        data.block_covariates if block_covariates is None else block_covariates,
        real_values=data.real_values,
        minima=data.minima,
    )


def take_blocks(data: Maxima, rows: Ints) -> Maxima:
    """Some blocks of the data, with their labels and covariates. A block may come twice."""
    taken = copy.copy(data)
    taken.values, taken.block_covariates = data.values.iloc[rows], data.block_covariates.iloc[rows]
    taken.partitions = None if data.partitions is None else data.partitions.iloc[rows]
    return taken


def as_wide(data: Any, reading: Reading) -> Wide:
    """The float table of times by sites, and whatever the data themselves say of the sites."""
    if isinstance(data, Wide):  # its layout is settled
        return dataclasses.replace(data, values=float_table(data.values, reading.na_values))
    if is_xarray(data):
        return from_xarray(data, reading)
    if isinstance(data, pd.Series):
        data = data.to_frame("value" if data.name is None else data.name)
    if isinstance(data, dict) or getattr(getattr(data, "dtype", None), "names", None):
        data = pd.DataFrame(data)
    if isinstance(data, pd.DataFrame):
        return tidy(data, reading)
    return Wide(float_table(_frame(data, "data"), reading.na_values))


def _frame(data: Any, what: str) -> pd.DataFrame:
    """An array as a table, with NaN where it is masked."""
    if isinstance(data, str) or hasattr(data, "__fspath__"):
        raise ValueError(f"{what} must be a table, not a path: read files with read_maxima")
    try:
        array = np.ma.asarray(data)
    except ValueError:
        raise ValueError(f"the rows of {what} differ in length: mark gaps with NaN") from None
    if array.ndim != 2:
        raise ValueError(
            f"{what} has shape {array.shape}: give one row a block and one column a site"
        )
    if array.dtype.kind in "cmMV":
        raise ValueError(f"{what} must be real numbers, not {array.dtype}")
    with np.errstate(over="ignore"):
        cells = np.ma.filled(array.astype(float if array.dtype.kind in "biuf" else object), np.nan)
    return pd.DataFrame(np.asarray(cells))


def _split_description(about: pd.DataFrame | None, coords: Any) -> tuple[Any, pd.DataFrame | None]:
    """Coordinates and covariates from what the data say of their sites. `coords` come first."""
    if about is None:
        return coords, None
    axes = [column for column in about if meaning(column) in AXES]
    return (about, None) if coords is None and axes else (coords, about.drop(columns=axes))


def _has_site_names(index: pd.Index) -> bool:
    """Whether an index names the sites, rather than being what is left of row numbers."""
    return index.is_unique and (index.name is not None or index.dtype.kind not in "iu")


def _numbers_sites(coords: pd.DataFrame, sites: pd.Index) -> bool:
    """Whether a column of names, or a named index, lists the default labels 0, 1, 2, ..."""
    lists = [column for name, column in coords.items() if meaning(name) == "site"]
    lists += [coords.index] if coords.index.name is not None else []
    return any((match(sites, names) >= 0).all() for names in lists)


def located(
    coords: pd.DataFrame, values: pd.DataFrame, named: bool, site: Any = None
) -> tuple[pd.DataFrame, str]:
    """The rows of `coords` in the order of the sites, and how they were found."""
    blocks, sites = values.shape
    try:
        if named:
            return matched_rows(coords, values.columns, "coordinates", site)
        return by_position(coords, sites, "coordinates"), "in order"
    except ValueError:
        by_name = has_names(coords.index) and (match(values.index, coords.index) >= 0).all()
        timed = is_time(values.index.name)
        if not timed and len(coords) == blocks and (by_name or blocks != sites):
            raise ValueError(
                f"coords has {blocks} sites and the data have {blocks} rows and {sites} columns, "
                "so the sites seem to be in rows: transpose the data, so that a column is a site"
            ) from None
        raise


def _covariates(covariates: Any, sites: pd.Index) -> pd.DataFrame:
    try:
        table = pd.DataFrame(covariates)
    except (TypeError, ValueError):
        raise ValueError("covariates must be a DataFrame with one row a site") from None
    if table.index.equals(sites) or not has_names(sites):
        return by_position(table, len(sites), "covariates")
    return rows_for(table, sites, "covariates")


def _partitions(partitions: Any, values: pd.DataFrame) -> pd.DataFrame:
    """Integer labels in the order of `values`, with -1 at its gaps."""
    is_table = isinstance(partitions, pd.DataFrame)
    table = (
        tidy(partitions, Reading(series=True)).values
        if is_table
        else float_table(_frame(partitions, "partitions"))
    )
    for axis, kind in enumerate(("block", "site")):
        wanted, given = values.axes[axis], table.axes[axis]
        if has_names(wanted) and has_names(given) and not wanted.equals(given):
            found = match(wanted, given)
            if (found < 0).any():
                raise ValueError(
                    f"partitions has no single {kind} '{wanted[found < 0][0]}': "
                    "label it like the data, or give an array"
                )
            table = table.take(found, axis=axis)
    if table.shape != values.shape:
        raise ValueError(
            f"partitions has shape {table.shape} and the data {values.shape}: "
            "give one label for each value"
        )
    labels, observed = table.to_numpy(), values.notna().to_numpy()
    bad = observed & ~((labels >= 0) & (labels < 2**53) & (labels == np.round(labels)))
    if bad.any():
        row, site = np.argwhere(bad)[0]
        raise ValueError(
            f"partitions has {labels[row, site]:g} for site '{values.columns[site]}', row "
            f"'{values.index[row]}': each observed value needs a whole number, 0 or more"
        )
    return pd.DataFrame(
        np.where(observed, labels, -1).astype(np.int64), index=values.index, columns=values.columns
    )
