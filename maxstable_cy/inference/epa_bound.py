"""The paper's importance-weighted bound on the full likelihood, and the training of its guide."""

import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import _kernels
from .._kernels.lattice import Rule
from .._types import Floats, Ints
from ..families.law import Effort, Estimate, Law, sum_by
from ..families.partitions import CHUNK_LABELS, require_density
from ..guides.epa import EPA
from .objective import Laws, Objective

POINTS = 100  # of an integral, at least
LEAST_MASS = 0.002  # a lighter subset is differentiated only now and then
ONE_PASS_SITES = 7  # up to here nearly every subset needs its derivative
PLAIN_RATE = 1e-4  # of the guide, where none is given
WARM_UP = 40  # steps of the guide before the model moves
POOL, DRAWS_A_POOL = 2000, 200  # of importance resampling


class _Sample(NamedTuple):
    """M weighted partitions for each of some rows; see `_kernels.bound` for the symbols."""

    labels: Ints
    value: Floats
    score: Floats
    v: Floats
    signal: Floats
    d_log_q: Floats


class EPABound(Objective):
    """log mean_m p(z, pi_m)/q(pi_m) for each row, with pi_1 to pi_M drawn from the guide q."""

    def __init__(
        self,
        laws: Laws,
        u: Floats,
        workers: int,
        guide: EPA,
        site_distances: Floats | None,
        samples: int | None,
        learning_rate: float | None,
        precondition: bool,
    ) -> None:
        super().__init__(laws, u, workers)
        if guide.distance == "sites" and site_distances is None:
            raise ValueError('distance="sites" needs coords: give them, or use distance="values"')
        self._z = np.exp(np.ascontiguousarray(u))
        self._distances = None
        if guide.distance == "sites":
            self._distances = np.ascontiguousarray(site_distances, dtype=float)
        self._sites = int((~np.isnan(u)).sum(axis=1).max())
        self.samples = default_samples(self._sites) if samples is None else samples
        self._start, self._precondition = guide, precondition
        self._ascent = _Ascent(guide, self._typical_distance(), learning_rate, precondition)
        self._last_values = np.full(len(u), np.nan)

    @property
    def guide(self) -> EPA:
        """The guide as trained so far."""
        alpha, delta, rho = self._ascent.params
        return dataclasses.replace(self._start, alpha=alpha, delta=delta, rho=rho)

    def state(self) -> dict[str, float]:
        return dict(zip(("alpha", "delta", "rho"), self._ascent.params, strict=True))

    def __call__(self, params: Floats, rows: Ints, key: int) -> Estimate:
        return self._estimate(self.laws(params), rows, key, True)

    def adapt(self) -> None:
        self._ascent.step()

    def prepare(self, params: Floats, key: int) -> None:
        if not self._precondition:
            return
        law, rng = self.laws(params), np.random.default_rng(key)
        for _ in range(WARM_UP):
            rows = rng.permutation(len(self.u))[:32]
            self._estimate(law, rows, int(rng.integers(1 << 63)), False)
            self.adapt()

    def partitions(self, params: Floats, size: int, key: int) -> Ints:
        """(size, n, D) draws from the guide, resampled towards the posterior; -1 at gaps."""
        law, rng = self.laws(params), np.random.default_rng(key)
        out = np.empty((size, *self.u.shape), np.int32)
        pool = max(POOL, self.samples)
        for first in range(0, size, DRAWS_A_POOL):
            part, seed = out[first : first + DRAWS_A_POOL], int(rng.integers(1 << 63))
            for rows in self._chunks(np.arange(len(self.u)), pool):
                sample = self._sample(law, rows, pool, seed, False)
                require_density(sample.value, rows)
                for row, labels, v in zip(rows, sample.labels, sample.v, strict=True):
                    part[:, row] = labels[rng.choice(pool, len(part), p=v / v.sum())]
        return out

    def _estimate(self, law: Law, rows: Ints, key: int, gradient: bool) -> Estimate:
        """The bound and its score. The guide's gradient is left with the ascent."""
        exponent = law.exponent(self.u[rows], self._effort(key), gradient)
        values, scores, done = [], [], 0
        self._ascent.forget()
        for chunk in self._chunks(rows, self.samples):
            sample = self._sample(law, chunk, self.samples, key, gradient)
            value = sample.value - exponent.value[done : done + len(chunk)]
            self._ascent.observe(self._signal(sample, value, chunk), sample.d_log_q, len(self.u))
            values.append(value)
            scores.append(sample.score)
            done += len(chunk)
        score = np.concatenate(scores) - exponent.score if gradient else exponent.score
        return Estimate(np.concatenate(values), score)

    def _signal(self, sample: _Sample, value: Floats, rows: Ints) -> Floats:
        """What multiplies each d log q in the guide's gradient."""
        if not self._precondition:
            return (value + math.log(self.samples))[:, None] - sample.v
        if self.samples > 1:
            return sample.signal
        # With no other partition to compare with, the baseline is the row's previous value.
        baseline = self._last_values[rows]
        self._last_values[rows] = np.where(np.isfinite(value), value, np.nan)
        return (value - baseline)[:, None]

    def _sample(self, law: Law, rows: Ints, size: int, key: int, gradient: bool) -> _Sample:
        effort, workers = self._effort(key), self.workers
        labels, log_q, d_log_q = _kernels.epa.draw(
            self._ascent.params, self._z, rows, self._distances, size, key, workers
        )
        subsets, starts, members = _kernels.blocks.distinct(labels, rows, workers)
        table = labels.reshape(-1, labels.shape[2])
        at_once = gradient and self._sites <= ONE_PASS_SITES
        log_w, score = law.log_weights(self.u, table, subsets, effort, at_once)
        value, v, signal, mass = _kernels.bound.weigh(
            log_w, log_q, starts, members, rows, 0 if at_once else LEAST_MASS, key, workers
        )
        if gradient:
            kept = np.flatnonzero(mass > 0)
            if at_once:
                score = score[kept]
            else:
                score = law.log_weights(self.u, table, subsets[kept], effort, True).score
            score = sum_by(subsets[kept, 1] // size, mass[kept, None] * score, len(rows))
            score[~np.isfinite(value)] = np.nan
        return _Sample(labels, value, score, v, signal, d_log_q)

    def _effort(self, key: int) -> Effort:
        return Effort(Rule.single(POINTS, key), self.workers)

    def _chunks(self, rows: Ints, size: int) -> Iterator[Ints]:
        step = max(1, CHUNK_LABELS // (size * self.u.shape[1]))
        for first in range(0, len(rows), step):
            yield np.ascontiguousarray(rows[first : first + step], dtype=np.int64)

    def _typical_distance(self) -> float:
        gaps = self._distances
        if gaps is None:
            gaps = abs(self._z - np.roll(self._z, 1, axis=1))
        gaps = gaps[gaps > 0]
        return float(np.median(gaps)) if len(gaps) else 1.0


def default_samples(sites: int) -> int:
    """M: the guide fits the posterior less well with every site."""
    return 64


class _Ascent:
    """Stochastic gradient ascent of the guide, on x = (log(alpha + delta), logit delta, log rho).

    Preconditioned, a step is the natural gradient over the mean size of the signal, which makes
    it about one step of Fisher scoring towards the partitions that carry the signal.
    """

    def __init__(self, start: EPA, length: float, rate: float | None, precondition: bool) -> None:
        alpha = 1.0 if start.alpha is None else start.alpha
        delta = (1 - min(alpha, 0)) / 2 if start.delta is None else start.delta
        self.params = alpha, delta, length if start.rho is None else start.rho
        centre, reach = np.array([0, 2, math.log(length)]), np.array([12, 10, 12])
        self.low, self.high = centre - reach, centre + reach
        odds = max(delta, 1e-300) / (1 - delta)
        self.x = np.clip(np.log([alpha + delta, odds, self.params[2]]), self.low, self.high)
        self.rate, self.precondition = rate, precondition
        self.steps, self.fisher, self.scale = 0, np.zeros((3, 3)), 0.0
        self.forget()

    def forget(self) -> None:
        self.rows, self.total_rows, self.size = 0, 0, 0.0
        self.gradient, self.outer = np.zeros(3), np.zeros((3, 3))

    def observe(self, signal: Floats, d_log_q: Floats, total_rows: int) -> None:
        """Add some rows to the sums that the next step uses."""
        usable = np.isfinite(signal).all(axis=1)
        if not usable.all():
            signal, d_log_q = signal[usable], d_log_q[usable]
        flat = d_log_q.reshape(-1, 3)
        self.rows, self.total_rows = self.rows + len(signal), total_rows
        self.gradient += signal.ravel() @ flat
        self.outer += flat.T @ flat / signal.shape[1]
        self.size += abs(signal).sum()

    def step(self) -> None:
        if not self.rows:
            return
        alpha, delta, rho = self.params
        slope = delta * (1 - delta)
        chain = np.array([[alpha + delta, 0, 0], [-slope, slope, 0], [0, 0, rho]])
        gradient = chain @ self.gradient / self.rows
        if self.precondition:
            move = self._natural(gradient, chain @ self.outer @ chain.T / self.rows)
        else:
            move = (PLAIN_RATE if self.rate is None else self.rate) * self.total_rows * gradient
        self.x = np.minimum(np.maximum(self.x + move, self.low), self.high)
        total, odds, rho = np.exp(self.x).tolist()
        delta = odds / (1 + odds)
        self.params = total - delta, delta, rho
        self.forget()

    def _natural(self, gradient: Floats, fisher: Floats) -> Floats:
        self.steps += 1
        memory = max(1 / self.steps, 0.2)
        self.fisher += memory * (fisher - self.fisher)
        self.scale += memory * (self.size / self.rows - self.scale)
        rate = max(0.03, 1 / (1 + self.steps / 10)) if self.rate is None else self.rate
        damped = self.fisher + 0.01 * np.eye(3)
        move = rate * np.linalg.solve(damped, gradient) / (self.scale + 1e-12)
        return move / max(1, math.sqrt(move @ damped @ move), abs(move).max())
