"""The Brown-Resnick process."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .._base.bounds import Bounds
from .._base.types import Floats
from .correlations import Curve, power
from .spatial import ANISOTROPY, POWER, RANGE, Stationary


@dataclass(frozen=True)
class BrownResnick(Stationary):
    """Semivariogram (h / range)^smooth, plus `nugget` between distinct sites.

    `range` holds in the direction `angle` (radians from the first axis), `range * ratio` across it.
    """

    range: float | None = None
    smooth: float | None = None
    nugget: float | None = 0.0
    ratio: float | None = 1.0
    angle: float | None = 0.0

    bounds: ClassVar[dict[str, Any]] = {
        "range": RANGE,
        "smooth": POWER,
        "nugget": Bounds(0, math.inf, (0,), (1e-6, 1e3)),
        **ANISOTROPY,
    }

    def _curve(self, r: Floats) -> Curve:
        return power(r, self._values()["smooth"])

    def _add_nugget(self, value: Floats) -> tuple[Floats, float, Floats]:
        return value + self._values()["nugget"], 1.0, np.broadcast_to(1.0, value.shape)

    def _check_density(
        self, sites: Floats | None, together: int, names: Sequence[Any] | None = None
    ) -> None:
        super()._check_density(sites, together, names)
        assert sites is not None
        if self.smooth == 2 and self.nugget == 0 and together > sites.shape[1] + 1:
            raise ValueError(
                f"with smooth = 2 and no nugget, {together} sites have no joint density: "
                "take smooth below 2, add a nugget, or use method='pairwise'"
            )
