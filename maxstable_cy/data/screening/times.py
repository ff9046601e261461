"""Trends, dependence between blocks, and days given as blocks."""

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtr

from ..._base.types import Floats
from ..blocks import years
from ..dates import as_days
from ..names import listed
from .findings import Finding
from .scores import paired_correlations

_TREND_LEVEL = 0.005
_SITE_TREND_LEVEL = 0.002
_SERIAL_LEVEL = 0.003

MIN_BLOCKS = 10
"""A shorter record shows no trend."""

_MAX_SITE_ROWS = 3
"""Trends at more sites than this are one finding."""


def block_days(labels: pd.Index) -> Floats | None:
    """The day of each block, if the labels are dates."""
    try:
        return as_days(labels, None, exact=False).day.astype(float)
    except (ValueError, TypeError):
        return None


def block_times(labels: pd.Index, days: Floats | None) -> Floats:
    """When each block is: its day, its year, or else its row."""
    known = years(labels) if days is None else days
    return np.arange(len(labels), dtype=float) if known is None else known.astype(float)


def daily(days: Floats | None) -> list[Finding]:
    """Rows that are days or parts of days."""
    if days is None or len(days) < 2 * MIN_BLOCKS or np.median(np.diff(np.sort(days))) > 1:
        return []
    message = (
        "the rows are a day or less apart, so they look like daily values and not block maxima, "
        "and a return period would count days: make the maxima with block_maxima"
    )
    return [Finding("daily values", None, None, message)]


def drifts(
    table: pd.DataFrame, scores: Floats, times: Floats, regressed: bool, minima: bool
) -> list[Finding]:
    """A trend in the network or at single sites, and a likeness of each block to the next.

    The rows are in order of `times`. If `regressed`, the scores are of what margins with block
    covariates leave unexplained.
    """
    rows = ~np.isnan(scores).all(axis=1)
    table, scores, times = table[rows], scores[rows], times[rows]
    if len(times) < MIN_BLOCKS or np.ptp(times) == 0:
        return []
    # Blocks are independent however dependent the sites are, so each block gives one number.
    counts, sums = np.count_nonzero(~np.isnan(scores), axis=1), np.nansum(scores, axis=1)
    shared = (sums**2 - np.nansum(scores**2, axis=1)).sum() / max((counts * (counts - 1)).sum(), 1)
    network = sums / np.sqrt(counts * (1 + (counts - 1) * max(shared, 0)))
    (r,), (chance,) = _trends(network[:, None], times)
    left = " beyond what the margins' covariates explain" if regressed else ""
    if chance < _TREND_LEVEL:
        change = np.nan if regressed else _typical_change(table, times)
        size = f", by about {abs(change):.2g} at a typical site" if change * r > 0 else ""
        cure = "year" if years(table.index) is not None else "t"
        message = (
            f"the {'minima' if minima else 'maxima'} {'rise' if (r > 0) != minima else 'fall'} "
            f"over the record{left}{size} (p = {chance:.1g}). A trend that is left out biases "
            "return levels and passes for spatial dependence: put it in the margins, as in "
            f"SpatialGEV(loc='site + {cure}', scale='site')"
            f"{', with time as a block covariate t' * (cure == 't')}"
        )
        found = [Finding("trend", None, None, message)]
    else:
        found = _site_trends(table.columns, -scores if minima else scores, times, left)
    line = np.polynomial.Polynomial.fit(times, network, 1)
    return found + _serial(network - line(times))


def _typical_change(table: pd.DataFrame, times: Floats) -> float:
    """The median over the sites of what a straight line gains from the first block to the last."""
    x = table.loc[:, table.count() >= MIN_BLOCKS].to_numpy()
    if x.size == 0:
        return np.nan
    t = np.where(np.isnan(x), np.nan, times[:, None])
    t -= np.nanmean(t, axis=0)
    slopes = np.nansum(t * x, axis=0) / np.maximum(np.nansum(t**2, axis=0), 1e-12)
    return float(np.median(slopes) * np.ptp(times))


def _trends(scores: Floats, times: Floats) -> tuple[Floats, Floats]:
    """Each column's correlation with time, and the two-sided chance of one as large."""
    r, count = paired_correlations(scores, times[:, None])
    freedom = np.maximum(count - 2, 1)
    chance = 2 * stdtr(freedom, -np.abs(r) * np.sqrt(freedom / np.maximum(1 - r**2, 1e-9)))
    return r, np.where(count >= MIN_BLOCKS, chance, 1)


def _site_trends(sites: pd.Index, scores: Floats, times: Floats, left: str) -> list[Finding]:
    r, chances = _trends(scores, times)
    found = [j for j in np.argsort(chances) if chances[j] < _SITE_TREND_LEVEL / len(sites)]
    cure = "or give each site its own trend, as in SpatialGEV(loc='site + site:year', scale='site')"
    if len(found) > _MAX_SITE_ROWS:
        rising = np.count_nonzero(r[found] > 0)
        message = (
            f"{rising} sites have a rising trend and {len(found) - rising} a falling one{left}, "
            f"the clearest being {listed(sites[found])}: check for moved gauges, {cure}"
        )
        return [Finding("trend", None, None, message)]
    return [
        Finding(
            "trend",
            sites[j],
            None,
            f"site '{sites[j]}' has a {'rising' if r[j] > 0 else 'falling'} trend{left} that the "
            f"network lacks: check for a moved gauge or a change of units, {cure}",
        )
        for j in found
    ]


def _serial(residuals: Floats) -> list[Finding]:
    count, total = len(residuals), residuals @ residuals
    if count < 2 * MIN_BLOCKS or total < 1e-12:
        return []
    r = residuals[1:] @ residuals[:-1] / total
    if ndtr(-(r + 2 / count) * np.sqrt(count)) > _SERIAL_LEVEL:  # removing a line biases r down
        return []
    message = (
        f"each block is like the one before (serial correlation {r:.2f}), so standard errors are "
        "too small: give the margins a covariate for the season or for slow swings of climate, or "
        "use longer blocks. Daily values need block_maxima first"
    )
    return [Finding("serial dependence", None, None, message)]
