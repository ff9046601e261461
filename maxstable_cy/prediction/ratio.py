"""How many times likelier a joint event is in one climate than in another, with an interval.

The errors of the margins and of the dependence are R w together, with w standard normal. The
interval's ends are the least and the greatest ratio on a sphere of w, as for a profile likelihood.
Each ratio costs two integrals, so the search keeps to a few directions that can matter.
"""

import copy
import dataclasses
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from .._base.arguments import probability
from .._base.notices import warn
from .._base.random_keys import key
from .._base.types import Floats, Seed
from ..inference.fitted import Fitted
from ..inference.uncertainty import joint_root
from ..margins import ParametricMargins, estimate_of, with_gev, with_vector
from ..margins.places import site_levels
from .risk import exceedance_probability

STEP = 1e-4
"""In standard errors, that of the differences that show how the margins move the levels."""

LOG_FRECHET_RANGE = (-1.5, 9.0)
"""A level that is all but certain or impossible is read here, where it has a derivative."""

NEW_SHARE = 0.1
"""A direction is searched only if this much of it is new. Less would lengthen the interval by
under 1%."""


def probability_ratio(
    fitted: Fitted, levels: Any, at: Any, against: Any, how: Any, alpha: float, rng: Seed
) -> pd.DataFrame:
    """Return the `estimate`, `lower` and `upper` by site, or in one row for a joint event."""
    margins = with_gev(fitted.model.margins, "a probability ratio")
    if isinstance(how, str) and how == "each":
        return margins.probability_ratio(levels, at, against, alpha)
    if not margins.changes_with:
        raise ValueError(
            "the margins use no block covariate, so every ratio is 1: fit them with one, as in"
            ' SpatialGEV(loc="site + warming")'
        )
    radius = -stdtrit(fitted.model.nobs - 1, probability("alpha", alpha) / 2)
    seed = fitted.fit.key if rng is None else key(rng)
    ratio = _Ratio(
        fitted, margins, site_levels(levels, fitted.model.site_names), (at, against), how, seed
    )
    estimate = ratio.of(fitted)
    if np.isnan(estimate):
        warn(
            "the event is impossible in both climates under the fitted margins, so its ratio is NaN"
        )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the estimate has given any that concern the user
        ends = [np.nan, np.nan] if np.isnan(estimate) else _ends(ratio, estimate, radius)
    return pd.DataFrame(
        [[estimate, *ends]], pd.Index([how], name="how"), ["estimate", "lower", "upper"]
    )


class _Ratio:
    """The ratio as a function of w. Every probability has the same seed, so it is fairly smooth."""

    def __init__(
        self,
        fitted: Fitted,
        margins: ParametricMargins,
        levels: Floats,
        climates: tuple[Any, Any],
        how: Any,
        seed: int,
    ) -> None:
        self._fitted, self._margins, self._levels = fitted, margins, levels
        self._climates, self._how, self._seed = climates, how, seed
        self._of_margins, self._of_dependence = joint_root(fitted)
        self._blank = copy.copy(fitted.model.data)  # moved margins may rule out the real values
        self._blank.values = self._blank.values * np.nan

    def of(self, fitted: Fitted) -> float:
        first, second = (
            np.float64(exceedance_probability(fitted, self._levels, self._how, self._seed, at=at))
            for at in self._climates
        )
        with np.errstate(all="ignore"):
            return float(first / second)

    def __call__(self, w: Floats) -> float:
        """Return the ratio at w, or NaN where a scale is not positive."""
        fit, space = self._fitted.fit, self._fitted.model.problem.space
        x = np.clip(fit.result.x + self._of_dependence @ w, space.lower, space.upper)
        try:
            model = dataclasses.replace(self._fitted.model, margins=self._moved(w))
            return self.of(
                Fitted(
                    model,
                    dataclasses.replace(fit, result=fit.result._replace(x=x)),
                    self._fitted.workers,
                )
            )
        except ValueError:
            return np.nan

    def _moved(self, w: Floats) -> ParametricMargins:
        vector = estimate_of(self._margins).vector + self._of_margins @ w
        return with_vector(self._margins, vector, data=self._blank)

    def directions(self) -> Floats:
        """Return, as rows, directions of w whose span holds nearly all of the ratio's gradient.

        A joint probability depends on the margins through a weighted mean of the sites' log unit
        Frechet levels. The weights may be equal, or lean to the lowest levels or to the highest.
        """
        seen, rows = ~np.isnan(self._levels), []
        u, slopes = zip(*(self._slopes(at, seen) for at in self._climates), strict=True)
        for lean in (0, -1, 1):
            weights = np.exp(lean * np.mean(u, axis=0))
            first, second = np.array(slopes) @ weights
            rows += [second - first, second + first]
        return _orthonormal([*rows[:2], *self._of_dependence, *rows[2:]])

    def _slopes(self, at: Any, seen: np.ndarray) -> tuple[Floats, Floats]:
        """Return the log unit Frechet levels in one climate, and their derivatives (w, sites)."""
        z = np.clip(self._margins.to_frechet(self._levels, at=at), *np.exp(LOG_FRECHET_RANGE))
        levels, steps = (
            self._margins.from_frechet(z, at=at),
            STEP * np.eye(self._of_margins.shape[1]),
        )
        ahead = np.array([self._moved(step).to_frechet(levels, at=at) for step in steps])
        return np.log(z[seen]), np.log(ahead / z)[:, seen] / STEP


def _orthonormal(candidates: list[Floats]) -> Floats:
    """Apply Gram-Schmidt, and drop each candidate that adds little."""
    basis = np.empty((0, len(candidates[0])))
    for candidate in candidates:
        new = candidate - basis.T @ (basis @ candidate)
        if np.linalg.norm(new) > NEW_SHARE * np.linalg.norm(candidate):
            basis = np.vstack([basis, new / np.linalg.norm(new)])
    return basis


def _ends(ratio: _Ratio, estimate: float, radius: float) -> list[float]:
    """Try both ends of each direction, and then those of the gradient that they show."""
    directions = ratio.directions()
    tried = np.array([[ratio(side * radius * w) for w in directions] for side in (-1, 1)])
    found = [estimate, *tried.ravel()]
    for sign in (-1, 1):
        gains = sign * (np.log(tried) - np.log(estimate))
        gains = np.where(np.isfinite(gains), gains, 0)
        w = np.where(gains[1] > gains[0], 1, -1) * np.maximum(gains.max(axis=0), 0) @ directions
        if w.any():
            found.append(ratio(radius * w / np.linalg.norm(w)))
    return [np.nanmin(found), np.nanmax(found)]
