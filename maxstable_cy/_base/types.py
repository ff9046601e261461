"""The types that every part uses."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None


class Estimate(NamedTuple):
    """Values, and a row of derivatives in the free parameters for each (no rows if not asked)."""

    value: Floats
    score: Floats


class Derivatives(NamedTuple):
    """Each row's log-density, with its derivatives in the parameters and in the data.

    `value` (rows,) and `score` (rows, parameters) are those of an `Estimate`: the density is that
    of z. `in_data` (rows, sites) is the derivative in u = log z of the log-density of u, and is 0
    at gaps. That density has the Jacobian z once for each time that a site enters the likelihood.
    """

    value: Floats
    score: Floats
    in_data: Floats
