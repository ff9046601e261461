"""The extremal-t process, and Schlather's as its case dof = 1."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

from .._base.arguments import choice
from .._base.bounds import Bounds
from .._base.types import Floats
from ..gaussian.extremal_t import ExtremalTProcess
from .correlations import CORRELATIONS, Curve
from .spatial import ANISOTROPY, EXPONENT, RANGE, Stationary

SMOOTH = {
    "powexp": EXPONENT,
    "whitmat": Bounds(0, math.inf, (), (0.02, 20)),
    "cauchy": Bounds(0, math.inf, (), (1e-3, 100)),
}
"""Beyond the limits of each search the correlation hardly changes, or loses its accuracy."""
NUGGET = Bounds(0, 1, (0, 1), (1e-6, 0.999))


@dataclass(frozen=True)
class Correlated(Stationary):
    """The correlation of distinct sites is (1 - nugget) times the named function."""

    _process = ExtremalTProcess

    def __post_init__(self) -> None:
        choice("correlation", self._kind(), CORRELATIONS)
        super().__post_init__()

    def _kind(self) -> str:
        return vars(self)["correlation"]

    def _bounds(self, name: str) -> Bounds:
        return SMOOTH[self._kind()] if name == "smooth" else super()._bounds(name)

    def _is_power(self) -> bool:
        return self._kind() == "powexp"

    def _dof(self) -> float:
        return vars(self).get("dof", 1.0)

    def _curve(self, r: Floats) -> Curve:
        return CORRELATIONS[self._kind()](r, vars(self)["smooth"])

    def _add_nugget(self, value: Floats) -> tuple[Floats, float, Floats]:
        sill = 1 - vars(self)["nugget"]
        return sill * value, sill, -value


@dataclass(frozen=True)
class ExtremalT(Correlated):
    """The extremal-t process, whose dependence levels off with distance.

    A parameter left as None is estimated.

    Parameters
    ----------
    range : float or None
        The distance that sets the scale, in the coordinates' unit, or km for degrees.
    smooth : float or None
        The correlation's shape, above 0, and for "powexp" at most 2.
    dof : float or None
        The degrees of freedom, above 0. As they grow, far sites become independent.
    nugget : float or None
        The share of the correlation that distinct sites lose, from 0 to 1.
    correlation : {"powexp", "whitmat", "cauchy"}
        With r = distance / range: exp(-r^smooth), Whittle-Matern's, or (1 + r^2)^-smooth.
    ratio : float or None
        The range across the direction `angle`, over that along it. 1 is isotropy.
    angle : float or None
        The direction in which `range` holds, in radians anticlockwise from the first axis.

    References
    ----------
    Opitz (2013), "Extremal t processes: elliptical domain of attraction and a spectral
    representation", Journal of Multivariate Analysis 122, 409-413.

    Examples
    --------
    >>> import maxstable_cy as ms
    >>> round(ms.ExtremalT(range=1, smooth=1, dof=3).extremal_coefficient([0, 100]), 3)
    1.884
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
    """Schlather's process, which is the extremal-t with one degree of freedom.

    A parameter left as None is estimated. A pair's extremal coefficient never passes 1.71.

    Parameters
    ----------
    range : float or None
        The distance that sets the scale, in the coordinates' unit, or km for degrees.
    smooth : float or None
        The correlation's shape, above 0, and for "powexp" at most 2.
    nugget : float or None
        The share of the correlation that distinct sites lose, from 0 to 1.
    correlation : {"powexp", "whitmat", "cauchy"}
        With r = distance / range: exp(-r^smooth), Whittle-Matern's, or (1 + r^2)^-smooth.
    ratio : float or None
        The range across the direction `angle`, over that along it. 1 is isotropy.
    angle : float or None
        The direction in which `range` holds, in radians anticlockwise from the first axis.

    References
    ----------
    Schlather (2002), "Models for stationary max-stable random fields", Extremes 5, 33-44.

    Examples
    --------
    >>> import maxstable_cy as ms
    >>> round(ms.Schlather(range=1, smooth=1).extremal_coefficient([0, 100]), 3)
    1.707
    """

    range: float | None = None
    smooth: float | None = None
    nugget: float | None = 0.0
    correlation: str = "powexp"
    ratio: float | None = 1.0
    angle: float | None = 0.0

    bounds: ClassVar[dict[str, Any]] = {
        name: bounds for name, bounds in ExtremalT.bounds.items() if name != "dof"
    }
