"""Ranks on the normal scale, and their correlations, in tables with gaps."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ..._base.types import Floats


def normal_scores(x: Floats) -> Floats:
    """Each column's ranks as normal quantiles of variance 1, with NaN at gaps."""
    counts = np.count_nonzero(~np.isnan(x), axis=0)
    scores = ndtri(pd.DataFrame(x).rank().to_numpy() / (counts + 1))
    with np.errstate(invalid="ignore", divide="ignore"):
        scores = scores - np.nansum(scores, axis=0) / counts
        return scores / np.sqrt(np.nansum(scores**2, axis=0) / counts)


def correlations(x: Floats) -> tuple[Floats, Floats]:
    """For each pair of columns, the correlation over their common rows, and how many those are.

    A correlation that does not exist is 0, and so is that of a column with itself.
    """
    seen, filled = (~np.isnan(x)).astype(float), np.nan_to_num(x)
    common, sums = seen.T @ seen, filled.T @ seen
    with np.errstate(invalid="ignore", divide="ignore"):
        squares = (filled**2).T @ seen - sums**2 / common
        r = (filled.T @ filled - sums * sums.T / common) / np.sqrt(squares * squares.T)
    np.fill_diagonal(r, 0)
    return np.clip(np.nan_to_num(r, posinf=0, neginf=0), -1, 1), common


def paired_correlations(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The correlation of each column of `x` with that of `y`, or 0, and their common rows."""
    seen = ~np.isnan(x + y)
    count = seen.sum(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        x, y = (np.where(seen, a - np.where(seen, a, 0).sum(axis=0) / count, 0) for a in (x, y))
        r = (x * y).sum(axis=0) / np.sqrt((x**2).sum(axis=0) * (y**2).sum(axis=0))
    return np.clip(np.nan_to_num(r, posinf=0, neginf=0), -1, 1), count
