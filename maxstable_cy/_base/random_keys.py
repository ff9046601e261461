"""Python owns the randomness: a kernel gets a key, and is deterministic."""

import numpy as np

from .types import Seed


def generator(rng: Seed) -> np.random.Generator:
    if isinstance(rng, float) and rng.is_integer():  # as R sends it
        rng = int(rng)
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ValueError(
            f"rng must be None, a non-negative integer or a NumPy Generator, not {rng!r}"
        ) from None


def key(rng: Seed) -> int:
    """Draw the key of a kernel's random streams."""
    return int(generator(rng).integers(1 << 63))
