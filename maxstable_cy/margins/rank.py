"""Margins from each site's empirical distribution."""

from functools import cached_property

import numpy as np
import pandas as pd

from .._base.types import Floats
from .base import Margins, observed
from .places import Places

_ROUNDING = 1e-12
"""The relative slack that lets a site's extremes survive a round trip through both maps."""


class RankMargins(Margins):
    """F = average rank / (n + 1) at the observed values, and linear between them."""

    kind = "rank"
    _description = "average ranks"

    @cached_property
    def _knots(self) -> list[tuple[Floats, Floats]]:
        """Each site's distinct values, and F at each."""
        knots = []
        for column in observed(self.data).T:
            levels, ties = np.unique(column[~np.isnan(column)], return_counts=True)
            knots.append((levels, (ties.cumsum() - (ties - 1) / 2) / (ties.sum() + 1)))
        return knots

    def _to_frechet(self, x: Floats, places: Places, blocks: pd.DataFrame) -> Floats:
        probability = np.empty_like(x)
        for k, site in enumerate(places.site):
            levels, cdf = self._knots[site]
            self._check_range(x[..., k], levels, site, "value")
            probability[..., k] = np.interp(x[..., k], levels, cdf)
        return -1 / np.log(probability)

    def _from_frechet(self, z: Floats, places: Places, blocks: pd.DataFrame) -> Floats:
        x = np.empty_like(z)
        for k, site in enumerate(places.site):
            levels, cdf = self._knots[site]
            self._check_range(z[..., k], -1 / np.log(cdf), site, "unit Frechet value")
            x[..., k] = np.interp(np.exp(-1 / z[..., k]), cdf, levels)
        return x

    def _check_range(self, values: Floats, knots: Floats, site: int, what: str) -> None:
        low, high = knots[0], knots[-1]
        outside = (values < low - _ROUNDING * abs(low)) | (values > high + _ROUNDING * abs(high))
        if outside.any():
            raise ValueError(
                f"the {what} {values[outside][0]:.6g} is outside the range observed at site"
                f" {str(self._sites[site])!r}, {low:.6g} to {high:.6g}, where rank margins say"
                ' nothing; fit with margins="gev" to extrapolate'
            )
