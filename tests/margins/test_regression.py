"""Formulas in the blocks and the sites together, and the block covariates in `at`."""

import functools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import NOW, THEN, network, with_values
from scipy import stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

import maxstable_cy as ms

FULL = network(4, 50, 0, warms=True)
DATA = with_values(FULL, FULL.values.mask(np.random.default_rng(0).random((50, 4)) < 0.1))
X, W = DATA.values.to_numpy(), DATA.block_covariates.to_numpy()
YEAR, HEIGHT = DATA.values.index.to_numpy()[:, None], DATA.covariates["altitude"].to_numpy()

# Each formula, and the loc, scale and shape that it means, from the coefficients in their order.
MEANINGS = {
    ms.SpatialGEV("site + warming", "site"): lambda b: (b[:4] + b[4] * W, b[5:9], b[9]),
    ms.SpatialGEV("site + site:warming", "warming", log_scale=True): lambda b: (
        b[:4] + b[4:8] * W,
        np.exp(b[8] + b[9] * W),
        b[10],
    ),
    ms.SpatialGEV("I(year - 1990) + warming:altitude", shape="warming"): lambda b: (
        b[0] + b[1] * (YEAR - 1990) + b[2] * W * HEIGHT,
        b[3],
        b[4] + b[5] * W,
    ),
    ms.SpatialGEV("site", "1", factor="warming"): lambda b: (
        b[:4] * np.exp(b[6] * W),
        b[4] * np.exp(b[6] * W),
        b[5],
    ),
    ms.SpatialGEV(log_scale=True, factor="site + warming"): lambda b: (
        b[0] * np.exp(np.r_[0, b[3:6]] + b[6] * W),
        np.exp(b[1] + np.r_[0, b[3:6]] + b[6] * W),
        b[2],
    ),
}
SHIFT = next(iter(MEANINGS))


@functools.cache
def fit(specification=SHIFT):
    return ms.fit_margins(DATA, margins=specification)


def law(margins, at):
    loc, scale, shape = margins.predict(at=at).to_numpy().T
    return stats.genextreme(-shape, loc, scale)


@pytest.mark.parametrize("specification", MEANINGS, ids=str)
def test_the_fit_is_the_maximum_of_scipys_likelihood_with_its_sandwich(specification):
    margins = fit(specification)
    estimate, unit = margins.coefficients.to_numpy().T

    def blocks(step):
        loc, scale, shape = MEANINGS[specification](estimate + unit * step)
        return np.nansum(stats.genextreme.logpdf(X, -shape, loc, scale), axis=1)

    zero = 0 * estimate
    scores = approx_fprime(zero, blocks, 1e-5, centered=True)
    bread = np.linalg.inv(-approx_hess3(zero, lambda step: blocks(step).sum(), 1e-3))
    assert margins.llf == pytest.approx(blocks(zero).sum())
    np.testing.assert_allclose(bread @ scores.sum(axis=0), 0, atol=1e-4)
    sandwich = bread @ scores.T @ scores @ bread
    np.testing.assert_allclose(margins.cov_params() / np.outer(unit, unit), sandwich, atol=1e-3)
    penalty = 2 * np.trace(bread @ scores.T @ scores)
    assert margins.tic == pytest.approx(penalty - 2 * margins.llf, abs=0.01)


def test_site_in_every_formula_is_a_gev_at_each_site():
    each = fit(ms.SpatialGEV("site", "site", "site"))
    np.testing.assert_allclose(each.params, fit("gev").params, atol=1e-4)


@pytest.mark.parametrize("part", [{"loc": "site + {}"}, {"loc": "site", "factor": "{}"}], ids=str)
def test_the_origin_of_the_years_does_not_matter(part):
    plain, centred = (
        fit(ms.SpatialGEV(**{name: text.format(term) for name, text in part.items()}))
        for term in ("year", "I((year - 1990) / 10)")
    )
    np.testing.assert_allclose(
        *(margins.return_level_interval(50, at={"year": 2005}) for margins in (plain, centred)),
        rtol=1e-4,
    )


def test_a_covariate_called_year_wins():
    sites = DATA.coords.assign(year=HEIGHT)
    own = ms.fit_margins(DATA.values, sites, ms.SpatialGEV("year"))
    assert own.llf == pytest.approx(fit(ms.SpatialGEV("altitude")).llf)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(0, 1), st.floats(1.01, 1e4))
def test_a_level_is_scipys_quantile_in_that_climate(warming, period):
    b, at = fit().coefficients["estimate"].to_numpy(), {"warming": warming}
    levels = fit().return_level(period, at=at)
    expected = stats.genextreme.isf(1 / period, -b[9], b[:4] + b[4] * warming, b[5:9])
    np.testing.assert_allclose(levels, expected)
    np.testing.assert_allclose(fit().to_frechet(levels, at=at), -1 / np.log1p(-1 / period))


def test_each_block_is_transformed_in_its_own_climate():
    z = fit().to_frechet(DATA.values, at=DATA.block_covariates)
    pd.testing.assert_frame_equal(z, fit().frechet)
    np.testing.assert_allclose(np.exp(-1 / z.iloc[-1]), law(fit(), NOW).cdf(X[-1]))


def test_the_ratio_is_that_of_scipys_tails():
    table = fit().probability_ratio({"s1": 70, "s3": 60}, NOW, THEN)
    levels = np.array([np.nan, 70, np.nan, 60])
    expected = law(fit(), NOW).sf(levels) / law(fit(), THEN).sf(levels)
    np.testing.assert_allclose(table["estimate"], expected[[1, 3]])
    back = fit().probability_ratio({"s1": 70, "s3": 60}, THEN, NOW)
    np.testing.assert_allclose(1 / back[["estimate", "upper", "lower"]], table, rtol=0.02)


def test_a_level_beyond_a_bounded_law_has_an_infinite_or_undefined_ratio():
    warming = np.linspace(0, 1, 80)
    x = stats.genextreme(0.3, 30 + 3 * warming).rvs(random_state=0)
    margins = ms.fit_margins(x, None, ms.SpatialGEV("warming"), {"warming": warming})
    ends = [law(margins, at).support()[1].item() for at in (THEN, NOW)]
    estimate, lower, upper = margins.probability_ratio(np.mean(ends), NOW, THEN).iloc[0]
    assert 1 < lower <= estimate == upper == np.inf
    with pytest.warns(UserWarning, match="above the upper end of both"):
        assert margins.probability_ratio(ends[1] + 1, NOW, THEN).isna().all(axis=None)


def test_compare_prefers_the_trend_that_is_there():
    data = network(6, 120, 1, warms=True)
    fits = [
        ms.fit_margins(data, margins=ms.SpatialGEV("site", "site", factor=factor))
        for factor in (None, "warming")
    ]
    table = ms.compare(*fits, names=["steady", "warming"])
    assert list(table.index) == ["warming", "steady"]
    assert table.loc["steady", "delta"] == pytest.approx(fits[0].tic - fits[1].tic)
    estimate, error = fits[1].coefficients.loc["factor", "warming"]
    assert abs(estimate - np.log(1.2)) < 3 * error
    with pytest.raises(ValueError, match="different data"):
        ms.compare(fits[0], fit())


@pytest.mark.parametrize(
    ("loc", "message"),
    [
        ("warming + I(2 * warming)", "collinear"),
        ("site + altitude", "collinear"),
        ("site + field()", "both site and field"),
        ("site:altitude", "only alone or times a block covariate"),
        ("log(warming)", "not finite in block '?1961"),
        ("heat", "needs one column 'heat'"),
    ],
)
def test_a_formula_that_the_data_cannot_support_is_refused(loc, message):
    with pytest.raises(ValueError, match=message):
        fit(ms.SpatialGEV(loc))


def test_a_block_with_no_covariate_is_named():
    with pytest.raises(ValueError, match="1963"):
        ms.fit_margins(DATA.values, None, SHIFT, DATA.block_covariates.drop(1963))
    with pytest.raises(ValueError, match="labels give none"):
        ms.fit_margins(X, margins=ms.SpatialGEV("year"))


@pytest.mark.parametrize(
    ("at", "message"),
    [
        ({"heat": 1}, "no block covariate"),
        ({"year": 2000}, "say at which value"),
        ({"warming": np.nan}, "no value"),
        ({"warming": "high"}, "no usable 'warming'"),
        ({"warming": [0, 1]}, "one value"),
        (1.0, "must map"),
    ],
)
def test_a_bad_climate_is_refused(at, message):
    with pytest.raises(ValueError, match=message):
        fit().return_level(100, at=at)


def test_a_climate_far_outside_the_record_gets_a_warning():
    with pytest.warns(UserWarning, match="warming = 14.*far outside the record"):
        fit().return_level(100, at={"warming": 14})


@functools.cache
def result():
    margins = ms.SpatialGEV("x + warming")
    return ms.MaxStable(DATA, family=ms.BrownResnick(smooth=1), margins=margins).fit("pairwise")


@pytest.mark.parametrize(
    ("method", "arguments"),
    [
        ("return_level", [100]),
        ("return_level_interval", [100]),
        ("exceedance_probability", [60]),
        ("simulate", [3]),
        ("plot_return_level", [100]),
        ("plot_return_curve", []),
    ],
)
def test_no_method_assumes_a_climate(method, arguments):
    with pytest.raises(ValueError, match=r"change with 'warming'.*at=\{'warming'"):
        getattr(result(), method)(*arguments)


def test_simulation_and_joint_risk_follow_the_climate():
    res, shift = result(), result().margins.coefficients.loc[("loc", "warming"), "estimate"]
    now, then = (res.simulate(5, rng=0, at=at) for at in (NOW, THEN))
    np.testing.assert_allclose(now - then, shift)
    now = res.simulate(5, given={"s0": 60 + shift}, rng=0, at=NOW)
    np.testing.assert_allclose(now - res.simulate(5, given={"s0": 60}, rng=0, at=THEN), shift)
    assert res.exceedance_probability(60 + shift, at=NOW) == pytest.approx(
        res.exceedance_probability(60, at=THEN)
    )


def test_the_bootstrap_keeps_each_block_with_its_covariates():
    pairs = result().bootstrap(3, rng=0, progress=False)
    known = dict(zip(np.nansum(X, axis=1), W.ravel(), strict=True))

    def mismatch(res):
        data = res.model.data
        expected = [known[total] for total in np.nansum(data.values.to_numpy(), axis=1)]
        return np.abs(data.block_covariates["warming"] - expected).max()

    assert pairs.apply(mismatch).tolist() == [0, 0, 0]
