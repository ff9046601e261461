"""Pooled margins, the intervals of levels, and cross-validation."""

import functools

import numpy as np
import pandas as pd
import pytest
from networks import NOW, network, true_law, with_values
from scipy import integrate, optimize, stats
from support import shared_maxima

import maxstable_cy as ms
from maxstable_cy.margins import estimate_of
from maxstable_cy.margins.intervals import effective_sites
from maxstable_cy.margins.regression.estimate import MAX_LEAVE_OUT_ERROR
from maxstable_cy.margins.regression.leave_out import leave_out_vectors

DATA = network(20, 40, 0)
PLACES = pd.DataFrame(np.random.default_rng(1).random((30, 2)), columns=["x", "y"])


@functools.cache
def fit(margins="pooled"):
    return ms.fit_margins(DATA, margins=margins)


def width(table):
    return table["upper"] - table["lower"]


def test_pooled_levels_are_nearer_the_truth_at_the_sites_and_reach_new_places():
    errors = []
    for seed in range(8):
        data = network(30, 40, seed, dependence=0.05)
        own, pooled = (ms.fit_margins(data, margins=kind) for kind in ("gev", "pooled"))
        asked = [(own, data.coords), (pooled, data.coords), (pooled, PLACES)]
        errors.append(
            [np.mean((m.return_level(100, at) - true_law(at).isf(0.01)) ** 2) for m, at in asked]
        )
    own, at_sites, elsewhere = np.mean(errors, axis=0) ** 0.5
    assert max(at_sites, elsewhere) < 0.7 * own


def test_the_fit_is_the_maximum_of_scipys_penalised_likelihood():
    estimate = estimate_of(fit())

    def objective(step):
        loc, scale, shape = np.moveaxis(estimate.moved(estimate.vector + step).params, -1, 0)
        penalty = estimate.structure.penalty @ (estimate.vector + step) ** 2 / 2
        return stats.genextreme.logpdf(DATA.values, -shape, loc, scale).sum() - penalty

    for step in 1e-4 * np.random.default_rng(0).standard_normal((5, len(estimate.vector))):
        assert max(objective(step), objective(-step)) < objective(0 * step)


def test_a_site_with_three_years_borrows_from_the_others():
    values = DATA.values.copy()
    values.iloc[3:, 0] = np.nan
    short = with_values(DATA, values)
    with pytest.raises(ValueError, match=r"too little data.*'s0'.*pooled"):
        ms.fit_margins(short)
    table = ms.fit_margins(short, margins="pooled").return_level_interval(100)
    full = fit().return_level_interval(100).loc["s0"]
    assert table.loc["s0", "estimate"] == pytest.approx(full["estimate"], rel=0.1)
    assert table.loc["s0", "lower"] < true_law(DATA.coords).isf(0.01)[0] < table.loc["s0", "upper"]


def test_a_site_that_differs_keeps_its_difference():
    values = DATA.values.assign(s5=DATA.values["s5"] + 30)
    moved = ms.fit_margins(with_values(DATA, values), margins="pooled").params - fit().params
    assert moved.loc["s5", "loc"] == pytest.approx(30, abs=3)
    assert moved["loc"].drop("s5").abs().max() < 3


def test_units_do_not_matter():
    other = ms.fit_margins(1e3 * DATA.values + 500, 1e5 * DATA.coords + 4e6, "pooled")
    np.testing.assert_allclose(
        other.return_level_interval(100, 1e5 * PLACES + 4e6),
        1e3 * fit().return_level_interval(100, PLACES) + 500,
        rtol=1e-3,
    )


def test_a_place_beside_a_site_is_less_certain_than_the_site():
    values = DATA.values + np.random.default_rng(0).normal(0, 6, 20)
    margins = ms.fit_margins(with_values(DATA, values), margins="pooled")
    at_sites = margins.return_level_interval(2)
    np.testing.assert_allclose(margins.return_level_interval(2, DATA.coords), at_sites)
    beside = margins.return_level_interval(2, DATA.coords + 1e-4)
    assert (width(beside) > 1.5 * width(at_sites)).all()


def test_too_few_sites_cannot_be_pooled():
    with pytest.raises(ValueError, match="needs 3 where the data have 2"):
        ms.fit_margins(DATA.values.iloc[:, :2], DATA.coords, "pooled")


def test_a_sites_own_interval_is_where_scipys_profile_falls_by_the_chi_squared_quantile():
    x, margins = DATA.values["s0"], fit("gev")
    _, scale, shape = margins.params.loc["s0"]

    def profile(level):
        def cost(free):
            scale, c = np.exp(free[0]), -free[1]
            loc = level - scale * stats.genextreme.isf(0.02, c)
            return min(-stats.genextreme.logpdf(x, c, loc, scale).sum(), 1e9)

        return optimize.minimize(cost, [np.log(2 * scale), shape], method="Nelder-Mead").fun

    top, *ends = map(profile, margins.return_level_interval(50, alpha=0.1).loc["s0"])
    np.testing.assert_allclose(2 * (np.array(ends) - top), stats.chi2.isf(0.1, 1), atol=5e-3)


def test_a_gumbel_interval_at_the_loc_lies_between_the_sandwich_and_the_jackknife():
    x = DATA.values.iloc[:, :2].to_numpy()
    margins = ms.fit_margins(x, margins=ms.SpatialGEV(shape="0"))
    locs = [stats.gumbel_r.fit(np.delete(x, i, axis=0).ravel())[0] for i in range(40)]
    errors = np.std(locs) * 40**0.5, margins.bse["loc"].iloc[0]
    half = stats.t.isf(0.025, 39) * np.mean(errors)
    estimate, lower, _ = margins.return_level_interval(1 / (1 - np.exp(-1))).iloc[0]
    assert estimate - lower == pytest.approx(half, rel=5e-3)


def test_the_series_for_the_jackknife_gives_the_refits():
    estimate = estimate_of(fit())
    quick = leave_out_vectors(estimate, list(np.arange(40)[:, None]))
    slow = np.array([estimate.without(i).vector for i in range(40)]).T
    error = estimate.regression.local(quick - slow)
    squares = np.einsum("jag,jab,jbg->jg", error, estimate.derivatives[1], error)
    assert squares.mean() ** 0.5 < MAX_LEAVE_OUT_ERROR  # in the sites' own standard errors


def test_copies_of_a_site_do_not_narrow_the_interval():
    two, eight = (
        ms.fit_margins(np.tile(DATA.values[["s0"]], k), margins=ms.SpatialGEV()) for k in (2, 8)
    )
    np.testing.assert_allclose(
        eight.return_level_interval(100)[:2], two.return_level_interval(100), rtol=1e-3
    )


@pytest.mark.parametrize("groups", [1, 3, 12])
def test_the_effective_sites_of_groups_of_copies_are_the_groups(groups):
    u = np.repeat(np.random.default_rng(0).gumbel(size=(4000, groups)), 12 // groups, axis=1)
    assert effective_sites(u) == pytest.approx(groups, rel=0.07)


def test_an_interval_that_does_not_exist_is_explained():
    margins = ms.fit_margins(
        stats.genextreme(0.7).rvs(200, random_state=0), margins=ms.SpatialGEV()
    )
    with pytest.warns(UserWarning, match="intervals are NaN, as a shape of -0.5 or less"):
        assert margins.return_level_interval(100).isna().iloc[0].tolist() == [False, True, True]


def test_formulas_that_miss_the_sites_say_so_and_widen_their_intervals():
    offsets = np.random.default_rng(0).normal(0, 8, 20)
    flat = ms.fit_margins(with_values(DATA, DATA.values + offsets), margins=ms.SpatialGEV())
    assert flat.warnings["kind"].tolist() == ["lack of fit"]
    table, truth = flat.return_level_interval(2), true_law(DATA.coords).median() + offsets
    assert ((table["lower"] < truth) & (truth < table["upper"])).mean() > 0.8
    assert fit(ms.SpatialGEV("sin(4 * x) + I(y**2)", "cos(3 * y)")).warnings.empty


def test_held_out_scores_are_those_of_refits_by_hand():
    x, formula = DATA.values.iloc[:12, :3], ms.SpatialGEV(shape="0")
    table = ms.fit_margins(x, margins=formula).cross_validate("site", folds=3, rng=0)
    expected = []
    for site in x:
        law = stats.gumbel_r(*stats.gumbel_r.fit(x.drop(columns=site).to_numpy().ravel()))
        grid, out = np.linspace(-50, 300, 20001), x[site].to_numpy()
        crps = integrate.trapezoid((law.cdf(grid) - (grid > out[:, None])) ** 2, grid).mean()
        excess = out - law.ppf(0.95)
        loss = np.maximum(0.95 * excess, -0.05 * excess).mean()
        expected.append([crps, loss, -law.logpdf(out).mean(), 0, 12])
    np.testing.assert_allclose(table.sort_values("crps"), sorted(expected), rtol=3e-3)


@pytest.mark.parametrize(
    ("margins", "options", "message"),
    [
        ("gev", {"by": "site"}, "only at their sites"),
        ("pooled", {"by": "year"}, "by must be"),
        ("pooled", {"folds": 41}, "folds must be"),
    ],
)
def test_impossible_cross_validation_is_refused(margins, options, message):
    with pytest.raises(ValueError, match=message):
        fit(margins).cross_validate(**options)


@pytest.mark.parametrize(
    "specification",
    ["pooled", ms.SpatialGEV("altitude + field()", "field()", "1", True, "warming")],
    ids=str,
)
def test_saved_pooled_margins_give_the_same_intervals(specification, tmp_path):
    res = ms.MaxStable(network(8, 30, 2), margins=specification).fit("pairwise")
    res.save(tmp_path / "fit.json")
    loaded, places = ms.load(tmp_path / "fit.json"), PLACES.assign(altitude=100)
    assert loaded.margins.kind == res.margins.kind
    pd.testing.assert_frame_equal(
        *(one.return_level_interval(100, places, NOW) for one in (loaded, res)), check_exact=True
    )
    assert str(loaded.margins.summary()) == str(res.margins.summary())


@pytest.mark.filterwarnings("ignore:the GEV shape at site")
def test_pooling_tames_the_dutch_gusts():
    data = shared_maxima("dutch_wind")
    own, pooled = (ms.fit_margins(data, margins=kind) for kind in ("gev", "pooled"))
    assert (pooled.return_level(100) / data.values.max()).max() < 1.6
    scores = [margins.cross_validate(rng=0)["crps"].mean() for margins in (pooled, own)]
    assert scores[0] < scores[1]
