"""The logistic model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from .._types import Floats, Ints
from ..config import threads
from .base import Family
from .logistic_law import LogisticLaw
from .parameters import Bounds
from .simulation import simulate_logistic


@dataclass(frozen=True)
class Logistic(Family):
    """V(z) = (sum z^(-1/theta))^theta: theta near 0 is complete dependence, 1 independence."""

    theta: float | None = None

    bounds: ClassVar[dict[str, Any]] = {"theta": Bounds(0, 1, (1,), (1e-3, 1 - 1e-5))}

    def _law(self, sites: Floats | None, free: Sequence[str] = ()) -> LogisticLaw:
        assert self.theta is not None
        return LogisticLaw(self.theta)

    def _draw(self, sites: Floats | None, size: int, n: int, key: int) -> tuple[Floats, Ints]:
        return simulate_logistic(self._law(sites).theta, size, n, key, threads())
