"""What the spatial families share: distances, anisotropy, and the chain rule."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist, squareform

from .._base.bounds import Bounds
from .._base.threads import threads
from .._base.types import Floats, Ints
from ..laws.spatial import SpatialLaw
from ..simulation.unconditional import simulate_spatial
from .base import Family, Values
from .correlations import Curve

RANGE = Bounds(0, math.inf)
POWER = Bounds(0, 2, (2,), (0.05, 1.999))
ANISOTROPY = {"ratio": Bounds(0, math.inf, (), (1e-2, 1e2)), "angle": Bounds(-math.inf, math.inf)}


@dataclass(frozen=True)
class Spatial(Family):
    """A family whose law is set by one number for each pair of sites."""

    _spatial: ClassVar[bool] = True

    def _pairs(self, sites: Floats, free: Sequence[str]) -> tuple[Floats, dict[str, Floats]]:
        """The semivariogram or correlation, in `pdist`'s order, and its slopes by name."""
        raise NotImplementedError

    def _degrees(self) -> float:
        """dof, or 0 for the Brown-Resnick kind."""
        return 0.0

    def _law(self, sites: Floats | None, free: Sequence[str] = ()) -> SpatialLaw:
        assert sites is not None
        values, by_name = self._pairs(sites, free)
        matrix = squareform(values, checks=False)
        np.fill_diagonal(matrix, self._degrees() > 0)
        names = [name for name in free if name != "dof"]
        slopes = np.zeros((len(names), *matrix.shape))
        for slope, name in zip(slopes, names, strict=True):
            slope[:] = squareform(by_name[name], checks=False)
        column = free.index("dof") if "dof" in free else None
        return SpatialLaw(matrix, self._degrees(), slopes, column, sites)

    def _draw(self, sites: Floats | None, size: int, n: int, key: int) -> tuple[Floats, Ints]:
        law = self._law(sites)
        return simulate_spatial(law.matrix, law.dof, n, key, threads())

    def _check_density(
        self, sites: Floats | None, together: int, names: Sequence[Any] | None = None
    ) -> None:
        assert sites is not None
        if getattr(self, "nugget", 0) == 0 and len(sites) > 1:
            gaps, nearest = KDTree(sites).query(sites, 2)
            if gaps[:, 1].min() <= 1e-12 * np.abs(sites).max():
                pair = sorted(nearest[gaps[:, 1].argmin()].tolist())
                first, second = pair if names is None else (names[i] for i in pair)
                cure = "drop one, or use a nugget" if "nugget" in self.bounds else "drop one"
                raise ValueError(f"sites {first!r} and {second!r} are at the same place: {cure}")


def differences(sites: Floats) -> Floats:
    """Axes by pairs, in `pdist`'s order."""
    first, second = np.triu_indices(len(sites), 1)
    return sites.T[:, second] - sites.T[:, first]


@dataclass(frozen=True)
class Stationary(Spatial):
    """A shape in distance / range, with a nugget and geometric anisotropy.

    `range` holds along the direction `angle` (radians, anticlockwise from the first axis), and
    `range * ratio` across it. Along a third axis it is the geometric mean of the two.
    """

    def _curve(self, r: Floats) -> Curve:
        raise NotImplementedError

    def _add_nugget(self, value: Floats) -> tuple[Floats, float, Floats]:
        """The value with its nugget, and its derivatives in `value` and in the nugget."""
        raise NotImplementedError

    def _is_power(self) -> bool:
        """Whether the shape is a function of r^smooth."""
        return True

    def _values(self) -> dict[str, Any]:
        return vars(self)

    def _distances(self, sites: Floats, free: Sequence[str]) -> tuple[Floats, dict[str, Floats]]:
        """Distances, and the derivatives of their logs in ratio and angle."""
        ratio, angle = self._values()["ratio"], self._values()["angle"]
        if ratio == 1 and not ANISOTROPY.keys() & free:
            return pdist(sites), {}
        if sites.shape[1] < 2:
            raise ValueError("ratio and angle need coordinates in two or three dimensions")
        x, y, *rest = differences(sites)
        along = x * math.cos(angle) + y * math.sin(angle)
        across = (y * math.cos(angle) - x * math.sin(angle)) / ratio
        third = sum(axis**2 for axis in rest) / ratio
        square = along**2 + across**2 + third
        divisor = np.where(square > 0, square, 1)
        return np.sqrt(square), {
            "ratio": -(across**2 + third / 2) / (ratio * divisor),
            "angle": along * across * (ratio - 1 / ratio) / divisor,
        }

    def _pairs(self, sites: Floats, free: Sequence[str]) -> tuple[Floats, dict[str, Floats]]:
        distance, turns = self._distances(sites, free)
        scale, same = self._values()["range"], distance == 0
        value, derivatives = self._curve(np.maximum(distance / scale, 1e-300))
        value[same] = self._degrees() > 0
        if not free:
            return self._add_nugget(value)[0], {}
        d_log_r, d_smooth = derivatives()
        d_log_r[same], d_smooth[same] = 0, 0
        value, gain, d_nugget = self._add_nugget(value)
        slopes = {"range": -gain / scale * d_log_r, "smooth": gain * d_smooth, "nugget": d_nugget}
        return value, slopes | {name: gain * d_log_r * turn for name, turn in turns.items()}

    # The search runs on the log of r^-smooth at a typical distance, which the data fix almost
    # regardless of smooth. With ratio and angle both free it runs on the vector of length
    # -log(ratio) and direction 2 angle, which is regular at isotropy.

    def _polar(self) -> bool:
        return vars(self)["ratio"] is None and vars(self)["angle"] is None

    def _box(self, name: str) -> tuple[float, float]:
        if name == "angle" and self._polar():
            return super()._box("ratio")
        return super()._box(name)

    def _reach(self, values: Values, length: float) -> tuple[float, float]:
        """range = unit * exp(x / exponent)."""
        known = self._values() | values
        return length / math.sqrt(known["ratio"]), known["smooth"] if self._is_power() else 1.0

    def _decode(self, x: Values, length: float) -> Values:
        values = super()._decode(x, length)
        if self._polar():
            values["ratio"] = math.exp(-math.hypot(x["ratio"], x["angle"]))
            values["angle"] = math.atan2(x["angle"], x["ratio"]) / 2
        if "range" in x:
            unit, exponent = self._reach(values, length)
            values["range"] = unit * math.exp(max(-300, min(x["range"] / exponent, 300)))
        return values

    def _encode(self, values: Values, length: float) -> Values:
        x = super()._encode(values, length)
        if self._polar():
            size, turn = -math.log(values["ratio"]) or 0.01, 2 * values["angle"]
            x["ratio"], x["angle"] = size * math.cos(turn), size * math.sin(turn)
        if "range" in x:
            unit, exponent = self._reach(values, length)
            x["range"] = exponent * (x["range"] - math.log(unit))
        return x

    def _start(self) -> Values:
        usual = {"nugget": -2.0, "dof": 1.0, "ratio": 0.05 * self._polar()}
        return {name: usual.get(name, 0.0) for name in self._free()}
