from typing import Any

import numpy as np

from ..core.types import Floats, Ints

NEAREST_SITES: int

def advance_chains(
    factor: Any,
    dof: float,
    sequential: Any,
    full: Any,
    order: Ints,
    nearest: Ints,
    plan: dict[str, float],
    uppers: Floats,
    shifts: Floats,
    rates: Floats,
    old_states: list[Floats],
    new_states: list[Floats],
    owners: Ints,
    keys: np.ndarray,
    with_gradients: bool,
    workers: int,
) -> tuple[np.ndarray, Floats, Floats | None]: ...
