"""GEV parameters that are linear in the coordinates and covariates of the sites."""

from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._base.types import Floats
from ..data.maxima import Maxima
from ..data.sites import as_coords
from . import gev
from .base import listed, observed
from .formulas import Design, Formula
from .newton import maximise_each
from .parametric import REGULAR_ABOVE, ParametricMargins


@dataclass(frozen=True)
class SpatialGEV:
    """GEV margins with a trend surface for each parameter, so that they exist at any place.

    Parameters
    ----------
    loc, scale, shape : str
        Formulas in the columns of the sites' coordinates and covariates, such as
        ``"x + y + log(altitude)"``. ``"1"`` is a constant, and ``shape="0"`` the Gumbel law.

    Examples
    --------
    >>> import maxstable_cy as ms
    >>> margins = ms.SpatialGEV(loc="lon + lat")
    >>> ms.MaxStable(ms.datasets.irish_wind(), margins=margins).margins.coefficients.shape
    (5, 2)
    """

    loc: str = "1"
    scale: str = "1"
    shape: str = "1"

    def __post_init__(self) -> None:
        for name, text in asdict(self).items():
            if not len(Formula(text, name).parsed) and name == "scale":
                raise ValueError(f'the {name} formula {text!r} has no terms; "1" is a constant')


class Surfaces:
    """The linear map from the coefficients to the GEV parameters at any places.

    A matrix of it is (places, 3, coefficients); `matrix` is the one at the model's sites.
    """

    def __init__(self, data: Maxima, specification: SpatialGEV) -> None:
        self.specification = specification
        self._axes = [] if data.coords is None else list(data.coords.columns)
        self._meridian = None
        if data.lonlat and data.coords is not None:
            self._meridian = _central_meridian(data.coords.iloc[:, 0].to_numpy(dtype=float))
        sites = self.table(pd.concat([data.coords, data.covariates], axis=1))
        designs = {
            name: Design(Formula(text, name), sites) for name, text in asdict(specification).items()
        }
        self._designs = list(designs.values())
        self.names = pd.MultiIndex.from_tuples(
            [(name, term) for name, design in designs.items() for term in design.terms],
            names=["parameter", "term"],
        )
        self.blocks = [design.matrix for design in self._designs]
        self.matrix = _stacked(self.blocks)

    def at(self, table: pd.DataFrame) -> Floats:
        return _stacked([design.at(table) for design in self._designs])

    def table(self, places: Any) -> pd.DataFrame:
        """Places with named columns, and longitudes within 180 degrees of the sites' centre."""
        if not isinstance(places, pd.DataFrame):
            if np.ndim(places) != 2 or np.shape(places)[1] != len(self._axes):
                raise ValueError(
                    "new places must be a DataFrame, or an array with a row for each place and"
                    f" the columns {self._axes}"
                )
            places = pd.DataFrame(np.asarray(places), columns=self._axes)
        table = places.rename(columns=str)
        if set(self._axes) - set(table.columns):
            # The axes may be spelt another way, or be absent because no formula reads them.
            with suppress(ValueError):
                table = table.assign(**{k: v.to_numpy() for k, v in as_coords(places)[0].items()})
        if self._meridian is not None and self._axes[0] in table:
            lon = pd.to_numeric(table[self._axes[0]], errors="coerce")
            table[self._axes[0]] = lon - 360 * np.round((lon - self._meridian) / 360)
        return table


def _central_meridian(lon: Floats) -> float:
    """The middle of the shortest arc that holds the sites, in the convention they come in."""
    around = np.sort(lon % 360)
    gaps = np.diff(around, append=around[0] + 360)
    middle = around[gaps.argmax()] - (360 - gaps.max()) / 2
    return float(middle - 360 * np.round((middle - lon[0]) / 360))


def _stacked(blocks: list[Floats]) -> Floats:
    parameter = np.repeat(np.arange(3), [block.shape[1] for block in blocks])
    return np.hstack(blocks)[:, None, :] * (parameter == np.arange(3)[:, None])


class SpatialMargins(ParametricMargins):
    """Fitted trend surfaces, which add `coefficients` and `predict` to what `Margins` has."""

    kind = "spatial-gev"
    _description = "GEV trend surfaces"

    def __init__(self, data: Maxima, surfaces: Surfaces, coefficients: Floats) -> None:
        super().__init__(data, surfaces.matrix @ coefficients)
        self._surfaces = surfaces
        self._coefficients = coefficients

    @property
    def coefficients(self) -> pd.DataFrame:
        """The `estimate` and its sandwich standard error `bse`, by parameter and term."""
        bse = np.linalg.norm(self._influence, axis=1)
        return pd.DataFrame({"estimate": self._coefficients, "bse": bse}, self._surfaces.names)

    def predict(self, places: pd.DataFrame | np.ndarray) -> pd.DataFrame:
        """The GEV loc, scale and shape at new places, one a row.

        Parameters
        ----------
        places : DataFrame or array_like
            The columns that the formulas use, or an array of coordinates if those are all.

        Returns
        -------
        DataFrame
            One row a place, with the columns `loc`, `scale` and `shape`.
        """
        table = self._surfaces.table(places)
        params = self._surfaces.at(table) @ self._coefficients
        if (negative := params[:, 1] <= 0).any():
            raise ValueError(
                f"the fitted scale is not positive at place {listed(table.index[negative])};"
                " stay nearer the sites, or simplify the scale formula"
            )
        return pd.DataFrame(params, index=table.index, columns=list(gev.PARAMETERS))

    @cached_property
    def _influence(self) -> Floats:
        """H^-1 times each block's score: its outer square is the sandwich covariance."""
        x = observed(self._data)
        if (self._params[:, 2] <= REGULAR_ABOVE).any():
            return np.full((len(self._coefficients), len(x)), np.nan)
        basis, to_coefficients = _orthonormal(self._surfaces)
        scores, information = _derivatives(x, basis, self._params)
        return to_coefficients @ np.linalg.solve(information, scores.T)

    def _variances(self) -> Floats:
        return ((self._surfaces.matrix @ self._influence) ** 2).sum(axis=-1)

    def _describe(self, places: pd.DataFrame | np.ndarray) -> Floats:
        return self.predict(places).to_numpy()

    def _table(self) -> pd.DataFrame:
        return self.coefficients

    @property
    def specification(self) -> SpatialGEV:
        """The formulas that were fitted."""
        return self._surfaces.specification


def fit_spatial(data: Maxima, specification: SpatialGEV) -> SpatialMargins:
    """Maximise the likelihood that takes the sites as independent."""
    x, surfaces = observed(data), Surfaces(data, specification)
    basis, to_coefficients = _orthonormal(surfaces)

    def value(points: Floats, _: object) -> Floats:
        params = basis @ points[0]
        bounded = (params[:, 2] > -1).all()
        return np.array([gev.loglike(x, params).sum() if bounded else -np.inf])

    def slope(points: Floats, _: object) -> tuple[Floats, Floats]:
        scores, information = _derivatives(x, basis, basis @ points[0])
        return scores.sum(axis=0)[None], information[None]

    (point,), (reached,) = maximise_each(value, slope, _start(x, basis)[None])
    if not reached:
        raise ValueError(_failure(basis @ point, data.values.columns, specification))
    return SpatialMargins(data, surfaces, to_coefficients @ point)


def _orthonormal(surfaces: Surfaces) -> tuple[Floats, Floats]:
    """The same surfaces on an orthonormal basis, and the map from its weights to coefficients.

    Coordinates in metres, and their squares, would otherwise leave Newton's steps no digits.
    """
    basis = _stacked([np.linalg.qr(block)[0] for block in surfaces.blocks])
    triangle = np.tensordot(basis, surfaces.matrix, ([0, 1], [0, 1]))
    return basis, np.asarray(np.linalg.inv(triangle), dtype=np.float64)


def _derivatives(x: Floats, basis: Floats, params: Floats) -> tuple[Floats, Floats]:
    """Each block's score, and the observed information, in the weights of the basis."""
    scores, information = gev.derivatives(x, params)
    information = np.tensordot(basis, information @ basis, ([0, 1], [0, 1]))
    return np.tensordot(scores, basis), information


def _start(x: Floats, basis: Floats) -> Floats:
    """Gumbel surfaces, which have no end for a value to lie beyond, by least squares."""
    loc = np.nanquantile(x, np.exp(-1), axis=0) @ basis[:, 0]
    residuals = x - basis[:, 0] @ loc
    spread = np.maximum(np.nanmedian(np.abs(residuals), axis=0), -np.nanmin(residuals, axis=0) / 3)
    scale = spread @ basis[:, 1]
    if (basis[:, 1] @ scale <= spread / 3).any():
        scale = np.nanmax(np.abs(residuals)) * basis[:, 1].sum(axis=0)
    return loc + scale


def _failure(params: Floats, sites: pd.Index, specification: SpatialGEV) -> str:
    """Why the search stopped at `params` without a maximum."""
    column = 2 if params[:, 2].min() < -0.9 else 1
    site = params[:, column].argmin()
    return (
        f"{specification} could not be fitted: its likelihood has no maximum, with"
        f" {gev.PARAMETERS[column]} reaching {params[site, column]:.3g} at site"
        f' {str(sites[site])!r}; change the formulas, or use margins="gev" or "rank"'
    )
