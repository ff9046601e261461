"""Simulation from a fit, with or without given values."""

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._base.arguments import choice, draws
from .._base.random_keys import generator, key
from .._base.threads import serial_blas, threads
from .._base.types import Floats, Ints, Seed
from ..families.logistic import Logistic
from ..families.smith import Smith
from ..families.spatial import Spatial
from ..margins import extrapolates
from ..simulation.conditional import conditional_logistic, conditional_spatial
from ..simulation.unconditional import simulate_logistic, simulate_spatial
from .places import Places, by_site

if TYPE_CHECKING:
    from ..results.results import Results

_LEAST = 1e-4  # unit Frechet: it has probability exp(-1/z), and takes about 1/z proposals a place


def simulate(
    res: "Results",
    n: int,
    coords: Any = None,
    given: Any = None,
    rng: Seed = None,
    *,
    scale: str = "auto",
) -> pd.DataFrame:
    """n independent blocks from the fitted model, a row each and a column a place.

    Parameters
    ----------
    coords
        New places, described as the sites were, with any covariates that the margins use. By
        default the model's sites.
    given
        One block at the model's sites, always on the data's scale: a sequence with NaN where
        unknown, or a mapping or Series for some sites. The draws are conditional on it, and a
        place at a given site takes its value.
    scale : {"auto", "data", "frechet"}
        Of the result, which records it in `.attrs["scale"]`. "auto" is the data's scale where
        the margins reach. Rank margins have no tails, and site-wise ones stop at the sites: then
        it is unit Frechet, with a warning.
    """
    places, margins = Places(res.model, coords), res.margins
    n, rng = draws("n", n, len(places.names)), generator(rng)
    scale = _scale(res, places, scale)
    x, z = _given(res, given)
    taken = np.flatnonzero((places.site >= 0) & ~np.isnan(z[places.site]))
    free = np.setdiff1d(np.arange(len(places.names)), taken)
    out = np.empty((n, len(places.names)))
    out[:, taken] = z[places.site[taken]]
    if n and len(free):
        with serial_blas():
            if np.isnan(z).all():
                out[:] = unconditional(res, places.points, len(free), n, rng)
            else:
                out[:, free] = np.exp(_conditional(res, np.log(z), places.points, free, n, rng))
    if scale == "data":
        out = places.from_frechet(out)
        out[:, taken] = x[places.site[taken]]
    frame = pd.DataFrame(out, columns=places.names)
    frame.attrs["scale"] = "frechet" if margins.kind == "frechet" else scale
    return frame


def _scale(res: "Results", places: Places, asked: str) -> str:
    if choice("scale", asked, ("auto", "data", "frechet")) == "frechet":
        return asked
    if places.have_margins:
        return "data"
    why, cure = "margins exist only at the model's sites", "SpatialGEV(...)"
    if not extrapolates(res.margins):
        why, cure = "margins stop at the observed range", f'"gev" or {cure}'
    why, cure = f"{res.margins.kind!r} {why}", f'pass scale="frechet", or fit with margins={cure}'
    if asked == "data":
        raise ValueError(f"{why}: {cure}")
    warnings.warn(f"the draws are unit Frechet, as {why}: {cure}", UserWarning, stacklevel=3)
    return "frechet"


def _given(res: "Results", given: Any) -> tuple[Floats, Floats]:
    """The value at each site, on the data's scale and on the unit Frechet one."""
    sites = res.model.data.values.columns
    x = np.full(len(sites), np.nan) if given is None else by_site(given, sites, "given")
    z = res.margins.to_frechet(x)
    for site in np.flatnonzero((z < _LEAST) | (z > 1e300))[:1]:
        raise ValueError(
            f"given has {x[site]:g} at site {str(sites[site])!r}, which the fitted margin there "
            "cannot produce: check it, or put NaN"
        )
    return x, z


def unconditional(
    res: "Results", points: Floats | None, size: int, n: int, rng: np.random.Generator
) -> Floats:
    """Unit Frechet draws at `size` places, whose cartesian coordinates are `points`."""
    family, workers = res.family, threads(res._workers)
    if isinstance(family, Logistic):
        return np.exp(simulate_logistic(family._law(None).theta, size, n, key(rng), workers)[0])
    if isinstance(family, Spatial):
        law = family._law(points)
        return np.exp(simulate_spatial(law.matrix, law.dof, n, key(rng), workers)[0])
    return np.asarray(family.simulate(size if points is None else points, n, rng))


def _conditional(
    res: "Results", u: Floats, points: Floats | None, free: Ints, n: int, rng: np.random.Generator
) -> Floats:
    family, workers, seen = res.family, threads(res._workers), ~np.isnan(u)
    if isinstance(family, Logistic):
        return conditional_logistic(family._law(None), u[seen], len(free), n, rng, workers)
    if isinstance(family, Smith):
        raise ValueError(
            "Smith's model has no joint density to condition with, because three sites fix a "
            "storm: fit BrownResnick, which is Smith's model at smooth = 2"
        )
    if not isinstance(family, Spatial):
        raise ValueError(
            f"given needs the law of each event, which {type(family).__name__} does not define: "
            "fit Logistic, BrownResnick, ExtremalT or Schlather"
        )
    assert points is not None and res.model._sites is not None
    sites = res.model._sites[seen]
    family._check_density(sites, len(sites), res.model.data.values.columns[seen].tolist())
    law = family._law(np.vstack([sites, points[free]]))
    return conditional_spatial(law, u[seen], n, rng, workers)
