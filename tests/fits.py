"""Quick fits, for the tests of what follows a fit."""

import functools
import warnings
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy.special import gammaln
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import maxstable_cy as ms


@dataclass(frozen=True)
class OwnLogistic(ms.Family):
    """The logistic model as a user would write it, with no simulation."""

    theta: float | None = None
    bounds: ClassVar[dict] = {"theta": (0, 1)}

    def exponent_measure(self, z, coords):
        return (z ** (-1 / self.theta)).sum(axis=1) ** self.theta

    def log_partial(self, z, tau, coords):
        a, k = self.theta, len(tau)
        log_s = np.log((z ** (-1 / a)).sum(axis=1))
        constant = (1 - k) * np.log(a) + gammaln(k - a) - gammaln(1 - a)
        return constant + (a - k) * log_s - (1 / a + 1) * np.log(z[:, tau]).sum(axis=1)


@dataclass(frozen=True)
class Spherical(ms.Variogram):
    """A variogram as a user would write it."""

    sill: float | None = None
    bounds: ClassVar[dict] = {"sill": (0, np.inf)}

    def semivariogram(self, r):
        r = np.minimum(r, 1)
        return self.sill * (1.5 * r - 0.5 * r**3)


FAMILIES = {
    "own": OwnLogistic(),
    "anisotropic": ms.BrownResnick(ratio=0.5, angle=1),
    "extremal-t": ms.ExtremalT(dof=3),
    "smith": ms.Smith(cov12=0, cov22=4),
}
MARGINS = {"surface": ms.SpatialGEV("x"), "altitude": ms.SpatialGEV("x + altitude")}


@functools.cache
def sample(axes=2):
    """Gumbel maxima of 40 years at 5 sites, with gaps, and with no coordinates if `axes` is 0."""
    rng = np.random.default_rng(1)
    points = rng.uniform(0, 6, (5, axes or 2))
    z, labels = ms.BrownResnick(3, 1).simulate(points, 40, rng, return_partitions=True)
    values = pd.DataFrame(20 + points[:, 0] + 3 * np.log(z), range(1981, 2021), list("abcde"))
    values.iloc[[2, 7], [1, 3]] = np.nan
    coords = pd.DataFrame(points, values.columns, list("xyz")[: axes or 2])
    coords["altitude"] = rng.uniform(0, 500, 5)
    return ms.Maxima(values, coords if axes else None, partitions=labels)


@functools.cache
def fitted(family="brown-resnick", margins="gev", method="pairwise", axes=2, **options):
    model = ms.MaxStable(
        sample(axes), family=FAMILIES.get(family, family), margins=MARGINS.get(margins, margins)
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # some are cut short on purpose
        return model.fit(method, rng=0, **options)
