"""The logistic model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from .._base.bounds import Bounds
from .._base.threads import threads
from .._base.types import Floats, Ints
from ..laws.logistic import LogisticLaw
from ..simulation.unconditional import simulate_logistic
from .base import Family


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
