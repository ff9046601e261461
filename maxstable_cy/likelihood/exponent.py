"""V of a spatial model, as a mean over spectral functions that all blocks share."""

import numpy as np

from .. import _kernels
from .._base.types import Floats
from ..gaussian.field import TILE, Factors
from ..gaussian.sparse import SparseFactors

BATCHES = 16
"""The independent batches of functions, which give V's error and share the work among threads."""


def spectral_exponent(factors: Factors, u: Floats, draws: float, key: int, workers: int) -> Floats:
    """Estimate V and its kernel score without bias, from at least `draws` spectral functions.

    The result is (BATCHES, rows, 1 + columns of the score).
    """
    return _kernels.spectral.exponent(
        factors.cholesky, None, factors.matrices, factors.process.dof, _inverse(u), BATCHES,
        _tiles(draws), key, False, workers,
    )[0]  # fmt: skip


def sparse_exponent(
    factors: SparseFactors, u: Floats, draws: float, key: int, by_site: bool, workers: int
) -> tuple[Floats, Floats | None]:
    """Return what `spectral_exponent` does, and with `by_site` -dV / du as (rows, sites)."""
    return _kernels.spectral.exponent(
        factors.roots, None if factors.exact else factors.whitener, factors.matrices,
        factors.process.dof, _inverse(u), BATCHES, _tiles(draws), key, by_site, workers,
    )  # fmt: skip


def _inverse(u: Floats) -> Floats:
    return np.where(np.isnan(u), 0, np.exp(-u))


def _tiles(draws: float) -> int:
    return int(-(-draws // (TILE * BATCHES)))
