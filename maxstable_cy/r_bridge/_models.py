"""Families, models and fits from what the R package sends."""

import dataclasses
import functools
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import maxstable_cy as ms
from maxstable_cy._base.arguments import choice
from maxstable_cy.data.maxima import as_maxima
from maxstable_cy.data.names import rows_for
from maxstable_cy.data.sites import as_coords, cartesian, has_names
from maxstable_cy.families.correlations import CORRELATIONS
from maxstable_cy.families.names import FAMILIES
from maxstable_cy.margins import Margins, ParametricMargins, with_gev
from maxstable_cy.results.results import Results

from ..io.r.sites import aligned, planar
from . import _margins

_MODELS: dict[str, tuple[type[ms.Family], dict[str, str]]] = {
    "brown": (ms.BrownResnick, {}),
    "gauss": (ms.Smith, {}),
    **{name: (ms.Schlather, {"correlation": name}) for name in CORRELATIONS},
    **{f"t{name}": (ms.ExtremalT, {"correlation": name}) for name in CORRELATIONS},
    **{f"g{name}": (ms.GeometricGaussian, {"correlation": name}) for name in CORRELATIONS},
    **{name: (kind, {}) for name, kind in FAMILIES.items()},
}
_INSTEAD = {
    "iso": 'the isotropic Smith model is cov.mod = "brown" with smooth = 2',
    "control": "use maxiter and tol",
}


def renamed(values: Any) -> Any:
    """Rename SpatialExtremes' DoF to dof, in values that are given by parameter."""
    if isinstance(values, dict | pd.Series):
        return {"dof" if name == "DoF" else name: value for name, value in values.items()}
    return values


def family(name: Any, fixed: Any) -> ms.Family:
    """Make a family from `cov.mod` and the parameters in `...`, where NA asks for an estimate."""
    kind, given = _MODELS[choice("cov.mod", name, _MODELS)]
    fields = [field.name for field in dataclasses.fields(kind)]
    values, known = {}, ", ".join(kind(**given).bounds)
    for key, value in renamed(fixed if isinstance(fixed, dict) else dict(enumerate(fixed))).items():
        if key not in fields:
            what = "an argument without a name" if isinstance(key, int) else repr(key)
            cure = _INSTEAD.get(key, f"the parameters of {name!r} are {known}")
            raise ValueError(f"{what} is not understood: {cure}")
        if isinstance(value, pd.Series) and len(value) == 1:  # as coef(fit)["range"] is
            value = value.item()
        values[key] = None if pd.isna(value) is True else value
    return kind(**(given | values))


def maxima(
    data: Any,
    coord: Any,
    lonlat: Any,
    partitions: Any = None,
    covariates: Any = None,
    block_covariates: Any = None,
) -> ms.Maxima:
    """Join R's data, coordinates and covariates. Unnamed blocks and sites count from 1."""
    values = data.values if isinstance(data, ms.Maxima) else data
    coord, lonlat = planar(aligned(coord, values), lonlat)
    if isinstance(block_covariates, np.ndarray):
        raise ValueError("temp.cov needs column names, as in cbind(warming = ...)")
    found = as_maxima(data, coord, lonlat, partitions, block_covariates)
    both = found.covariates
    if covariates is not None:
        extra = ms.Maxima(found.values, covariates=aligned(covariates, values)).covariates
        both = both.assign(**{str(name): column for name, column in extra.items()})
    blocks, sites = map(_counted_from_one, found.values.axes)
    return ms.Maxima(
        found.values.set_axis(blocks).set_axis(sites, axis=1),
        None if found.coords is None else found.coords.set_axis(sites),
        found.lonlat,
        both.set_axis(sites),
        None if found.partitions is None else found.partitions.to_numpy(),
        found.block_covariates.set_axis(blocks) if found.block_covariates.shape[1] else None,
        real_values=found.real_values,
        minima=found.minima,
    )


def _counted_from_one(labels: pd.Index) -> pd.Index:
    return labels if has_names(labels) else (labels + 1).astype(str)


def model(cov_mod: Any, fixed: Any, margins: Any, **data: Any) -> ms.MaxStable:
    return ms.MaxStable(maxima(**data), family=family(cov_mod, fixed), margins=_chosen(margins))


def fit_margins(margins: Any, **data: Any) -> ParametricMargins:
    return with_gev(ms.fit_margins(maxima(**data), margins=_chosen(margins)), "fit_margins")


def _chosen(margins: Any) -> Any:
    return ms.SpatialGEV(**margins) if isinstance(margins, dict) else margins


def points(coord: Any, lonlat: Any, z: Any = None) -> tuple[Any, pd.Index | None]:
    """Return cartesian coordinates, in the order of the columns of z, and the sites' names."""
    if coord is None or isinstance(coord, int | float):
        return coord, None
    coord, lonlat = planar(aligned(coord, z), lonlat)
    if isinstance(z, pd.DataFrame) and isinstance(coord, pd.DataFrame) and has_names(z.columns):
        coord = rows_for(coord, z.columns, "coordinates")
    axes, lonlat, _ = as_coords(coord, lonlat)
    return cartesian(axes, lonlat), axes.index


def places(res: Results | Margins, coord: Any) -> Any:
    """Read new places as the fit's sites were read."""
    return planar(coord, margins_of(res).data.lonlat)[0]


def built(name: str, given: Any, kinds: dict[str, Any]) -> Any:
    """Make a guide or an optimiser from its name, or from a list of its name and arguments."""
    if given is None:
        return None
    arguments = dict(given) if isinstance(given, dict) else {"kind": given}
    return kinds[choice(name, arguments.pop("kind", None), kinds)](**arguments)


REPLICATES: dict[str, Results] = {}
"""The bootstrap replicates that R is looking at. Each is known by a state that is only a key."""


def state(res: Results) -> str:
    """Return the text of the saved result, which is how R keeps a fit."""
    with tempfile.TemporaryDirectory() as folder:
        res.save(path := Path(folder, "fit.json"))
        return path.read_text()


def restored(text: Any) -> Results:
    """Return the result that a `state`, or the key of a bootstrap replicate, stands for."""
    if _margins.holds_margins(text):
        raise ValueError("this needs a whole fit, and these are margins alone: use fit_maxstable")
    if not isinstance(text, str) or not (text in REPLICATES or text.startswith("{")):
        raise ValueError(
            "this is not a whole fit: give what fit_maxstable returned, and use a bootstrap "
            "replicate only inside its statistic"
        )
    return REPLICATES[text] if text in REPLICATES else _loaded(text)


def fit_or_margins(text: Any) -> Results | ParametricMargins:
    """As `restored`, for a request that the margins alone can answer."""
    return _margins.restored(text) if _margins.holds_margins(text) else restored(text)


def margins_of(res: Results | Margins) -> Margins:
    return res.margins if isinstance(res, Results) else res


@functools.lru_cache(4)
def _loaded(text: str) -> Results:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "fit.json")).write_text(text)
        return ms.load(path)
