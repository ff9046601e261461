"""The paper's importance-weighted bound on the full likelihood."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import pdist, squareform

from .. import _kernels
from .._base.types import Estimate, Floats, Ints
from .._kernels.normal.lattice import Rule
from ..families.base import Family, is_spatial
from ..laws.base import Law
from ..likelihood.exact import CHUNK_LABELS, require_density
from ..likelihood.weights import Integration, max_observed, sum_by
from ..optimize.sga import MomentumSGA
from .base import Bound, GuideOptions, Laws, check_sites
from .epa import EPA
from .guide_ascent import GuideAscent

MAX_SPATIAL_SITES, MAX_SITES = 200, 1000
"""Beyond these an iteration takes too long, with integrals and without."""

POINTS = 100
"""The least points of an integral, as in the paper."""

FEW_SITES = 7
"""Up to here the M partitions hold most subsets, and most need their derivatives."""

MIN_WEIGHT = 2
"""Beyond FEW_SITES, partitions lighter than this over M are differentiated only now and then."""

WARM_UP, WARM_UP_ROWS = 30, 32
"""The guide takes these steps before the model moves, which an untrained guide would mislead."""

MIN_SAMPLES, MAX_SAMPLES, EFFECTIVE_SAMPLES, AFFORDABLE = 64, 1024, 20, 65536
"""M is raised until a row's weights are worth EFFECTIVE_SAMPLES, or its cost is AFFORDABLE."""

POOL, DRAWS_A_POOL = 2000, 200
"""Importance resampling draws a tenth of each pool, so that its draws are nearly independent."""


class _Sample(NamedTuple):
    """M weighted partitions for each of some rows; see `_kernels.bound` for the symbols."""

    value: Floats
    score: Floats
    labels: Ints
    v: Floats
    signal: Floats
    d_log_q: Floats


class EPABound(Bound):
    """log mean_m p(z, pi_m)/q(pi_m) for each row, with pi_1 to pi_M drawn from the guide q."""

    may_be_loose = True
    samples: int

    def __init__(self, laws: Laws, u: Floats, workers: int, options: GuideOptions) -> None:
        super().__init__(laws, u, workers, options)
        guide, samples, optimizer = (
            options.guide,
            options.samples,
            options.optimizer or MomentumSGA(),
        )
        if guide.distance == "sites" and options.sites is None:
            raise ValueError('distance="sites" needs coords: give them, or use distance="values"')
        self._z, self._sites = np.exp(np.ascontiguousarray(u)), max_observed(u)
        self._distances = squareform(pdist(options.sites)) if guide.distance == "sites" else None
        self._singletons = np.where(np.isnan(u), -1, np.cumsum(~np.isnan(u), axis=1) - 1)
        self._singletons = self._singletons.astype(np.int32)
        self.samples = MIN_SAMPLES if samples is None else samples
        self._free_samples, self._distance = samples is None, guide.distance
        self._ascent = GuideAscent(guide, self._typical_distance(), len(u), optimizer)
        self._last_values = np.full(len(u), np.nan)

    @staticmethod
    def check(family: Family, sites: int) -> None:
        if is_spatial(family):
            check_sites("the EPA guide", MAX_SPATIAL_SITES, sites, "use guide=Sequential()")
        check_sites("the EPA guide", MAX_SITES, sites)

    @property
    def guide(self) -> EPA:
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
            """Return the mean of 1/(effective sample size)."""
            rows = rng.permutation(len(self.u))[:WARM_UP_ROWS]
            samples = self._observe(law, rows, int(rng.integers(1 << 63)), False)
            crowding = sum(np.nansum(sample.v**2) for sample in samples) / len(rows)
            self.adapt()
            return crowding

        for _ in range(WARM_UP):
            step()
        most = self._max_samples(law) if self._free_samples else 0
        while 2 * self.samples <= most and (step() + step()) / 2 > 1 / EFFECTIVE_SAMPLES:
            self.samples *= 2

    def partitions(self, params: Floats, size: int, key: int) -> Ints:
        """Make (size, n, D) draws from the guide, resampled towards the posterior; -1 at gaps."""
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

    def _max_samples(self, law: Law) -> float:
        """Return the M that can be afforded. An integral costs about D times a closed form."""
        cost = self._sites * (1 if law.is_cheap else max(1, self._sites / 4))
        return min(MAX_SAMPLES, AFFORDABLE / max(cost, 1))

    def _observe(self, law: Law, rows: Ints, key: int, gradient: bool) -> Iterator[_Sample]:
        """Sample the rows, chunk by chunk. The guide's gradient is left with the ascent."""
        self._ascent.forget()
        for chunk in self._chunks(rows, self.samples):
            sample = self._sample(law, chunk, self.samples, key, gradient)
            self._ascent.observe(self._signal(sample, chunk), sample.d_log_q)
            yield sample

    def _signal(self, sample: _Sample, rows: Ints) -> Floats:
        """Return what multiplies each d log q in the guide's gradient."""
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
        integration, workers, few = (
            Integration(Rule.single(POINTS, key), self.workers),
            self.workers,
            self._sites <= FEW_SITES,
        )
        labels, log_q, d_log_q = _kernels.attraction.draw(
            self._ascent.params, self._z, rows, self._distances, size, key, workers
        )
        lines = np.concatenate([labels, self._singletons[rows, None]], axis=1) if few else labels
        subsets, starts, members = _kernels.subsets.distinct(lines, rows, workers)
        table, owners = lines.reshape(-1, lines.shape[2]), subsets[:, 1] // lines.shape[1]
        log_w, score = law.log_weights(self.u, table, subsets, integration, gradient and few)
        value, v, signal, mass = _kernels.bound.weigh(
            log_w, log_q, starts, members, rows, 0 if few else MIN_WEIGHT / size, key, workers
        )
        if few:  # V = sum_j z_j w({j}), and the last line has brought in every singleton
            ones = np.flatnonzero(subsets[:, 3] == 1)
            row, line, label, _ = subsets[ones].T
            terms = np.exp(log_w[ones]) * self._z[row, (table[line] == label[:, None]).argmax(1)]
            value -= np.bincount(owners[ones], terms, len(rows))
            mass[ones] -= terms
        else:
            exponent = law.rough_exponent(self.u[rows], integration, gradient)
            value -= exponent.value
        if gradient:
            kept = np.flatnonzero(mass)
            if few:
                score = sum_by(owners[kept], mass[kept, None] * score[kept], len(rows))
            else:
                score = law.log_weights(self.u, table, subsets[kept], integration, True).score
                score = sum_by(owners[kept], mass[kept, None] * score, len(rows)) - exponent.score
            score[~np.isfinite(value)] = np.nan
        return _Sample(value, score, labels, v, signal, d_log_q)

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
