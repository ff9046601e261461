"""What all margins share, and the rank and Frechet kinds."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from maxstable_cy.data.maxima import Maxima
from maxstable_cy.margins import (
    SpatialGEV,
    encode_margins,
    extrapolates,
    fit_margins,
    restore_margins,
)

RNG = np.random.default_rng(0)
VALUES = pd.DataFrame(1 / RNG.exponential(size=(40, 3)), range(1961, 2001), ["a", "b", "007"])
VALUES.iloc[3, 1] = np.nan
DATA = Maxima(VALUES, [[0, 0], [1, 0], [0, 2]])


@pytest.fixture(
    scope="module", params=["gev", "rank", "frechet", SpatialGEV("poly(x, 1)")], ids=str
)
def margins(request):
    return fit_margins(DATA, margins=request.param)


def test_the_two_maps_are_inverse_and_keep_labels_and_gaps(margins):
    pd.testing.assert_frame_equal(margins.to_frechet(DATA.values), margins.frechet)
    pd.testing.assert_frame_equal(margins.from_frechet(margins.frechet), DATA.values)


def test_sites_are_matched_by_name(margins):
    z, some = margins.frechet, ["007", "a"]
    pd.testing.assert_frame_equal(margins.to_frechet(DATA.values[some]), z[some])
    pd.testing.assert_series_equal(
        margins.to_frechet(DATA.values.loc[1970, some]), z.loc[1970, some]
    )
    pd.testing.assert_frame_equal(margins.to_frechet(DATA.values[some], some[::-1]), z[some])
    np.testing.assert_allclose(margins.to_frechet(VALUES[some].to_numpy(), [7, "a"]), z[some])


def test_any_array_with_sites_last_is_taken_and_left_alone(margins):
    x = VALUES.to_numpy().reshape(4, 10, 3)
    x.flags.writeable = False
    z = margins.to_frechet(x)
    np.testing.assert_allclose(z.reshape(40, 3), margins.frechet)
    assert not np.shares_memory(margins.from_frechet(z), z)
    np.testing.assert_array_equal(margins.from_frechet(2), margins.from_frechet([2, 2, 2]))
    assert np.isnan(margins.to_frechet(np.ma.array([2, 2, 2], mask=[0, 1, 0]))[1])
    assert np.isnan(margins.to_frechet(pd.Series({"a": 2, "b": pd.NA}))["b"])


@pytest.mark.parametrize(
    ("z", "sites", "message"),
    [
        ([1, 1], None, "length 2 but there are 3 sites"),
        (np.ones((3, 1)), None, "length 1 but there are 3 sites"),
        ([1], ["c"], "no single site is named 'c'"),
        (pd.Series([1, 1, 1]), None, "no single site is named '0'"),
        (pd.Series({"a": 1}), ["b"], "no single site is named 'a'"),
        ([1, -1, 1], None, "negative"),
        (["high"] * 3, None, "must be numbers"),
    ],
)
def test_bad_values_are_refused(margins, z, sites, message):
    with pytest.raises(ValueError, match=message):
        margins.from_frechet(z, sites)


def test_only_some_margins_reach_new_places(margins):
    places = pd.DataFrame({"x": [0, 1], "y": [0, 0]}, index=["p", "q"])
    z = pd.Series({"q": 2.0, "p": 3.0})
    if margins.covers_new_places:
        np.testing.assert_allclose(
            margins.from_frechet(z, places), margins.from_frechet([2, 3], ["b", "a"])
        )
    else:
        with pytest.raises(ValueError, match="only at the model's sites"):
            margins.from_frechet(z, places)


def test_saved_pickled_and_refitted_margins_give_the_same_numbers(margins):
    state = json.loads(json.dumps(encode_margins(margins), allow_nan=False))
    for copy in (
        restore_margins(DATA, state),
        pickle.loads(pickle.dumps(margins)),
        fit_margins(DATA, margins=margins.specification),
    ):
        assert copy.frechet.equals(margins.frechet)
        assert margins.bse is None or copy.bse.equals(margins.bse)
        assert repr(copy) == repr(margins)
        if margins.covers_new_places:
            assert copy.from_frechet(2, [[0.5, 1]]) == margins.from_frechet(2, [[0.5, 1]])
    assert "3 sites, 40 blocks" in repr(margins)


@pytest.mark.parametrize(
    "state",
    [
        None,
        {"kind": "other"},
        {"kind": "gev"},
        {"kind": "gev", "params": [[1, 1, 1]]},
        {"kind": "gev", "params": [[1, 1, 1], [1], "x"]},
        {"kind": "gev", "params": [[1, 1, None]] * 3},
        {"kind": "gev", "params": [[1, -1, 0]] * 3},
        {"kind": "gev", "params": [[50, 1, 1]] * 3},
        {"kind": "spatial-gev", "formulas": {"other": "1"}, "coefficients": [1, 1, 1]},
        {"kind": "spatial-gev", "formulas": {}, "coefficients": [1, 1]},
    ],
)
def test_a_damaged_state_is_refused(state):
    with pytest.raises(ValueError, match="saved margins"):
        restore_margins(DATA, state)


@pytest.mark.parametrize("choice", ["gumbel", None, ["gev"], SpatialGEV])
def test_unknown_margins_are_refused(choice):
    with pytest.raises(ValueError, match="margins must be"):
        fit_margins(DATA, margins=choice)


def test_a_site_with_no_data_is_named(margins):
    with pytest.raises(ValueError, match="site 'b' has no data"):
        fit_margins(Maxima(VALUES.assign(b=np.nan), DATA.coords), margins=margins.specification)


def test_ranks_are_averaged_over_ties_and_counted_by_site():
    x = VALUES.round()
    expected = -1 / np.log(x.rank() / (x.count() + 1))
    np.testing.assert_allclose(fit_margins(Maxima(x), margins="rank").frechet, expected, rtol=1e-14)


def test_rank_margins_interpolate_and_refuse_to_extrapolate():
    margins = fit_margins(Maxima(pd.DataFrame({"a": [10, 20, 20, 40]})), margins="rank")
    z = -1 / np.log((2.5 + 4) / 2 / 5)
    assert margins.to_frechet(30) == pytest.approx(z)
    assert margins.from_frechet(z) == pytest.approx(30)
    assert not extrapolates(margins)
    for function, values in ((margins.to_frechet, (9, 41)), (margins.from_frechet, (0.6, 4.5))):
        for value in values:
            with pytest.raises(ValueError, match="outside the range observed at site 'a'"):
                function(value)


@pytest.mark.parametrize("value", [0, -2])
def test_frechet_values_must_be_positive(value):
    x = VALUES.copy()
    x.loc[1970, "b"] = value
    with pytest.raises(ValueError, match=f"site 'b' has {value} in block 1970"):
        fit_margins(Maxima(x), margins="frechet")


@pytest.mark.parametrize(
    "law", [stats.gumbel_r(30, 8), stats.uniform(), stats.invweibull(1, scale=20), stats.expon()]
)
def test_one_site_on_another_scale_gets_a_warning(law):
    x = VALUES.assign(b=law.rvs(40, random_state=0))
    with pytest.warns(UserWarning, match="site 'b' are not unit Frechet"):
        fit_margins(Maxima(x), margins="frechet")


@pytest.mark.parametrize("shared", [0.0, 0.9, 1.0])
@pytest.mark.parametrize("n", [2, 10, 100])
def test_unit_frechet_values_get_no_warning_however_dependent(shared, n):
    rng = np.random.default_rng(n)
    for _ in range(30):
        z = np.maximum(
            shared / rng.exponential(size=(n, 1)), (1 - shared) / rng.exponential(size=(n, 40))
        )
        np.testing.assert_array_equal(fit_margins(Maxima(z), margins="frechet").frechet, z)
