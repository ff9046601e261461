"""The particle filter over sites: the likelihood and posterior draws of a spatial law."""

from typing import NamedTuple

import numpy as np

from .. import _kernels
from .._base.types import Floats, Ints
from ..gaussian.field import TILE, Factors, padded
from ..gaussian.orderings import sweep
from ..gaussian.process import SpectralProcess
from .exact import require_density
from .exponent import spectral_exponent

POOL = 4096
"""The Gaussian fields that the births of posterior draws share, so many that few are reused."""

SEPARATE_CELLS, MOST_FROM_A_RUN = 4e5, 32
"""Each partition has a run of its own until draws times cells pass the first number, which takes
seconds. Beyond that some share a run, and so part of their past."""

MIN_PARTICLES, PARTICLES_A_DRAW = 128, 16
"""With so many particles, the draws from one run are seldom copies of each other."""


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
        self.order, self.workers, self.fields = sweep(process.sites), workers, fields
        self.process, self.u = process.at(self.order), u.take(self.order, 1)
        self.factors = Factors(self.process, False)
        width = len(self.factors.cov)
        self._panels = _kernels.spectral.aligned((width // TILE, width, TILE))
        self._panels[:] = self.factors.whiteners[0].reshape(-1, TILE, width).swapaxes(1, 2)
        self._seen, self.ceilings = ~np.isnan(self.u), process.ceilings(self.u)
        self._log_rates = -np.nan_to_num(self.u) - self.ceilings.log_jacobian
        self.reseed(key)

    def reseed(self, key: int) -> None:
        """Draw a new pool of `fields`, and make all later runs independent of those before."""
        self._keys = np.random.SeedSequence(key).generate_state(3, np.uint64).tolist()
        self._pool = _kernels.spectral.pool(
            self.factors.cholesky[0], self.u.shape[1], padded(self.fields) // TILE,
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


def filter_partitions(
    process: SpectralProcess, u: Floats, size: int, key: int, workers: int
) -> Ints:
    """Draw from each row's posterior partition: (size, n, D) labels, -1 at gaps."""
    each = int(np.clip(np.ceil(size * u.size / SEPARATE_CELLS), 1, MOST_FROM_A_RUN))
    runs = -(-size // each)
    rows = np.tile(np.arange(len(u)), runs)
    run = Filter(process, u, POOL, key, workers)
    log_sums, labels, _ = run.draw(rows, max(MIN_PARTICLES, PARTICLES_A_DRAW * each), each, 0)
    require_density(log_sums, rows)
    labels = labels.reshape(runs, len(u), each, u.shape[1]).transpose(2, 0, 1, 3)
    return labels.reshape(-1, *u.shape)[:size]
