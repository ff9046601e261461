"""A family of the user's own: the logistic model again, so that the answers are known."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pytest
from scipy.special import gammaln

import maxstable_cy as ms


@dataclass(frozen=True)
class Gumbel(ms.Family):
    """The logistic model in r = 1 / theta."""

    r: float | None = None
    bounds: ClassVar = {"r": (1, np.inf)}

    def exponent_measure(self, z, coords):
        return (z**-self.r).sum(axis=1) ** (1 / self.r)

    def log_partial(self, z, tau, coords):
        k, theta = len(tau), 1 / self.r
        constant = (1 - k) * np.log(theta) + gammaln(k - theta) - gammaln(1 - theta)
        total = (theta - k) * np.log((z**-self.r).sum(axis=1))
        return constant + total - (self.r + 1) * np.log(z[:, tau]).sum(axis=1)


Z, PARTITIONS = ms.Logistic(0.5).simulate(4, 30, rng=0, return_partitions=True)
Z[::7, 1] = np.nan


def model(family):
    return ms.MaxStable(Z, family=family, margins="frechet", partitions=PARTITIONS)


def test_it_has_a_density_and_a_coefficient():
    assert Gumbel(2).logpdf(Z) == pytest.approx(ms.Logistic(0.5).logpdf(Z))
    assert Gumbel(2).extremal_coefficient(9) == pytest.approx(3)


@pytest.mark.parametrize("method", ["exact", "stephenson-tawn"])
def test_its_fits_are_the_logistic_ones(method):
    own, known = model(Gumbel()).fit(method), model("logistic").fit(method)
    theta = known.params["theta"]
    assert own.params["r"] == pytest.approx(1 / theta, rel=1e-4)
    assert own.bse["r"] == pytest.approx(known.bse["theta"] / theta**2, rel=1e-3)
    assert own.llf == pytest.approx(known.llf)


def test_its_variational_fit_is_near_the_exact_one():
    own, exact = model(Gumbel()).fit("vi", rng=0), model(Gumbel()).fit("exact")
    assert isinstance(own.guide, ms.EPA)
    assert abs(own.params["r"] - exact.params["r"]) < 0.3 * exact.bse["r"]


def test_it_is_loaded_only_with_its_class(tmp_path):
    res = model(Gumbel()).fit()
    res.save(tmp_path / "fit.json")
    with pytest.raises(ValueError, match="family=Gumbel"):
        ms.load(tmp_path / "fit.json")
    assert ms.load(tmp_path / "fit.json", family=Gumbel).family == res.family


def test_what_it_lacks_is_named():
    class Undeclared(ms.Family):
        r = None
        bounds: ClassVar = {"r": (1, np.inf)}

    with pytest.raises(ValueError, match=r"@dataclass\(frozen=True\)"):
        Undeclared()
    with pytest.raises(ValueError, match="Gumbel has no pairwise fit"):
        model(Gumbel()).fit("pairwise")
    with pytest.raises(ValueError, match="needs a spatial family"):
        model(Gumbel()).fit(guide=ms.Sequential())
