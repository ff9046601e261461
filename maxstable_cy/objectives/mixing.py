"""Whether each block's two Gibbs chains mix, judged by what a chain changes most slowly."""

import numpy as np

from .._base.types import Floats, Ints

MIN_EFFECTIVE_PASSES = 3
"""Chains whose passes are worth fewer independent ones than this have not been seen to mix."""

MAX_DRIFT = 3
"""A mean change of more standard errors than this shows that the chains have not settled."""


def fragmentation(owners: Ints) -> Floats:
    """Sum log(1 + size) over the subsets of each row's partition, which is -1 at gaps.

    It rises with the number of functions and with how evenly they share the sites. Those are slow
    to change, and account for most of the score's autocorrelation.
    """
    return np.array([np.log1p(np.bincount(row[row >= 0])).sum() for row in owners])


class Mixing:
    """It follows a statistic of each block's two chains over some passes."""

    def __init__(self, nobs: int) -> None:
        self._counts, self._sums, self._squares, self._first, self._last = np.zeros((5, nobs))

    @property
    def passes(self) -> int:
        return int(self._counts.min())

    def add(self, rows: Ints, one: Floats, other: Floats) -> None:
        self._last[rows] = one + other
        self._first[rows] = np.where(self._counts[rows] == 0, one + other, self._first[rows])
        self._counts[rows] += 1
        self._sums[rows] += one - other
        self._squares[rows] += (one - other) ** 2

    def is_slow(self) -> bool:
        """Say whether the chains' differences have failed to average out, as noise would."""
        counts = np.maximum(self._counts, 1)
        lasting, in_one_pass = ((self._sums / counts) ** 2).sum(), (self._squares / counts).sum()
        return bool(MIN_EFFECTIVE_PASSES * lasting > in_one_pass)

    def drifts(self) -> bool:
        """Say whether the blocks' chains have moved the same way since the first pass."""
        changes = self._last - self._first
        return bool(abs(changes.sum()) > MAX_DRIFT * np.linalg.norm(changes))
