"""Simulation given the values at some sites, on the log scale. See docs/math/conditional.md."""

from collections.abc import Iterator

import numpy as np

from .._base.random_keys import key
from .._base.types import Floats, Ints
from ..gaussian.field import FieldSampler
from ..gaussian.process import SpectralProcess
from ..likelihood.smc import POOL, Filter
from .unconditional import simulate_below

PARTICLES = 256
"""Those of the run behind each field. Resampling one of them errs by about one part in so many."""

CHUNK_VALUES = 1 << 22
"""The values of extremal functions that are held at once, which is 32 MB."""


def conditional_logistic(
    theta: float, given: Floats, labels: Ints, new: int, rng: np.random.Generator
) -> Floats:
    """Draw `new` values for each of the given sites' partitions in `labels`.

    Each site raises log s, where s = sum z^(-1/theta), by the less of two steps.
    """
    n, subsets = len(labels), 1 + np.count_nonzero(np.diff(np.sort(labels)), axis=1)
    log_s, u = np.full(n, np.logaddexp.reduce(-given / theta)), np.empty((n, new))
    for site in range(new):
        old, born = rng.standard_exponential((2, n))
        with np.errstate(divide="ignore"):
            old /= len(given) + site - theta * subsets
        born = np.logaddexp(0, np.log(born) - theta * log_s) / theta
        step = np.minimum(old, born)
        log_s += step
        subsets += born < old
        u[:, site] = -theta * (log_s + np.log(-np.expm1(-step)))
    return u


def conditional_spatial(
    process: SpectralProcess, given: Floats, n: int, rng: np.random.Generator, workers: int
) -> Floats:
    """Draw n fields at the process's other sites, given the values at its first `len(given)`."""
    G, D = len(given), len(process.matrix)
    run = Filter(process.at(np.arange(G)), given[None], POOL, key(rng), workers)
    fields, krige, floor = FieldSampler(process), process.kriging(G), np.empty((n, D - G))
    for first, functions in _extremal_functions(run, n, max(1, CHUNK_VALUES // (G * D))):
        present = ~np.isnan(functions[:, :, 0])
        counts, x = present.sum(axis=1), functions[present]
        values = krige(x, fields.draw(len(x), rng), run.ceilings.levels[0], rng)
        floor[first : first + len(counts)] = np.maximum.reduceat(values, counts.cumsum() - counts)
    return simulate_below(process, given, n, key(rng), workers, floor=floor)


def _extremal_functions(run: Filter, n: int, chunk: int) -> Iterator[tuple[int, Floats]]:
    """Yield a chunk's first run, and one particle from each run as (run, function, site)."""
    for first in range(0, n, chunk):
        draws = run.draw(np.zeros(min(chunk, n - first), int), PARTICLES, 1, first, whole=True)
        if not np.isfinite(draws.log_sums).all():
            raise ValueError(
                "the given values have no density under the fitted model: check their scale"
            )
        yield first, draws.functions[:, 0]
