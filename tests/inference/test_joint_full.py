"""The joint fit by the full likelihood's Gibbs chains, against the exact sum over partitions."""

import functools

import numpy as np
import pytest
from joint_cases import SURFACES, with_margins
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import maxstable_cy as ms
from maxstable_cy.inference import noisy_joint_curvature

pytestmark = pytest.mark.filterwarnings("ignore:the joint fit has moved")

CASES = {
    "surfaces": (ms.BrownResnick(0.5, 1), ms.BrownResnick(), SURFACES, 6),
    "student": (ms.ExtremalT(1, 1, 3), ms.ExtremalT(smooth=1, dof=3), ms.SpatialGEV("x"), 4),
    "sites": (ms.BrownResnick(0.5, 1), ms.BrownResnick(smooth=1), ms.SpatialGEV("site", "site"), 5),
}


@functools.cache
def model(case):
    truth, family, margins, sites = CASES[case]
    data = with_margins(truth, sites, 40, 0, gaps=0.05)
    return ms.MaxStable(data, family=family, margins=margins)


@functools.cache
def fitted(case, method):
    return model(case).fit(method, joint=True, rng=0, tol=0.07 if method == "vi" else None)


def everything(res):
    """The estimates and the standard errors, of the dependence and then of the margins."""
    table = res.margins.coefficients
    return np.r_[res.params, table["estimate"]], np.r_[res.bse, table["bse"]]


@pytest.mark.parametrize("case", CASES)
def test_the_chains_find_the_exact_joint_maximum_and_its_errors(case):
    exact, res = fitted(case, "exact"), fitted(case, "vi")
    (expected, errors), (found, found_errors) = everything(exact), everything(res)
    assert res.converged
    assert (abs(found - expected) < 0.25 * errors).all()
    np.testing.assert_allclose(found_errors, errors, rtol=0.2)
    assert res.llf == pytest.approx(exact.llf, abs=0.2 + 4 * res.llf_se)
    assert res.trace["objective"].iloc[-1] == pytest.approx(res.llf, abs=1)


def test_directions_that_are_not_measured_one_by_one_keep_about_their_errors(monkeypatch):
    monkeypatch.setattr(noisy_joint_curvature, "MEASURED", 5)
    res = model("sites").fit("vi", joint=True, rng=0, tol=0.1)
    np.testing.assert_allclose(everything(res)[1], everything(fitted("sites", "exact"))[1], 0.25)


def test_the_profile_of_a_coefficient_is_the_exact_one():
    exact, res = fitted("student", "exact"), fitted("student", "vi")
    slope = exact.margins.coefficients.loc[("loc", "x")]
    expected, found = (r.profile("loc:x", slope.estimate + 2 * slope.bse) for r in (exact, res))
    assert found["statistic"].item() == pytest.approx(expected["statistic"].item(), rel=0.3)


def test_a_saved_fit_keeps_its_errors_with_their_monte_carlo_part(tmp_path):
    res = fitted("surfaces", "vi")
    res.save(tmp_path / "fit.json")
    back = ms.load(tmp_path / "fit.json")
    assert back.cov_params().equals(res.cov_params())
    assert back.mc_error.equals(res.mc_error) and (res.mc_error > 0).all()
    np.testing.assert_allclose(back.return_level_interval(50), res.return_level_interval(50), 1e-9)


@pytest.mark.parametrize("options", [{"maxiter": 1}, {"maxiter": 6, "batch_size": 15}], ids=str)
def test_a_fit_that_runs_out_of_iterations_says_so_and_can_be_saved(options, tmp_path):
    with pytest.warns(ConvergenceWarning, match="maxiter"):
        res = model("surfaces").fit("vi", joint=True, rng=0, **options)
    res.save(tmp_path / "fit.json")
    assert "Not converged" in str(ms.load(tmp_path / "fit.json").summary())


def test_a_site_whose_margin_one_outlier_has_bent_does_not_upset_the_search():
    data = model("sites").data
    values = data.values.copy()
    values.iloc[np.nanargmin(values.mean(axis=1)), 0] = 150
    bent = ms.MaxStable(values, data.coords, ms.BrownResnick(smooth=1), CASES["sites"][2])
    exact, res = (bent.fit(method, joint=True, rng=0) for method in ("exact", "vi"))
    (expected, errors), found = everything(exact), everything(res)[0]
    assert res.converged
    assert (abs(found - expected) < 0.35 * errors).all()


def test_only_a_full_likelihood_counts_every_site_against_the_skewness_of_a_level():
    full, pairwise = (fitted("surfaces", method).margins for method in ("exact", "pairwise"))
    values = model("surfaces").data.values.count().sum()
    assert full._skewed_as == pytest.approx(values)
    assert pairwise._skewed_as < values / 2
