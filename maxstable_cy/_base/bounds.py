"""A parameter's range, and its map to the whole real line."""

import math
from typing import NamedTuple

import numpy as np

from .arguments import number

SEARCH_LIMITS = (1e6, 12.0, 8.0)
"""Of an unconstrained coordinate with no, one or two finite ends: nearer an end, nothing shows."""

MAX_EXP = 700
"""exp overflows a little beyond this."""


class Bounds(NamedTuple):
    """An interval that includes the ends listed in `closed`. Fits stay within `search`."""

    low: float
    high: float
    closed: tuple[float, ...] = ()
    search: tuple[float, float] | None = None

    def check(self, name: str, value: object) -> float:
        value = number(name, value)
        if not (self.low < value < self.high or value in self.closed):
            left = "[" if self.low in self.closed else "("
            right = "]" if self.high in self.closed else ")"
            raise ValueError(
                f"{name} must lie in {left}{self.low:g}, {self.high:g}{right}, not {value:g}"
            )
        return value

    def constrain(self, x: float) -> float:
        """Apply the logistic function between two ends, or the exponential beside one."""
        if math.isfinite(self.low) and math.isfinite(self.high):
            return self.low + (self.high - self.low) / (1 + math.exp(min(-x, MAX_EXP)))
        if math.isfinite(self.low):
            return self.low + math.exp(min(x, MAX_EXP))
        return self.high - math.exp(min(-x, MAX_EXP)) if math.isfinite(self.high) else x

    def unconstrain(self, value: float) -> float:
        gaps = value - self.low, self.high - value
        if gaps == (math.inf, math.inf):
            return value
        above, below = (math.log(max(gap, 1e-300)) if gap < math.inf else 0 for gap in gaps)
        return above - below

    def rate(self, value: float) -> float:
        """Return the derivative of `unconstrain`."""
        with np.errstate(divide="ignore"):
            return float(np.sum(1 / np.array([value - self.low, self.high - value]))) or 1.0

    def box(self) -> tuple[float, float]:
        """Return the limits of the search, unconstrained."""
        if self.search is not None:
            return self.unconstrain(self.search[0]), self.unconstrain(self.search[1])
        reach = SEARCH_LIMITS[math.isfinite(self.low) + math.isfinite(self.high)]
        return -reach, reach
