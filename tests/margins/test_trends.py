"""GEV regressions in time, against the programs of tests/reference/trends.json."""

import numpy as np
import pandas as pd
import pytest
from support import reference

import maxstable_cy as ms

CASES = {case["name"]: case for case in reference("trends")}
IN_BOTH = ms.SpatialGEV("warming", "warming", log_scale=True)
SURFACES = ms.SpatialGEV("x + y + alt + warming", "x")
FORMULAS = {
    "evd_loc": ms.SpatialGEV("warming"),
    "evd_loc_two_covariates": ms.SpatialGEV("warming + index"),
    "extremes_loc_logscale": IN_BOTH,
    "ismev_loc_logscale": IN_BOTH,
    "rwwa_fixed_dispersion": ms.SpatialGEV(factor="warming"),
    "spatgev_time_loc": SURFACES,
    "spatgev_time_loc_scale": ms.SpatialGEV(SURFACES.loc, "x + warming"),
    "spatgev_time_loc_missing": SURFACES,
}
TERMS = {
    ("loc", "Intercept"): ["loc", "mu0", "locCoeff1"],
    ("loc", "x"): ["locCoeff2"],
    ("loc", "y"): ["locCoeff3"],
    ("loc", "alt"): ["locCoeff4"],
    ("loc", "warming"): ["locwarming", "mu1", "tempCoeffLoc1"],
    ("loc", "index"): ["locindex"],
    ("scale", "Intercept"): ["scale", "phi0", "sigma0", "scaleCoeff1"],
    ("scale", "x"): ["scaleCoeff2"],
    ("scale", "warming"): ["phi1", "tempCoeffScale1"],
    ("shape", "Intercept"): ["shape", "shapeCoeff1"],
    ("factor", "warming"): ["alpha_warming"],
}
OURS = {theirs: term for term, names in TERMS.items() for theirs in names}


def fit(name):
    case = CASES[name]
    sites = case["coords"] and pd.DataFrame(case["coords"], columns=["x", "y"]).assign(
        **case["site_covariates"]
    )
    return ms.fit_margins(
        np.array(case["y"], float), sites, FORMULAS[name], case["time_covariates"]
    )


@pytest.mark.parametrize("name", CASES)
def test_likelihoods_estimates_and_errors_match(name):
    case, margins = CASES[name], fit(name)
    assert margins.llf == pytest.approx(case["loglik"], abs=1e-4)
    terms = [OURS[theirs] for theirs in case["estimates"]]
    assert sorted(terms) == sorted(margins.coefficients.index)
    estimate = margins.coefficients["estimate"][terms].to_numpy(copy=True)
    jacobian = np.eye(len(terms))
    if "alpha_warming" in case["estimates"]:  # which is our factor's coefficient times the loc
        loc, factor = terms.index(OURS["mu0"]), terms.index(OURS["alpha_warming"])
        jacobian[factor, [loc, factor]] = estimate[[factor, loc]]
        estimate[factor] *= estimate[loc]
    covariance = jacobian @ margins.cov_params().loc[terms, terms].to_numpy() @ jacobian.T
    expected = pd.DataFrame({key: case[key] for key in ("estimates", "std_errors")})
    assert (abs(estimate - expected["estimates"]) < 0.01 * expected["std_errors"]).all()
    np.testing.assert_allclose(np.diag(covariance) ** 0.5, expected["std_errors"], rtol=1e-3)
    if "tic" in case:
        assert margins.tic == pytest.approx(case["tic"], abs=1e-2)


def test_return_levels_match_and_their_intervals_lean_upwards():
    expected, margins = CASES["extremes_loc_logscale"]["return_levels"], fit("ismev_loc_logscale")
    for k, warming in enumerate(expected["warming"]):
        level, error = expected["level"][k], expected["std_error"][k]
        estimate, lower, upper = margins.return_level_interval(100, at={"warming": warming}).iloc[0]
        assert estimate == pytest.approx(level, abs=0.01 * error)
        assert expected["lower_95"][k] < lower < estimate < expected["upper_95"][k] < upper


def test_the_attribution_matches():
    expected, margins = CASES["rwwa_fixed_dispersion"]["attribution"], fit("rwwa_fixed_dispersion")
    now, then = ({"warming": expected[f"warming_{name}"]} for name in ("factual", "counterfactual"))
    estimate, lower, upper = margins.probability_ratio(expected["event"], now, then).iloc[0]
    assert lower < estimate == pytest.approx(expected["probability_ratio"], rel=1e-4)
    assert estimate < upper
    level = margins.return_level(expected["return_period_factual"], at=now).item()
    assert level == pytest.approx(expected["event"], rel=1e-5)
    change = margins.return_level(100, at=now) - margins.return_level(100, at=then)
    assert change.item() == pytest.approx(expected["intensity_change_100"], rel=1e-4)
