"""What the spatial families share: distances, anisotropy, and the chain rule."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.spatial import KDTree

from .._base.bounds import Bounds
from .._base.types import Floats
from ..gaussian.brown_resnick import BrownResnickProcess
from ..gaussian.process import SpectralProcess
from ..laws.spatial import SpatialLaw
from .base import Family, Traits
from .correlations import Curve
from .parametrisation import Parametrisation, Values

RANGE = Bounds(0, math.inf)
ANISOTROPY = {"ratio": Bounds(0, math.inf, (), (1e-2, 1e2)), "angle": Bounds(-math.inf, math.inf)}

SAME_PLACE = 1e-12
"""Sites closer than this share of the coordinates' size differ only by rounding."""

MAX_LOG_RANGE = 300
"""The search keeps `range` within exp(this) of the sites' distances, so that it stays finite."""

START = {"nugget": -2.0, "dof": 1.0, "sigma2": 1.0}
"""The search begins at a small nugget, dof = sigma2 = e, and the middle of other parameters."""

NEAR_ISOTROPY, START_ANISOTROPY = 0.01, 0.05
"""Values of -log(ratio) that stand in for isotropy, where `angle` would have no meaning."""


@dataclass(frozen=True)
class Spatial(Family):
    """A family whose law is set by one number for each pair of sites."""

    _traits: ClassVar[Traits] = Traits(spatial=True, pairwise=True)
    _process: ClassVar[type[SpectralProcess]] = BrownResnickProcess

    def _pairs(self, lags: Floats, free: Sequence[str]) -> tuple[Floats, dict[str, Floats]]:
        """Return the semivariogram or correlation, and its derivatives, at (axis, pair) lags."""
        raise NotImplementedError

    def _dof(self) -> float:
        return 0.0

    def _dependence(self, free: Sequence[str], lags: Floats) -> Floats:
        values, by_name = self._pairs(lags, free)
        return np.array([values, *(by_name[name] for name in free if name != "dof")])

    def _law(self, sites: Floats | None, free: Sequence[str] = ()) -> SpatialLaw:
        assert sites is not None
        dependence = functools.partial(self._dependence, free)
        column = free.index("dof") if "dof" in free else None
        return SpatialLaw(self._process(dependence, sites, self._dof(), column))

    def _check_density(
        self, sites: Floats | None, observed: int, names: Sequence[Any] | None = None
    ) -> None:
        assert sites is not None
        if getattr(self, "nugget", 0) == 0 and len(sites) > 1:
            gaps, nearest = KDTree(sites).query(sites, 2)
            if gaps[:, 1].min() <= SAME_PLACE * np.abs(sites).max():
                pair = sorted(nearest[gaps[:, 1].argmin()].tolist())
                first, second = pair if names is None else (names[i] for i in pair)
                cure = "drop one, or use a nugget" if "nugget" in self.bounds else "drop one"
                raise ValueError(f"sites {first!r} and {second!r} are at the same place: {cure}")


@dataclass(frozen=True)
class Stationary(Spatial):
    """A shape in distance / range, with a nugget and geometric anisotropy.

    `range` holds along the direction `angle` (radians, anticlockwise from the first axis), and
    `range * ratio` across it. Along a third axis it is the geometric mean of the two.
    """

    _at_zero: ClassVar[float] = 0.0
    """The curve's value at no distance. The defaults here are those of a semivariogram."""

    def _curve(self, r: Floats) -> Curve:
        raise NotImplementedError

    def _add_nugget(self, value: Floats) -> tuple[Floats, float, Floats]:
        """Return the value with its nugget, and its derivatives in `value` and in the nugget."""
        return value + vars(self)["nugget"], 1.0, np.broadcast_to(1.0, value.shape)

    def _is_power(self) -> bool:
        """Say whether the shape is a function of r^smooth."""
        return True

    def _distances(self, lags: Floats, free: Sequence[str]) -> tuple[Floats, dict[str, Floats]]:
        """Return the distances, and the derivatives of their logs in ratio and angle."""
        ratio, angle = vars(self)["ratio"], vars(self)["angle"]
        if ratio == 1 and not ANISOTROPY.keys() & free:
            return np.sqrt(np.einsum("ij,ij->j", lags, lags)), {}
        if len(lags) < 2:
            raise ValueError("ratio and angle need coordinates in two or three dimensions")
        x, y, *rest = lags
        along = x * math.cos(angle) + y * math.sin(angle)
        across = (y * math.cos(angle) - x * math.sin(angle)) / ratio
        third = sum(axis**2 for axis in rest) / ratio
        square = along**2 + across**2 + third
        divisor = np.where(square > 0, square, 1)
        return np.sqrt(square), {
            "ratio": -(across**2 + third / 2) / (ratio * divisor),
            "angle": along * across * (ratio - 1 / ratio) / divisor,
        }

    def _pairs(self, lags: Floats, free: Sequence[str]) -> tuple[Floats, dict[str, Floats]]:
        distance, d_log_distance = self._distances(lags, free)
        scale, same = vars(self)["range"], distance == 0
        value, derivatives = self._curve(np.maximum(distance / scale, 1e-300))
        value[same] = self._at_zero
        if not free:
            return self._add_nugget(value)[0], {}
        d_log_r, by_shape = derivatives(free)
        for slope in (d_log_r, *by_shape.values()):
            slope[same] = 0
        value, gain, d_nugget = self._add_nugget(value)
        by_name = {"range": -gain / scale * d_log_r, "nugget": d_nugget}
        by_name |= {name: gain * slope for name, slope in by_shape.items()}
        return value, by_name | {name: gain * d_log_r * d for name, d in d_log_distance.items()}

    def _parametrisation(self, bounds: Mapping[str, Bounds]) -> Parametrisation:
        return RangeParametrisation(vars(self), bounds, self._is_power())


class RangeParametrisation(Parametrisation):
    """The search runs on the log of r^-smooth at a typical distance.

    The data fix that almost regardless of smooth. With ratio and angle both free (`polar`) it runs
    on the vector of length -log(ratio) and direction 2 angle, which is regular at isotropy.
    """

    def __init__(
        self, fields: Mapping[str, Any], bounds: Mapping[str, Bounds], is_power: bool
    ) -> None:
        super().__init__(fields, bounds)
        self.polar, self._is_power = fields["ratio"] is None and fields["angle"] is None, is_power

    def box(self, name: str) -> tuple[float, float]:
        return super().box("ratio" if name == "angle" and self.polar else name)

    def start(self, name: str) -> float:
        return START_ANISOTROPY * self.polar if name == "ratio" else START.get(name, 0.0)

    def exponent(self, values: Values) -> float:
        """Return the power of range whose log is its coordinate."""
        return (self.fields | values)["smooth"] if self._is_power else 1.0

    def _unit(self, values: Values, length: float) -> float:
        return length / math.sqrt((self.fields | values)["ratio"])

    def decode(self, x: Values, length: float) -> Values:
        values = super().decode(x, length)
        if self.polar:
            values["ratio"] = math.exp(-math.hypot(x["ratio"], x["angle"]))
            values["angle"] = math.atan2(x["angle"], x["ratio"]) / 2
        if "range" in x:
            log_range = max(-MAX_LOG_RANGE, min(x["range"] / self.exponent(values), MAX_LOG_RANGE))
            values["range"] = self._unit(values, length) * math.exp(log_range)
        return values

    def encode(self, values: Values, length: float) -> Values:
        x = super().encode(values, length)
        if self.polar:
            size, turn = -math.log(values["ratio"]) or NEAR_ISOTROPY, 2 * values["angle"]
            x["ratio"], x["angle"] = size * math.cos(turn), size * math.sin(turn)
        if "range" in x:
            x["range"] = self.exponent(values) * (x["range"] - math.log(self._unit(values, length)))
        return x
