"""Empirical extremal coefficients of pairs of sites."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist, pdist

from .._base.types import Floats
from ..data.checks import check_codes
from ..data.maxima import as_maxima
from ..data.sites import cartesian
from ..margins import SpatialGEV, fit_and_warn

MAX_SITES, MAX_BINNED_SITES = 5000, 10_000
"""At these sizes the table of pairs, or the distances that set the classes, take about 1 GB."""


def fmadogram(
    data: Any,
    coords: Any = None,
    *,
    lonlat: bool | None = None,
    bins: Any = None,
    margins: str | SpatialGEV = "rank",
) -> pd.DataFrame:
    """Estimate the extremal coefficient of each pair of sites by the F-madogram.

    For two sites the madogram is `nu = mean |F_1(x_1) - F_2(x_2)| / 2` over the blocks that both
    have, each F coming from its site's whole record. The extremal coefficient is
    (1 + 2 nu) / (1 - 2 nu), which sampling error can take above 2.

    Parameters
    ----------
    data : Maxima, DataFrame or array_like of shape (blocks, sites)
        The block maxima, with NaN where one is missing. At most 5000 sites, or 10,000 with `bins`.
    coords : DataFrame or array_like of shape (sites, axes), optional
        The sites' coordinates, if `data` carries none. Without any, the distances are NaN.
    lonlat : bool, optional
        Whether `coords` are degrees, which makes distances km. By default, whether so named.
    bins : int or sequence of float, optional
        Average the madogram in classes of distance: this many with equal numbers of pairs, or
        those between these edges. A class holds its upper edge, and the first also its lower one.
    margins : {"rank", "gev", "frechet"} or SpatialGEV, default "rank"
        Where each F comes from.

    Returns
    -------
    DataFrame
        A row for each pair: `site1`, `site2`, `blocks` (in common), `distance`, `madogram` and
        `extremal_coefficient`, the last two NaN with no block in common. With `bins`, a row for
        each class that has pairs: `lower`, `upper`, `pairs`, and the same last three columns,
        `distance` being the pairs' mean.

    References
    ----------
    Cooley, D., Naveau, P. and Poncet, P. (2006). Variograms for spatial max-stable random fields.
    In *Dependence in Probability and Statistics*, 373-390. Springer.

    Examples
    --------
    >>> import maxstable_cy as ms
    >>> classes = ms.fmadogram(ms.datasets.irish_wind(), bins=3)
    >>> classes["extremal_coefficient"].round(2).tolist()
    [1.45, 1.52, 1.61]
    """
    maxima = as_maxima(data, coords, lonlat)
    sites = maxima.values.columns
    if len(sites) < 2:
        raise ValueError("data has one site, and a madogram takes pairs; give one column a site")
    if maxima.coords is None and bins is not None:
        raise ValueError("bins are classes of distance; give coords")
    if len(sites) > (MAX_SITES if bins is None else MAX_BINNED_SITES):
        raise ValueError(
            f"{len(sites)} sites are too many pairs for a madogram, which takes {MAX_SITES} sites, "
            f"or {MAX_BINNED_SITES} with bins: give a random subset of the sites"
        )
    check_codes(maxima.values, maxima.real_values)
    with np.errstate(over="ignore"):
        uniform = np.exp(-1 / fit_and_warn(maxima, margins).frechet.to_numpy())
    pairs = _pairs_by_site(np.ascontiguousarray(uniform.T))
    points = None if maxima.coords is None else cartesian(maxima.coords, maxima.lonlat)
    if points is not None and bins is not None:
        table = _binned(pairs, points, _edges(bins, points))
    else:
        first, second = np.triu_indices(len(sites), 1)
        blocks, madogram = map(np.concatenate, zip(*pairs, strict=True))
        columns = {"site1": sites[first], "site2": sites[second], "blocks": blocks}
        distance = np.nan if points is None else pdist(points)
        table = pd.DataFrame(columns | {"distance": distance, "madogram": madogram}, copy=False)
    return table.assign(extremal_coefficient=(1 + 2 * table.madogram) / (1 - 2 * table.madogram))


def _pairs_by_site(uniform: Floats) -> Iterator[tuple[np.ndarray, Floats]]:
    """Yield, for each row, its blocks in common and its madogram with each later row."""
    for site in range(len(uniform) - 1):
        gaps = np.abs(uniform[site + 1 :] - uniform[site])
        blocks = (~np.isnan(gaps)).sum(axis=1)
        yield blocks, np.nansum(gaps, axis=1) / np.where(blocks, 2 * blocks, np.nan)


def _edges(bins: Any, points: Floats) -> Floats:
    """Return the edges of the classes of distance that `bins` asks for."""
    try:
        edges = np.array(bins, dtype=float)
    except (TypeError, ValueError):
        edges = np.array(np.nan)
    if edges.ndim == 0 and edges >= 1 and float(edges).is_integer() and bins is not True:
        distance = pdist(points)
        classes = min(int(edges), len(distance))
        shares = np.arange(1, classes + 1) / classes
        return np.append(0.0, np.quantile(distance, shares, overwrite_input=True))
    if edges.ndim == 1 and len(edges) > 1 and (edges[1:] > edges[:-1]).all():
        return edges
    raise ValueError("bins must be a number of classes, 1 or more, or their increasing edges")


def _binned(
    pairs: Iterator[tuple[np.ndarray, Floats]], points: Floats, edges: Floats
) -> pd.DataFrame:
    """Average the pairs in classes of distance, holding only one site's pairs at a time."""
    sums = np.zeros((3, len(edges) - 1))
    for site, (blocks, madogram) in enumerate(pairs):
        distance = cdist(points[[site]], points[site + 1 :])[0]
        used = (blocks > 0) & (edges[0] <= distance) & (distance <= edges[-1])
        classes = np.searchsorted(edges[1:], distance[used])
        for total, weights in zip(sums, (None, distance[used], madogram[used]), strict=True):
            total += np.bincount(classes, weights, len(total))
    kept = np.flatnonzero(sums[0])
    count, distances, madograms = sums[:, kept]
    ends = {"lower": edges[kept], "upper": edges[kept + 1], "pairs": count.astype(np.int64)}
    return pd.DataFrame(ends | {"distance": distances / count, "madogram": madograms / count})
