"""A rank test of whether the data show any dependence at all, even between the nearest sites.

Without it the likelihood only rises towards independence, as range goes to 0, and where a search
ends on that plateau is chance.
"""

import numpy as np
import pandas as pd

from .._base.types import Floats
from ..objectives.likelihoods import pairs_for_start

CRITICAL_VALUE = 2.5
"""Independent sites pass this many standard errors, in some set of pairs, 2% to 5% of the time."""

MIN_BLOCKS = 10
"""Ranks say too little of fewer blocks, though many sites with known margins may say much."""

CLEAR_CORRELATION = 0.35
"""A rank correlation this high is worth a fit, even in a record too short to prove it."""

NO_DEPENDENCE = (
    "the data show no dependence, even between the nearest sites, so they cannot tell how it "
    "falls with distance and there are no standard errors: add sites that are closer together, "
    "or treat these as independent"
)


def shows_dependence(u: Floats, sites: Floats) -> bool:
    """Test the mean rank correlation of the nearest 1, 2, 4, ... pairs of sites, and of all."""
    if len(u) < MIN_BLOCKS:
        return True
    first, second = pairs_for_start(u, sites).T
    order = np.argsort(np.linalg.norm(sites[first] - sites[second], axis=1), kind="stable")
    ranks = pd.DataFrame(u).rank().to_numpy(copy=True)
    ranks -= np.nanmean(ranks, axis=0)
    spreads = np.nanstd(ranks, axis=0)
    ranks /= np.where(spreads > 0, spreads, 1)
    products = ranks[:, first[order]] * ranks[:, second[order]]
    sums, counts = np.nansum(products, axis=0).cumsum(), np.isfinite(products).sum(axis=0).cumsum()
    last = np.minimum(2 ** np.arange(len(order).bit_length() + 1), len(order)) - 1
    least = np.minimum(CRITICAL_VALUE * np.sqrt(counts), CLEAR_CORRELATION * counts)
    return bool((sums > least)[last].any())
