"""The Brown-Resnick process."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from .._base.bounds import Bounds
from .._base.types import Floats
from .correlations import EXPONENT, Curve, power
from .spatial import ANISOTROPY, RANGE, Stationary


@dataclass(frozen=True)
class BrownResnick(Stationary):
    """The Brown-Resnick process, with semivariogram (distance / range)^smooth + nugget.

    A parameter left as None is estimated. Far sites become independent.

    Parameters
    ----------
    range : float or None
        The distance that sets the scale, in the coordinates' unit, or km for degrees.
    smooth : float or None
        The power of distance, above 0 and at most 2. A greater one gives smoother fields.
    nugget : float or None
        What is added to the semivariogram between distinct sites, 0 or more.
    ratio : float or None
        The range across the direction `angle`, over that along it. 1 is isotropy.
    angle : float or None
        The direction in which `range` holds, in radians anticlockwise from the first axis.

    References
    ----------
    Brown and Resnick (1977), "Extreme values of independent stochastic processes", Journal of
    Applied Probability 14, 732-739. Kabluchko, Schlather and de Haan (2009), "Stationary
    max-stable fields associated to negative definite functions", Annals of Probability 37,
    2042-2065.

    Examples
    --------
    >>> import maxstable_cy as ms
    >>> round(ms.BrownResnick(range=1, smooth=1).extremal_coefficient([0, 2]), 3)
    1.683
    """

    range: float | None = None
    smooth: float | None = None
    nugget: float | None = 0.0
    ratio: float | None = 1.0
    angle: float | None = 0.0

    bounds: ClassVar[dict[str, Any]] = {
        "range": RANGE,
        "smooth": EXPONENT,
        "nugget": Bounds(0, math.inf, (0,), (1e-6, 1e3)),
        **ANISOTROPY,
    }

    def _curve(self, r: Floats) -> Curve:
        return power(r, vars(self)["smooth"])

    def _check_density(
        self, sites: Floats | None, observed: int, names: Sequence[Any] | None = None
    ) -> None:
        super()._check_density(sites, observed, names)
        assert sites is not None
        if self.smooth == 2 and self.nugget == 0 and observed > sites.shape[1] + 1:
            raise ValueError(
                f"with smooth = 2 and no nugget, {observed} sites have no joint density: "
                "take smooth below 2, add a nugget, or use method='pairwise'"
            )
