"""The values of an objective that gives only its gradient, by integration along the way."""

import numpy as np

from .._base.types import Floats, Ints

STRIDE = 0.1
"""The path is extended only by steps this long. Shorter ones follow the gradient's noise, and
would add up to a climb where there is none."""


class PathIntegral:
    """Each row's value is 0 where the row is first seen, and goes on by the trapezoidal rule."""

    def __init__(self, nobs: int, size: int) -> None:
        self._values, self._seen = np.zeros(nobs), np.zeros(nobs, bool)
        self._places, self._scores = np.zeros((2, nobs, size))

    def values(self, x: Floats, rows: Ints, scores: Floats, extend: bool) -> Floats:
        """Return the rows' values at x. With `extend`, x may become the end of their path."""
        steps, new = (x - self._places[rows]) * self._seen[rows, None], ~self._seen[rows]
        values = self._values[rows] + ((scores + self._scores[rows]) * steps).sum(axis=1) / 2
        moves = new | (extend & (np.abs(steps).max(axis=1) > STRIDE))
        moved = rows[moves]
        self._values[moved], self._scores[moved] = values[moves], scores[moves]
        self._places[moved], self._seen[moved] = x, True
        return values
