"""Likelihood-ratio tests and profiles, adjusted by the sandwich."""

import functools

import numpy as np
import pytest
from joint_cases import SURFACES, with_margins
from scipy import optimize, stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning
from support import reference, simulated

import maxstable_cy as ms
from maxstable_cy.inference.mixture import mixture_pvalue
from maxstable_cy.inference.spread import Spread

(CASE,) = reference("anova")
DATA = with_margins(ms.BrownResnick(0.5, 1), 5, 150, 0, gaps=0.05)
WARMING = ms.SpatialGEV("x + warming", "y")


@functools.cache
def of_reference(smooth=None, weight=None):
    model = ms.MaxStable(CASE["z"], CASE["coords"], ms.BrownResnick(smooth=smooth), "frechet")
    return model.fit("pairwise", weights=weight and np.full(190, weight))


@functools.cache
def fit(margins=SURFACES, smooth=None, joint=False):
    model = ms.MaxStable(DATA, family=ms.BrownResnick(smooth=smooth), margins=margins)
    return model.fit("pairwise", joint=joint)


def margins_of(*formulas, **options):
    return ms.fit_margins(DATA, margins=ms.SpatialGEV(*formulas, **options))


@pytest.mark.parametrize("weight", [None, 7.0])
def test_anova_is_spatialextremes_with_the_true_hessian(weight):
    test = ms.anova(of_reference(1.0, weight), of_reference(None, weight))
    assert test.df == 1
    assert test.unadjusted == pytest.approx(CASE["ratio"] * (weight or 1), rel=1e-6)
    assert test.statistic == pytest.approx(CASE["ratio"] / CASE["eigenvalue"], rel=1e-4)
    assert test.pvalue == pytest.approx(CASE["pvalue"], rel=1e-3)


def test_the_profile_and_its_interval_are_spatialextremes():
    table = of_reference().profile("smooth", CASE["smooth"])
    np.testing.assert_allclose(table["range"], CASE["range"], 1e-5)
    np.testing.assert_allclose(table["llf"], CASE["loglik"], 0, 1e-5)
    np.testing.assert_allclose(
        of_reference().profile("smooth", CASE["interval"]).pvalue, 0.05, 1e-3
    )


def test_the_plot_crosses_its_line_at_the_ends_of_the_interval():
    pytest.importorskip("matplotlib").use("Agg")
    curve, cutoff, _ = of_reference().plot_profile("smooth").lines
    x, y = (np.asarray(values) for values in curve.get_data())
    ends = np.interp(
        [-1, 1] * np.sqrt(-cutoff.get_ydata()[0])[None], np.sign(x - x[y.argmax()]) * np.sqrt(-y), x
    )
    np.testing.assert_allclose(ends, CASE["interval"], 1e-3)


def test_the_mixture_is_near_to_simulation_in_its_tail():
    weights = np.array([5.0, 2.0, 1.0])
    draws = np.random.default_rng(0).chisquare(1, (100_000, 3)) @ weights
    assert mixture_pvalue(np.quantile(draws, 0.95), weights) == pytest.approx(0.05, abs=0.003)
    assert mixture_pvalue(8, weights[:1], 30) == pytest.approx(2 * stats.t.sf(1.6**0.5, 30))


def test_at_one_site_the_test_and_the_profile_of_the_shape_are_the_plain_ones():
    x = DATA.values[0].dropna()
    gumbel, gev = (
        ms.fit_margins(x.to_frame(), margins=m) for m in (ms.SpatialGEV(shape="0"), "gev")
    )
    shape, *rest = stats.genextreme.fit(x, -0.1, loc=25, scale=8)
    ratio = (
        2
        * (
            stats.genextreme.logpdf(x, shape, *rest)
            - stats.gumbel_r.logpdf(x, *stats.gumbel_r.fit(x))
        ).sum()
    )
    test = ms.anova(gumbel, gev)
    assert [test.statistic, test.pvalue] == pytest.approx([ratio, stats.chi2.sf(ratio, 1)], 1e-4)


@pytest.mark.parametrize("joint", [False, True])
def test_dropping_a_term_is_its_profile_at_zero_and_near_to_walds_test(joint):
    larger = fit(WARMING, joint=joint)
    test, table = ms.anova(fit(joint=joint), larger), larger.profile(("loc", "warming"), [0])
    estimate, error = larger.margins.coefficients.loc["loc", "warming"]
    assert [test.df, test.pvalue] == pytest.approx([1, table.pvalue[0]], rel=1e-3)
    assert test.statistic == pytest.approx((estimate / error) ** 2, rel=0.05)
    assert table["scale:y"][0] == pytest.approx(
        fit(joint=joint).margins.coefficients.estimate["scale", "y"], rel=1e-3
    )


@pytest.mark.parametrize("joint", [False, True])
def test_holding_a_parameter_is_its_profile_there(joint):
    larger, smaller = fit(joint=joint), fit(smooth=0.8, joint=joint)
    row = larger.profile("smooth", [0.8]).iloc[0]
    assert [row.llf, row["range"]] == pytest.approx([smaller.llf, smaller.params["range"]], 1e-5)
    assert row.pvalue == pytest.approx(ms.anova(smaller, larger).pvalue, rel=1e-4)


def test_a_profile_with_a_factor_is_the_maximum_by_brute_force():
    res, values = fit(ms.SpatialGEV(factor="warming")), DATA.values.to_numpy()
    row = res.profile("loc:Intercept", [26.0]).iloc[0]

    def minus_llf(params):
        factor = np.exp(params[2] * DATA.block_covariates.to_numpy())
        return -np.nansum(
            stats.genextreme.logpdf(values, -params[1], 26 * factor, params[0] * factor)
        )

    found = optimize.minimize(minus_llf, [9, 0.1, 0], method="Nelder-Mead", tol=1e-6)
    np.testing.assert_allclose(row[:4], [*found.x, -found.fun], 1e-4, 1e-5)


def test_nesting_follows_the_laws_and_not_the_spelling_of_the_formulas():
    own = ms.fit_margins(DATA)
    assert ms.anova(margins_of("x", "y", log_scale=True), own).df == 15 - 5
    assert ms.anova(margins_of("x"), margins_of("y + I(2 * x + 1)", log_scale=True)).df == 1
    assert ms.anova(margins_of("site"), margins_of("site", factor="warming")).df == 1
    assert ms.anova(fit(smooth=0.8, joint=True), fit(WARMING, joint=True)).df == 2


@pytest.mark.parametrize(("left", "error"), [(3.0, np.hypot(2, 1.5)), (-3.0, 2.0)])
def test_a_bias_counts_as_an_error_only_beyond_the_corrected_estimate(left, error):
    spread = Spread(np.array([[0.25]]), np.array([[4.0]]), np.array([1.5]), np.inf)
    difference = np.array([1.5 + left])
    _, pvalue = spread.test(difference.item() ** 2 / 0.25, difference)
    assert pvalue == pytest.approx(2 * stats.norm.sf(abs(left) / error))


def test_the_test_of_a_parameter_has_its_size():
    pvalues = []
    for seed in range(40):
        z, coords = simulated(ms.BrownResnick(0.5, 1), 10, 60, seed)
        fits = (ms.MaxStable(z, coords, ms.BrownResnick(smooth=s), "frechet") for s in (1, None))
        pvalues.append(ms.anova(*(model.fit("pairwise") for model in fits)).pvalue)
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01


def test_schlather_is_tested_within_extremal_t_and_isotropy_with_two_degrees():
    z, coords = simulated(ms.ExtremalT(1, 1, 4, ratio=0.3, angle=0.5), 12, 200, 0)
    schlather, student, skewed = (
        ms.MaxStable(z, coords, family, "frechet").fit("pairwise")
        for family in (
            ms.Schlather(smooth=1),
            ms.ExtremalT(smooth=1),
            ms.ExtremalT(smooth=1, ratio=None, angle=None),
        )
    )
    tests = ms.anova(schlather, student), ms.anova(student, skewed)
    assert [test.df for test in tests] == [1, 2]
    assert max(test.pvalue for test in tests) < 1e-4


def test_an_estimate_on_the_tested_boundary_is_no_evidence():
    z, coords = simulated(ms.BrownResnick(0.5, 1.8), 10, 100, 0)
    smaller, larger = (
        ms.MaxStable(z, coords, ms.BrownResnick(smooth=1, nugget=nugget), "frechet")
        for nugget in (0, None)
    )
    with pytest.warns(ConvergenceWarning, match="boundary"):
        larger = larger.fit("pairwise")
    assert ms.anova(smaller.fit("pairwise"), larger).pvalue == 1


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ms.anova(fit(), fit(smooth=0.8)), "no special case"),
        (lambda: ms.anova(fit(), fit()), "nothing to test"),
        (lambda: ms.anova(fit(smooth=0.8), fit(WARMING)), "both margins and dependence"),
        (lambda: ms.anova(fit(smooth=0.8), fit(joint=True)), "a joint and a two-step"),
        (lambda: ms.anova(of_reference(1.0), fit()), "different data"),
        (lambda: ms.anova(margins_of("x"), margins_of("y + warming")), "no special case"),
        (lambda: ms.anova(margins_of("1", "x"), margins_of("y", "x", log_scale=True)), "special"),
        (lambda: ms.anova(margins_of("x"), margins_of("field()")), r"field\(\)"),
        (lambda: ms.anova(fit(joint=True).margins, margins_of("site")), "from a joint fit"),
        (lambda: ms.anova(fit().margins, fit()), "not one of each"),
        (lambda: ms.anova(fit().model, fit()), "smaller is a MaxStable"),
        (lambda: fit().profile("nugget"), "they are 'range', 'smooth', 'loc:Intercept'"),
        (lambda: fit().profile("smooth", [3]), "smooth must lie in"),
        (lambda: fit().profile("smooth", []), "values must be"),
    ],
)
def test_what_cannot_be_tested_is_refused_with_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
