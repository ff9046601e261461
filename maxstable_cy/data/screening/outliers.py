"""Single values, and whole blocks, that are out of line with the rest."""

import functools

import numpy as np
import pandas as pd
from scipy.special import boxcox, inv_boxcox

from ..._base.types import Floats
from .findings import Finding
from .records import MIN_RECORD, Records, last_place, ranks

_LEVEL = 0.003
"""The chance of a false finding that each test here may have, before its allowances."""

_NEAR = (-1.5, 3.0)
"""A value within these numbers of spreads of its median is never significant."""

_SIMULATED_RECORDS = 500
"""Records simulated for the null law of an outlier. Its own value is integrated out exactly."""

_MIN_SHAPE = 0.1
"""The upper tail is taken to be at least as heavy as that of rainfall, to spare rare storms."""

_COMPANIONS = 5
"""A value is set beside those of so many sites, the ones most like its own."""

_MIN_UNSHARED = 0.01
"""However alike the sites, a great event misses all the companions with at least this chance."""

_LOWEST = 20
"""So many of the lowest values, as shares of their sites' medians, show how fast the tail falls."""

_TINY_LEVEL = 0.1
"""The level for tiny values. It can be high, as clean data seldom have any to be tested."""


def outliers(table: pd.DataFrame, correlation: Floats, common: Floats) -> list[Finding]:
    """Values too far from their site's median for a GEV with the shape that the sites share."""
    judged = Records.of(table.to_numpy()).vary(MIN_RECORD)
    if not judged.any():
        return []
    table, pairs = table.loc[:, judged], np.ix_(judged, judged)
    x, correlation = table.to_numpy(), correlation[pairs]
    records = Records.of(x)
    distance = (x - records.median) / records.spread
    shape, error = _shared_shape(distance, correlation)
    # Each tail is judged by a shape that errs towards making it long.
    shapes = round(min(shape - 2 * error, -_MIN_SHAPE), 2), round(max(shape + error, _MIN_SHAPE), 2)
    blocks = _odd_blocks(table, records, distance, shapes)
    distance[list(blocks)] = np.nan
    # The greatest of many correlations overstates the truth, so a standard error comes off.
    surely = np.tanh(np.arctanh(correlation.clip(0, 0.99)) - np.maximum(common[pairs], 1) ** -0.5)
    found = {}
    for i, j in np.argwhere((distance < _NEAR[0]) | (distance > _NEAR[1])).tolist():
        high = bool(distance[i, j] > 0)
        chance = x.shape[1] * _tail(distance[i, j], int(records.count[j]), shapes[high])
        unshared = _unshared(distance[i], j, surely[j], shapes[1]) if high else 1.0
        if chance * unshared * (_as_round(x[:, j], i) if high else 1) < _LEVEL:
            found[i, j] = (chance, unshared < 0.1)
    found = {cell: (1.0, False) for cell in _tiny(x, records) if cell[0] not in blocks} | found
    cells = sorted(found, key=found.__getitem__)
    return [*blocks.values(), *(_outlier(table, *cell, records, found[cell][1]) for cell in cells)]


def _unshared(distance: Floats, site: int, correlation: Floats, shape: float) -> float:
    """The chance that an event so great at one site is so slight at those most like it.

    Under the logistic model, whose correlation is 1 - alpha^2, the ratio of two unit Frechet values
    is under r with a chance of about r^(1 / alpha - 1), given that the second is large.
    """
    usable = np.flatnonzero(~np.isnan(distance) & (correlation > 0))
    companions = usable[np.argsort(-correlation[usable])[:_COMPANIONS]]
    if len(companions) == 0:
        return 1.0
    low, middle, high = boxcox(-1 / np.log([0.2, 0.5, 0.8]), shape)
    pair = np.array([max(distance[companions].max(), 0), distance[site]])
    others, own = inv_boxcox(middle + pair * (high - low), shape)
    alpha = np.sqrt(1 - correlation[companions[0]])
    return float(max(min(others / own, 1) ** (1 / alpha - 1), _MIN_UNSHARED))


def _as_round(series: Floats, row: int) -> float:
    """Twice the share of a record that is as round as one value, as a lost mark leaves it."""
    places = last_place(series[~np.isnan(series)])
    return min(1.0, 2 * max(0.1, float(np.mean(places >= last_place(series[[row]])))))


def _tiny(x: Floats, records: Records) -> list[tuple[int, int]]:
    """Values near or under zero, in positive records whose other values keep well clear of it."""
    if (records.median <= 0).any():
        return []
    shares = x / records.median
    second_least = np.sort(x, axis=0)[1]
    suspect = (shares < 0.2) & (x < second_least / 2.5) & (second_least > 0)
    lowest = np.sort(shares[~suspect & ~np.isnan(x)])[: _LOWEST + 1]
    if not suspect.any() or len(lowest) <= _LOWEST or lowest[0] <= 0:
        return []
    # An exponential tail through the lowest shares is longer than a GEV's.
    total = max((lowest[-1] - lowest).sum(), 1e-9)
    chance = _LOWEST * (1 + np.maximum(lowest[-1] - shares, 0) / total) ** -_LOWEST
    return [(i, j) for i, j in np.argwhere(suspect & (chance < _TINY_LEVEL)).tolist()]


def _odd_blocks(
    table: pd.DataFrame, records: Records, distance: Floats, shapes: tuple[float, float]
) -> dict[int, Finding]:
    """Blocks in which even the middle site is out of line, by their rows."""
    rows = np.flatnonzero(np.count_nonzero(~np.isnan(distance), axis=1) >= 3)
    middles = np.nanmedian(distance[rows], axis=1)
    count, found = int(np.median(records.count)), {}
    for i, middle in zip(rows.tolist(), middles.tolist(), strict=True):
        if not _NEAR[0] <= middle <= _NEAR[1] and _tail(middle, count, shapes[middle > 0]) < _LEVEL:
            seen = table.iloc[i].notna().to_numpy()
            message = (
                f"block '{table.index[i]}' is out of line at most sites, with a median of "
                f"{table.iloc[i].median():.4g} where {np.median(records.median[seen]):.4g} is "
                "usual: check it for other units or a part record, and correct it or drop it"
            )
            found[i] = Finding("outlier", None, table.index[i], message)
    return found


def _outlier(table: pd.DataFrame, i: int, j: int, records: Records, alone: bool) -> Finding:
    site, block, value = table.columns[j], table.index[i], table.iat[i, j]
    series = table.iloc[:, j]
    side = np.sign(value - records.median[j])
    beyond = (series - records.median[j]) * side > 0.8 * abs(value - records.median[j])
    usual = series[~beyond]
    powers = [value * 10.0**k for k in (-1, 1, -2, 2, -3, 3)]
    fits = [guess for guess in powers if usual.min() <= guess <= usual.max()]
    cause = f"a misplaced decimal mark ({fits[0]:g}?)" if fits else "other units or a part record"
    message = (
        f"site '{site}' has {value:g} in block '{block}', far from its usual {usual.min():g} to "
        f"{usual.max():g}{', and no site like it saw anything similar' * alone}: check the source "
        f"for {cause}, and correct it or make it NaN. If it is real, keep it"
    )
    return Finding("outlier", site, block, message)


def _shared_shape(distance: Floats, correlation: Floats) -> tuple[float, float]:
    """The GEV shape that suits the pooled records, from three quantiles, and its standard error."""
    levels = np.array([0.1, 0.5, 0.95])
    pooled = distance[~np.isnan(distance)]
    low, middle, high = np.quantile(pooled, levels)
    shapes = np.linspace(-1, 2, 301)
    q = boxcox(-1 / np.log(levels[:, None]), shapes)
    upper_share = (high - middle) / (high - low) if high > low else 1.0
    shape = float(np.interp(upper_share, (q[2] - q[1]) / (q[2] - q[0]), shapes))
    # Dependent sites count as fewer. The variance of this estimate is about 1.5 over the count.
    sharing = 1 + (np.maximum(correlation, 0) ** 2).sum(axis=1).mean()
    return shape, float(np.sqrt(1.5 * min(sharing, distance.shape[1]) / len(pooled)))


@functools.lru_cache(64)
def _simulated(count: int) -> Floats:
    """Five order statistics of unit exponential records, falling: those that `_tail` needs."""
    rng = np.random.default_rng(count)
    spacings = rng.exponential(size=(_SIMULATED_RECORDS, count)) / np.arange(count, 0, -1)
    falling = spacings.cumsum(axis=1)[:, ::-1]
    return falling[:, [1, *(int(k) for k in ranks(np.array(count))), count - 2]].T


def _tail(distance: float, count: int, shape: float) -> float:
    """The chance that a GEV record has a value so many spreads above, or below, its median.

    A GEV value falls as a unit exponential one rises. Given the others, the least of those is
    uniform below the second least, and the greatest is exponential above the second greatest.
    """
    second_greatest, *others, second_least = _simulated(count)
    low, middle, high = boxcox(1 / np.array(others), shape)
    level = middle + distance * (high - low)
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        exponential = 1 / inv_boxcox(level, shape)
        if distance > 0:
            chances = exponential / second_least
        else:
            chances = np.exp(second_greatest - exponential)
    return float(np.minimum(np.nan_to_num(chances), 1).mean())
