"""Smith's Gaussian storm model."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .._base.bounds import Bounds
from .._base.types import Floats
from .base import Traits
from .parametrisation import Parametrisation, Values
from .spatial import RANGE, Spatial

MAX_ATANH = 5
"""The search keeps the storms' correlation within 0.9999, short of a singular covariance."""


@dataclass(frozen=True)
class Smith(Spatial):
    """Smith's model, whose storms are shaped as a normal density of this covariance.

    It is Brown-Resnick with semivariogram h' cov^-1 h / 2. A parameter left as None is estimated.
    More than three sites have no joint density, so the model is fitted pairwise. On a line only
    cov11 counts, and along a third axis the variance is det(cov)^(1/2).

    Parameters
    ----------
    cov11 : float or None
        The storms' variance along the first axis.
    cov12 : float or None
        Their covariance between the first two axes.
    cov22 : float or None
        Their variance along the second axis.

    References
    ----------
    Smith (1990), "Max-stable processes and spatial extremes", unpublished manuscript.

    Examples
    --------
    >>> import maxstable_cy as ms
    >>> round(ms.Smith(1, 0, 1).extremal_coefficient([[0, 0], [2, 0]]), 3)
    1.683
    """

    cov11: float | None = None
    cov12: float | None = None
    cov22: float | None = None

    bounds: ClassVar[dict[str, Any]] = {
        "cov11": RANGE,
        "cov12": Bounds(-math.inf, math.inf),
        "cov22": RANGE,
    }
    _traits: ClassVar[Traits] = Traits(spatial=True, pairwise=True, density=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        a, b, c = self.cov11, self.cov12, self.cov22
        if a and b and c and abs(b) >= math.sqrt(a) * math.sqrt(c):
            raise ValueError(
                "Smith's covariance is not positive definite: cov12^2 must be below cov11 * cov22"
            )

    def _pairs(self, lags: Floats, free: Sequence[str]) -> tuple[Floats, dict[str, Floats]]:
        a, b, c = (getattr(self, name) for name in self.bounds)
        x, *rest = lags
        if not rest:
            if set(free) - {"cov11"}:
                raise ValueError("on a line only cov11 counts: use Smith(cov12=0, cov22=1)")
            return x**2 / (2 * a), {"cov11": -((x / a) ** 2) / 2}
        y, determinant = rest[0], a * c - b * b
        p, q = (c * x - b * y) / determinant, (a * y - b * x) / determinant
        third = sum(axis**2 for axis in rest[1:]) / (2 * math.sqrt(determinant))
        fall = third / (2 * determinant)
        by_name = {
            "cov11": -p * p / 2 - c * fall,
            "cov12": -p * q + 2 * b * fall,
            "cov22": -q * q / 2 - a * fall,
        }
        return np.maximum(p * x + q * y, 0) / 2 + third, by_name

    def _check_density(
        self, sites: Floats | None, observed: int, names: Sequence[Any] | None = None
    ) -> None:
        super()._check_density(sites, observed, names)
        if observed > 3:
            raise ValueError(
                "Smith's model has no full likelihood, because its storms are fixed by three "
                "sites and more have no joint density: use method='pairwise', or BrownResnick, "
                "which is Smith's model at smooth = 2, with a nugget or a lower smooth"
            )

    def _parametrisation(self, bounds: Mapping[str, Bounds]) -> Parametrisation:
        return CovarianceParametrisation(vars(self), bounds)


class CovarianceParametrisation(Parametrisation):
    """A free cov12 is searched as a correlation. A fixed one sets a floor under the variances."""

    def box(self, name: str) -> tuple[float, float]:
        return (-MAX_ATANH, MAX_ATANH) if name == "cov12" else super().box(name)

    def _floor(self, name: str, known: dict[str, Any]) -> float:
        cov12 = self.fields["cov12"]
        other = self.fields["cov22"] if name == "cov11" else known["cov11"]
        return cov12**2 / other if cov12 and other else 0.0

    def decode(self, x: Values, length: float) -> Values:
        known = dict(self.fields)
        for name in sorted(x.keys() - {"cov12"}):
            known[name] = self._floor(name, known) + length**2 * math.exp(x[name])
        if "cov12" in x:
            known["cov12"] = math.tanh(x["cov12"]) * math.sqrt(known["cov11"] * known["cov22"])
        return {name: known[name] for name in x}

    def encode(self, values: Values, length: float) -> Values:
        known, x = self.fields | values, dict(values)
        for name in x.keys() - {"cov12"}:
            x[name] = math.log((known[name] - self._floor(name, known)) / length**2)
        if "cov12" in x:
            x["cov12"] = math.atanh(known["cov12"] / math.sqrt(known["cov11"] * known["cov22"]))
        return x
