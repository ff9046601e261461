"""The probability that at least k sites exceed their levels. See docs/math/risk.md.

Given its value 1 / s at a site, a field is the maximum of Y / s and of a field that stays lower
there. The site is drawn at random, and the arrival s is integrated out.
"""

from collections.abc import Callable

import numpy as np

from .._base.types import Floats, Ints
from .spectral import MAX_LOG, Sampler
from .stopping import REUSE, Report, draw_until, standard_error

TOLERANCE = 0.01
"""The relative error at which to stop, as for the event that all sites exceed."""

MAX_WORK = 3e6
"""In fields times sites. It takes a few seconds, and a probability ratio needs it many times."""

COMMON = 0.5
"""The frequency in plain fields is the better estimate of a probability above this."""


def at_least(
    fields: Callable[[int], Floats],
    spectral: Sampler,
    u: Floats,
    k: int,
    rng: np.random.Generator,
    report: Report,
) -> tuple[float, float]:
    """Return the probability and its standard error. `u` holds the log levels."""
    marginal = -np.expm1(-np.exp(-u))
    expected_count, hits, terms = marginal.sum(), [], []

    def draw(n: int) -> None:
        log_z = np.log(fields(n))
        hits.append(np.count_nonzero(log_z > u, axis=1) >= k)
        found = (_term(log_z, spectral, u, marginal, k, rng) for _ in range(REUSE))
        terms.append(sum(found) / REUSE)

    def estimate() -> tuple[float, float]:
        plain, weighted = np.concatenate(hits), np.concatenate(terms)
        if plain.mean() > COMMON:  # with no miss at all, the error is that of one
            return plain.mean(), max(standard_error(plain), 1 / len(plain))
        return expected_count * weighted.mean(), expected_count * standard_error(weighted)

    def relative_error() -> float:
        p, error = estimate()
        return error / p if p else np.inf

    draw_until(draw, relative_error, len(u), TOLERANCE, MAX_WORK, report)
    return estimate()


def _term(
    log_z: Floats, spectral: Sampler, u: Floats, marginal: Floats, k: int, rng: np.random.Generator
) -> Floats:
    """Estimate from each field the mean of 1{count >= k} / count, given that a site exceeds."""
    n, size = log_z.shape
    target: Ints = rng.choice(size, (n,), p=marginal / marginal.sum())
    log_y, importance = spectral(target, np.ones((n, size), bool), rng)
    latest = np.exp(-np.maximum(u[target], log_z[np.arange(n), target]))
    reach = np.where(log_z > u, np.inf, np.exp(np.minimum(log_y - u, MAX_LOG)))
    reach = np.minimum(np.sort(reach)[:, : size - k + 1], latest[:, None])
    widths = np.diff(reach, prepend=0)  # of the arrivals at which size, size - 1, ... sites exceed
    return importance * (widths @ (1 / np.arange(size, k - 1, -1))) / marginal[target]
