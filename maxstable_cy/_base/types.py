"""Type aliases."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None
