"""Exact simulation, on the log scale. docs/math/simulation.md describes the algorithms.

The process's matrix may be singular. Labels number the subsets of the true partition in order of
first appearance.
"""

import numpy as np

from .. import _kernels
from .._base.types import Floats, Ints
from ..gaussian.field import padded, pivoted_factor
from ..gaussian.process import SpectralProcess

GOLDEN = 0.6180339887
"""Its multiples scatter the order of the sites. Earlier sites then surround each new one, and so
reject its proposals sooner."""

NEGLIGIBLE_VARIANCE = 1e-7
"""A conditional variance below this share of the largest is too near rounding to divide by."""


def simulate_spatial(
    process: SpectralProcess, n: int, key: int, workers: int
) -> tuple[Floats, Ints]:
    """Draw log unit Frechet values and labels, both (n, D)."""
    u = np.full((n, len(process.matrix)), -np.inf)
    return u, _add_functions(process, np.empty(0), u, key, workers)


def simulate_below(
    process: SpectralProcess,
    ceiling: Floats,
    n: int,
    key: int,
    workers: int,
    *,
    floor: Floats | None = None,
) -> Floats:
    """Draw the log maximum of `floor` and of the functions that stay below `ceiling`.

    `ceiling` holds log values at the first G sites; NaN sets no bound. The result and `floor` are
    (n, D - G), at the other sites.
    """
    u = np.empty((n, len(process.matrix) - len(ceiling)))
    u[:] = -np.inf if floor is None else floor
    _add_functions(process, np.ascontiguousarray(ceiling, float), u, key, workers)
    return u


def _add_functions(
    process: SpectralProcess, ceiling: Floats, u: Floats, key: int, workers: int
) -> Ints:
    """Raise `u` in place to the maximum of the functions below `ceiling`; return the labels."""
    D, G = len(process.matrix), len(ceiling)
    matrix = np.pad(process.matrix, ((0, 0), (0, padded(D) - D)))
    root, order, variance = pivoted_factor(process, matrix)
    visits = np.r_[:G, G + np.argsort(np.arange(D - G) * GOLDEN % 1)].astype(np.int32)
    negligible = NEGLIGIBLE_VARIANCE * variance
    return _kernels.unconditional.spatial(
        matrix, process.dof, root, order, negligible, visits, ceiling, u, key, workers
    )
