"""The geometric Gaussian process."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from .._base.bounds import Bounds
from .._base.types import Floats
from .correlated import NUGGET, Correlated, WithShapes
from .spatial import ANISOTROPY, RANGE

SIGMA2 = Bounds(0, math.inf, (), (1e-3, 1e3))
"""At the ends of the search far sites are all but identical, and all but independent."""


@dataclass(frozen=True, repr=False)
class GeometricGaussian(Correlated):
    """The Brown-Resnick process with the bounded semivariogram sigma2 (1 - correlation).

    A parameter left as None is estimated. Dependence levels off with distance.

    Parameters
    ----------
    sigma2 : float or None
        The variance of the Gaussian field, above 0. As it grows, far sites become independent.
    range : float or None
        The distance that sets the scale, in the coordinates' unit, or km for degrees.
    smooth : float or None
        The correlation's shape, as for `ExtremalT`.
    nugget : float or None
        The share of the correlation that distinct sites lose, from 0 to 1.
    correlation : {"powexp", "whitmat", "cauchy", "caugen", "bessel"}
        The function of distance, as for `ExtremalT`.
    ratio : float or None
        The range across the direction `angle`, over that along it. 1 is isotropy.
    angle : float or None
        The direction in which `range` holds, in radians anticlockwise from the first axis.
    smooth2 : float or None
        For "caugen" alone, the power of distance, above 0 and at most 2.

    References
    ----------
    Davison, Padoan and Ribatet (2012), "Statistical modeling of spatial extremes", Statistical
    Science 27, 161-186.

    Examples
    --------
    >>> import maxstable_cy as ms
    >>> round(ms.GeometricGaussian(sigma2=2, range=1, smooth=1).extremal_coefficient([0, 100]), 3)
    1.683
    """

    sigma2: float | None = None
    range: float | None = None
    smooth: float | None = None
    nugget: float | None = 0.0
    correlation: str = "powexp"
    ratio: float | None = 1.0
    angle: float | None = 0.0
    smooth2: float | None = None

    bounds: ClassVar[Any] = WithShapes(
        {"sigma2": SIGMA2, "range": RANGE}, {"nugget": NUGGET, **ANISOTROPY}
    )

    def _pairs(self, lags: Floats, free: Sequence[str]) -> tuple[Floats, dict[str, Floats]]:
        (rho, slopes), sigma2 = super()._pairs(lags, free), vars(self)["sigma2"]
        by_name = {name: -sigma2 * slope for name, slope in slopes.items()}
        return sigma2 * (1 - rho), by_name | {"sigma2": 1 - rho}
