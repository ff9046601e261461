"""The particle filter over sites: the likelihood and posterior draws of a spatial law."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from .. import _kernels
from .._base.types import Floats, Ints
from ..gaussian.field import TILE, Factors, padded
from ..gaussian.orderings import sweep
from ..gaussian.process import SpectralProcess
from .exact import require_density
from .exponent import BATCHES, spectral_exponent
from .weights import mean_with_error

REPEATS = 8
"""The independent repeats that give a Monte Carlo error."""

POOL = 4096
"""The Gaussian fields that the births of posterior draws share, so many that few are reused."""


class Draws(NamedTuple):
    """Posterior draws by run. `log_sums` is not finite where the row has no density."""

    log_sums: Floats
    labels: Ints
    functions: Floats


class Filter:
    """The filter for the rows of `u`, whose births share a pool of so many Gaussian `fields`."""

    def __init__(
        self, process: SpectralProcess, u: Floats, fields: int, key: int, workers: int
    ) -> None:
        self.order, self.workers, self._fields = sweep(process.sites), workers, fields
        self.process, self.u = process.at(self.order), u.take(self.order, 1)
        self.factors = Factors(self.process, False)
        width = len(self.factors.cov)
        self._panels = _kernels.spectral.aligned((width // TILE, width, TILE))
        self._panels[:] = self.factors.whiteners[0].reshape(-1, TILE, width).swapaxes(1, 2)
        self._seen, self.ceilings = ~np.isnan(self.u), process.ceilings(self.u)
        self._log_rates = -np.nan_to_num(self.u) - self.ceilings.log_jacobian
        self.reseed(key)

    def reseed(self, key: int) -> None:
        """Draw a new pool, and make all later runs independent of those before."""
        self._keys = np.random.SeedSequence(key).generate_state(3, np.uint64).tolist()
        self._pool = _kernels.spectral.pool(
            self.factors.cholesky[0], self.u.shape[1], padded(self._fields) // TILE,
            self.process.has_scales, self._keys[0], self.workers,
        )  # fmt: skip

    def _run(
        self, rows: Ints, particles: Ints | int, first: int, draws: int = 0, whole: bool = False
    ) -> Draws:
        sizes = np.broadcast_to(padded(particles), rows.shape)
        runs = np.column_stack([rows, sizes, first + np.arange(len(rows))])
        log_sums, labels, functions = _kernels.sequential.filter_rows(
            self.factors.matrices[0], self.factors.cov, self.process.dof, *self._pool,
            self._panels, self.factors.offsets[0], self.ceilings.values, self._log_rates,
            runs.astype(np.int32), self._keys[1], draws, whole, self.workers,
        )  # fmt: skip
        log_sums += np.where(self._seen, self.ceilings.log_jacobian - self.u, 0).sum(axis=1)[rows]
        return Draws(log_sums, labels, functions)

    def log_sums(self, rows: Ints, particles: Ints | int, first: int = 0) -> Floats:
        """Return the log of an unbiased estimate of each row's sum over partitions.

        Each entry of `rows` is an independent run. The runs are numbered from `first`.
        """
        return self._run(rows, particles, first).log_sums

    def exponent(self, draws: float) -> Floats:
        """Return `spectral_exponent` of the rows."""
        return spectral_exponent(self.factors, self.u, draws, self._keys[2], self.workers)

    def draw(self, rows: Ints, particles: int, each: int, first: int, whole: bool = False) -> Draws:
        """`each` particles from every run, with the sites in the law's own order.

        Labels are (run, each, site). With `whole`, functions are (run, each, function, site).
        """
        log_sums, labels, functions = self._run(rows, particles, first, each, whole)
        back = np.argsort(self.order)
        labels = np.where(self._seen[rows, None], labels, -1)[..., back]
        return Draws(log_sums, labels, functions[..., back] if whole else np.empty(0))


def filter_loglike(
    process: SpectralProcess, u: Floats, effort: float, key: int, workers: int
) -> tuple[Floats, float]:
    """Repeats of the particle filter, averaged before the log is taken.

    A row whose repeats disagree gets them again with more particles. The error is the jackknife's,
    together with the bias that is taken out.
    """
    size, rows = u.shape[1], np.arange(len(u))
    particles = np.full(len(u), math.ceil(effort * np.clip(2e4 / size, 64, 512)))
    estimates, batches = np.empty((REPEATS, len(u))), np.empty((REPEATS, len(u)))
    for attempt in range(3):
        for i in range(REPEATS):
            fields = int(np.clip(4 * particles.max(), 2048, 2e7 / size))
            run = Filter(process, u, fields, key + REPEATS * attempt + i, workers)
            estimates[i, rows] = run.log_sums(rows, particles[rows])
            if attempt == 0:
                draws = effort * np.clip(4e6 / size, 3e4, 1e5)
                batches[i] = run.exponent(draws)[..., 0].sum(axis=0) / BATCHES
        with np.errstate(invalid="ignore"):
            rows = rows[~(estimates[:, rows].std(axis=0) < 1) & (particles[rows] < 4e6 / size)]
        particles[rows] *= 4
        if len(rows) == 0:
            break
    log_sums = logsumexp(estimates, axis=0) - np.log(REPEATS)
    without = np.array([logsumexp(np.delete(estimates, i, 0), axis=0) for i in range(REPEATS)])
    with np.errstate(invalid="ignore"):
        variance = (REPEATS - 1) * without.var(axis=0)
    variance = np.where(np.isfinite(variance), variance, np.inf)
    bias = np.where(np.isfinite(variance), np.minimum(variance, 1) / 2, 0)
    exponents, error = mean_with_error(batches)
    return log_sums + bias - exponents, float(np.sqrt(variance.sum() + error**2))


def filter_partitions(
    process: SpectralProcess, u: Floats, size: int, key: int, workers: int
) -> Ints:
    """Draw from each row's posterior partition: (size, n, D) labels, -1 at gaps."""
    each = int(np.clip(np.ceil(size * u.size / 4e5), 1, 32))  # draws from one run
    runs = -(-size // each)
    rows = np.tile(np.arange(len(u)), runs)
    run = Filter(process, u, POOL, key, workers)
    log_sums, labels, _ = run.draw(rows, max(128, 16 * each), each, 0)
    require_density(log_sums, rows)
    labels = labels.reshape(runs, len(u), each, u.shape[1]).transpose(2, 0, 1, 3)
    return labels.reshape(-1, *u.shape)[:size]
