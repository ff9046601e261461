"""A plain record of a model's variational posterior, on the parameters' own scale."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._base.arguments import probability
from .._base.types import Floats
from .elbo import spread_normals
from .fitted import Model
from .posterior import Approximation

LOG2_POINTS = 15
"""Moments and quantiles are taken over 2^15 quasi-random points, so that they need no seed."""

MIN_ALPHA = 0.001
"""At this level each end of a credible interval has only 16 of those points beyond it."""


@dataclass(frozen=True, eq=False)
class FittedPosterior:
    """A model and the approximation to its posterior."""

    model: Model
    approximation: Approximation

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "points"}

    @functools.cached_property
    def points(self) -> pd.DataFrame:
        """Evenly spread points of the posterior, one a row."""
        return self.transform(spread_normals(len(self.approximation.prior.names), LOG2_POINTS))

    def transform(self, normals: Floats) -> pd.DataFrame:
        """Map rows of standard normal values to rows of parameters."""
        prior = self.approximation.prior
        values = [prior.natural(y) for y in self.approximation.gaussian.at(normals)]
        return pd.DataFrame(np.reshape(values, normals.shape), columns=prior.names)

    def credible_intervals(self, alpha: float) -> pd.DataFrame:
        if probability("alpha", alpha) < MIN_ALPHA:
            raise ValueError(
                f"alpha must be at least {MIN_ALPHA} for a credible interval, not {alpha!r}"
            )
        return percentile_intervals(self.points, alpha)


def percentile_intervals(draws: pd.DataFrame, alpha: float) -> pd.DataFrame:
    """Return the equal-tailed interval of each column as a row, with its ends in 0 and 1."""
    tail = probability("alpha", alpha) / 2
    return draws.quantile([tail, 1 - tail]).T.set_axis([0, 1], axis=1)
