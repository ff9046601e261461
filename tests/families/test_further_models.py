"""The Bessel, generalised Cauchy and geometric Gaussian models, and a variogram of one's own."""

import dataclasses
from dataclasses import dataclass, replace
from typing import ClassVar

import mpmath
import numpy as np
import pandas as pd
import pytest
from fits import Spherical
from support import reference

import maxstable_cy as ms
from maxstable_cy.families.correlations import bessel

SITES = np.random.default_rng(0).random((6, 2))
RECORDED = {
    "bessel": ms.Schlather(correlation="bessel"),
    "caugen": ms.Schlather(correlation="caugen"),
    "gpowexp": ms.GeometricGaussian(),
}
TRUE_AND_FREE = {
    "bessel": (ms.Schlather(0.25, 1, 0.1, "bessel"), "range"),
    "caugen": (ms.ExtremalT(0.5, 1, 3, 0, "caugen", smooth2=1.2), "smooth2"),
    "geometric": (ms.GeometricGaussian(2, 0.8, 1.3), "sigma2"),
    "own": (Spherical(2, range=1.5), "sill"),
}


@dataclass(frozen=True)
class Power(ms.Variogram):
    smooth: float | None = None
    bounds: ClassVar[dict] = {"smooth": (0, 4)}

    def semivariogram(self, r):
        return r**self.smooth


@pytest.mark.parametrize("case", reference("families"), ids=lambda case: case["cov_mod"])
def test_the_pairwise_fit_is_spatialextremes(case):
    model = ms.MaxStable(np.array(case["z"]), case["coords"], RECORDED[case["cov_mod"]], "frechet")
    theirs, errors = pd.Series(case["estimates"]), pd.Series(case["std_errors"])
    assert model.loglike(theirs, "pairwise") == pytest.approx(case["loglik"], abs=1e-4)
    res = model.fit("pairwise")
    assert res.converged and (abs(res.params - theirs) < 0.01 * errors).all()
    np.testing.assert_allclose(res.bse, errors[res.bse.index], 0.01)
    assert res.tic == pytest.approx(case["tic"], abs=0.1)


@pytest.mark.parametrize("smooth", [0, 0.5, 3.7, 50])
def test_the_bessel_correlation_is_accurate_near_and_far(smooth):
    r = np.geomspace(1e-8, 1e5, 60)
    exact = [mpmath.gamma(smooth + 1) * (2 / mpmath.mpf(x)) ** smooth for x in r]
    exact = [float(a * mpmath.besselj(smooth, x)) for a, x in zip(exact, r, strict=True)]
    np.testing.assert_allclose(bessel(r, smooth)[0], exact, atol=1e-11)


@pytest.mark.parametrize("name", TRUE_AND_FREE)
def test_every_method_finds_the_truth_and_the_fit_can_be_saved(name, tmp_path):
    true, free = TRUE_AND_FREE[name]
    z, labels = true.simulate(SITES, 40, rng=1, return_partitions=True)
    model = ms.MaxStable(z, SITES, replace(true, **{free: None}), "frechet", partitions=labels)
    fits = {m: model.fit(m, rng=0) for m in ("pairwise", "stephenson-tawn", "exact", "vi")}
    for res in fits.values():
        assert abs(res.params[free] - getattr(true, free)) < 3.5 * res.bse[free]
    exact = fits["exact"]
    assert abs(fits["vi"].params[free] - exact.params[free]) < 0.4 * exact.bse[free]
    exact.save(tmp_path / "fit.json")
    assert ms.load(tmp_path / "fit.json", Spherical).family == exact.family
    drawn = exact.simulate(4, SITES[:2] + 1e-6, given=z[0], rng=0)
    assert true.nugget or np.allclose(drawn, z[0, :2], 0.05)


def test_a_variogram_of_ones_own_gives_the_built_in_fit():
    z = ms.BrownResnick(500, 1).simulate(1000 * SITES, 60, rng=2)
    own, built_in = (
        ms.MaxStable(z, 1000 * SITES, family, "frechet").fit("pairwise")
        for family in (Power(ratio=None), ms.BrownResnick(ratio=None))
    )
    np.testing.assert_allclose(own.params[built_in.params.index], built_in.params, 1e-4)
    np.testing.assert_allclose(own.bse[built_in.params.index], built_in.bse, 1e-3)


def test_smooth2_shows_only_where_it_counts():
    assert "smooth2" not in repr(ms.Schlather()) + str(ms.Schlather.bounds)
    assert repr(ms.Schlather(correlation="caugen")).endswith("smooth2=None)")


def variogram(function):
    made = dataclasses.make_dataclass(
        "Own", [], bases=(ms.Variogram,), namespace={"semivariogram": function}, frozen=True
    )
    return made(range=1)


@pytest.mark.parametrize(
    ("family", "message"),
    [
        (variogram(lambda self, r: r - 0.5), "must be 0 or more, but is -"),
        (variogram(lambda self, r: r * np.nan), "but is nan"),
        (variogram(lambda self, r: 1.0), "one value for each"),
        (Power(3, range=1), "no Gaussian field has this semivariogram"),
    ],
)
def test_what_is_no_variogram_is_refused(family, message):
    with pytest.raises(ValueError, match=message):
        family.extremal_coefficient(SITES)


def test_inherited_parameters_keep_their_bounds():
    with pytest.raises(ValueError, match="nugget comes with Variogram"):
        type("Own", (ms.Variogram,), {"bounds": {"nugget": (0, 1)}})
