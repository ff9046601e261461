"""Margins and dependence in one likelihood."""

import functools
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from joint_cases import SURFACES, in_reference_order, reference_model, with_margins
from scipy import stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess
from statsmodels.tools.sm_exceptions import ConvergenceWarning
from support import reference

import maxstable_cy as ms
from maxstable_cy.inference.joint_curvature import joint_curvature
from maxstable_cy.inference.joint_space import JointSpace
from maxstable_cy.margins import estimate_of
from maxstable_cy.objectives.joint import JointLikelihood, SpanningTree
from maxstable_cy.optimize.curvature import smooth_curvature
from maxstable_cy.optimize.unconstrained import UnconstrainedObjective
from maxstable_cy.results.results import record_of

DATA = with_margins(ms.BrownResnick(0.5, 1), 5, 50, 0, gaps=0.05)
LOGISTIC = with_margins(ms.Logistic(0.5), 4, 120, 1, gaps=0.05)


@functools.cache
def fitted(margins=SURFACES):
    return ms.MaxStable(DATA, margins=margins).fit("pairwise", joint=True)


@pytest.mark.parametrize("case", reference("joint"), ids=lambda case: case["name"])
def test_the_pairwise_fit_is_spatialextremes(case):
    res = reference_model(case).fit("pairwise", weights=case["pair_weights"], joint=True)
    errors = pd.Series(case["std_errors"]).sort_index()
    assert res.llf == pytest.approx(case["loglik"], abs=1e-3)
    assert res.tic == pytest.approx(case["tic"], abs=0.01)
    assert (
        abs(in_reference_order(res, "estimate") - pd.Series(case["estimates"]).sort_index())
        < 1e-3 * errors
    ).all()
    assert (abs(in_reference_order(res, "bse") / errors - 1) < 1e-3).all()


def logistic_loglike(params, partitions):
    """Each block's, from SciPy's GEV and the family's density of unit Frechet values."""
    theta, loc, slope, scale, scale_slope, shape = params
    x, y = LOGISTIC.coords.to_numpy().T
    law = stats.genextreme(-shape, loc + slope * x, scale + scale_slope * y)
    values = LOGISTIC.values.to_numpy()
    z = -1 / law.logcdf(values)
    log_jacobian = law.logpdf(values) + 1 / z + 2 * np.log(z)
    return ms.Logistic(theta).logpdf(z, partitions=partitions) + np.nansum(log_jacobian, axis=1)


@pytest.mark.parametrize("method", ["exact", "stephenson-tawn"])
def test_the_full_fit_is_the_maximum_of_the_density_of_the_data_with_its_sandwich(method):
    res = ms.MaxStable(LOGISTIC, family="logistic", margins=SURFACES).fit(method, joint=True)
    labels = LOGISTIC.partitions.to_numpy() if method == "stephenson-tawn" else None
    table = res.margins.coefficients
    at, errors = np.r_[res.params, table["estimate"]], np.r_[res.bse, table["bse"]]
    scores = approx_fprime(at, logistic_loglike, args=(labels,), centered=True)
    bread = np.linalg.inv(-approx_hess(at, lambda params: logistic_loglike(params, labels).sum()))
    assert res.llf == pytest.approx(logistic_loglike(at, labels).sum())
    assert (abs(bread @ scores.sum(axis=0)) < 1e-3 * errors).all()
    opg = scores.T @ scores
    np.testing.assert_allclose(errors**2, np.diag(bread @ opg @ bread) * 120 / 119, 2e-3)
    assert res.tic == pytest.approx(-2 * res.llf + 2 * np.trace(bread @ opg), abs=0.01)
    assert res.aic == pytest.approx(-2 * res.llf + 2 * 6)
    known = opg[0, 0] / np.linalg.inv(bread)[0, 0] ** 2 * 120 / 119
    assert res.cov_params(known_margins=True).iloc[0, 0] == pytest.approx(known, rel=2e-3)


def tree_target(margins):
    model = ms.MaxStable(DATA, margins=margins)
    problem, estimate = model._record.problem, estimate_of(model.margins)
    tree = SpanningTree(problem.space.law, problem.u, 1, problem.space.sites)
    space = JointSpace(problem.space, estimate)
    return UnconstrainedObjective(JointLikelihood(tree, estimate), space, tree.nobs, 0)


@pytest.mark.parametrize(
    "margins",
    [
        "gev",
        ms.SpatialGEV("site + site:warming", "site", log_scale=True),
        ms.SpatialGEV("site", "site", factor="warming"),
    ],
    ids=str,
)
def test_the_curvature_by_site_is_that_by_coefficient_and_the_score_that_of_the_value(margins):
    target = tree_target(margins)
    point = 0.02 * np.random.default_rng(0).normal(size=len(target.space.names))
    slopes = approx_fprime(point, lambda x: target.full_batch(x).value.sum(), 1e-5, centered=True)
    np.testing.assert_allclose(target.gradient(point), slopes, 1e-5, 1e-5)
    np.testing.assert_allclose(
        joint_curvature(target, point), smooth_curvature(target, point), 1e-3, 1e-2
    )


def test_on_a_line_of_three_sites_the_tree_is_two_pairs_less_the_middle_site():
    family, coords, z = (
        ms.BrownResnick(1, 1),
        np.array([[0.0], [3], [1]]),
        np.array([[0.5, 2, 1.3]]),
    )
    tree = SpanningTree(lambda _: ms.families.base.law_at(family, coords), np.log(z), 1, coords)
    pairs = sum(family.logpdf(z[:, pair], coords[pair]) for pair in ([0, 2], [1, 2]))
    expected = pairs - stats.invweibull.logpdf(1.3, 1)
    assert tree(np.empty(0), np.arange(1), 0).value == pytest.approx(expected, abs=1e-7)


def test_a_gev_at_each_site_is_the_same_however_it_is_written():
    plain, formulas = fitted("gev"), fitted(ms.SpatialGEV("site", "site", "site", log_scale=True))
    assert plain.llf == pytest.approx(formulas.llf, abs=1e-6)
    np.testing.assert_allclose(plain.bse, formulas.bse, 1e-3)
    np.testing.assert_allclose(plain.margins.bse, formulas.margins.bse, 1e-3)


@settings(derandomize=True, deadline=None, max_examples=4)
@given(unit=st.floats(-6, 6).map(lambda power: 10**power), zero=st.floats(-300, 300))
def test_the_unit_and_the_zero_of_the_data_change_no_result(unit, zero):
    data = ms.Maxima(unit * (DATA.values + zero), DATA.coords)
    res = ms.MaxStable(data, margins=SURFACES).fit("pairwise", joint=True)
    np.testing.assert_allclose(res.conf_int(), fitted().conf_int(), 1e-3)
    levels = res.return_level_interval(100) / unit - zero
    np.testing.assert_allclose(levels, fitted().return_level_interval(100), 1e-3)


def test_the_results_use_the_new_margins_and_the_model_keeps_its_own():
    res = fitted()
    two_step = ms.fit_margins(DATA, margins=SURFACES)
    assert res.model.margins.coefficients.equals(two_step.coefficients)
    assert res.return_level(100).equals(res.margins.return_level(100))
    assert not np.allclose(res.return_level(100), two_step.return_level(100), 1e-3)
    assert (res.bias == 0).all()
    assert "in the same likelihood" in str(res.summary())


@pytest.mark.parametrize("margins", [SURFACES, "gev"], ids=str)
def test_a_saved_or_pickled_joint_fit_does_all_that_the_original_did(margins, tmp_path):
    res = fitted(margins)
    res.save(tmp_path / "fit.json")
    for back in (ms.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(res))):
        assert str(back.summary()) == str(res.summary())
        for get in (
            lambda r: r.return_level_interval(50),
            lambda r: r.model.margins.coefficients,
            lambda r: r.cov_params(known_margins=True),
            lambda r: r.profile("smooth", 1.0),
        ):
            np.testing.assert_allclose(get(back), get(res), 1e-9)


def test_a_bootstrap_replicate_is_the_joint_fit_of_its_resample():
    def difference(res):
        again = res.model.fit("pairwise", joint=True)
        return abs(again.return_level(100) - res.return_level(100)).max()

    assert (fitted().bootstrap(2, rng=0).apply(difference) < 1e-3).all()


def test_the_ratio_of_a_joint_event_at_one_site_has_that_sites_interval():
    res, climates = fitted(ms.SpatialGEV("x + warming", "y")), ({"warming": 1}, {"warming": 0})
    each, joint = (res.probability_ratio({1: 44}, *climates, how) for how in ("each", "any"))
    np.testing.assert_allclose(joint, each, rtol=0.1)


def test_joint_fits_are_compared_across_margins_but_not_with_two_step_fits():
    table = ms.compare(fitted(), fitted("gev"), names=["surfaces", "gev"])
    assert table["params"].to_dict() == {"surfaces": 7, "gev": 17}
    with pytest.raises(ValueError, match="a joint and a two-step fit"):
        ms.compare(fitted(), fitted().model.fit("pairwise"))


def test_a_wrong_model_of_the_dependence_that_bends_the_margins_is_warned_of():
    data = with_margins(ms.BrownResnick(0.5, 1), 8, 200, 0)
    model = ms.MaxStable(data, family=ms.Logistic(), margins=SURFACES)
    with pytest.warns(UserWarning, match="moved the margins further"):
        res = model.fit("stephenson-tawn", joint=True)
    assert res.converged
    assert "moved the margins" in str(res.summary())


@pytest.mark.filterwarnings("ignore:the joint fit has moved")
def test_the_test_of_the_margins_shift_is_uniform_under_the_right_model():
    fits = (
        ms.MaxStable(
            with_margins(ms.Logistic(0.5), 4, 60, seed),
            family="logistic",
            margins=ms.SpatialGEV("x", "y"),
        )
        for seed in range(30)
    )
    pvalues = [record_of(model.fit(joint=True)).fit.joint.shift_pvalue for model in fits]
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01


def test_a_fit_that_is_stopped_has_its_margins_so_far_and_no_errors(tmp_path):
    def stop(params):
        assert params.index.tolist() == ["range", "smooth"]
        raise StopIteration

    with pytest.warns(ConvergenceWarning, match="callback stopped"):
        res = ms.MaxStable(DATA, margins=SURFACES).fit("pairwise", joint=True, callback=stop)
    res.save(tmp_path / "fit.json")
    back = ms.load(tmp_path / "fit.json")
    assert back.bse.isna().all() and back.margins.coefficients["bse"].isna().all()
    assert back.return_level(10).notna().all()
    assert "Not converged" in str(back.summary())


@pytest.mark.filterwarnings("ignore:the GEV shape")
@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        ({"margins": "rank"}, {}, "needs a fitted GEV"),
        ({"margins": "pooled"}, {}, r"takes no field\(\)"),
        (
            {"data": np.random.default_rng(0).gumbel(size=(50, 5)), "coords": DATA.coords},
            {},
            "no dependence",
        ),
        ({}, {"guide": ms.EPA()}, "the EPA bound lacks"),
        ({}, {"joint": "yes"}, "joint must be"),
        (
            {"data": DATA.values.clip(lower=[34, 0, 0, 0, 0], axis=1), "coords": DATA.coords},
            {},
            "'0' is held at a limit",
        ),
    ],
)
def test_what_cannot_be_fitted_jointly_is_refused_with_its_cause(model, options, cause):
    with pytest.raises(ValueError, match=cause):
        ms.MaxStable(**{"data": DATA} | model).fit(**{"joint": True} | options)
