"""Empirical extremal coefficients of pairs of sites."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist

from .._base.types import Floats
from ..data.checks import check_codes
from ..data.maxima import as_maxima
from ..data.sites import cartesian
from ..margins import SpatialGEV, fit_and_warn


def fmadogram(
    data: Any,
    coords: Any = None,
    *,
    lonlat: bool | None = None,
    bins: Any = None,
    margins: str | SpatialGEV = "rank",
) -> pd.DataFrame:
    """Estimate the extremal coefficient of each pair of sites by the F-madogram.

    For two sites the madogram is nu = mean |F_1(x_1) - F_2(x_2)| / 2 over the blocks that both
    have, each F coming from its site's whole record. The extremal coefficient is
    (1 + 2 nu) / (1 - 2 nu), which sampling error can take above 2.

    Parameters
    ----------
    data : Maxima, DataFrame or array_like of shape (blocks, sites)
        The block maxima, with NaN where one is missing.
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
    check_codes(maxima.values, maxima.real_values)
    with np.errstate(over="ignore"):
        uniform = np.exp(-1 / fit_and_warn(maxima, margins).frechet.to_numpy())
    blocks, madogram = _pairwise(np.ascontiguousarray(uniform.T))
    first, second = np.triu_indices(len(sites), 1)
    distance = np.nan if maxima.coords is None else pdist(cartesian(maxima.coords, maxima.lonlat))
    table = pd.DataFrame(
        {
            "site1": sites[first],
            "site2": sites[second],
            "blocks": blocks,
            "distance": distance,
            "madogram": madogram,
        }
    )
    if bins is not None:
        table = _binned(table, _edges(bins, table["distance"].to_numpy()))
    return table.assign(extremal_coefficient=(1 + 2 * table.madogram) / (1 - 2 * table.madogram))


def _pairwise(uniform: Floats) -> tuple[np.ndarray, Floats]:
    """Return the blocks in common and the madogram of each pair of rows, in `pdist` order."""
    counts, sums = [], []
    for site in range(len(uniform) - 1):
        gaps = np.abs(uniform[site + 1 :] - uniform[site])
        counts.append((~np.isnan(gaps)).sum(axis=1))
        sums.append(np.nansum(gaps, axis=1))
    blocks = np.concatenate(counts)
    with np.errstate(invalid="ignore"):
        return blocks, np.concatenate(sums) / (2 * blocks)


def _edges(bins: Any, distance: Floats) -> Floats:
    """Return the edges of the classes of distance that `bins` asks for."""
    try:
        edges = np.array(bins, dtype=float)
    except (TypeError, ValueError):
        edges = np.array(np.nan)
    if edges.ndim == 0 and edges >= 1 and float(edges).is_integer() and bins is not True:
        classes = min(int(edges), len(distance))
        return np.append(0.0, np.quantile(distance, np.arange(1, classes + 1) / classes))
    if edges.ndim == 1 and len(edges) > 1 and (edges[1:] > edges[:-1]).all():
        return edges
    raise ValueError("bins must be a number of classes, 1 or more, or their increasing edges")


def _binned(pairs: pd.DataFrame, edges: Floats) -> pd.DataFrame:
    pairs = pairs[(pairs.blocks > 0) & pairs.distance.between(edges[0], edges[-1])]
    classes = pairs.groupby(np.searchsorted(edges[1:], pairs.distance))
    size = classes.size()
    table = pd.DataFrame(
        {"lower": edges[size.index], "upper": edges[size.index + 1], "pairs": size}
    )
    return table.join(classes[["distance", "madogram"]].mean()).reset_index(drop=True)
