"""What every kind of margin offers, and the matching of values to sites."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._base.arguments import floats
from .._base.notices import warn
from .._base.types import Floats, Ints
from ..data.maxima import Maxima
from ..data.names import listed, match
from ..data.screening.findings import Finding, finding_notes, findings_table
from ..data.screening.screen import screen_maxima
from .places import Network, Places, block_table, read_at

Sites: TypeAlias = Sequence[Hashable] | pd.Index | pd.DataFrame | np.ndarray | None

_NEGATED = (
    "the data are negated minima, and so is every level that is given or returned: a level of 12"
    " stands for a minimum of -12"
)


def observed(data: Maxima) -> Floats:
    """The values as an array, blocks by sites, not to be written to."""
    return data.values.to_numpy(dtype=float)


class Margins(ABC):
    """The law of the maxima at each site, and the map between their scale and unit Frechet.

    Margins with a fitted GEV add likelihoods, intervals, cross-validation and plots.

    Attributes
    ----------
    kind : str
        One of "gev", "pooled", "spatial-gev", "rank" and "frechet".
    covers_new_places : bool
        Whether the margins exist away from the data's sites.
    data : Maxima
        What the margins were fitted to.
    """

    kind: str
    _description: str
    covers_new_places = False

    def __init__(self, data: Maxima) -> None:
        self.data = data
        self._sites = data.values.columns

    @cached_property
    def frechet(self) -> pd.DataFrame:
        """The data on the unit Frechet scale, blocks by sites."""
        return pd.DataFrame(self._own_frechet(), self.data.values.index, self._sites)

    @property
    def params(self) -> pd.DataFrame | None:
        """The GEV `loc`, `scale` and `shape`, one row a site; None if no GEV was fitted."""
        return None

    @property
    def bse(self) -> pd.DataFrame | None:
        """The standard errors of `params`; None if no GEV was fitted."""
        return None

    @property
    def warnings(self) -> pd.DataFrame:
        """What is doubtful in the data or the fit, as `screen` gives it, bar a modelled trend."""
        return findings_table([*self._screened, *self._findings()])

    @cached_property
    def _screened(self) -> list[Finding]:
        return screen_maxima(self.data, self.frechet.to_numpy() if self.changes_with else None)

    def _findings(self) -> list[Finding]:
        """What is doubtful in the fit itself."""
        return []

    @property
    def specification(self) -> Any:
        """What to pass as `margins=` to fit margins like these to other data."""
        return self.kind

    @property
    def changes_with(self) -> list[str]:
        """The block covariates that the margins use, for which `at` must give values."""
        return []

    def to_frechet(self, values: Any, sites: Sites = None, at: Any = None) -> Any:
        """Take values on the data's scale to the unit Frechet scale.

        Parameters
        ----------
        values : array_like, Series or DataFrame
            The last axis is sites; one number stands for that value at every site. Labels are
            matched to sites by name, and kept. NaN stays NaN.
        sites : list of names, DataFrame or 2-D array, optional
            Some of the model's sites, or new places, one a row, for margins that reach them.
        at : mapping or DataFrame, optional
            A value for each block covariate that the margins use, or a table of them with a row
            for each row of `values`.

        Returns
        -------
        ndarray, Series or DataFrame
            Shaped like `values`. A value below a GEV's support gives 0, and one above it infinity.

        Raises
        ------
        ValueError
            With rank margins, if a value is outside its site's observed range.
        """
        return self._map(self._to_frechet, values, sites, at, "values")

    def from_frechet(self, z: Any, sites: Sites = None, at: Any = None) -> Any:
        """Take unit Frechet values to the data's scale: the inverse of `to_frechet`.

        Parameters
        ----------
        z : array_like, Series or DataFrame
            Positive values, with sites along the last axis.
        sites : list of names, DataFrame or 2-D array, optional
            As for `to_frechet`.
        at : mapping or DataFrame, optional
            As for `to_frechet`.

        Returns
        -------
        ndarray, Series or DataFrame
            Shaped like `z`.
        """
        if (_numbers(z, "z") < 0).any():
            raise ValueError("z holds a negative number; unit Frechet values are positive")
        return self._map(self._from_frechet, z, sites, at, "z")

    def return_level(
        self, period: Any, coords: Any = None, at: Any = None
    ) -> pd.Series | pd.DataFrame:
        """Give the level that a site's maximum exceeds once in `period` blocks, on average.

        Parameters
        ----------
        period : float or sequence of float
            The return period in blocks, above 1.
        coords : DataFrame or array_like of shape (places, axes), optional
            New places, for margins that reach them. By default the model's sites.
        at : mapping, optional
            A value for each block covariate that the margins use, such as ``{"year": 2020}``.

        Returns
        -------
        Series or DataFrame
            Levels on the data's scale: a Series by place for one period, and a DataFrame of
            shape (periods, places) for a sequence.
        """
        periods, places = return_periods(period), self._at_coords(coords)
        z = np.multiply.outer(-1 / np.log1p(-1 / periods), np.ones(len(places)))
        levels = self._from_frechet(z, places, self._one_block(at))
        self._warn_of_doubts(places)
        if periods.ndim == 0:
            return pd.Series(levels, places.names, name=float(periods))
        return pd.DataFrame(levels, pd.Index(periods, name="period"), places.names)

    def __repr__(self) -> str:
        blocks, sites = self.data.values.shape
        head = f"Margins: {self._description}, {sites} sites, {blocks} blocks"
        table = self._table()
        return head if table is None else f"{head}\n{table.to_string(max_rows=20)}"

    def _table(self) -> pd.DataFrame | None:
        return self.params

    @abstractmethod
    def _to_frechet(self, x: Floats, places: Places, blocks: pd.DataFrame) -> Floats:
        """The last axis of `x` is places. `blocks` has one row, or one for each row of `x`."""

    @abstractmethod
    def _from_frechet(self, z: Floats, places: Places, blocks: pd.DataFrame) -> Floats:
        """The inverse of `_to_frechet`."""

    def _own_frechet(self) -> Floats:
        return self._to_frechet(observed(self.data), self._at_coords(None), self._blocks)

    def _warn_of_doubts(self, places: Places) -> None:
        """Say what must be known of values on the data's scale at these places."""
        if self.data.minima:
            warn(_NEGATED)

    @cached_property
    def _network(self) -> Network:
        return Network(self.data)

    @cached_property
    def _blocks(self) -> pd.DataFrame:
        return block_table(self.data)

    def _one_block(self, at: Any, name: str = "at") -> pd.DataFrame:
        """The block covariates in `at`, as a table of one row."""
        if isinstance(at, pd.DataFrame) and len(at) != 1:
            raise ValueError(f"{name} must hold one value of each covariate, not {len(at)} rows")
        return read_at(at, self._blocks, self.changes_with, name)

    def _at_coords(self, coords: Any) -> Places:
        """The model's sites, or the places in `coords`. Those of sites need no covariates."""
        if coords is None:
            return Places(self._sites, np.arange(len(self._sites)))
        places = self._network.places(coords)
        if (places.site >= 0).all():
            return Places(places.names, places.site)
        self._check_new(places)
        return places

    def _check_new(self, places: Places) -> None:
        """Refuse new places if the margins do not reach them."""
        if not self.covers_new_places:
            raise ValueError(
                f"{self.kind!r} margins exist only at the model's sites; to reach new places, fit"
                ' with margins="pooled", or a SpatialGEV(...) that has no term site'
            )

    def _at_sites(self, sites: Sites) -> Places:
        """The sites of these names, or the new places in a table or a 2-D array."""
        if sites is None:
            return self._at_coords(None)
        if isinstance(sites, pd.DataFrame) or np.ndim(np.asarray(sites, dtype=object)) > 1:
            return self._new_places(sites)
        names = pd.Index(sites if pd.api.types.is_list_like(sites) else [sites])
        return Places(names, _positions(names, self._sites, "sites"))

    def _new_places(self, coords: Any) -> Places:
        """The rows of a table under their own labels, even where they lie at sites."""
        places = self._network.places(coords)
        self._check_new(places)
        names = coords.index if isinstance(coords, pd.DataFrame) else places.names
        return Places(names, places.site, places.table)

    def _map(
        self,
        function: Callable[[Floats, Places, pd.DataFrame], Floats],
        values: Any,
        sites: Sites,
        at: Any,
        name: str,
    ) -> Any:
        array, places = _numbers(values, name), self._at_sites(sites)
        blocks = read_at(at, self._blocks, self.changes_with)
        if isinstance(values, pd.Series | pd.DataFrame):
            if places.table is None or isinstance(sites, pd.DataFrame):
                labels = values.axes[-1]
                places = places.take(_positions(labels, places.names, f"the labels of {name}"))
        elif array.ndim == 0:
            array = np.full(len(places), array)
        if array.shape[-1] != len(places):
            raise ValueError(
                f"the last axis of {name} has length {array.shape[-1]} but there are {len(places)}"
                " sites; put sites last, or say which they are with sites="
            )
        if len(blocks) != 1 and array.shape[:-1] != (len(blocks),):
            raise ValueError(
                f"at has {len(blocks)} rows and {name} has shape {array.shape}: give one row, or"
                " one for each block"
            )
        mapped = function(array, places, blocks)
        used = ~np.isnan(array).reshape(-1, len(places)).all(axis=0)
        self._warn_of_doubts(places.take(np.flatnonzero(used)))
        if isinstance(values, pd.Series):
            return pd.Series(mapped, index=values.index, name=values.name)
        if isinstance(values, pd.DataFrame):
            return pd.DataFrame(mapped, index=values.index, columns=values.columns)
        return mapped


def return_periods(period: Any) -> Floats:
    """Check one return period, or a sequence of them."""
    periods = floats("period", period)
    if periods.ndim > 1 or not (np.isfinite(periods) & (periods > 1)).all():
        raise ValueError(
            f"period must be a number of blocks above 1, or a sequence of them, not {period!r}"
        )
    return periods


def screened(margins: Margins) -> list[Finding]:
    """Return what screening finds in the margins' data, beyond what their covariates explain."""
    return margins._screened  # noqa: SLF001


def doubt_notes(margins: Margins) -> list[str]:
    """Word the margins' `warnings` as notes of a summary."""
    doubts = [f"Doubtful margins: {found.message}." for found in margins._findings()]  # noqa: SLF001
    negated = [f"Note that {_NEGATED}."] if margins.data.minima else []
    return [*negated, *finding_notes(screened(margins)), *doubts]


def extrapolates(margins: Margins) -> bool:
    """Whether the margins say anything beyond the range of the data."""
    return margins.kind != "rank"


def _positions(wanted: pd.Index, known: pd.Index, argument: str) -> Ints:
    """Where each wanted name is among the known ones."""
    if wanted.equals(known):
        return np.arange(len(known))
    codes, distinct = wanted.factorize(use_na_sentinel=False)
    found = match(distinct, known)
    if (found < 0).any():
        raise ValueError(
            f"no single site is named {listed(distinct[found < 0])}, as in {argument};"
            f" the sites are {listed(known)}"
        )
    return found[codes]


def _numbers(values: Any, name: str) -> Floats:
    """A copy as floats, with NaN for whatever marks a missing value."""
    try:
        if isinstance(values, pd.Series | pd.DataFrame):
            values = values.astype("Float64") if values.isna().any(axis=None) else values
            return values.astype(float).to_numpy(copy=True)
        return np.ma.array(values, dtype=float, copy=True).filled(np.nan)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be numbers, with NaN where one is missing") from None
