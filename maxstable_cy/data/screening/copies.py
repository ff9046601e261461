"""Series that were copied from others, whole or in part."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial.distance import cdist

from ..._base.types import Floats, Ints
from .findings import Finding
from .records import last_place

_LEVEL = 0.001
_MIN_EQUAL = 5
"""Fewer equal values than this are never taken for a copy."""

_WHOLE = 0.9
"""A series is a whole copy if this share of it is, the rest having been edited since."""

_SAME_ORDER = 0.97
"""Two series with this correlation of their ranks are in the same order, but for ties."""

_CLOSER = 4
"""A rounded copy follows its source at least this many times as closely as other pairs do."""

_RIVALS = 5
"""So many of the pairs most alike are tried as copies."""

_MAX_PAIRS = 4_000_000
"""Equal values are counted for so many pairs at a time, which bounds the memory."""


def equal_series(table: pd.DataFrame, points: Floats | None) -> list[Finding]:
    """Pairs of sites with a run of equal values that rounding and nearness do not explain."""
    x = table.to_numpy()
    pairs = _likeliest_pairs(x)
    commons = [np.flatnonzero(~np.isnan(x[:, a] + x[:, b])) for a, b in pairs]
    equals = [x[rows, a] == x[rows, b] for rows, (a, b) in zip(commons, pairs, strict=True)]
    # Other close pairs show how often values are equal without copying.
    shares = np.array([equal.mean() for equal in equals if len(equal) >= 2 * _MIN_EQUAL])
    natural = np.sort(shares[shares < _WHOLE])[::-1]
    found = []
    for (a, b), rows, equal in zip(pairs, commons, equals, strict=True):
        whole = equal.mean() >= _WHOLE
        run = np.flatnonzero(equal) if whole else _longest_run(equal)
        others = natural[int(not whole) :]  # the first may be this pair's own
        counts = np.unique(x[rows, a], return_counts=True)[1]
        chance = max(
            ((counts / len(rows)) ** 2).sum(),
            (closest := others[0] if len(others) else 0),
            (equal.sum() - len(run)) / max(len(rows) - len(run), 1),
        )
        # The one pair that is nearest of all may agree more often than any other does.
        nearest = min(np.sqrt(closest), 2 * closest) if _beside(a, b, points) else 0
        by_chance = x.shape[1] * chance ** len(run) + nearest ** len(run)
        if len(run) < _MIN_EQUAL or by_chance * (1 if whole else len(rows)) > _LEVEL:
            continue
        first, last = table.index[rows[run[[0, -1]]]]
        where = f"{len(run)} of their {len(rows)} common blocks"
        where = where if whole else f"every block from '{first}' to '{last}'"
        message = (
            f"sites '{table.columns[a]}' and '{table.columns[b]}' have equal values in {where}, so "
            "one seems copied from the other. That inflates the dependence: drop the copy"
        )
        found.append(Finding("copy", table.columns[b], None if whole else first, message))
    return found


def _beside(a: int, b: int, points: Floats | None) -> bool:
    """Whether one of two sites may be the other's nearest neighbour."""
    if points is None:
        return True
    distance = cdist(points[[a, b]], points)
    return bool(distance[0, b] <= np.partition(distance, 1)[:, 1].max())


def _likeliest_pairs(x: Floats) -> list[tuple[int, int]]:
    """Each site with the one that most often has the same value in the same block."""
    rows, sites = np.nonzero(~np.isnan(x))
    values = pd.factorize(x[rows, sites])[0]
    keys = pd.factorize(values * len(x) + rows)[0]
    marks = sparse.csr_matrix((np.ones(len(keys)), (sites, keys)), (x.shape[1], len(keys)))
    pairs, step = set(), max(1, _MAX_PAIRS // x.shape[1])
    for start in range(0, x.shape[1], step):
        counts = (marks[start : start + step] @ marks.T).toarray()
        np.fill_diagonal(counts[:, start:], 0)
        for site, other in enumerate(counts.argmax(axis=1).tolist(), start):
            if counts[site - start, other]:
                pairs.add((min(site, other), max(site, other)))
    return sorted(pairs)


def _longest_run(flags: np.ndarray) -> Ints:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    return np.arange(*edges[np.diff(edges).argmax()])


def rescaled_series(
    table: pd.DataFrame, correlation: Floats, points: Floats | None
) -> list[Finding]:
    """Series that are others rescaled or rounded, and far more like them than other pairs are."""
    x, upper = table.to_numpy(), np.triu(correlation).ravel()
    best = np.argpartition(-upper, min(_RIVALS, len(upper) - 1))[:_RIVALS]
    pairs = [divmod(int(k), len(correlation)) for k in best if upper[k] > 0]
    lines = [_Line.through(x[:, a], x[:, b]) for a, b in pairs]
    natural = min((line.unexplained for line in lines if not line.within_rounding), default=0)
    found = []
    for (a, b), line in zip(pairs, lines, strict=True):
        if correlation[a, b] < _SAME_ORDER or not line.within_rounding or line.equal:
            continue
        # Gauges side by side may really agree to the last digit, unless their units differ.
        converted = max(line.slope, 1 / line.slope) > 1.5
        unique = _CLOSER**2 * line.unexplained < natural and (
            converted or not _beside(a, b, points)
        )
        if unique or line.unexplained < 1e-20:
            shift = f"{'plus' if line.shift > -0.05 else 'minus'} {abs(round(line.shift, 1)):g}"
            message = (
                f"site '{table.columns[b]}' is {line.slope:.3g} times site '{table.columns[a]}', "
                f"{shift}, to the last digit in all their {line.blocks} common blocks, so one "
                "seems copied from the other. That inflates the dependence: drop the copy"
            )
            found.append(Finding("copy", table.columns[b], None, message))
    return found


class _Line(NamedTuple):
    """The regression of one record on another. `unexplained` is a share of the variance."""

    slope: float
    shift: float
    blocks: int
    unexplained: float
    within_rounding: bool
    equal: bool

    @classmethod
    def through(cls, first: Floats, second: Floats) -> "_Line":
        x, y = (series[~np.isnan(first + second)] for series in (first, second))
        slope = np.cov(x, y)[0, 1] / x.var(ddof=1)
        shift = y.mean() - slope * x.mean()
        errors = y - slope * x - shift
        # Rounding errs by half a step at most, and the line's own error adds a little.
        rounding = 0.7 * (last_place(y).min() + slope * last_place(x).min()) + 1e-10 * y.std()
        within = slope > 0 and np.abs(errors).max() <= rounding
        equal = np.mean(x == y) >= _WHOLE
        return cls(slope, shift, len(x), errors.var() / y.var(), bool(within), bool(equal))
