import copy

import numpy as np
import pandas as pd
import pytest
from fits import fitted, sample
from scipy import stats

import maxstable_cy as ms

PLACES = pd.DataFrame({"x": [1.0, 4.0], "y": [2.0, 9.0]}, ["p", "q"])


def assert_gev(draws, params):
    for name, (loc, scale, shape) in params.iterrows():
        assert stats.kstest(draws[name], stats.genextreme(-shape, loc, scale).cdf).pvalue > 1e-3


def test_draws_have_the_fitted_margins():
    draws = fitted().simulate(2000, rng=0)
    assert list(draws) == list("abcde") and draws.attrs["scale"] == "data"
    assert_gev(draws, fitted().margins.params)


def test_new_places_take_the_surfaces_and_their_covariates():
    res, places = fitted(margins="altitude"), PLACES.assign(altitude=[0, 600])
    assert_gev(res.simulate(2000, places, rng=0), res.margins.predict(places))
    with pytest.raises(ValueError, match="altitude"):
        res.simulate(1, PLACES)


@pytest.mark.parametrize(("margins", "coords"), [("rank", None), ("gev", PLACES)])
def test_without_margins_the_draws_are_unit_frechet_and_say_so(margins, coords):
    res = fitted(margins=margins)
    with pytest.warns(UserWarning, match="unit Frechet"):
        draws = res.simulate(2000, coords, rng=0)
    assert draws.attrs["scale"] == "frechet"
    assert stats.kstest(np.exp(-1 / draws.iloc[:, 1]), "uniform").pvalue > 1e-3
    assert draws.equals(res.simulate(2000, coords, rng=0, scale="frechet"))
    with pytest.raises(ValueError, match='scale="frechet"'):
        res.simulate(1, coords, scale="data")


@pytest.mark.parametrize("family", ["brown-resnick", "extremal-t", "schlather", "logistic"])
def test_given_values_are_kept_and_pull_the_others(family):
    res = fitted(family)
    high, low = res.return_level(200).drop("b"), res.return_level(1.1).drop("b")
    above, below = res.simulate(50, given=high, rng=0), res.simulate(50, given=low, rng=0)
    assert (above[high.index] == high).all(axis=None)
    assert above["b"].median() > res.return_level(10)["b"] > below["b"].quantile(0.9)


def test_a_place_at_a_site_takes_its_value_and_one_nearby_nearly():
    res, block = fitted(margins="surface"), sample().values.loc[1983]
    at = sample().coords.loc[["c", "b"]].to_numpy()
    draws = res.simulate(30, np.vstack([at, at[0] + 1e-6, at[1]]), block, rng=0)
    assert (draws[0] == block["c"]).all() and draws[1].std() > 0.1
    np.testing.assert_allclose(draws[2], block["c"], atol=0.05)
    np.testing.assert_allclose(draws[3], draws[1], atol=1e-4)


def test_degrees_are_placed_in_the_frame_of_the_sites():
    data = ms.datasets.irish_wind()
    res, block = ms.MaxStable(data).fit("pairwise"), data.values.iloc[0]
    near = data.coords.loc[["DUB"]] + 1e-6
    draws = res.simulate(20, near.to_numpy(), block, rng=0, scale="frechet")
    np.testing.assert_allclose(draws, res.margins.frechet.iloc[0]["DUB"], rtol=0.05)
    assert (res.simulate(2, data.coords.loc[["MAL"]], block, rng=0)["MAL"] == block["MAL"]).all()
    with pytest.raises(ValueError, match="lon and lat"):
        res.simulate(1, PLACES)


def test_the_seed_fixes_the_draws_whatever_the_threads():
    one, two, given = copy.copy(fitted()), copy.copy(fitted()), np.array([25, np.nan] * 2 + [22])
    one._workers, two._workers = 1, 2
    assert one.simulate(9, given=given, rng=3).equals(two.simulate(9, given=given, rng=3))
    assert np.isnan(given[1])


def test_no_draws_and_nothing_given_are_ordinary_cases():
    res = fitted()
    assert res.simulate(0, given={"a": 25}).shape == (0, 5)
    assert res.simulate(3, given=[np.nan] * 5, rng=0).equals(res.simulate(3, rng=0))


def test_families_that_cannot_be_conditioned_say_why():
    with pytest.raises(ValueError, match="Smith's model has no joint density"):
        fitted("smith").simulate(1, given={"a": 25})
    with pytest.raises(ValueError, match="OwnLogistic does not define"):
        fitted("own", method="exact").simulate(1, given={"a": 25})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n": -1}, "n must be"),
        ({"scale": "gumbel"}, "scale must be"),
        ({"coords": [1.0, 2.0]}, "one row a place"),
        ({"coords": np.zeros((10_001, 2))}, "limit"),
        ({"given": [25, 25]}, "each of the 5 sites"),
        ({"given": {"zz": 25}}, "'zz'"),
        ({"given": {"b": np.inf}}, "site 'b'"),
        ({"given": {"c": -1e9}}, "site 'c'"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        fitted().simulate(**{"n": 1} | arguments)
