"""The log-likelihood from repeats of the particle filter, with the work put where the noise is."""

import math

import numpy as np
from scipy.special import logsumexp

from .._base.types import Floats, Ints
from ..gaussian.process import SpectralProcess
from .smc import Filter
from .weights import mean_with_error

REPEATS = 8
"""The independent repeats that give a Monte Carlo error."""

FILTER_VARIANCE, EXPONENT_VARIANCE = 0.65, 0.35
"""The aim is an error of 1, shared between the filter and V about as Neyman would on real data."""

PILOT_CELLS, PILOT_PARTICLES = 1e4, (64, 512)
"""A first run has so many particles times sites, within these limits on the particles."""

MEAN_CELLS, MOST_CELLS, MOST_RERUNS = 2e5, 4e6, 2
"""The limits on particles times sites, for the mean row and for any one. The first keeps the work
near that of a fit, so from about 400 sites the error may be above its aim."""

DOUBTFUL_VARIANCE, DOUBTFUL_GROWTH, MIN_GROWTH = 0.15, 4, 1.5
"""The repeats of a row with this variance differ by a factor of e, and so may understate it. It is
run again with more particles. Other rows are run again only for the last factor or more."""

DOUBTFUL_CELLS = 1e7
"""Such rows together may take so many particles times sites, which is about half a minute."""

PILOT_DRAW_CELLS, PILOT_DRAWS, MOST_DRAW_CELLS = 2e7, (1e5, 8e5), 1.5e11
"""V's draws at first, times the sites and alone, and the most draws times the cells of the data."""

FIELDS_A_PARTICLE, MIN_FIELDS, MOST_POOL_CELLS = 4, 2048, 2e7
"""The births share enough Gaussian fields that few are reused, in at most 160 MB."""


def filter_loglike(
    process: SpectralProcess, u: Floats, effort: float, key: int, workers: int
) -> tuple[Floats, float]:
    """Return each row's log-density, and the Monte Carlo error of their sum.

    The work and the inverse of the variance aimed at are both in proportion to `effort`.
    """
    run, size = Filter(process, u, MIN_FIELDS, key, workers), u.shape[1]
    exponents, error = _exponents(run, effort, key + 1)
    particles = np.full(len(u), math.ceil(effort * np.clip(PILOT_CELLS / size, *PILOT_PARTICLES)))
    log_sums, variances, rows = np.empty(len(u)), np.empty(len(u)), np.arange(len(u))
    for attempt in range(1, MOST_RERUNS + 2):
        found = _log_sums(run, rows, particles[rows], key + REPEATS * attempt)
        log_sums[rows], variances[rows] = found
        wanted = _particles_wanted(particles, variances, effort, size)
        rows = np.flatnonzero(wanted >= MIN_GROWTH * particles)
        if len(rows) == 0:
            break
        particles[rows] = wanted[rows]
    return log_sums - exponents, float(np.sqrt(variances.sum() + error**2))


def _exponents(run: Filter, effort: float, key: int) -> tuple[Floats, float]:
    """Return each row's V, and the error of their sum."""
    draws = effort * np.clip(PILOT_DRAW_CELLS / run.u.shape[1], *PILOT_DRAWS)
    exponents, error = mean_with_error(run.exponent(draws)[..., 0])
    wanted = effort * min(draws * error**2 / EXPONENT_VARIANCE, MOST_DRAW_CELLS / run.u.size)
    if wanted < MIN_GROWTH * draws:
        return exponents, error
    run.reseed(key)
    return mean_with_error(run.exponent(wanted)[..., 0])


def _log_sums(run: Filter, rows: Ints, particles: Ints, key: int) -> tuple[Floats, Floats]:
    """Average the repeats before the log is taken. The variance and bias are the jackknife's."""
    most = MOST_POOL_CELLS / run.u.shape[1]
    run.fields = int(np.clip(FIELDS_A_PARTICLE * particles.max(), MIN_FIELDS, most))
    estimates = np.empty((REPEATS, len(rows)))
    for i in range(REPEATS):
        run.reseed(key + i)
        estimates[i] = run.log_sums(rows, particles)
    without = np.array([logsumexp(np.delete(estimates, i, 0), axis=0) for i in range(REPEATS)])
    with np.errstate(invalid="ignore"):
        variances = (REPEATS - 1) * without.var(axis=0)
    variances = np.where(np.isfinite(variances), variances, np.inf)
    bias = np.where(np.isfinite(variances), np.minimum(variances, 1) / 2, 0)
    return logsumexp(estimates, axis=0) - np.log(REPEATS) + bias, variances


def _particles_wanted(particles: Ints, variances: Floats, effort: float, size: int) -> Ints:
    """Give each row particles in proportion to the deviation that one particle leaves in it."""
    deviations = np.sqrt(particles * np.minimum(variances, 1))
    budget = len(particles) * min(MEAN_CELLS / size, PILOT_PARTICLES[1])
    total = min(deviations.sum() ** 2 / FILTER_VARIANCE, budget)
    wanted = effort * total * deviations / (deviations.sum() or 1)
    doubtful = variances > DOUBTFUL_VARIANCE
    if DOUBTFUL_GROWTH * particles[doubtful].sum() <= DOUBTFUL_CELLS / size:
        wanted = np.maximum(wanted, DOUBTFUL_GROWTH * particles * doubtful)
    return np.minimum(wanted, MOST_CELLS / size).astype(int)
