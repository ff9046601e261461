"""All the tests, in the order in which their findings are best read."""

from typing import Any

import numpy as np
import pandas as pd

from ..._base.threads import serial_blas
from ..._base.types import Floats
from ..maxima import Maxima, as_maxima
from ..sites import cartesian
from . import copies, gaps, places, times, units
from .coordinates import odd_coordinates
from .findings import Finding, findings_table
from .outliers import outliers
from .scores import correlations, normal_scores

__all__ = ["screen"]

_MAX_SITES = 1500
"""Sites are compared in groups of at most this many, whose matrices take 18 MB each."""


def screen(data: Any, coords: Any = None) -> pd.DataFrame:
    """Look for what is likely to be wrong with some maxima. The data are not changed.

    `MaxStable` does this too. It gives one warning, and the findings that its margins do not answer
    stay in `margins.warnings` and in the summary.

    Parameters
    ----------
    data : Maxima, DataFrame or array_like of shape (blocks, sites)
        The block maxima, with NaN where one is missing.
    coords : DataFrame or array_like of shape (sites, axes), optional
        The sites' coordinates, if `data` carries none.

    Returns
    -------
    DataFrame
        A row for each finding, and none if nothing is found. `kind` is one of "daily values",
        "missing code", "zeros", "dry site", "constant", "outlier", "units", "copy", "coordinates",
        "misplaced", "trend" and "serial dependence". `site` and `block` are None where the finding
        concerns them all. `message` gives the evidence and the cure.

    Examples
    --------
    >>> import maxstable_cy as ms
    >>> data = ms.datasets.irish_wind()
    >>> data.values.loc["1970-01", "DUB"] *= 10
    >>> ms.screen(data)[["kind", "site"]].to_numpy().tolist()
    [['outlier', 'DUB']]
    """
    return findings_table(screen_maxima(as_maxima(data, coords)))


def screen_maxima(data: Maxima, residuals: Floats | None = None) -> list[Finding]:
    """The findings. `residuals` are the values on a scale from which margins removed covariates."""
    with serial_blas(), np.errstate(over="ignore", invalid="ignore"):  # at absurd magnitudes
        return _findings(data, residuals)


def _findings(data: Maxima, residuals: Floats | None) -> list[Finding]:
    days = times.block_days(data.values.index)
    located = [] if data.coords is None else odd_coordinates(data.coords, data.lonlat)
    if daily := times.daily(days):
        return daily + located  # the other tests suppose maxima
    when = times.block_times(data.values.index, days)
    order = np.argsort(when, kind="stable")

    # What one test has explained is hidden from the next.
    table, coded = gaps.without_codes(data.values.iloc[order], data.real_values)
    zero = gaps.zeros(table)
    table = table.mask(table.columns.isin([f.site for f in zero]) & (table.to_numpy() == 0))
    changed, constant = units.changes(table), gaps.constants(table)
    spoilt = [f.site for f in zero + changed + constant if f.kind != "zeros"]
    table = table.mask(np.broadcast_to(table.columns.isin(spoilt), table.shape))
    x = table.to_numpy() if residuals is None else np.where(table.isna(), np.nan, residuals[order])
    scores = normal_scores(x)
    points = None if data.coords is None else cartesian(data.coords, data.lonlat)
    outlying, copied, twins, misplaced = [], copies.equal_series(table, points), [], []
    for group in _groups(table.shape[1], points):
        part, (correlation, common) = table.iloc[:, group], correlations(scores[:, group])
        trusted = np.where(common >= times.MIN_BLOCKS, correlation, 0)
        nearby = None if points is None else points[group]
        outlying += outliers(part, trusted, common)
        copied += copies.rescaled_series(part, trusted, nearby)
        if nearby is not None:
            twins += places.twins(part.columns, nearby, correlation, common)
            found = places.misplaced(part.columns, nearby, scores[:, group], correlation, common)
            misplaced += found
    explained = {finding.site for finding in located + copied + twins} - {None}
    return [
        *coded,
        *zero,
        *constant,
        *outlying,
        *changed,
        *units.odd_sites(table),
        *copied,
        *located,
        *twins,
        *(finding for finding in misplaced if finding.site not in explained),
        *times.drifts(table, scores, when[order], residuals is not None, data.minima),
    ]


def _groups(count: int, points: Floats | None) -> list[np.ndarray]:
    """The sites in compact groups, made by halving the longest side."""
    groups = [np.arange(count)]
    while len(groups[0]) > _MAX_SITES:
        if points is not None:
            groups = [g[np.argsort(points[g, np.ptp(points[g], axis=0).argmax()])] for g in groups]
        groups = [half for group in groups for half in np.array_split(group, 2)]
    return groups
