"""A cheap likelihood without noise, which estimated margins bias as they bias the fit's own.

A jackknife of the bias evaluates its likelihood once for each block, and magnifies any noise.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from .._base.types import Floats, Ints
from ..families.base import is_spatial, law_at, traits
from ..laws.base import Law
from ..objectives.base import Likelihood
from ..objectives.likelihoods import Exact, Pairwise, weighted_pairs
from .fitting import Problem
from .settings import Settings

NEIGHBOURS = 6
"""The full likelihood learns most from each site's nearest neighbours. With this many, the pairs'
bias matches its own in simulation."""

MAX_PAIRS, MAX_SITES = 3000, 400
"""A bias is a mean over pairs, and a sample of this size has it to a few percent. A law costs the
square of its sites, however few pairs are read."""


class Surrogate(NamedTuple):
    """Its objective reads the columns `sites`, and about that `share` of the fit's information."""

    objective: Likelihood
    sites: Ints
    share: float


def surrogate(problem: Problem, settings: Settings, key: int, workers: int) -> Surrogate:
    """Return the fit's own likelihood if it is cheap, else some of its pairs, or the near pairs."""
    space, u, rng = problem.space, problem.u, np.random.default_rng(key)
    sites: Ints = np.arange(u.shape[1])
    if settings.method != "pairwise" and traits(space.template).closed_form:
        exact = Exact(space.law, u, workers, problem.given(settings.method))
        exact.prepare(space.natural(space.start()), key)
        return Surrogate(exact, sites, 1.0)
    if settings.method == "pairwise":
        pairs, weights = weighted_pairs(u, space.sites, settings.cutoff, settings.weights)
    else:
        pairs, weights = near_pairs(space.sites, len(sites)), None
    chosen = np.arange(len(pairs))
    if len(sites) > MAX_SITES and is_spatial(space.template):
        sites = _some_sites(pairs, rng)
        chosen = np.flatnonzero(np.isin(pairs, sites).all(axis=1))
    if len(chosen) > MAX_PAIRS:
        chosen = np.sort(rng.choice(chosen, MAX_PAIRS, replace=False))
    points = None if space.sites is None else space.sites[sites]

    def laws(params: Floats) -> Law:
        return law_at(space.family(params), points, space.names)

    kept = np.searchsorted(sites, pairs[chosen]).astype(np.int32)
    share = len(chosen) / len(pairs)
    if weights is not None:
        share, weights = weights[chosen].sum() / weights.sum(), weights[chosen]
    return Surrogate(Pairwise(laws, u.take(sites, axis=1), workers, kept, weights), sites, share)


def near_pairs(points: Floats | None, size: int) -> Ints:
    """Pair each site with its nearest neighbours, or with the next columns if it has no place."""
    points = np.arange(size, dtype=float)[:, None] if points is None else points
    nearest = KDTree(points).query(points, min(NEIGHBOURS + 1, size))[1]
    pairs = np.column_stack([np.repeat(np.arange(size), nearest.shape[1]), nearest.ravel()])
    return np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]]), axis=0).astype(np.int32)


def _some_sites(pairs: Ints, rng: np.random.Generator) -> Ints:
    """Return the sites of a random sample of the pairs, at most MAX_SITES of them."""
    return np.unique(pairs[rng.choice(len(pairs), min(len(pairs), MAX_SITES // 2), replace=False)])
