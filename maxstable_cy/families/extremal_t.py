"""The extremal-t process, and Schlather's as its case dof = 1."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

from .._base.bounds import Bounds
from ..gaussian.extremal_t import ExtremalTProcess
from .correlated import NUGGET, Correlated, WithShapes
from .spatial import ANISOTROPY, RANGE

DOF = Bounds(0, math.inf, (), (0.2, 200))


@dataclass(frozen=True, repr=False)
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
    correlation : {"powexp", "whitmat", "cauchy", "caugen", "bessel"}
        With r = distance / range: exp(-r^smooth), Whittle-Matern's, (1 + r^2)^-smooth,
        (1 + r^smooth2)^(-smooth / smooth2), or Gamma(smooth + 1) (2 / r)^smooth J_smooth(r).
    ratio : float or None
        The range across the direction `angle`, over that along it. 1 is isotropy.
    angle : float or None
        The direction in which `range` holds, in radians anticlockwise from the first axis.
    smooth2 : float or None
        For "caugen" alone, the power of distance, above 0 and at most 2.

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
    smooth2: float | None = None

    bounds: ClassVar[Any] = WithShapes(
        {"range": RANGE}, {"dof": DOF, "nugget": NUGGET, **ANISOTROPY}
    )
    _process = ExtremalTProcess

    def _dof(self) -> float:
        return vars(self)["dof"]


@dataclass(frozen=True, repr=False)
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
    correlation : {"powexp", "whitmat", "cauchy", "caugen", "bessel"}
        With r = distance / range: exp(-r^smooth), Whittle-Matern's, (1 + r^2)^-smooth,
        (1 + r^smooth2)^(-smooth / smooth2), or Gamma(smooth + 1) (2 / r)^smooth J_smooth(r).
    ratio : float or None
        The range across the direction `angle`, over that along it. 1 is isotropy.
    angle : float or None
        The direction in which `range` holds, in radians anticlockwise from the first axis.
    smooth2 : float or None
        For "caugen" alone, the power of distance, above 0 and at most 2.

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
    smooth2: float | None = None

    bounds: ClassVar[Any] = WithShapes({"range": RANGE}, {"nugget": NUGGET, **ANISOTROPY})
    _process = ExtremalTProcess

    def _dof(self) -> float:
        return 1.0
