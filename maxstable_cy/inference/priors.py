"""Independent priors, and coordinates that map the real line on to their supports."""

import math
from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from .._base.bounds import Bounds
from .._base.types import Floats
from ..families.base import Family, parameter_bounds, parametrisation
from ..families.spatial import MAX_LOG_RANGE, RangeParametrisation
from .space import Space

STEP = 1e-5
"""That of the central differences, about the cube root of rounding error."""

SLACK = 0.15
"""It is added to smooth, near 0 of which range would get a heavier tail than its prior's."""

NARROW_DENSITY = 0.8
"""A prior this high, once unconstrained, is narrower than a normal of standard deviation 0.5."""

INWARD = 0.1
"""A start outside a prior's support is moved inside by this share of its width."""


def checked(priors: Any, space: Space) -> dict[str, Any]:
    """Check the user's priors."""
    from scipy import stats

    if priors is None:
        return {}
    if not isinstance(priors, Mapping):
        raise ValueError(f"priors must map names to scipy.stats distributions, not {priors!r}")
    for name, prior in priors.items():
        if name not in space.names:
            raise ValueError(f"priors names {name!r}, but the free parameters are {space.names}")
        if isinstance(getattr(prior, "dist", prior), stats.rv_histogram):
            raise ValueError(f"the prior of {name} has jumps, which no gradient sees: smooth it")
        frozen = not isinstance(prior, stats.rv_continuous | type)
        if not frozen or not all(hasattr(prior, need) for need in ("logpdf", "median", "support")):
            raise ValueError(
                f"the prior of {name} must be a frozen continuous scipy.stats distribution, such "
                f"as stats.gamma(2, scale=10), not {prior!r}"
            )
        with np.errstate(all="ignore"):
            if np.ndim(prior.median()) or not np.isfinite(prior.logpdf(prior.median())):
                raise ValueError(
                    f"the prior of {name} is not the density of one number: check its arguments"
                )
        bounds = parameter_bounds(space.template, name)
        if (support := _support(prior, bounds)).low >= support.high:
            low, high = bounds.search or bounds[:2]
            raise ValueError(
                f"the prior of {name} has no mass between {low:g} and {high:g}: move it there"
            )
    return dict(priors)


def default(name: str, space: Space, start: float) -> Any:
    """Return a weak prior. An angle's is flat on the half-turn around `start`."""
    from scipy import stats

    low, high = parameter_bounds(space.template, name)[:2]
    if isinstance(space.parametrisation, RangeParametrisation):
        if name == "range":
            return stats.lognorm(2, scale=space.length)
        if name == "angle":
            return stats.uniform(start - math.pi / 2, math.pi)
        if name == "ratio" and space.parametrisation.polar:  # range is then the longest
            return stats.uniform(0, 1)
        if name == "dof":
            return stats.lognorm(1.5, scale=3)
        if name == "nugget" and high == math.inf:
            return stats.expon()
    if math.isfinite(low):
        return stats.uniform(low, high - low) if math.isfinite(high) else stats.lognorm(1.5, low)
    return stats.weibull_max(0.5, high) if math.isfinite(high) else stats.cauchy(0, 10)


def describe(prior: Any) -> str:
    if not hasattr(prior, "dist"):
        return str(prior)
    given = [f"{v:.4g}" for v in prior.args] + [f"{k}={v:.4g}" for k, v in prior.kwds.items()]
    return f"{prior.dist.name}({', '.join(given)})"


def _support(prior: Any, bounds: Bounds) -> Bounds:
    """Return where the prior has mass and a fit may go."""
    (low, high), (first, last) = bounds.search or bounds[:2], prior.support()
    return Bounds(max(low, float(first)), min(high, float(last)))


def _is_wide(prior: Any, support: Bounds) -> bool:
    middle = float(prior.median())
    if not support.low < middle < support.high:
        return True
    return math.exp(prior.logpdf(middle)) / support.rate(middle) < NARROW_DENSITY


class Prior:
    """The joint prior, in coordinates y in which every point is a possible parameter.

    Each y is the logit or log of a parameter within its support. That of `range` is taken from
    the sites' typical distance and multiplied by about `smooth`, which straightens the
    likelihood's ridge as it does in `Space`. A narrow prior has a ridge of its own, which that
    would bend.
    """

    def __init__(self, laws: dict[str, Any], family: Family, length: float) -> None:
        self.laws, self.names, self._search = laws, list(laws), parametrisation(family)
        self.supports = {
            name: _support(law, self._search.bounds[name]) for name, law in laws.items()
        }
        self._pivot: float | None = None
        if isinstance(self._search, RangeParametrisation) and "range" in laws:
            support = self.supports["range"]
            if 2 * support.low < length < support.high / 2 and _is_wide(laws["range"], support):
                self._pivot = support.unconstrain(length)

    def natural(self, y: Floats) -> Floats:
        coordinates = dict(zip(self.names, y.tolist(), strict=True))
        values = {name: self.supports[name].constrain(x) for name, x in coordinates.items()}
        if self._pivot is not None:
            x = self._centre(values) + coordinates["range"] / self._stretch(values)
            values["range"] = self.supports["range"].constrain(
                min(max(x, -MAX_LOG_RANGE), MAX_LOG_RANGE)
            )
        return np.array(list(values.values()))

    def unconstrained(self, params: Floats) -> Floats:
        """Invert `natural`. A value outside its support is first moved a little inside."""
        values = dict(zip(self.names, params.tolist(), strict=True))
        for name, (low, high, *_) in self.supports.items():
            if not low < values[name] < high:
                end, inward = (low, 1) if values[name] <= low else (high, -1)
                values[name] = end + inward * INWARD * min(high - low, abs(end) or 1)
        y = {name: self.supports[name].unconstrain(value) for name, value in values.items()}
        if self._pivot is not None:
            y["range"] = (y["range"] - self._centre(values)) * self._stretch(values)
        return np.array(list(y.values()))

    def expand(self, y: Floats) -> tuple[Floats, Floats, float, Floats]:
        """Return the parameters and their Jacobian, then the log-density of y and its gradient."""
        size = len(y)
        steps = STEP * np.vstack([np.eye(size), -np.eye(size), np.zeros(size)])
        params = np.array([self.natural(y + step) for step in steps])
        density = sum(law.logpdf(v) for law, v in zip(self.laws.values(), params.T, strict=True))
        density = density - np.log([self._rate(point) for point in params])
        both = np.column_stack([params, density])
        jacobian = (both[:size] - both[size:-1]).T / (2 * STEP)
        return params[-1], jacobian[:-1], float(density[-1]), jacobian[-1]

    def _rate(self, params: Floats) -> float:
        """Return the determinant of d y / d params, which is triangular."""
        values = dict(zip(self.names, params.tolist(), strict=True))
        rate = math.prod(self.supports[name].rate(value) for name, value in values.items())
        return rate if self._pivot is None else rate * self._stretch(values)

    def _centre(self, values: dict[str, float]) -> float:
        """The data fix range * sqrt(ratio), the geometric mean over directions."""
        assert self._pivot is not None
        return self._pivot - math.log(values.get("ratio", 1.0)) / 2

    def _stretch(self, values: dict[str, float]) -> float:
        return cast(RangeParametrisation, self._search).exponent(values) + SLACK
