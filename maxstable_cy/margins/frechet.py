"""Margins of data that are unit Frechet already."""

from typing import Any

import numpy as np
import pandas as pd

from .._base.notices import warn
from .._base.types import Floats
from ..data.maxima import Maxima
from ..data.names import listed
from .base import Margins, observed
from .places import Places

_FALSE_ALARMS = 1e-6
"""The chance of a warning about true unit Frechet data: rare even over a simulation study."""


class FrechetMargins(Margins):
    """The identity, everywhere."""

    kind = "frechet"
    _description = "unit Frechet as given"
    covers_new_places = True

    def __init__(self, data: Maxima) -> None:
        super().__init__(data)
        z = observed(data)
        if (z <= 0).any():
            block, site = np.argwhere(z <= 0)[0]
            raise ValueError(
                f"site {str(self._sites[site])!r} has {z[block, site]:g} in block"
                f' {data.values.index[block]}, but margins="frechet" needs positive values;'
                ' use margins="gev" or "rank" for data on their own scale'
            )

    def _to_frechet(self, x: Floats, places: Places, blocks: pd.DataFrame) -> Floats:
        return np.maximum(x, 0.0)

    def _from_frechet(self, z: Floats, places: Places, blocks: pd.DataFrame) -> Floats:
        return z

    def _new_places(self, coords: Any) -> Places:
        """The law is the same everywhere, so the places need no coordinates."""
        names = pd.DataFrame(coords).index
        return Places(names, np.full(len(names), -1), pd.DataFrame(index=names))


def accept_frechet(data: Maxima) -> FrechetMargins:
    """Take the data as they are, with a warning if they are plainly not unit Frechet.

    At one site, the k-th smallest of n values of exp(-1/z) is Beta(k, n + 1 - k). Bonferroni's
    bound over both tails of all of these holds whatever the dependence between the sites.
    """
    from scipy.special import betainc

    margins = FrechetMargins(data)
    z = np.sort(observed(data), axis=0)
    seen = ~np.isnan(z)
    below = np.arange(1, len(z) + 1)[:, None]
    above = np.maximum(seen.sum(axis=0) + 1 - below, 1)
    with np.errstate(over="ignore"):
        tail = np.minimum(
            betainc(below, above, np.exp(-1 / z)), betainc(above, below, -np.expm1(-1 / z))
        )
    odd = (tail < _FALSE_ALARMS / (2 * seen.sum())).any(axis=0)
    if odd.any():
        first = z[seen[:, odd.argmax()], odd.argmax()]
        warn(
            f"the values at site {listed(data.values.columns[odd])} are not unit Frechet (the first"
            f" runs from {first[0]:.3g} to {first[-1]:.3g} with median {np.median(first):.3g},"
            ' where 1.44 is expected); use margins="gev" or "rank" for data on their own scale'
        )
    return margins
