"""V, the likelihood and the posterior partition, each by the algorithm that suits the size."""

import math

import numpy as np
from scipy.special import logsumexp

from .._base.types import Floats, Ints
from .._kernels.normal.lattice import Rule
from ..gaussian.field import BATCHES, Field, NoDensity
from ..laws.base import Effort, Law
from ..laws.logistic import LogisticLaw
from ..laws.spatial import SpatialLaw
from .exact import exact_loglike, exact_partitions, require_density, stephenson_tawn
from .smc import Filter

EXACT_UP_TO = 10
"""Beyond this many sites a spatial law's density comes from the particle filter."""

GENZ_UP_TO = 50
"""Beyond this many sites V comes from spectral functions."""

REPEATS = 8
"""The independent repeats that give a Monte Carlo error."""


def _efforts(points: float, key: int, workers: int) -> list[Effort]:
    return [Effort(Rule.single(int(points) + 1, key + i), workers) for i in range(REPEATS)]


def _mean(repeats: Floats) -> tuple[Floats, float]:
    """The mean of each row's repeats, and the standard error of the sum of those means."""
    with np.errstate(invalid="ignore"):
        error = repeats.sum(axis=1).std(ddof=1) / np.sqrt(len(repeats))
    return repeats.mean(axis=0), float(error)


def exponent(law: Law, u: Floats, effort: float, key: int, workers: int) -> tuple[Floats, float]:
    """V of each row, and the Monte Carlo error of their sum."""
    size = u.shape[1]
    if not isinstance(law, SpatialLaw) or len(u) == 0:
        return law.exponent(u, Effort(Rule.single(1, key)), False).value, 0.0
    if size > GENZ_UP_TO:
        try:
            return _mean(Field(law, False).exponent(u, 4e5 * effort, key, workers)[..., 0])
        except NoDensity:  # Genz's algorithm takes singular fields
            pass
    points = effort * (2000 if size <= 20 else 500 if size <= GENZ_UP_TO else 30)
    return _mean(
        np.array([law.exponent(u, e, False).value for e in _efforts(points, key, workers)])
    )


def loglike(
    law: Law,
    u: Floats,
    partitions: Ints | None,
    effort: float,
    key: int,
    workers: int,
    exact_up_to: int = EXACT_UP_TO,
) -> tuple[Floats, float]:
    """The log-density of each row, and the Monte Carlo error of their sum."""
    size = int((~np.isnan(u)).sum(axis=1).max(initial=0))

    def once(e: Effort) -> Floats:
        if partitions is not None:
            return stephenson_tawn(law, u, partitions, e, False).value
        return exact_loglike(law, u, e, False).value

    if len(u) == 0:
        return np.empty(0), 0.0
    if isinstance(law, LogisticLaw) and partitions is None:
        value, error = law.loglike(u).value, 0.0
    elif not isinstance(law, SpatialLaw):
        value, error = once(Effort(Rule.single(1, key))), 0.0
    elif partitions is None and size > exact_up_to:
        value, error = sequential_loglike(law, u, effort, key, workers)
    else:
        points = effort * (500 if size <= 7 else 250 if partitions is not None else 60)
        value, error = _mean(np.array([once(e) for e in _efforts(points, key, workers)]))
    if np.isnan(value).any():
        if isinstance(law, SpatialLaw):
            raise NoDensity
        raise ValueError(f"the family gives NaN for row {np.isnan(value).argmax()}")
    return value, error


def sequential_loglike(
    law: SpatialLaw, u: Floats, effort: float, key: int, workers: int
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
            run = Filter(law, u, fields, False, key + REPEATS * attempt + i, workers)
            estimates[i, rows] = run.log_sums(rows, particles[rows]).value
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
    exponents, error = _mean(batches)
    return log_sums + bias - exponents, float(np.sqrt(variance.sum() + error**2))


def partitions(law: Law, u: Floats, size: int, key: int, workers: int) -> Ints:
    """Posterior draws, (size, n, D), -1 at gaps."""
    if isinstance(law, LogisticLaw):
        return law.partitions(u, size, key, workers)
    if not isinstance(law, SpatialLaw) or (~np.isnan(u)).sum(axis=1).max() <= EXACT_UP_TO:
        return exact_partitions(law, u, Effort(Rule.single(512, key), workers), size, key)
    each = int(np.clip(np.ceil(size * u.size / 4e5), 1, 32))  # draws from one run
    runs = -(-size // each)
    rows = np.tile(np.arange(len(u)), runs)
    run = Filter(law, u, 4096, False, key, workers)
    log_sums, labels, _ = run.draw(rows, max(128, 16 * each), each, 0)
    require_density(log_sums, rows)
    labels = labels.reshape(runs, len(u), each, u.shape[1]).transpose(2, 0, 1, 3)
    return labels.reshape(-1, *u.shape)[:size]
