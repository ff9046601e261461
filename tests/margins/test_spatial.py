"""Trend surfaces and their formulas."""

import dataclasses
import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess3
from support import ROOT

from maxstable_cy.data.maxima import Maxima
from maxstable_cy.margins import (
    SpatialGEV,
    encode_margins,
    fit_margins,
    restore_margins,
)

PEER = json.loads((ROOT / "tests/margins/spatialextremes.json").read_text())
VALUES, COORDS = np.array(PEER["values"], dtype=float), np.array(PEER["coords"])
SITES = pd.DataFrame(COORDS, index=list("abcdefgh"), columns=["x", "y"]).assign(
    **{
        "height (m)": [5, 80, 20, 300, 150, 40, 10, 90],
        "coast": list("nsnsnnss"),
        "zone": [1, 2] * 4,
    }
)
DATA = Maxima(pd.DataFrame(VALUES, columns=SITES.index), SITES)
LINEAR = SpatialGEV("x + y", "x")


def block_loglikes(b):
    x, y = COORDS.T
    loc, scale = b[0] + b[1] * x + b[2] * y, b[3] + b[4] * x
    return np.nansum(stats.genextreme.logpdf(VALUES, -b[5], loc, scale), axis=1)


def test_coefficients_match_spatialextremes():
    estimate = fit_margins(DATA, margins=LINEAR).coefficients["estimate"]
    np.testing.assert_allclose(estimate, PEER["fitspatgev"]["estimate"], atol=1e-5)
    assert block_loglikes(estimate.to_numpy()).sum() == pytest.approx(PEER["fitspatgev"]["loglike"])
    assert list(estimate["loc"].index) == ["Intercept", "x", "y"]


def test_errors_are_the_sandwich_of_numerical_derivatives():
    margins = fit_margins(DATA, margins=LINEAR)
    estimate = margins.coefficients["estimate"].to_numpy()
    scores = approx_fprime(estimate, block_loglikes, centered=True)
    bread = np.linalg.inv(approx_hess3(estimate, lambda b: block_loglikes(b).sum()))
    cov = bread @ scores.T @ scores @ bread
    np.testing.assert_allclose(margins.coefficients["bse"], np.diag(cov) ** 0.5, rtol=1e-4)
    row = np.r_[1, COORDS[2]]
    assert margins.bse.loc["c", "loc"] == pytest.approx((row @ cov[:3, :3] @ row) ** 0.5, rel=1e-4)


def test_copies_of_a_site_add_no_information():
    x = stats.genextreme(-0.1, 10, 2).rvs((50, 1), random_state=0)
    one, many = (fit_margins(Maxima(np.tile(x, k)), margins=SpatialGEV()) for k in (2, 6))
    np.testing.assert_allclose(many.coefficients, one.coefficients, rtol=1e-4)


def test_a_zero_shape_formula_fits_the_gumbel_law():
    params = fit_margins(DATA, margins=SpatialGEV(shape="0")).params.loc["a"]
    np.testing.assert_allclose(params, [*stats.gumbel_r.fit(VALUES[~np.isnan(VALUES)]), 0], 1e-6)


@pytest.mark.parametrize(("shift", "factor"), [(0, 1e-6), (1e6, 1), (0, 1e5)])
def test_units_of_values_and_coordinates_do_not_matter(shift, factor):
    surfaces = SpatialGEV("x + y + I(x**2)", "x")
    plain = fit_margins(DATA, margins=surfaces)
    moved = fit_margins(Maxima(shift + factor * VALUES, 5e6 + 1e3 * COORDS), margins=surfaces)
    np.testing.assert_allclose(moved.frechet, plain.frechet, rtol=1e-5)
    np.testing.assert_allclose(moved.bse, plain.bse * [factor, factor, 1], rtol=1e-5)


@pytest.mark.parametrize("shape", [-0.7, 0.0, 1.0])
def test_light_and_heavy_tails_are_recovered(shape):
    x = stats.genextreme(-shape, 20 + COORDS[:, 0], 2).rvs((300, 8), random_state=1)
    margins = fit_margins(Maxima(x, COORDS), margins=SpatialGEV("x"))
    np.testing.assert_allclose(margins.coefficients["estimate"], [20, 1, 2, shape], atol=0.2)
    assert margins.bse.isna().all(axis=None) == (shape < -0.5)


def test_a_likelihood_without_a_maximum_is_reported():
    x = stats.genextreme(1.5).rvs((50, 8), random_state=0)
    with pytest.raises(ValueError, match="no maximum, with shape reaching -1 at site"):
        fit_margins(Maxima(x, COORDS), margins=SpatialGEV())


def test_new_places_follow_the_surfaces():
    margins = fit_margins(DATA, margins=LINEAR)
    b = margins.coefficients["estimate"].to_numpy()
    law = [b[0] + 2 * b[1] + 7 * b[2], b[3] + 2 * b[4], b[5]]
    for places in (np.array([[2, 7]]), pd.DataFrame({"Northing": [7], "Easting": [2]})):
        np.testing.assert_allclose(margins.predict(places), [law])
        level = stats.genextreme.ppf(np.exp(-1 / 50), -law[2], *law[:2])
        np.testing.assert_allclose(margins.from_frechet([50], places), [level])


@pytest.mark.parametrize(
    "loc",
    [
        "poly(x, 2) + center(y)",
        "bs(x, df=3)",
        "log(`height (m)`) + `height (m)`",
        "coast + scale(x):y",
        "~ C(zone) + {sqrt(x) * -2}",
    ],
)
def test_a_few_places_get_the_basis_of_all_the_sites(loc):
    margins = fit_margins(DATA, margins=SpatialGEV(loc))
    for names in (["g"], ["f", "b"]):
        np.testing.assert_allclose(margins.predict(SITES.loc[names]), margins.params.loc[names])


def test_a_place_beyond_a_spline_gets_advice_that_can_be_followed():
    with pytest.raises(ValueError, match=r"only within the range.*use poly\(\) or field"):
        fit_margins(DATA, margins=SpatialGEV("bs(x, df=3)")).predict(SITES.assign(x=SITES.x + 1))


def test_longitudes_cross_the_date_line():
    lon, surfaces = COORDS[:, 0] + 175, SpatialGEV("lon")
    east, split = (
        fit_margins(
            Maxima(VALUES, np.column_stack([v, COORDS[:, 1]]), lonlat=True), margins=surfaces
        )
        for v in (lon, (lon + 180) % 360 - 180)
    )
    np.testing.assert_allclose(split.params, east.params, rtol=1e-6)
    np.testing.assert_allclose(*east.predict(np.array([[182, 0], [-178, 0]])).to_numpy())


@pytest.mark.parametrize(
    ("places", "message"),
    [
        (COORDS, "needs one column 'coast'"),
        (COORDS[:, :1], "a row for each place"),
        (SITES.assign(coast="e"), "no usable 'coast' at site 'a'"),
        (SITES.assign(zone=3), "no usable 'zone' at site 'a'"),
        (SITES.assign(x=np.nan), "no usable 'x' at site 'a'"),
        (SITES.assign(x=-500), "scale is not positive at place 'a'"),
    ],
)
@pytest.mark.filterwarnings("ignore:place .* lies far outside")
def test_unusable_places_are_refused(places, message):
    with pytest.raises(ValueError, match=message):
        fit_margins(DATA, margins=SpatialGEV("coast + C(zone)", "x")).predict(places)


@pytest.mark.parametrize(
    ("loc", "message"),
    [
        ("x + depth", "needs one column 'depth'"),
        ("I(np)", "needs one column 'np'"),
        ("x + I(2 * x)", "cannot tell apart"),
        ("log(x - 5)", "not finite at site"),
        ("log(coast)", "cannot be evaluated"),
        ("x +* y", "cannot be read"),
        ("y ~ x", "right-hand side"),
        (1, "must be a string"),
    ],
)
def test_bad_formulas_are_refused(loc, message):
    with pytest.raises(ValueError, match=message):
        fit_margins(DATA, margins=SpatialGEV(loc))


@pytest.mark.parametrize(
    "loc",
    [
        "print(x)",
        "log(print(x))",
        "np.log(x)",
        "I(x.real)",
        "I(x[0])",
        "I('x')",
        "{(lambda: x)()}",
        "I(`log`(x))",
        "poly(x, degree=print(1))",
        "poly(x, 1000)",
        "I(x + 9**9**9)",
        "I(x^2)",
        "(x + y)**40",
    ],
)
def test_a_saved_formula_holds_only_arithmetic(loc, capsys):
    state = encode_margins(fit_margins(DATA, margins=LINEAR))
    state["formulas"]["loc"] = loc
    with pytest.raises(ValueError, match="may hold only"):
        restore_margins(DATA, state)
    assert not capsys.readouterr().out


def test_the_scale_needs_a_term_and_the_data_some_spread():
    with pytest.raises(ValueError, match="no terms"):
        SpatialGEV(scale="0")
    with pytest.raises(ValueError, match="no maximum, with scale reaching"):
        fit_margins(Maxima(np.ones((20, 8)), COORDS), margins=LINEAR)


def test_the_specification_is_immutable():
    with pytest.raises(dataclasses.FrozenInstanceError):
        LINEAR.loc = "1"
