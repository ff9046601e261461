"""From a user's choice of margins, or from a saved state, to `Margins`."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from ..data.maxima import Maxima
from .base import Margins, listed, observed
from .frechet import FrechetMargins, accept_frechet
from .parametric import saved_numbers
from .rank import RankMargins
from .sitewise import SitewiseMargins, fit_sitewise
from .spatial import SpatialGEV, SpatialMargins, Surfaces, fit_spatial

_FITTERS: dict[str, Callable[[Maxima], Margins]] = {
    "gev": fit_sitewise,
    "rank": RankMargins,
    "frechet": accept_frechet,
}


def fit_margins(data: Maxima, margins: str | SpatialGEV) -> Margins:
    """Fit "gev", "rank", "frechet" or `SpatialGEV` margins."""
    if (empty := np.isnan(observed(data)).all(axis=0)).any():
        raise ValueError(f"site {listed(data.values.columns[empty])} has no data; drop it")
    if isinstance(margins, SpatialGEV):
        return fit_spatial(data, margins)
    if isinstance(margins, str) and margins in _FITTERS:
        return _FITTERS[margins](data)
    given = repr(margins) if isinstance(margins, str) else f"a {type(margins).__name__}"
    raise ValueError(f'margins must be "gev", "rank", "frechet" or a SpatialGEV(...), not {given}')


def encode_margins(margins: Margins) -> dict[str, Any]:
    """What `restore_margins` needs beside the data, as strict JSON."""
    state: dict[str, Any] = {"kind": margins.kind}
    if isinstance(margins, SitewiseMargins):
        state["params"] = margins.params.to_numpy().tolist()
    if isinstance(margins, SpatialMargins):
        state["formulas"] = asdict(margins.specification)
        state["coefficients"] = margins.coefficients["estimate"].tolist()
    return state


def restore_margins(data: Maxima, state: Any) -> Margins:
    """The inverse of `encode_margins`, without fitting or warning again."""
    try:
        match state:
            case {"kind": RankMargins.kind}:
                return RankMargins(data)
            case {"kind": FrechetMargins.kind}:
                return FrechetMargins(data)
            case {"kind": SitewiseMargins.kind, "params": params}:
                return SitewiseMargins(data, saved_numbers(params, (data.values.shape[1], 3)))
            case {"kind": SpatialMargins.kind, "formulas": formulas, "coefficients": saved}:
                surfaces = Surfaces(data, SpatialGEV(**formulas))
                return SpatialMargins(data, surfaces, saved_numbers(saved, surfaces.names.shape))
    except (TypeError, OverflowError):
        pass
    raise ValueError("the saved margins are damaged; fit the model again")
