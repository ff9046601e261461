"""Errors that carry the margins, against a jackknife that fits everything again."""

import dataclasses
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fits import OwnLogistic, fitted
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import maxstable_cy as ms
from maxstable_cy.data.maxima import take_blocks
from maxstable_cy.inference import jackknife, surrogate
from maxstable_cy.inference.uncertainty import skewed_ends, standard_errors
from maxstable_cy.results.results import record_of

RELEASED = Path(__file__).parents[1] / "promises" / "saved_version_1"
TRUTH = ms.BrownResnick(0.5, 1)


def gev_maxima(family, sites, blocks, seed=0, gaps=0.05):
    rng = np.random.default_rng(seed)
    coords = pd.DataFrame(rng.random((sites, 2)), columns=["x", "y"])
    z, labels = family.simulate(coords, blocks, rng, return_partitions=True)
    values = 25 + 5 * coords["x"].to_numpy() + 8 * (z**0.1 - 1) / 0.1
    values[rng.random(z.shape) < gaps] = np.nan
    return ms.Maxima(values, coords, partitions=labels)


def known_errors(res):
    return np.sqrt(np.diag(res.cov_params(known_margins=True)))


@pytest.mark.parametrize(
    ("truth", "family", "margins", "method"),
    [
        (TRUTH, ms.BrownResnick(), "gev", "pairwise"),
        (TRUTH, ms.BrownResnick(), ms.SpatialGEV("x"), "pairwise"),
        (ms.ExtremalT(1, 1, 3), ms.ExtremalT(dof=3), "rank", "pairwise"),
        (ms.Logistic(0.5), ms.Logistic(), "rank", "exact"),
        (ms.Logistic(0.5), ms.Logistic(), "gev", "stephenson-tawn"),
    ],
    ids=["gev", "surfaces", "extremal-t", "exact", "stephenson-tawn"],
)
def test_errors_and_bias_are_those_of_fitting_again_without_each_block(
    truth, family, margins, method
):
    data, n = gev_maxima(truth, 10, 36), 36
    res = ms.MaxStable(data, family=family, margins=margins).fit(method, rng=0)
    models = (
        ms.MaxStable(take_blocks(data, np.delete(np.arange(n), i)), family=family, margins=margins)
        for i in range(n)
    )
    logs = np.log([model.fit(method, res.params).params / res.params for model in models])
    errors, bias = np.sqrt((n - 1) * logs.var(axis=0)), (n - 1) * logs.mean(axis=0)
    assert_allclose(res.bse / res.params, errors, rtol=0.1)
    assert (abs(-np.log1p(-res.bias / res.params) - bias) < 0.2 * errors).all()
    assert (res.bse > 1.15 * known_errors(res)).any()


def test_the_exact_likelihood_borrows_a_bias_that_is_near_its_own():
    data, family, n = gev_maxima(TRUTH, 4, 30), ms.BrownResnick(smooth=1), 30
    res = ms.MaxStable(data, family=family, margins="rank").fit("exact", rng=0)
    models = (
        ms.MaxStable(take_blocks(data, np.delete(np.arange(n), i)), family=family, margins="rank")
        for i in range(n)
    )
    logs = np.log([model.fit("exact", res.params, rng=0).params / res.params for model in models])
    error = np.sqrt((n - 1) * logs.var())
    assert (res.bse / res.params).item() == pytest.approx(error, rel=0.1)
    assert abs(-np.log1p(-res.bias / res.params).item() - (n - 1) * logs.mean()) < 0.25 * error


def test_the_gibbs_chains_give_the_errors_of_the_exact_sum():
    model = ms.MaxStable(gev_maxima(TRUTH, 6, 40), margins="gev")
    exact, res = model.fit("exact", rng=0), model.fit("vi", rng=0, tol=0.1)
    assert_allclose(res.bse, exact.bse, rtol=0.15)
    assert (abs(res.bias - exact.bias) < 0.15 * exact.bse).all()
    assert (known_errors(exact) < 0.85 * exact.bse).any()  # so that those would fail


def test_the_monte_carlo_error_is_part_of_the_standard_error():
    z = gev_maxima(TRUTH, 5, 40)
    res = ms.MaxStable(z, margins="rank").fit("vi", rng=0, tol=0.5)
    record = record_of(res)
    result = record.fit.result
    fit = dataclasses.replace(record.fit, result=result._replace(mc_cov=0 * result.mc_cov))
    without = standard_errors(dataclasses.replace(record, fit=fit))
    assert (res.mc_error > 0).all()
    assert_allclose(res.bse**2 - without**2, res.mc_error**2, rtol=1e-6)


def test_the_bias_of_ranks_is_the_one_seen_over_fresh_data():
    """Each fit is set beside that of the same fields with their true margins."""
    errors, estimated = [], []
    for seed in range(20):
        coords = np.random.default_rng(seed).random((25, 2))
        z = TRUTH.simulate(coords, 20, seed)
        ranks, known = (
            ms.MaxStable(z, coords, margins=kind).fit("pairwise", cutoff=0.3, rng=0)
            for kind in ("rank", "frechet")
        )
        errors.append(ranks.params["smooth"] - known.params["smooth"])
        estimated.append(ranks.bias["smooth"])
    assert np.mean(errors) < -3 * stats.sem(errors)
    assert np.mean(estimated) == pytest.approx(np.mean(errors), abs=3 * stats.sem(errors))


def test_known_margins_give_the_figures_of_the_same_values_taken_as_frechet():
    res = fitted()
    known = ms.MaxStable(res.margins.frechet, res.model.data.coords, margins="frechet")
    known = known.fit("pairwise")
    assert_allclose(res.cov_params(known_margins=True), known.cov_params(), rtol=1e-6)
    assert_allclose(res.conf_int(0.1, known_margins=True), known.conf_int(0.1), rtol=1e-6)
    assert known.conf_int(known_margins=True).equals(known.conf_int())
    assert (known.bias == 0).all()
    with pytest.raises(ValueError, match="known_margins must be True or False"):
        res.cov_params("no")


def test_intervals_hold_the_corrected_estimate_and_the_summary_says_so():
    res = fitted(margins="rank")
    corrected = res.params - res.bias
    assert_allclose(res.conf_int(1 - 1e-9), np.column_stack([corrected, corrected]), rtol=1e-6)
    assert "bias" in str(res.summary())
    assert "carry the error of the estimated margins" in str(res.summary())


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.lists(st.floats(-5, 5), min_size=5, max_size=40), st.floats(1e-4, 0.45))
def test_an_interval_holds_students_and_is_longer_only_towards_the_skew(values, tail):
    influence = np.array([*values, 6.0])[:, None] - np.mean([*values, 6.0])
    error = np.linalg.norm(influence, axis=0)
    ends = skewed_ends(influence, error, tail)[:, 0] / (stats.t.isf(tail, len(values)) * error)
    short, long = ends * [-1, 1] if stats.skew(influence)[0] > 0 else (ends * [-1, 1])[::-1]
    assert short == pytest.approx(1)
    assert long > 1 - 1e-9


def test_ranks_on_a_dense_network_give_intervals_that_hold_smooth():
    """There the bias is the larger error, and the jackknife finds only a part of it."""
    held = 0
    for seed in range(20):
        data = gev_maxima(TRUTH, 300, 40, seed, gaps=0)
        values = data.values.to_numpy(copy=True)
        values[:20, ::2] = np.nan  # every second gauge opens late
        model = ms.MaxStable(values, data.coords, margins="rank")
        lower, upper = model.fit("pairwise", cutoff=0.03, rng=0).conf_int().loc["smooth"]
        held += lower < TRUTH.smooth < upper
    assert held >= stats.binom.ppf(0.01, 20, 0.95)


def test_a_long_record_is_left_out_in_groups_with_much_the_same_errors(monkeypatch):
    model = ms.MaxStable(gev_maxima(ms.Logistic(0.5), 4, 200), family="logistic", margins="rank")
    grouped = model.fit().bse
    monkeypatch.setattr(jackknife, "MAX_GROUPS", 200)
    assert_allclose(grouped, model.fit().bse, rtol=0.15)


def test_a_sample_of_sites_and_pairs_gives_much_the_same_bias(monkeypatch):
    model = ms.MaxStable(gev_maxima(TRUTH, 70, 20), margins="rank")
    whole = model.fit("pairwise", rng=0)
    errors, bias = whole.bse, whole.bias
    monkeypatch.setattr(surrogate, "MAX_SITES", 60)
    monkeypatch.setattr(surrogate, "MAX_PAIRS", 400)
    sampled = model.fit("pairwise", rng=0)
    assert_allclose(sampled.bse, errors, rtol=0.1)
    assert (abs(sampled.bias - bias) < 0.25 * errors).all()


@pytest.mark.filterwarnings("ignore:the EPA bound")
@pytest.mark.parametrize(
    ("family", "sites", "options"),
    [(OwnLogistic(), 4, {}), (ms.Logistic(), 6, {"guide": ms.EPA(), "tol": 0.3})],
    ids=["own", "EPA"],
)
def test_a_users_family_and_the_epa_bound_get_the_errors_of_the_closed_form(family, sites, options):
    data = gev_maxima(ms.Logistic(0.5), sites, 25)
    exact = ms.MaxStable(data, family="logistic", margins="rank").fit()
    res = ms.MaxStable(data, family=family, margins="rank").fit(rng=0, **options)
    assert_allclose(res.bse, exact.bse, rtol=0.15)
    assert_allclose(res.bias, exact.bias, atol=0.25 * exact.bse.item())


def test_a_parameter_on_its_boundary_has_no_bias_or_interval_and_the_others_do():
    model = ms.MaxStable(
        gev_maxima(ms.Smith(0.2, 0, 0.2), 8, 60),
        margins=ms.SpatialGEV("x"),
        family=ms.BrownResnick(smooth=1, nugget=None),
    )
    with pytest.warns(match="nugget"):
        res = model.fit("pairwise")
    assert res.bias.isna().tolist() == res.conf_int()[1].isna().tolist() == [False, True]


def test_a_saved_fit_keeps_its_errors_and_a_version_1_file_says_what_it_assumes(tmp_path):
    res = fitted()
    res.save(tmp_path / "fit.json")
    back = ms.load(tmp_path / "fit.json")
    assert back.bias.equals(res.bias)
    assert back.conf_int().equals(res.conf_int())
    assert back.cov_params(known_margins=True).equals(res.cov_params(known_margins=True))
    old = ms.load(RELEASED / "sequential_gev.json")
    assert old.cov_params().equals(old.cov_params(known_margins=True))
    assert old.bias.isna().all()
    assert "take the margins as known" in " ".join(str(old.summary()).split())
