"""What margins with a GEV at every site share, however they were fitted."""

from abc import abstractmethod
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from .._base.types import Floats, Ints
from ..data.maxima import Maxima
from . import gev
from .base import Margins, listed, observed

REGULAR_ABOVE = -0.5
"""Below this shape the maximum-likelihood estimate is not asymptotically normal (Smith 1985)."""


class ParametricMargins(Margins):
    """Margins given by a row of loc, scale and shape for each site."""

    def __init__(self, data: Maxima, params: Floats) -> None:
        super().__init__(data)
        self._params = params
        impossible = np.isinf(gev.loglike(observed(data), params))
        if impossible.any():
            raise ValueError(
                f"the data at site {listed(self._sites[impossible])} are impossible under the"
                " saved margins; fit the model again"
            )

    @property
    def params(self) -> pd.DataFrame:
        """The GEV `loc`, `scale` and `shape`, one row a site."""
        return pd.DataFrame(self._params, self._sites, list(gev.PARAMETERS), copy=True)

    @property
    def bse(self) -> pd.DataFrame:
        """The standard errors of `params`; NaN where the estimate is not regular."""
        return pd.DataFrame(np.sqrt(self._variances()), self._sites, list(gev.PARAMETERS))

    @abstractmethod
    def _variances(self) -> Floats:
        """The sampling variance of each of `params`."""

    def _select(self, columns: Ints) -> Floats:
        return self._params[columns]

    def _to_frechet(self, x: Floats, where: np.ndarray) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(gev.log_frechet(x, where))

    def _from_frechet(self, z: Floats, where: np.ndarray) -> Floats:
        with np.errstate(divide="ignore"):
            return gev.quantile(np.log(z), where)


def saved_numbers(saved: Any, shape: tuple[int, ...]) -> Floats:
    """The array that a state holds as lists."""
    with suppress(ValueError):
        numbers = np.array(saved, dtype=float)
        if numbers.shape == shape and np.isfinite(numbers).all():
            return numbers
    raise ValueError("the saved margins do not match the data; fit the model again")
