"""The law of a user's own family: values from its Python methods, scores by differences."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.bounds import Bounds
from .._base.types import Estimate, Floats, Ints
from ..likelihood.weights import Integration
from .base import Law

STEP = 1e-5
"""Of the central differences, on the unconstrained scale: about the cube root of rounding error."""


@dataclasses.dataclass(frozen=True, eq=False)
class UserLaw(Law):
    """`family` is the user's `Family`, and `free` has the bounds of the parameters to score."""

    family: Any
    sites: Floats | None
    free: dict[str, Bounds]

    def exponent(self, u: Floats, integration: Integration, gradient: bool) -> Estimate:
        z = _frechet(u)
        return self._estimate(
            lambda f: _checked(f.exponent_measure(z, self.sites), "exponent_measure", z), gradient
        )

    def log_weights(
        self, u: Floats, table: Ints, subsets: Ints, integration: Integration, gradient: bool
    ) -> Estimate:
        z = _frechet(u)
        members = table[subsets[:, 1]] == subsets[:, 2:3]
        masks, which = np.unique(members, axis=0, return_inverse=True)
        groups = np.split(np.argsort(which.ravel()), np.cumsum(np.bincount(which.ravel()))[:-1])

        def weights(family: Any) -> Floats:
            out = np.empty(len(subsets))
            for mask, group in zip(masks, groups, strict=False):
                rows = z[subsets[group, 0]]
                value = family.log_partial(rows, np.flatnonzero(mask), self.sites)
                out[group] = _checked(value, "log_partial", rows)
            return out

        return self._estimate(weights, gradient)

    def draw(self, size: int, n: int, key: int, workers: int) -> tuple[Floats, Ints]:
        raise NotImplementedError(f"{type(self.family).__name__} does not define simulate")

    def simulate(self, size: int, n: int, rng: np.random.Generator, workers: int) -> Floats:
        return np.asarray(self.family.simulate(size if self.sites is None else self.sites, n, rng))

    def simulate_given(
        self, given: Floats, new: int, n: int, rng: np.random.Generator, workers: int
    ) -> Floats:
        raise ValueError(
            f"given needs the law of each event, which {type(self.family).__name__} does not "
            "define: fit a built-in family, or a Variogram of your own"
        )

    def _estimate(self, function: Callable[[Any], Floats], gradient: bool) -> Estimate:
        value = function(self.family)
        score = np.zeros((len(value) if gradient else 0, len(self.free)))
        for column, (name, bounds) in enumerate(self.free.items() if gradient else ()):
            x = bounds.unconstrain(getattr(self.family, name))
            low, high = bounds.constrain(x - STEP), bounds.constrain(x + STEP)
            below, above = (
                function(dataclasses.replace(self.family, **{name: end})) for end in (low, high)
            )
            possible = value > -np.inf
            score[possible, column] = (above[possible] - below[possible]) / (high - low)
        return Estimate(value, score)


def _frechet(u: Floats) -> Floats:
    return np.where(np.isnan(u), np.inf, np.exp(u))


def _checked(value: Any, method: str, z: Floats) -> Floats:
    if np.shape(value) != (len(z),):
        raise ValueError(
            f"{method} must return one value for each of the {len(z)} rows of z, "
            f"not shape {np.shape(value)}"
        )
    return np.asarray(value, dtype=float)
