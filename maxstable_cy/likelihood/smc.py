"""The particle filter over sites: likelihood, score and posterior draws of a spatial law."""

from typing import NamedTuple

import numpy as np

from .. import _kernels
from .._base.types import Floats, Ints
from ..gaussian.field import Field
from ..gaussian.orderings import frames, sweep
from ..laws.spatial import SpatialLaw


class Sums(NamedTuple):
    """By run: the log of an unbiased estimate of the sum over partitions, and two of its score.

    With dof free, the centred score is so noisy that `centred` is the pathwise one too.
    """

    value: Floats
    pathwise: Floats
    centred: Floats


class Draws(NamedTuple):
    """Posterior draws by run. `log_sums` is not finite where the row has no density."""

    log_sums: Floats
    labels: Ints
    functions: Floats


def whole_tiles(particles: Ints | int) -> Ints:
    """The kernel takes particles by sixteens."""
    return -(-np.asarray(particles) // 16) * 16


class Filter:
    """For the rows of `u`, with `fields` Gaussian fields shared by all of them."""

    def __init__(
        self, law: SpatialLaw, u: Floats, fields: int, gradient: bool, key: int, workers: int
    ) -> None:
        sites = np.arange(u.shape[1], dtype=float)[:, None] if law.sites is None else law.sites
        self.order = sweep(sites)
        self._sites = sites[self.order]
        self.law, self.u = law.at(self.order), u.take(self.order, 1)
        self.field = field = Field(self.law, gradient)
        self.gradient, self.workers = gradient, workers
        self._keys = np.random.SeedSequence(key).generate_state(3, np.uint64).tolist()
        self._pool = _kernels.spectral.pool(
            field.roots[0], u.shape[1], -(-fields // 16), law.dof > 0, self._keys[0], workers
        )
        width = len(field.cov)
        self._blocks = _kernels.spectral.aligned((width // 16, width, 16))
        self._blocks[:] = field.whiteners[0].reshape(-1, 16, width).swapaxes(1, 2)
        self._seen = ~np.isnan(self.u)
        known = np.where(self._seen, self.u, 0)
        self.levels = (known.max(axis=1) + known.min(axis=1)) / 2
        """An extremal-t function x stands for the values exp(level) x^dof."""
        self._log_jacobian = np.zeros_like(known)
        ceilings, self._stretches = known, None
        if law.dof > 0:
            log_x = np.where(self._seen, known - self.levels[:, None], 0) / law.dof
            ceilings = np.exp(np.clip(log_x, -300, 300))
            self._log_jacobian = np.where(self._seen, log_x - np.log(law.dof), 0)
            self._log_jacobian[np.abs(log_x) > 300] = np.nan
            self._stretches = -log_x / law.dof if gradient and law.dof_column is not None else None
        self._ceilings = np.where(self._seen, ceilings, np.inf)
        self._log_rates = -known - self._log_jacobian

    def _run(
        self, rows: Ints, particles: Ints | int, first: int, draws: int = 0, whole: bool = False
    ) -> tuple[Floats, Floats, Ints, Floats]:
        sizes = np.broadcast_to(whole_tiles(particles), rows.shape)
        count, scoring = self.u.shape[1], None
        if self.gradient:  # a frame costs as much as 30 particles, or D / 4
            scoring = frames(self.law, self._sites, sizes.sum() // (5 * max(count, 120)))
        # With more sites the final particles have more of their past in common.
        scored = np.maximum(16, sizes / np.clip(count / 40, 1, 10))
        runs = np.column_stack([rows, sizes, scored, first + np.arange(len(rows))])
        log_sums, *others = _kernels.sequential.filter_rows(
            self.field.matrices[0], self.field.cov, self.law.dof, *self._pool, self._blocks,
            self.field.offsets[0], scoring, self._ceilings, self._log_rates, self._stretches,
            runs.astype(np.int32), self._keys[1], draws, whole, self.workers,
        )  # fmt: skip
        log_sums += np.where(self._seen, self._log_jacobian - self.u, 0).sum(axis=1)[rows]
        return log_sums, *others  # type: ignore[return-value]

    def log_sums(self, rows: Ints, particles: Ints | int, first: int = 0) -> Sums:
        """Each entry of `rows` is an independent run, numbered from `first`."""
        value, moments, _, _ = self._run(rows, particles, first)
        if not self.gradient:
            return Sums(value, np.empty((0, 0)), np.empty((0, 0)))
        count, log_square = moments[:, :2].T
        centred, pathwise = np.hsplit(moments[:, 2:], 2)
        centred[:, :-1] -= count[:, None] * self.field.d_log_determinant
        if self._stretches is not None:
            jacobian = (self._stretches - self._seen / self.law.dof).sum(axis=1)[rows]
            constant = self.law.log_constant(self.u.shape[1])[1]
            pathwise[:, -1] += jacobian + count * constant - log_square / 2
            centred = pathwise
        return Sums(value, self.law.arrange(pathwise), self.law.arrange(centred))

    def exponent(self, draws: float) -> Floats:
        """As `Field.exponent`."""
        return self.field.exponent(self.u, draws, self._keys[2], self.workers)

    def draw(self, rows: Ints, particles: int, each: int, first: int, whole: bool = False) -> Draws:
        """`each` particles from every run, with the sites in the law's own order.

        Labels are (run, each, site). With `whole`, functions are (run, each, function, site).
        """
        log_sums, _, labels, functions = self._run(rows, particles, first, each, whole)
        back = np.argsort(self.order)
        labels = np.where(self._seen[rows, None], labels, -1)[..., back]
        return Draws(log_sums, labels, functions[..., back] if whole else np.empty(0))
