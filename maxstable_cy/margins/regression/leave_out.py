"""A regression fitted again without each of some groups of blocks."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ..._base.types import Floats, Ints
from .estimate import Estimate


def leave_out_vectors(estimate: Estimate, groups: Sequence[Ints]) -> Floats:
    """Return the vector without each group: (size, groups). With no maximum it stays as it is."""
    vectors = np.tile(estimate.vector[:, None], len(groups))
    for k, rows in enumerate(groups):
        with suppress(ValueError):
            vectors[:, k] = estimate.without(rows).vector
    return vectors
