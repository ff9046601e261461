import pickle

import numpy as np
import pandas as pd
import pytest
from fits import fitted
from scipy import stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import maxstable_cy as ms
from maxstable_cy.prediction import risk


def test_return_levels_are_gev_quantiles():
    res = fitted()
    loc, scale, shape = res.margins.params.to_numpy().T
    table = res.return_level([2, 100])
    for period in (2, 100):
        expected = stats.genextreme.isf(1 / period, -shape, loc, scale)
        np.testing.assert_allclose(table.loc[period], expected)
        np.testing.assert_allclose(res.return_level(period)[list("abcde")], expected)


def test_return_levels_reach_new_places_with_surfaces():
    res, places = fitted(margins="surface"), np.array([[1.0, 2.0], [7.0, 2.0]])
    loc, scale, shape = res.margins.predict(places).to_numpy().T
    expected = stats.genextreme.isf(0.02, -shape, loc, scale)
    np.testing.assert_allclose(res.return_level(50, places), expected)
    with pytest.raises(ValueError, match="SpatialGEV"):
        fitted().return_level(50, places)


def test_rank_margins_give_levels_only_within_the_record():
    res = fitted(margins="rank")
    np.testing.assert_allclose(res.return_level(2), res.model.data.values.median())
    with pytest.raises(ValueError, match="outside the range observed"):
        res.return_level(1000)


@pytest.mark.parametrize("period", [1, 0.5, np.nan, np.inf, "ten", [[2]], [10, -1]])
def test_a_bad_period_is_refused(period):
    with pytest.raises(ValueError, match="period"):
        fitted().return_level(period)


@pytest.mark.parametrize("family", ["brown-resnick", "extremal-t", "logistic", "smith"])
def test_probabilities_are_the_frequencies_in_simulated_blocks(family):
    res, levels = fitted(family), {"d": 27.0, "a": 25.0, "b": 24.0}
    above = res.simulate(40_000, rng=0)[list(levels)] > pd.Series(levels)
    for how, least in (("any", 1), (2, 2), ("all", 3)):
        hits = above.sum(axis=1) >= least
        p = res.exceedance_probability(levels, how)
        assert abs(p - hits.mean()) < 4 * np.hypot(p.error, stats.sem(hits))


def test_a_rare_event_at_any_site_follows_the_extremal_coefficient():
    res = fitted(margins="surface")
    p = res.exceedance_probability(res.return_level(1e9))
    assert p * 1e9 == pytest.approx(res.family.extremal_coefficient(res.model.data.coords), 2e-3)
    assert 0 < p.error < 1e-3 * p


@pytest.mark.parametrize("how", ["any", 2, 3, "all"])
def test_a_family_of_ones_own_agrees_with_the_built_in_one(how):
    own, built_in = fitted("own", method="exact"), fitted("logistic", method="exact")
    levels = own.return_level(1000).drop("c")
    p = built_in.exceedance_probability(levels, how)
    assert own.exceedance_probability(levels, how) == pytest.approx(p, 1e-3, 4 * p.error)


def test_levels_come_as_a_number_a_sequence_or_by_name():
    ask = fitted().exceedance_probability
    assert ask(28) == ask([28] * 5) == ask(pd.Series([28] * 5)) == ask(np.array(28.0))
    named = ask({"c": 30, "a": 28})
    assert named == ask([28, np.nan, 30, None, np.nan]) == ask(pd.Series({"a": 28, "c": 30}))
    assert ask({"b": fitted().return_level(50)["b"]}, "all") == pytest.approx(0.02)


def test_levels_beyond_the_support_are_certain_or_impossible():
    ask = fitted().exceedance_probability
    assert (ask(-1e9), ask(-1e9, "all"), ask(np.inf), ask(np.inf, "all")) == (1, 1, 0, 0)
    alone = ask({"a": 30})
    assert ask({"a": 30, "b": -1e9}, "all") == ask({"a": 30, "b": np.inf}) == alone


def test_a_count_allows_for_levels_that_are_certain_or_impossible():
    ask, levels = fitted().exceedance_probability, {"a": -1e9, "b": np.inf, "c": 28, "d": 29}
    pair = {"c": 28, "d": 29}
    assert [ask(levels, k) for k in (1, 2, 3.0, 4)] == [1, ask(pair), ask(pair, "all"), 0]


def test_an_event_that_no_draw_reaches_is_a_warning():
    z = ms.Logistic(1).simulate(5, 30, rng=0)
    res = ms.MaxStable(z, np.arange(5), ms.BrownResnick(1e-9, None), "frechet")
    with pytest.warns(ConvergenceWarning):
        res = res.fit("pairwise", maxiter=1)
    with pytest.warns(RuntimeWarning, match="too rare"):
        assert res.exceedance_probability(1e12, 3) == 0


@pytest.mark.parametrize("how", ["any", 2, "all"])
def test_new_places_have_the_frequencies_of_simulated_blocks(how):
    res = fitted(margins="surface")
    places = pd.DataFrame({"x": [1, 7, 3, 3.0], "y": [2, 2, 5, 1.0]}, list("pqrs"))
    levels = res.return_level(8, places).drop("q")[::-1]
    counts = (res.simulate(40_000, places, rng=0)[levels.index] > levels).sum(axis=1)
    hits = counts >= {"any": 1, "all": 3}.get(how, how)
    p = res.exceedance_probability(levels, how, coords=places)
    assert abs(p - hits.mean()) < 4 * np.hypot(p.error, stats.sem(hits))


@pytest.mark.parametrize("how", ["any", 2, "all"])
def test_places_that_coincide_exceed_together(how):
    res, places = fitted(margins="surface"), np.full((3, 2), 1.5)
    p = res.exceedance_probability(res.return_level(50, places), how, coords=places)
    assert p == pytest.approx(0.02, abs=4 * p.error + 1e-6)


@pytest.mark.parametrize("family", [ms.BrownResnick(1, 1), ms.ExtremalT(1, 1, 3)], ids=repr)
def test_a_repeated_place_adds_nothing_to_the_extremal_coefficient(family):
    distinct = family.extremal_coefficient([0, 2])
    assert family.extremal_coefficient([0, 2, 0, 0, 2]) == pytest.approx(distinct)


def test_new_places_need_margins_that_reach_them():
    with pytest.raises(ValueError, match="only at the model's sites"):
        fitted().exceedance_probability(30, coords=[[1, 1], [2, 2]])


def test_a_probability_is_a_float_that_keeps_its_error():
    p = fitted().exceedance_probability(28, "all", rng=1)
    again = pickle.loads(pickle.dumps(p))
    assert isinstance(p, float) and (again, again.error) == (p, p.error)
    assert p != fitted().exceedance_probability(28, "all", rng=2)


def test_a_large_error_is_a_warning(monkeypatch):
    monkeypatch.setattr(risk, "MAX_RELATIVE_ERROR", 1e-6)
    with pytest.warns(RuntimeWarning, match="order of magnitude"):
        fitted().exceedance_probability(28, "all")


def test_numbered_sites_are_matched_by_label():
    z = ms.Logistic(0.5).simulate(3, 60, rng=0)
    res = ms.MaxStable(np.log(z) + np.array([0, 10, 20]), family="logistic").fit()
    levels = res.return_level(20)
    assert res.exceedance_probability(levels[::-1]) == res.exceedance_probability(list(levels))
    assert res.exceedance_probability(levels[2:]) == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("levels", "how", "message"),
    [
        *((30, how, "how must be") for how in ("both", 0, 6, 2.5, True, np.nan, None, [2])),
        ({"a": 30, "b": 30}, 3, "1 to the 2 places"),
        ([30, 30], "any", "each of the 5 sites"),
        ({"q": 30}, "any", "'q'"),
        ({"a": [1, 2]}, "any", "one number"),
        ({}, "any", "no value"),
        (np.nan, "all", "no value"),
        ("high", "any", "levels must be"),
    ],
)
def test_bad_levels_are_refused(levels, how, message):
    with pytest.raises(ValueError, match=message):
        fitted().exceedance_probability(levels, how)
