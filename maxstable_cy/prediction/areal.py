"""The return level of a function of a whole field, such as a basin mean. See docs/math/risk.md."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._base.arguments import floats, number
from .._base.notices import warn
from .._base.random_keys import generator
from .._base.threads import serial_blas, threads
from .._base.types import Floats, Seed
from ..families.base import law_at
from ..inference.fitted import Fitted
from ..margins.base import return_periods
from ..simulation.stopping import CHUNK_VALUES, REUSE, draw_until, standard_error
from ..simulation.weighted_fields import with_rare_events
from .estimates import MAX_RELATIVE_ERROR, Simulated, reporting
from .fields import without_data_scale
from .places import Places

TOLERANCE = 0.02
"""The relative error of the level's return period at which to stop. Unlike that of the level, it
does not depend on the statistic's unit or origin."""

MAX_WORK = 1e7
"""In fields times places. It bounds the time and the memory, whatever the period."""

SLOPE_ERRORS = 2
"""The level's change with its probability is measured over this many errors on each side."""

EXAMPLE = "such as lambda fields: fields.mean(axis=1)"


class _Quantile(NamedTuple):
    level: float
    error: float
    relative_error: float
    """That of the probability of exceeding the level, or of not doing so if that is less."""


def return_level_of(
    fitted: Fitted,
    statistic: Callable[[pd.DataFrame], Any],
    period: float,
    coords: Any,
    at: Any,
    rng: Seed,
    progress: bool | None,
) -> Simulated:
    """Return the value that `statistic` of a block's field exceeds once in `period` blocks."""
    if not callable(statistic):
        raise ValueError(f"statistic must be a function, {EXAMPLE}, not {statistic!r}")
    rate = 1 / float(return_periods(number("period", period)))
    places, rng = Places(fitted.model, coords), generator(fitted.fit.key if rng is None else rng)
    if not places.have_margins:
        why, cure = without_data_scale(fitted.model.margins)
        raise ValueError(f"{why}: fit with margins={cure}")
    if isinstance(at, pd.DataFrame) and len(at) != 1:
        raise ValueError(f"at must hold one value of each covariate, not {len(at)} rows")
    law, size, workers = law_at(fitted.family, places.points), len(places.names), fitted.workers
    values: list[Floats] = []
    weights: list[Floats] = []

    def on_data_scale(z: Floats) -> pd.DataFrame:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            return pd.DataFrame(places.from_frechet(z, at), columns=places.names)

    def draw(n: int) -> None:
        z = law.simulate(size, n, rng, threads(workers))
        for part in np.array_split(z, -(-z.size // CHUNK_VALUES)):
            add(part)

    def add(z: Floats) -> None:
        if not values:
            _check_row_by_row(statistic, on_data_scale(z))
        n, weight = len(z), np.ones(len(z))
        if spectral is not None:
            copies = [with_rare_events(z, spectral, rate, rng) for _ in range(REUSE)]
            z, weight = map(np.concatenate, zip(*copies, strict=True))
        values.append(_apply(statistic, on_data_scale(z)).reshape(-1, n).T)
        weights.append(weight.reshape(-1, n).T)

    def quantile() -> _Quantile:
        return _quantile(np.vstack(values), np.vstack(weights), rate)

    places.from_frechet(np.ones(size), at)  # which gives any warnings about the margins, this once
    with serial_blas(), reporting(progress) as report:
        spectral = law.spectral_sampler()
        draw_until(draw, lambda: quantile().relative_error, size, TOLERANCE, MAX_WORK, report)
    found = quantile()
    if found.relative_error > MAX_RELATIVE_ERROR:
        warn(
            f"too few simulated fields came near the {period:g}-block level, so neither it nor its "
            "error can be trusted: ask for a shorter period",
            RuntimeWarning,
        )
    return Simulated(found.level, found.error)


def _apply(statistic: Callable[[pd.DataFrame], Any], fields: pd.DataFrame) -> Floats:
    values = floats("the result of statistic", statistic(fields))
    if values.shape not in ((len(fields),), (len(fields), 1)):
        raise ValueError(
            f"statistic must return a number for each of the {len(fields)} rows that it is given, "
            f"{EXAMPLE}, not shape {values.shape}"
        )
    if np.isnan(values).any():
        raise ValueError(
            "statistic returned NaN for a simulated field: check that its weights name the places, "
            "and that it allows for values beyond the record"
        )
    return values.ravel()


def _check_row_by_row(statistic: Callable[[pd.DataFrame], Any], fields: pd.DataFrame) -> None:
    """Refuse a statistic that mixes rows, as they are not equally likely. A random one passes."""
    half = fields.iloc[: len(fields) // 2]
    whole, first, again = (_apply(statistic, part.copy()) for part in (fields, half, half))
    size = np.abs(first[np.isfinite(first)]).max(initial=0)
    if np.array_equal(first, again) and not np.allclose(first, whole[: len(half)], 0, 1e-5 * size):
        raise ValueError(
            "statistic gives a field a value that depends on the other fields: it must work on "
            f"each row alone, {EXAMPLE}"
        )


def _quantile(values: Floats, weights: Floats, rate: float) -> _Quantile:
    """Find the level that has a share `rate` of the weight above it. Rows are independent."""
    order = np.argsort(-values, axis=None, kind="stable")
    falling, shares = values.ravel()[order], weights.ravel()[order].cumsum() / weights.sum()

    def position(share: float) -> int:
        return min(int(np.searchsorted(shares, share)), len(shares) - 1)

    reached = np.zeros(values.size, bool)
    reached[order[: position(rate) + 1]] = True
    terms = (weights * (reached.reshape(values.shape) - shares[position(rate)])).mean(axis=1)
    error = standard_error(terms) / weights.mean()
    high, low = (float(falling[position(rate + side * SLOPE_ERRORS * error)]) for side in (-1, 1))
    return _Quantile(
        falling[position(rate)],
        (high - low) / (2 * SLOPE_ERRORS) if high > low else 0.0,
        error / min(rate, 1 - rate) if error else np.inf,
    )
