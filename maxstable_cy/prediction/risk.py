"""The probabilities of joint extremes."""

import math
from numbers import Real
from typing import Any

import numpy as np

from .._base.notices import warn
from .._base.random_keys import generator, key
from .._base.threads import serial_blas, threads
from .._base.types import Seed
from ..families.base import law_at
from ..inference.fitted import Fitted
from ..margins.places import site_levels
from .estimates import MAX_RELATIVE_ERROR, Simulated, reporting
from .places import MAX_FRECHET, Places

CERTAIN_LEVEL = 1 / 40
"""A site stays below this unit Frechet level with probability exp(-40), which rounds away."""


def exceedance_probability(
    fitted: Fitted,
    levels: Any,
    how: str | int,
    rng: Seed,
    at: Any = None,
    coords: Any = None,
    progress: bool | None = False,
) -> Simulated:
    """Return the probability that one block exceeds the levels at `how` many of their places."""
    places, rng = Places(fitted.model, coords), generator(fitted.fit.key if rng is None else rng)
    z = places.to_frechet(site_levels(levels, places.names), at)
    certain, never = z <= CERTAIN_LEVEL, z > MAX_FRECHET
    k = _how_many(how, int(np.sum(~np.isnan(z)))) - int(certain.sum())
    u = np.log(np.where(certain | never, np.nan, z))
    count = np.count_nonzero(~np.isnan(u))
    if not 0 < k <= count:
        return Simulated(k <= 0)
    if count == 1:
        return Simulated(-math.expm1(-math.exp(-np.nanmax(u))))
    with serial_blas(), reporting(progress) as report:
        law, workers = law_at(fitted.family, places.points), threads(fitted.workers)
        if k == 1:
            p = Simulated(*law.exceed_any(u, key(rng), workers))
        elif k == count:
            p = Simulated(*law.exceed_all(u, rng))
        else:
            p = Simulated(*law.exceed_at_least(u, k, rng, workers, report))
    if p == 0:
        warn(
            "the event is too rare for any draw to have reached it, so its probability is given "
            "as 0: ask about fewer sites or lower levels",
            RuntimeWarning,
        )
    elif p.error > MAX_RELATIVE_ERROR * p:
        warn(
            f"the probability {p:.2g} has an error of {p.error:.1g} or more, so that only its "
            "order of magnitude counts: ask about fewer sites or lower levels",
            RuntimeWarning,
        )
    return p


def _how_many(how: Any, count: int) -> int:
    """Return how many of the `count` places that have a level must exceed it."""
    if isinstance(how, str) and how in ("any", "all"):
        return 1 if how == "any" else count
    if isinstance(how, Real) and not isinstance(how, bool) and how in range(1, count + 1):
        return int(float(how))
    raise ValueError(
        f"how must be 'any', 'all', or a whole number from 1 to the {count} places that have a "
        f"level, not {how!r}"
    )
