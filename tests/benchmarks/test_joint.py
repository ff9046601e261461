"""What the margins cost: errors that carry them, and the joint fit, beside SpatialExtremes."""

import numpy as np
import pandas as pd
import pytest
from joint_cases import reference_model
from support import benchmark_maxima, fit_with_errors, reference

import maxstable_cy as ms

MARGINS = {"surfaces": ms.SpatialGEV("x + y", "x + y"), "site": ms.SpatialGEV("site", "site")}
CASES = pytest.mark.parametrize("case", reference("joint"), ids=lambda case: case["name"])

FITMAXSTAB = """
function(y, coord, alt, warming, in_loc, in_scale, weights, cov.mod, ...) {
  trend <- function(wanted) if (wanted) ~warming
  fit <- SpatialExtremes::fitmaxstab(y, coord, cov.mod,
    loc.form = ~ east + north + alt, scale.form = ~east, shape.form = ~1, marg.cov = alt,
    temp.form.loc = trend(in_loc), temp.form.scale = trend(in_scale), temp.cov = warming,
    weights = weights, ...
  )
  fit$logLik
}"""


@pytest.mark.parametrize("known_margins", [True, False])
@pytest.mark.parametrize(
    ("name", "method"), [("swiss_rainfall", "vi"), ("colorado_rain", "vi"), ("us_heat", "pairwise")]
)
def test_two_step_errors(benchmark, once, name, method, known_margins):
    benchmark.group = f"{name}, {method}, a GEV at each site"
    model = ms.MaxStable(benchmark_maxima(name))
    cov = once(lambda: model.fit(method, rng=0).cov_params(known_margins))
    assert cov.notna().all(axis=None)


@pytest.mark.filterwarnings("ignore:the joint fit has moved")
@pytest.mark.parametrize("joint", [False, True])
@pytest.mark.parametrize("margins", MARGINS)
def test_full_likelihood(benchmark, once, margins, joint):
    benchmark.group = f"swiss_rainfall, {margins}, with standard errors"
    model = ms.MaxStable(benchmark_maxima("swiss_rainfall"), margins=MARGINS[margins])
    once(fit_with_errors, model, joint=joint)


@CASES
def test_pairwise(benchmark, case):
    benchmark.group = f"joint pairwise fit, {case['name']}"

    def fit():
        options = {"method": "pairwise", "weights": case["pair_weights"], "joint": True}
        return fit_with_errors(reference_model(case), **options)

    assert benchmark.pedantic(fit, rounds=3).llf == pytest.approx(case["loglik"], abs=1e-3)


@CASES
def test_fitmaxstab(benchmark, peer, case):
    from maxstable_cy.r_bridge import to_r

    def matrix(table):
        return peer("as.matrix")(to_r(pd.DataFrame(table))) if table else peer("NULL")

    benchmark.group = f"joint pairwise fit, {case['name']}"
    weights = case["pair_weights"]
    arguments = (
        to_r(np.array(case["y"], float)),
        matrix(dict(zip(("east", "north"), np.transpose(case["coords"]), strict=True))),
        matrix(case["site_covariates"]),
        matrix(case["time_covariates"]),
        *(f"tempCoeff{name}1" in case["estimates"] for name in ("Loc", "Scale")),
        peer("NULL") if weights is None else to_r(np.array(weights, float)),
        case["cov_mod"],
    )
    fit, fixed = peer(FITMAXSTAB), {} if case["cov_mod"] == "brown" else {"nugget": 0.0}
    shortfall = case["loglik"] - benchmark.pedantic(fit, arguments, fixed, rounds=1)[0]
    benchmark.extra_info["below_the_maximum"] = shortfall
    assert shortfall > -1e-3


@pytest.mark.filterwarnings("ignore:the joint fit has moved")
def test_pairwise_on_the_swiss_rainfall(benchmark):
    benchmark.group, data = "joint pairwise fit, swiss_rainfall", benchmark_maxima("swiss_rainfall")

    def fit():
        model = ms.MaxStable(data, margins=MARGINS["surfaces"])
        return fit_with_errors(model, method="pairwise", joint=True)

    benchmark.extra_info["llf"] = benchmark.pedantic(fit, rounds=3).llf


def test_fitmaxstab_on_the_swiss_rainfall(benchmark, peer):
    from maxstable_cy.r_bridge import to_r

    benchmark.group, data = "joint pairwise fit, swiss_rainfall", benchmark_maxima("swiss_rainfall")
    fit = peer("""function(y, coord) {
      coord <- cbind(east = coord[, 1], north = coord[, 2])
      SpatialExtremes::fitmaxstab(y, coord, "brown", ~ east + north, ~ east + north, ~1)$logLik
    }""")
    arguments = to_r(data.values.to_numpy()), to_r(data.coords.to_numpy())
    benchmark.extra_info["llf"] = benchmark.pedantic(fit, arguments, rounds=1)[0]
    assert np.isfinite(benchmark.extra_info["llf"])
