"""The probabilities of joint extremes."""

import math
import warnings
from typing import Any

import numpy as np

from .._base.arguments import choice
from .._base.random_keys import generator, key
from .._base.threads import serial_blas, threads
from .._base.types import Seed
from ..families.base import law_at
from ..inference.fitted import Fitted
from ..margins.places import site_levels
from .places import MAX_FRECHET

MAX_RELATIVE_ERROR = 0.1
"""With a larger Monte Carlo error a probability's first digit is in doubt, so it gets a warning."""

CERTAIN_LEVEL = 1 / 40
"""A site stays below this unit Frechet level with probability exp(-40), which rounds away."""


class Probability(float):
    """A float that carries its Monte Carlo error. The fit is taken as known.

    Attributes
    ----------
    error : float
        The Monte Carlo standard error.
    """

    error: float

    def __new__(cls, value: float, error: float = 0.0) -> "Probability":
        self = super().__new__(cls, value)
        self.error = float(error)
        return self


def exceedance_probability(
    fitted: Fitted, levels: Any, how: str, rng: Seed, at: Any = None
) -> Probability:
    """Return the probability that one block exceeds the levels at "any" or "all" of their sites."""
    all_sites = choice("how", how, ("any", "all")) == "all"
    sites, rng = fitted.model.site_names, generator(fitted.fit.key if rng is None else rng)
    z = fitted.model.margins.to_frechet(site_levels(levels, sites), at=at)
    certain, never = z <= CERTAIN_LEVEL, z > MAX_FRECHET
    if (never if all_sites else certain).any():
        return Probability(not all_sites)
    u = np.log(np.where(certain | never, np.nan, z))
    if (count := np.count_nonzero(~np.isnan(u))) < 2:
        return Probability(-math.expm1(-math.exp(-np.nanmax(u))) if count else all_sites)
    with serial_blas():
        law, workers = law_at(fitted.family, fitted.model.sites), threads(fitted.workers)
        found = law.exceed_all(u, rng) if all_sites else law.exceed_any(u, key(rng), workers)
    p = Probability(*found)
    if p.error > MAX_RELATIVE_ERROR * p:
        warnings.warn(
            f"the probability {p:.2g} has an error of {p.error:.1g} or more, so that only its "
            "order of magnitude counts: ask about fewer sites or lower levels",
            RuntimeWarning,
            stacklevel=3,
        )
    return p
