"""Fields in which rare events are common, with weights that undo this. See docs/math/risk.md."""

import math
from typing import NamedTuple

import numpy as np

from .._base.types import Floats, Ints
from .spectral import MAX_LOG, Sampler

UNCHANGED = 0.25
"""The share of fields that get no added event. It bounds every weight, whatever is asked."""


class WeightedFields(NamedTuple):
    """Unit Frechet fields, one a row. A weighted mean over them estimates the model's mean."""

    z: Floats
    weights: Floats


def with_rare_events(
    z: Floats, spectral: Sampler, rate: float, rng: np.random.Generator
) -> WeightedFields:
    """Add to most fields an event at a random site, whose rarity is spread evenly on a log scale.

    The event's arrival, the inverse of its value there, has a density in proportion to
    1 / (arrival + `rate`) between 0 and 1.
    """
    (n, size), span = z.shape, math.log1p(1 / rate)
    target: Ints = rng.integers(size, size=(n,))
    arrival = rate * np.expm1(span * (1 - rng.random(n)))
    added = (rng.random(n) > UNCHANGED) & (arrival * z[np.arange(n), target] < 1)
    z, weights = z.copy(), np.ones(n)
    log_y, weights[added] = spectral(target[added], np.ones((added.sum(), size), bool), rng)
    z[added] = np.maximum(z[added], np.exp(np.minimum(log_y, MAX_LOG)) / arrival[added, None])
    shifted = np.minimum(1 / z, 1) + rate
    ratio = np.log((1 + rate) / shifted) + (z > 1) / shifted
    return WeightedFields(z, weights / (UNCHANGED + (1 - UNCHANGED) / span * ratio.mean(axis=1)))
