"""The paper's importance-weighted bound on the full likelihood."""

import contextlib
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import _kernels
from .._base.types import Floats, Ints
from .._kernels.normal.lattice import Rule
from ..gaussian.field import Field, NoDensity
from ..laws.base import Effort, Estimate, Law, sum_by
from ..laws.logistic import LogisticLaw
from ..laws.spatial import SpatialLaw
from ..likelihood.exact import CHUNK_LABELS, require_density
from ..optimize.objective import Laws, Objective
from .epa import EPA
from .guide_ascent import GuideAscent

POINTS = 100  # of an integral, at least
FEW_SITES = 7  # up to here the M partitions hold most subsets, and most need their derivatives
LEAST_WEIGHT = 2  # over M: beyond FEW_SITES, lighter partitions are differentiated now and then
SPECTRAL_DRAWS = 1024  # for V, whose noise is then small beside that of the partitions
WARM_UP, WARM_UP_ROWS = 30, 32  # steps of the guide before the model moves
LEAST_SAMPLES, MOST_SAMPLES = 64, 1024
EFFECTIVE_SAMPLES = 20  # M is raised until the weights of a row are worth this many
POOL, DRAWS_A_POOL = 2000, 200  # of importance resampling


class _Sample(NamedTuple):
    """M weighted partitions for each of some rows; see `_kernels.bound` for the symbols."""

    value: Floats
    score: Floats
    labels: Ints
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
        self._singletons = np.where(np.isnan(u), -1, np.cumsum(~np.isnan(u), axis=1) - 1)
        self._singletons = self._singletons.astype(np.int32)
        self.samples = LEAST_SAMPLES if samples is None else samples
        self._free_samples, self._distance = samples is None, guide.distance
        length = self._typical_distance()
        self._ascent = GuideAscent(guide, length, len(u), learning_rate, precondition)
        self._last_values = np.full(len(u), np.nan)

    @property
    def guide(self) -> EPA:
        """The guide as trained so far."""
        return EPA(*self._ascent.params, self._distance)

    def state(self) -> dict[str, float]:
        return dict(zip(("alpha", "delta", "rho"), self._ascent.params, strict=True))

    def __call__(self, params: Floats, rows: Ints, key: int) -> Estimate:
        samples = self._observe(self.laws(params), rows, key, True)
        return Estimate(*map(np.concatenate, zip(*(s[:2] for s in samples), strict=True)))

    def adapt(self) -> None:
        self._ascent.step()

    def prepare(self, params: Floats, key: int) -> None:
        """Train the guide, and then choose M if it was not given."""
        if not self._ascent.precondition:
            return
        law, rng = self.laws(params), np.random.default_rng(key)

        def step() -> float:
            """Returns the mean of 1/(effective sample size)."""
            rows = rng.permutation(len(self.u))[:WARM_UP_ROWS]
            samples = self._observe(law, rows, int(rng.integers(1 << 63)), False)
            crowding = sum(np.nansum(sample.v**2) for sample in samples) / len(rows)
            self.adapt()
            return crowding

        for _ in range(WARM_UP):
            step()
        most = self._most_samples(law) if self._free_samples else 0
        while 2 * self.samples <= most and (step() + step()) / 2 > 1 / EFFECTIVE_SAMPLES:
            self.samples *= 2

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

    def _most_samples(self, law: Law) -> float:
        """What can be afforded: an integral costs about D times a closed form."""
        cost = self._sites * (1 if isinstance(law, LogisticLaw) else max(1, self._sites / 4))
        return min(MOST_SAMPLES, 65536 / max(cost, 1))

    def _observe(self, law: Law, rows: Ints, key: int, gradient: bool) -> Iterator[_Sample]:
        """The samples of the rows, chunk by chunk. The guide's gradient is left with the ascent."""
        self._ascent.forget()
        for chunk in self._chunks(rows, self.samples):
            sample = self._sample(law, chunk, self.samples, key, gradient)
            self._ascent.observe(self._signal(sample, chunk), sample.d_log_q)
            yield sample

    def _exponent(self, law: Law, rows: Ints, key: int, gradient: bool) -> Estimate:
        """V enters linearly, so a cheap unbiased estimate can stand in for D integrals a row."""
        if isinstance(law, SpatialLaw):
            with contextlib.suppress(NoDensity):
                field = Field(law, gradient)
                mean = field.exponent(self.u[rows], SPECTRAL_DRAWS, key, self.workers).mean(axis=0)
                return Estimate(mean[:, 0], law.arrange(mean[: gradient * len(rows), 1:]))
        return law.exponent(self.u[rows], self._effort(key), gradient)

    def _signal(self, sample: _Sample, rows: Ints) -> Floats:
        """What multiplies each d log q in the guide's gradient."""
        value = sample.value
        if not self._ascent.precondition:
            return (value + math.log(self.samples))[:, None] - sample.v
        if self.samples > 1:
            return sample.signal
        # With no other partition to compare with, the baseline is the row's previous value.
        baseline = self._last_values[rows]
        self._last_values[rows] = np.where(np.isfinite(value), value, np.nan)
        return (value - baseline)[:, None]

    def _sample(self, law: Law, rows: Ints, size: int, key: int, gradient: bool) -> _Sample:
        effort, workers, few = self._effort(key), self.workers, self._sites <= FEW_SITES
        labels, log_q, d_log_q = _kernels.attraction.draw(
            self._ascent.params, self._z, rows, self._distances, size, key, workers
        )
        lines = np.concatenate([labels, self._singletons[rows, None]], axis=1) if few else labels
        subsets, starts, members = _kernels.subsets.distinct(lines, rows, workers)
        table, owners = lines.reshape(-1, lines.shape[2]), subsets[:, 1] // lines.shape[1]
        log_w, score = law.log_weights(self.u, table, subsets, effort, gradient and few)
        value, v, signal, mass = _kernels.bound.weigh(
            log_w, log_q, starts, members, rows, 0 if few else LEAST_WEIGHT / size, key, workers
        )
        if few:  # V = sum_j z_j w({j}), and the last line has brought in every singleton
            ones = np.flatnonzero(subsets[:, 3] == 1)
            row, line, label, _ = subsets[ones].T
            terms = np.exp(log_w[ones]) * self._z[row, (table[line] == label[:, None]).argmax(1)]
            value -= np.bincount(owners[ones], terms, len(rows))
            mass[ones] -= terms
        else:
            exponent = self._exponent(law, rows, key, gradient)
            value -= exponent.value
        if gradient:
            kept = np.flatnonzero(mass)
            if few:
                score = sum_by(owners[kept], mass[kept, None] * score[kept], len(rows))
            else:
                score = law.log_weights(self.u, table, subsets[kept], effort, True).score
                score = sum_by(owners[kept], mass[kept, None] * score, len(rows)) - exponent.score
            score[~np.isfinite(value)] = np.nan
        return _Sample(value, score, labels, v, signal, d_log_q)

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
