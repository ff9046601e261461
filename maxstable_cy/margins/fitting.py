"""From a user's choice of margins, or from given coefficients, to `Margins`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.types import Floats
from ..data.checks import check_codes
from ..data.maxima import Maxima, as_maxima
from ..data.names import listed
from ..data.screening.findings import warn_of_findings
from ..data.screening.screen import screen_maxima
from .base import Margins, observed, screened
from .findings import AT_LIMIT, warn_of
from .formula.specification import SpatialGEV, pooled
from .formula.structure import FormulaStructure
from .frechet import accept_frechet
from .parametric import ParametricMargins, estimate_of, site_doubts
from .rank import RankMargins
from .sitewise import fit_sitewise, sitewise_margins
from .spatial import fit_spatial, spatial_margins

_FITTERS: dict[str, Callable[[Maxima], Margins]] = {
    "gev": fit_sitewise,
    "pooled": lambda data: fit_spatial(data, pooled()),
    "rank": RankMargins,
    "frechet": accept_frechet,
}


def fit_margins(
    data: Any, coords: Any = None, margins: str | SpatialGEV = "gev", block_covariates: Any = None
) -> Any:
    """Fit the margins alone, with no model of the dependence. One site is enough.

    Parameters
    ----------
    data : Maxima, DataFrame, Series or array_like of shape (blocks, sites) or (blocks,)
        The block maxima, with NaN where one is missing.
    coords : DataFrame or array_like of shape (sites, axes), optional
        The sites' coordinates and covariates, if `data` carries none.
    margins : str or SpatialGEV, default "gev"
        One of "gev" (fitted at each site), "pooled" (each site borrows from the others), "rank"
        and "frechet", or formulas.
    block_covariates : DataFrame, Series or dict, optional
        One row a block, matched as by `Maxima`.

    Returns
    -------
    Margins
        The same as the `margins` of a `MaxStable`.

    Examples
    --------
    >>> import maxstable_cy as ms
    >>> margins = ms.fit_margins(ms.datasets.irish_wind(), margins="pooled")
    >>> margins.return_level_interval(100).round().loc["DUB"].to_dict()
    {'estimate': 31.0, 'lower': 29.0, 'upper': 35.0}
    """
    if isinstance(coords, str | SpatialGEV):
        raise ValueError(f"the second argument is coords: pass margins={coords!r} by name")
    if isinstance(data, list | tuple | np.ndarray) and all(np.ndim(value) == 0 for value in data):
        data = np.ma.asarray(data)[:, None]
    maxima = as_maxima(data, coords, block_covariates=block_covariates)
    check_codes(maxima.values, maxima.real_values)
    return fit_and_screen(maxima, margins)


def fit_and_screen(data: Maxima, margins: str | SpatialGEV) -> Margins:
    """As `fit_and_warn`, with a warning of what screening finds, which may explain a failure."""
    try:
        fitted = fit_and_warn(data, margins)
    except ValueError:
        warn_of_findings(screen_maxima(data))
        raise
    warn_of_findings(screened(fitted))
    return fitted


def fit_and_warn(data: Maxima, margins: str | SpatialGEV) -> Margins:
    """Fit the margins that a user has chosen, and name any site whose shape was held at a limit."""
    fitted = _fit(data, margins)
    warn_of([finding for finding in site_doubts(fitted) if finding.kind == AT_LIMIT])
    return fitted


def refit_margins(margins: Margins, data: Maxima) -> Margins:
    """Fit the same kind of margins to a resample of their blocks.

    Fields keep their sizes. A resample has the data's sampling error on top of its own, and would
    take that for roughness.
    """
    if isinstance(margins, ParametricMargins):
        structure = estimate_of(margins).structure
        if isinstance(structure, FormulaStructure) and structure.fields:
            _check_sites(data)
            return fit_spatial(data, margins.specification, structure.fields)
    return _fit(data, margins.specification)


def with_vector(
    margins: ParametricMargins,
    vector: Floats,
    root: Floats | None = None,
    data: Maxima | None = None,
) -> ParametricMargins:
    """Make margins like these from another vector of their `Estimate`, as a joint fit finds it.

    The outer square of `root`, (size, r), is the vector's covariance. Each block's influence on
    the vector is such a root. `data` may be the margins' own with some values made missing.
    """
    structure, data = estimate_of(margins).structure, data or margins.data
    if isinstance(structure, FormulaStructure):
        return spatial_margins(data, structure, vector, root)
    return sitewise_margins(data, vector, root)


def _fit(data: Maxima, margins: str | SpatialGEV) -> Margins:
    _check_sites(data)
    if isinstance(margins, SpatialGEV):
        return fit_spatial(data, margins)
    if isinstance(margins, str) and margins in _FITTERS:
        return _FITTERS[margins](data)
    given = repr(margins) if isinstance(margins, str) else f"a {type(margins).__name__}"
    raise ValueError(
        f'margins must be "gev", "pooled", "rank", "frechet" or a SpatialGEV(...), not {given}'
    )


def _check_sites(data: Maxima) -> None:
    if (empty := np.isnan(observed(data)).all(axis=0)).any():
        raise ValueError(f"site {listed(data.values.columns[empty])} has no data; drop it")
