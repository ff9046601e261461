"""Simulation from a fit, with or without given values."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from .._base.arguments import choice, draws
from .._base.random_keys import generator
from .._base.threads import serial_blas, threads
from .._base.types import Floats, Ints, Seed
from ..families.base import check_density, law_at, traits
from ..inference.fitted import Fitted
from ..margins import Margins, extrapolates
from ..margins.places import by_site
from .places import MAX_FRECHET, Places

MIN_GIVEN = 1e-4
"""A unit Frechet value z has probability exp(-1/z), and needs about 1/z proposals a place."""


def simulate(
    fitted: Fitted, n: int, coords: Any, given: Any, rng: Seed, scale: str, at: Any = None
) -> pd.DataFrame:
    """Draw n blocks at the sites or at `coords`, conditional on `given` if there is one."""
    places, margins = Places(fitted.model, coords), fitted.model.margins
    n, rng = draws("n", n, len(places.names)), generator(rng)
    scale = _scale(margins, places, scale)
    x, z = _given(fitted, given, at)
    taken = np.flatnonzero((places.site >= 0) & ~np.isnan(z[places.site]))
    free = np.setdiff1d(np.arange(len(places.names)), taken)
    out = np.empty((n, len(places.names)))
    out[:, taken] = z[places.site[taken]]
    if n and len(free):
        with serial_blas():
            if np.isnan(z).all():
                out[:] = unconditional(fitted, places.points, len(free), n, rng)
            else:
                out[:, free] = np.exp(_conditional(fitted, np.log(z), places.points, free, n, rng))
    if scale == "data":
        out = places.from_frechet(out, at)
        out[:, taken] = x[places.site[taken]]
    frame = pd.DataFrame(out, columns=places.names)
    frame.attrs["scale"] = "frechet" if margins.kind == "frechet" else scale
    return frame


def _scale(margins: Margins, places: Places, asked: str) -> str:
    """Resolve `scale` to "data" or "frechet", with a warning where "auto" has to give way."""
    if choice("scale", asked, ("auto", "data", "frechet")) == "frechet":
        return asked
    if places.have_margins:
        return "data"
    why, cure = without_data_scale(margins)
    cure = f'pass scale="frechet", or fit with margins={cure}'
    if asked == "data":
        raise ValueError(f"{why}: {cure}")
    warnings.warn(f"the draws are unit Frechet, as {why}: {cure}", UserWarning, stacklevel=4)
    return "frechet"


def without_data_scale(margins: Margins) -> tuple[str, str]:
    """Say why some places have no values on the data's scale, and which margins would give them."""
    if not extrapolates(margins):
        return f"{margins.kind!r} margins stop at the observed range", '"gev" or "pooled"'
    cure = '"pooled" or a SpatialGEV(...) with no term site'
    return f"{margins.kind!r} margins exist only at the model's sites", cure


def _given(fitted: Fitted, given: Any, at: Any) -> tuple[Floats, Floats]:
    """Return the value at each site, on the data's scale and on the unit Frechet one."""
    sites = fitted.model.site_names
    if given is None:
        return np.full(len(sites), np.nan), np.full(len(sites), np.nan)
    x = by_site(given, sites, "given")
    z = fitted.model.margins.to_frechet(x, at=at)
    for site in np.flatnonzero((z < MIN_GIVEN) | (z > MAX_FRECHET))[:1]:
        raise ValueError(
            f"given has {x[site]:g} at site {str(sites[site])!r}, which the fitted margin there "
            "cannot produce: check it, or put NaN"
        )
    return x, z


def unconditional(
    fitted: Fitted, points: Floats | None, size: int, n: int, rng: np.random.Generator
) -> Floats:
    """Draw n unit Frechet fields at `size` places, whose cartesian coordinates are `points`."""
    return law_at(fitted.family, points).simulate(size, n, rng, threads(fitted.workers))


def _conditional(
    fitted: Fitted, u: Floats, points: Floats | None, free: Ints, n: int, rng: np.random.Generator
) -> Floats:
    """Draw n log unit Frechet fields at `points[free]`, given the values `u` at the sites."""
    family, workers, seen = fitted.family, threads(fitted.workers), ~np.isnan(u)
    if not traits(family).density:
        raise ValueError(
            "Smith's model has no joint density to condition with, because three sites fix a "
            "storm: fit BrownResnick, which is Smith's model at smooth = 2"
        )
    sites = None
    if points is not None and fitted.model.sites is not None:
        known = fitted.model.sites[seen]
        check_density(family, known, len(known), fitted.model.site_names[seen].tolist())
        sites = np.vstack([known, points[free]])
    return law_at(family, sites).simulate_given(u[seen], len(free), n, rng, workers)
