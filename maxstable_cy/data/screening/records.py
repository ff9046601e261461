"""Summaries of each site's record that no few values can move far."""

from dataclasses import dataclass

import numpy as np

from ..._base.types import Floats, Ints

MIN_RECORD = 6
"""Fewer values than this say too little of a site's spread to judge any of them."""

_DECIMALS = range(-3, 7)
"""The places to which records are rounded, from thousands to millionths."""


@dataclass(frozen=True)
class Records:
    """Each site's count, median and spread, and the least step between its values if they tie.

    The spread runs from about the 20% point to the 80% point, plus that step.
    """

    count: Ints
    median: Floats
    spread: Floats
    step: Floats

    @classmethod
    def of(cls, x: Floats) -> "Records":
        """From values of shape (blocks, sites), with NaN at gaps."""
        ordered, count = np.sort(x, axis=0), np.count_nonzero(~np.isnan(x), axis=0)
        low, middle, high = (np.take_along_axis(ordered, k[None], 0)[0] for k in ranks(count))
        gaps = np.diff(ordered, axis=0)
        step = np.where(gaps > 0, gaps, np.inf).min(axis=0, initial=np.inf)
        step = np.where((gaps == 0).any(axis=0), step, 0)
        return cls(count, middle, high - low + step, step)

    def vary(self, min_count: int) -> np.ndarray:
        """Which sites have at least so many values, and not all alike."""
        return (self.count >= min_count) & (self.spread > 0) & np.isfinite(self.spread)


def ranks(count: Ints) -> tuple[Ints, Ints, Ints]:
    """The places of the low, middle and high values in a sorted record. None is at an end."""
    low = np.minimum(np.maximum(count // 5, 1), np.maximum(count - 1, 0))
    return low, count // 2, np.maximum(count - 1 - low, 0)


def last_place(values: Floats) -> Floats:
    """The place of each value's last digit that is not 0, such as 0.1 for 39.2; 0 if none is."""
    found = np.zeros(np.shape(values))
    for decimals in reversed(_DECIMALS):
        rounded = np.abs(np.round(values, decimals) - values) <= 1e-12 * np.abs(values)
        found[rounded] = 10.0**-decimals
    return found
