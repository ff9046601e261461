"""The law of a user's own family: values from its Python methods, scores by differences."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.types import Floats, Ints
from .base import Effort, Estimate, Law

if TYPE_CHECKING:
    from ..families.base import Family

STEP = 1e-5  # on the unconstrained scale


@dataclass(frozen=True, eq=False)
class UserLaw(Law):
    family: "Family"
    sites: Floats | None
    free: tuple[str, ...]

    def exponent(self, u: Floats, effort: Effort, gradient: bool) -> Estimate:
        z = _frechet(u)
        return self._estimate(
            lambda f: _checked(f.exponent_measure(z, self.sites), "exponent_measure", z), gradient
        )

    def log_weights(
        self, u: Floats, table: Ints, subsets: Ints, effort: Effort, gradient: bool
    ) -> Estimate:
        z = _frechet(u)
        members = table[subsets[:, 1]] == subsets[:, 2:3]
        masks, which = np.unique(members, axis=0, return_inverse=True)
        groups = np.split(np.argsort(which.ravel()), np.cumsum(np.bincount(which.ravel()))[:-1])

        def weights(family: "Family") -> Floats:
            out = np.empty(len(subsets))
            for mask, group in zip(masks, groups, strict=False):
                rows = z[subsets[group, 0]]
                value = family.log_partial(rows, np.flatnonzero(mask), self.sites)
                out[group] = _checked(value, "log_partial", rows)
            return out

        return self._estimate(weights, gradient)

    def _estimate(self, function: Callable[["Family"], Floats], gradient: bool) -> Estimate:
        value = function(self.family)
        score = np.zeros((len(value) if gradient else 0, len(self.free)))
        for column, name in enumerate(self.free if gradient else ()):
            bounds = self.family._bounds(name)
            x = bounds.unconstrain(getattr(self.family, name))
            low, high = bounds.constrain(x - STEP), bounds.constrain(x + STEP)
            below, above = (function(self.family._with({name: end})) for end in (low, high))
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
