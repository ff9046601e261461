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
