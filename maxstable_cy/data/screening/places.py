"""Records that do not suit the places at which their sites are said to be."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.special import ndtr, ndtri, stdtrit

from ..._base.types import Floats
from .findings import Finding
from .scores import correlations, paired_correlations

_LEVEL = 0.001

_MIN_COMMON = 12
"""A correlation over fewer blocks than this is not used."""

_MIN_SITES = 6
"""Fewer sites than this do not show how dependence falls with distance."""

_NEIGHBOURS = 3
"""A site is set beside so many of its nearest, and so many of those most like it."""

_UNRELATED, _AT_HOME = 0.3, 0.75
"""Shares of the usual likeness of neighbours: what a stranger stays under, and what a site that
belongs elsewhere reaches there. A summit among valleys lies between them, and is no fault."""

_FLAT = 0.25
"""Distance has no part in a pattern of correlations that shows under this share of its effect."""

_MIN_PATTERN = 5
"""The standard errors by which two halves of the blocks must agree on which sites are alike."""

_TWIN_GAP, _TWIN_CORRELATION = 0.02, 0.8
"""Two sites are at almost one place within this share of the usual gap between neighbours. They
then see the same events, and only a correlation under the second number needs explaining."""


def misplaced(
    sites: pd.Index, points: Floats, scores: Floats, correlation: Floats, common: Floats
) -> list[Finding]:
    """Sites that are unlike their neighbours, where other sites are like theirs."""
    weight = np.where(common >= _MIN_COMMON, common - 3, 0)
    np.fill_diagonal(weight, 0)
    judged = np.flatnonzero(np.count_nonzero(weight, axis=1) >= _MIN_SITES - 1)
    pairs = np.ix_(judged, judged)
    if len(judged) < _MIN_SITES or not weight[pairs].any():
        return []
    sites, points, weight = sites[judged], points[judged], weight[pairs]
    distance, fisher = cdist(points, points), _fisher(correlation[pairs])
    if _shuffled(scores[:, judged], distance, fisher, weight):
        message = (
            "some records are much alike, but not those of neighbours, so the coordinates seem to "
            "belong to other sites: check the order and the names in the table of sites"
        )
        return [Finding("misplaced", None, None, message)]
    expected = _decay(distance, fisher, weight)
    found = _shifted(sites, scores[:, judged], np.where(weight > 0, distance, np.inf))
    strangers = _strangers(distance, fisher, expected, weight)
    for j in np.flatnonzero(strangers & ~sites.isin([finding.site for finding in found])):
        usable = np.flatnonzero(weight[j])
        near, best = usable[distance[j, usable].argmin()], usable[fisher[j, usable].argmax()]
        at_home = best != near and fisher[j, best] > _AT_HOME * expected[j, near]
        like = f", but one of {np.tanh(fisher[j, best]):.2f} with '{sites[best]}'" * bool(at_home)
        message = (
            f"the record of site '{sites[j]}' does not suit its place: it has a correlation of "
            f"{np.tanh(fisher[j, near]):.2f} with its nearest neighbour '{sites[near]}', where "
            f"{np.tanh(expected[j, near]):.2f} is usual{like}. Check its coordinates, its name and "
            "its years"
        )
        found.append(Finding("misplaced", sites[j], None, message))
    return found


def _shifted(sites: pd.Index, scores: Floats, distance: Floats) -> list[Finding]:
    """Records that follow their neighbours' only when they are moved by one block."""
    near = scores[:, np.argsort(distance, axis=1)[:, :_NEIGHBOURS]]
    around = np.nansum(near, axis=2) / np.sqrt(np.count_nonzero(~np.isnan(near), axis=2))

    def likeness(own: Floats, others: Floats) -> tuple[Floats, Floats]:
        """Each column's correlation on Fisher's scale, and the inverse of its standard error."""
        r, count = paired_correlations(own, others)
        return _fisher(r), np.sqrt(np.where(count >= _MIN_COMMON, count - 3, 0))

    in_place, found = likeness(scores, around)[0], []
    limit = -ndtri(_LEVEL / (2 * len(sites)))
    lags = {"earlier": (scores[1:], around[:-1]), "later": (scores[:-1], around[1:])}
    for way, pair in lags.items():
        moved, precision = likeness(*pair)
        for j in np.flatnonzero((moved - np.maximum(in_place, 0)) * precision > limit):
            message = (
                f"the record of site '{sites[j]}' has a correlation of {np.tanh(in_place[j]):.2f} "
                f"with its neighbours, and of {np.tanh(moved[j]):.2f} if it is moved one block "
                f"{way}: check how its years are labelled"
            )
            found.append(Finding("misplaced", sites[j], None, message))
    return found


def _fisher(correlation: Floats) -> Floats:
    """Correlations on the scale on which their variance is 1 / (blocks - 3)."""
    return np.arctanh(np.clip(correlation, -0.95, 0.95))


def _strangers(distance: Floats, fisher: Floats, expected: Floats, weight: Floats) -> np.ndarray:
    """Which sites are unrelated to their neighbours, or are at home in another neighbourhood."""

    def first(order: Floats) -> Floats:
        """The weights of each site's pairs that come first in this order."""
        order = np.where(weight > 0, order, np.inf)
        return weight * (order <= np.partition(order, _NEIGHBOURS - 1)[:, [_NEIGHBOURS - 1]])

    def mean(values: Floats, weights: Floats) -> Floats:
        return (weights * values).sum(axis=1) / np.maximum(weights.sum(axis=1), 1)

    def high(score: Floats) -> np.ndarray:
        # Errors of correlations are themselves correlated, so their scale comes from the sites.
        score = score - np.median(score)
        scale = max(1.48 * np.median(np.abs(score)), 1.0)
        return score > -stdtrit(3 * len(score), _LEVEL / len(score)) * scale

    near, most_alike = first(distance), first(-fisher)
    alike, usual, best = mean(fisher, near), mean(expected, near), mean(fisher, most_alike)
    # How much better the record would suit the place of the sites that are most like it.
    gain = (best - mean(expected, most_alike) + usual - alike) * np.sqrt(mean(weight, near) / 2)
    deficient = high((usual - alike) * np.sqrt(mean(weight, near)))
    # A site's correlations, regressed on the network's at the same distances, have a slope of 1.
    contrast = expected - mean(expected, weight)[:, None]
    information = np.maximum((weight * contrast**2).sum(axis=1), 1e-12)
    slope = (weight * contrast * fisher).sum(axis=1) / information
    flat = high((np.median(slope) - slope) * np.sqrt(information))
    elsewhere = (slope < _FLAT) & (alike < _AT_HOME * usual) & (best > _AT_HOME * usual)
    unrelated = alike < _UNRELATED * usual
    return ((deficient | flat) & (elsewhere | unrelated)) | (high(gain) & elsewhere)


def _shuffled(scores: Floats, distance: Floats, fisher: Floats, weight: Floats) -> bool:
    """Whether some pairs are surely more alike than others, and distance has no part in it."""
    used = weight > 0

    def pattern(matrix: Floats) -> Floats:
        """What is left of each pair's entry without its two sites' means, scaled to length 1."""
        means = (matrix * used).sum(axis=1) / np.maximum(used.sum(axis=1), 1)
        left = (matrix - means - means[:, None])[np.triu(used)]
        left -= left.mean()
        return left / max(np.linalg.norm(left), 1e-12)

    agreement = np.dot(*(pattern(_fisher(correlations(scores[k::2])[0])) for k in (0, 1)))
    freedom = used.sum() / 2 - len(used)
    if agreement < 0.15 or _fisher(agreement) * np.sqrt(max(freedom, 0)) < _MIN_PATTERN:
        return False
    nearness = -np.log(distance + max(distance.mean(), 1e-12) / 10)
    return bool(pattern(fisher) @ pattern(nearness) < _FLAT * np.sqrt(agreement))


def _decay(distance: Floats, fisher: Floats, weight: Floats) -> Floats:
    """The network's mean at each pair's distance, from classes that double in size."""
    used = np.triu(weight) > 0
    order = np.argsort(distance[used])
    d, z = distance[used][order], fisher[used][order]
    edges = [0, max(3, len(distance) // 2)]
    while 2 * edges[-1] < len(d):
        edges.append(edges[-1] + min(edges[-1], len(d) // 6))
    starts = np.array([edge for edge in edges if edge < len(d)])
    sizes = np.diff(starts, append=len(d))
    means = np.maximum.accumulate((np.add.reduceat(z, starts) / sizes)[::-1])[::-1]
    return np.interp(distance, np.add.reduceat(d, starts) / sizes, means)


def twins(sites: pd.Index, points: Floats, correlation: Floats, common: Floats) -> list[Finding]:
    """Sites at almost one place, whose records are no more alike than those of other neighbours."""
    if len(sites) < 3:
        return []
    gaps, nearest = KDTree(points).query(points, 2)
    rows, spacing = np.arange(len(points)), np.median(gaps[:, 1])
    other = np.where(nearest[:, 0] == rows, nearest[:, 1], nearest[:, 0])
    alike, count = _fisher(correlation[rows, other]), common[rows, other]
    judged, close = count >= _MIN_COMMON, gaps[:, 1] < _TWIN_GAP * spacing
    if not (close.any() and (judged & ~close).any()):
        return []
    usual = np.median(alike[judged & ~close])
    excess = (alike - usual) * np.sqrt(np.maximum(count - 3, 0))
    # Sites scattered at random, over a plane or along a line, have so many pairs as close.
    widths = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    axes = min(np.count_nonzero(widths > widths[0] / 20), 2)
    by_chance = len(rows) * np.log(2) / 2 * np.minimum(gaps[:, 1] / spacing, 1) ** axes
    unlike = (excess < 2) & (np.tanh(alike) < _TWIN_CORRELATION) & (usual > 0)
    odd = judged & close & unlike & (by_chance * ndtr(excess) < _LEVEL) & (other < rows)
    return [
        Finding(
            "misplaced",
            sites[j],
            None,
            f"sites '{sites[other[j]]}' and '{sites[j]}' are at almost the same place, yet have a "
            f"correlation of only {np.tanh(alike[j]):.2f}, where other neighbours have "
            f"{np.tanh(usual):.2f}. Such a pair can decide the fit: check their coordinates, or "
            "drop one",
        )
        for j in np.flatnonzero(odd)
    ]
