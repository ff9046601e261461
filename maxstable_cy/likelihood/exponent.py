"""V of a spatial model, as a mean over spectral functions that all blocks share."""

import numpy as np

from .. import _kernels
from .._base.types import Floats
from ..gaussian.field import TILE, Factors

BATCHES = 16
"""The independent batches of functions, which give V's error and share the work among threads."""


def spectral_exponent(factors: Factors, u: Floats, draws: float, key: int, workers: int) -> Floats:
    """Estimate V and its kernel score without bias, from at least `draws` spectral functions.

    The result is (BATCHES, rows, 1 + columns of the score).
    """
    tiles, dof = int(-(-draws // (TILE * BATCHES))), factors.process.dof
    inverse = np.where(np.isnan(u), 0, np.exp(-u))
    return _kernels.spectral.exponent(
        factors.cholesky, factors.matrices, dof, inverse, BATCHES, tiles, key, workers
    )
