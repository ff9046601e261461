"""What every kind of margin offers, and the matching of values to sites."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Any, ClassVar, TypeAlias

import numpy as np
import pandas as pd

from .._base.types import Floats, Ints
from ..data.maxima import Maxima
from ..data.names import listed, match

Sites: TypeAlias = Sequence[Hashable] | pd.Index | pd.DataFrame | np.ndarray | None


def observed(data: Maxima) -> Floats:
    """The values as an array, blocks by sites, not to be written to."""
    return data.values.to_numpy(dtype=float)


class Margins(ABC):
    """The law of the maxima at each site, and the map between their scale and unit Frechet.

    Attributes
    ----------
    kind : str
        "gev", "spatial-gev", "rank" or "frechet".
    """

    kind: ClassVar[str]
    _description: ClassVar[str]

    def __init__(self, data: Maxima) -> None:
        self._data = data
        self._sites = data.values.columns

    @cached_property
    def frechet(self) -> pd.DataFrame:
        """The data on the unit Frechet scale, blocks by sites."""
        z = self._to_frechet(observed(self._data), self._select(np.arange(len(self._sites))))
        return pd.DataFrame(z, index=self._data.values.index, columns=self._sites)

    @property
    def params(self) -> pd.DataFrame | None:
        """The GEV `loc`, `scale` and `shape`, one row a site; None if no GEV was fitted."""
        return None

    @property
    def bse(self) -> pd.DataFrame | None:
        """The standard errors of `params`; None if no GEV was fitted."""
        return None

    def to_frechet(self, values: Any, sites: Sites = None) -> Any:
        """Take values on the data's scale to the unit Frechet scale.

        Parameters
        ----------
        values : array_like, Series or DataFrame
            The last axis is sites; one number stands for that value at every site. Labels are
            matched to sites by name, and kept. NaN stays NaN.
        sites : list of names, DataFrame or 2-D array, optional
            Some of the model's sites, or new places, one a row, for margins that reach them.

        Returns
        -------
        ndarray, Series or DataFrame
            Shaped like `values`. A value below a GEV's support gives 0, and one above it infinity.

        Raises
        ------
        ValueError
            With rank margins, if a value is outside its site's observed range.
        """
        return self._map(self._to_frechet, values, sites, "values")

    def from_frechet(self, z: Any, sites: Sites = None) -> Any:
        """Take unit Frechet values to the data's scale: the inverse of `to_frechet`.

        Parameters
        ----------
        z : array_like, Series or DataFrame
            Positive values, with sites along the last axis.
        sites : list of names, DataFrame or 2-D array, optional
            As for `to_frechet`.

        Returns
        -------
        ndarray, Series or DataFrame
            Shaped like `z`.
        """
        if (_numbers(z, "z") < 0).any():
            raise ValueError("z holds a negative number; unit Frechet values are positive")
        return self._map(self._from_frechet, z, sites, "z")

    def __repr__(self) -> str:
        blocks, sites = self._data.values.shape
        head = f"Margins: {self._description}, {sites} sites, {blocks} blocks"
        table = self._table()
        return head if table is None else f"{head}\n{table.to_string(max_rows=20)}"

    def _table(self) -> pd.DataFrame | None:
        return self.params

    @property
    def specification(self) -> Any:
        """What to pass as `margins=` to fit margins like these to other data."""
        return self.kind

    @abstractmethod
    def _to_frechet(self, x: Floats, where: np.ndarray) -> Floats:
        """`where` has a row for each site along the last axis, from `_select` or `_describe`."""

    @abstractmethod
    def _from_frechet(self, z: Floats, where: np.ndarray) -> Floats:
        """The inverse of `_to_frechet`."""

    def _select(self, columns: Ints) -> np.ndarray:
        """What the two maps need to know of these columns of the data."""
        return columns

    def _describe(self, places: pd.DataFrame | np.ndarray) -> np.ndarray:
        """What the two maps need to know of new places."""
        raise ValueError(
            f"{self.kind!r} margins exist only at the model's sites; give sites as a list of"
            " their names, or fit with margins=SpatialGEV(...) to reach new places"
        )

    def _map(
        self, function: Callable[[Floats, np.ndarray], Floats], values: Any, sites: Sites, name: str
    ) -> Any:
        array = _numbers(values, name)
        names, where = self._resolve(sites)
        if isinstance(values, pd.Series | pd.DataFrame):
            if names is not None:
                where = where[_positions(values.axes[-1], names, f"the labels of {name}")]
        elif array.ndim == 0:
            array = np.full(len(where), array)
        if array.shape[-1] != len(where):
            raise ValueError(
                f"the last axis of {name} has length {array.shape[-1]} but there are {len(where)}"
                " sites; put sites last, or say which they are with sites="
            )
        mapped = function(array, where)
        if isinstance(values, pd.Series):
            return pd.Series(mapped, index=values.index, name=values.name)
        if isinstance(values, pd.DataFrame):
            return pd.DataFrame(mapped, index=values.index, columns=values.columns)
        return mapped

    def _resolve(self, sites: Sites) -> tuple[pd.Index | None, np.ndarray]:
        """The names of `sites`, where they have any, and what the two maps need of them."""
        if sites is None:
            return self._sites, self._select(np.arange(len(self._sites)))
        if isinstance(sites, pd.DataFrame):
            return sites.index, self._describe(sites)
        if np.ndim(np.asarray(sites, dtype=object)) > 1:
            return None, self._describe(_numbers(sites, "sites"))
        names = pd.Index(sites if pd.api.types.is_list_like(sites) else [sites])
        return names, self._select(_positions(names, self._sites, "sites"))


def extrapolates(margins: Margins) -> bool:
    """Whether the margins say anything beyond the range of the data."""
    return margins.kind != "rank"


def covers_new_places(margins: Margins) -> bool:
    """Whether the margins exist away from the data's sites."""
    return margins.kind not in ("gev", "rank")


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
