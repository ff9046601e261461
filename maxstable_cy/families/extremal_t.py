"""The extremal-t process, and Schlather's as its case dof = 1."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

from .._base.arguments import choice
from .._base.bounds import Bounds
from .._base.types import Floats
from .correlations import CORRELATIONS, Curve
from .spatial import ANISOTROPY, POWER, RANGE, Stationary

SMOOTH = {
    "powexp": POWER,
    "whitmat": Bounds(0, math.inf, (), (0.02, 20)),
    "cauchy": Bounds(0, math.inf, (), (1e-3, 100)),
}
NUGGET = Bounds(0, 1, (0, 1), (1e-6, 0.999))


@dataclass(frozen=True)
class Correlated(Stationary):
    """The correlation of distinct sites is (1 - nugget) times the named function."""

    def __post_init__(self) -> None:
        choice("correlation", self._kind(), CORRELATIONS)
        super().__post_init__()

    def _kind(self) -> str:
        return vars(self)["correlation"]

    def _bounds(self, name: str) -> Bounds:
        return SMOOTH[self._kind()] if name == "smooth" else super()._bounds(name)

    def _is_power(self) -> bool:
        return self._kind() == "powexp"

    def _degrees(self) -> float:
        return self._values().get("dof", 1.0)

    def _curve(self, r: Floats) -> Curve:
        return CORRELATIONS[self._kind()](r, self._values()["smooth"])

    def _add_nugget(self, value: Floats) -> tuple[Floats, float, Floats]:
        sill = 1 - self._values()["nugget"]
        return sill * value, sill, -value


@dataclass(frozen=True)
class ExtremalT(Correlated):
    """Extremal-t with `dof` degrees of freedom.

    With r = h / range, `correlation` is "powexp" exp(-r^smooth), "whitmat" (Whittle-Matern) or
    "cauchy" (1 + r^2)^-smooth, times 1 - nugget. `ratio` and `angle` are as for BrownResnick.
    """

    range: float | None = None
    smooth: float | None = None
    dof: float | None = None
    nugget: float | None = 0.0
    correlation: str = "powexp"
    ratio: float | None = 1.0
    angle: float | None = 0.0

    bounds: ClassVar[dict[str, Any]] = {
        "range": RANGE,
        "smooth": RANGE,
        "dof": Bounds(0, math.inf, (), (0.2, 200)),
        "nugget": NUGGET,
        **ANISOTROPY,
    }


@dataclass(frozen=True)
class Schlather(Correlated):
    """Schlather's process: ExtremalT with dof = 1."""

    range: float | None = None
    smooth: float | None = None
    nugget: float | None = 0.0
    correlation: str = "powexp"
    ratio: float | None = 1.0
    angle: float | None = 0.0

    bounds: ClassVar[dict[str, Any]] = {
        name: bounds for name, bounds in ExtremalT.bounds.items() if name != "dof"
    }
