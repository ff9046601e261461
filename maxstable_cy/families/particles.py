"""The particle filter over sites: likelihood, score and posterior draws of a spatial law."""

from typing import NamedTuple

import numpy as np

from .. import _kernels
from .._types import Floats, Ints
from .field import Field
from .spatial_law import SpatialLaw


class Sums(NamedTuple):
    """By run: the log of an unbiased estimate of the sum over partitions, and two of its score."""

    value: Floats
    pathwise: Floats
    centred: Floats


class Draws(NamedTuple):
    """Posterior draws by run. `log_sums` is not finite where the row has no density."""

    log_sums: Floats
    labels: Ints
    functions: Floats


def route(law: SpatialLaw, gradient: bool) -> Ints:
    """The order of the sites: any is right, but only one that grows a compact patch is steady.

    A sweep along the longest axis gives the least noisy likelihood, and a spiral out from the
    centre the least noisy Brown-Resnick score. Under heavy tails the spiral is the more biased.
    """
    if law.sites is None:
        return np.arange(len(law.matrix))
    centred = law.sites - law.sites.mean(axis=0)
    if gradient and law.dof == 0:
        return np.argsort((centred**2).sum(axis=1), kind="stable")
    axes = np.linalg.eigh(centred.T @ centred)[1]
    return np.lexsort((centred @ axes).T)


class Filter:
    """For the rows of `u`, with `fields` Gaussian fields shared by all of them."""

    def __init__(
        self, law: SpatialLaw, u: Floats, fields: int, gradient: bool, key: int, workers: int
    ) -> None:
        self.order = route(law, gradient)
        self.law, self.u = law.at(self.order), u.take(self.order, 1)
        self.field = field = Field(self.law, gradient)
        self.gradient, self.workers = gradient, workers
        self._keys = np.random.SeedSequence(key).generate_state(3, np.uint64).tolist()
        self._pool = _kernels.spectral.pool(
            field.roots[0], u.shape[1], -(-fields // 16), law.dof > 0, self._keys[0], workers
        )
        count, width = field.offsets.shape
        panels = field.whiteners.reshape(count, width // 16, 16, width)
        self._blocks = _kernels.spectral.aligned((count, width // 16, width, 16))
        self._blocks[:] = panels.swapaxes(2, 3)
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
        sizes = np.broadcast_to(-(-np.asarray(particles) // 16) * 16, rows.shape)
        runs = np.column_stack([rows, sizes, first + np.arange(len(rows))]).astype(np.int32)
        log_sums, *others = _kernels.sequential.filter_rows(
            self.field.matrices[0], self.field.cov, self.law.dof, *self._pool, self._blocks,
            self.field.offsets, self._ceilings, self._log_rates, self._stretches, runs,
            self._keys[1], self.gradient, draws, whole, self.workers,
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
            dof, stretch = self.law.dof, self._stretches[rows]
            shared = count * self.law.log_constant(self.u.shape[1])[1] - log_square / 2
            seen = self._seen[rows]
            centred[:, -1] += shared + count * stretch.sum(axis=1) - seen.sum(axis=1) / dof
            pathwise[:, -1] += shared + (stretch - seen / dof)[:, 1:].sum(axis=1) - count / dof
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
