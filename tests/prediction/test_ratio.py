"""The probability ratio of a joint event, and its interval."""

import functools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import maxstable_cy as ms
from maxstable_cy.data.maxima import take_blocks

NOW, THEN, BLOCKS = {"warming": 1.2}, {"warming": 0.0}, 40
LEVELS = [40.0, 44.0, 42.0]


def fit(data):
    margins = ms.SpatialGEV("site + warming", shape="0")
    return ms.MaxStable(data, family="logistic", margins=margins).fit(rng=0)


@functools.cache
def warmed(shape=0.0):
    warming, z = np.linspace(0, 1.2, BLOCKS), ms.Logistic(0.6).simulate(3, BLOCKS, rng=0)
    values = stats.genextreme.ppf(np.exp(-1 / z), -shape, 25 + 6 * warming[:, None], 5)
    return ms.Maxima(values, block_covariates=pd.DataFrame({"warming": warming}))


def closed_form(res, how):
    """By inclusion and exclusion over the logistic model's distribution function."""

    def chance(at):
        rates = res.margins.to_frechet(LEVELS, at=at) ** (-1 / res.params["theta"])
        subsets = np.arange(8)[:, None] >> np.arange(3) & 1
        below = np.exp(-((subsets @ rates) ** res.params["theta"]))
        return 1 - below[-1] if how == "any" else (-1) ** subsets.sum(axis=1) @ below

    return chance(NOW) / chance(THEN)


@functools.cache
def refits():
    return [fit(take_blocks(warmed(), np.delete(np.arange(BLOCKS), i))) for i in range(BLOCKS)]


@pytest.mark.parametrize("how", ["any", "all"])
def test_the_ratio_is_the_closed_forms_and_its_interval_as_long_as_a_full_jackknifes(how):
    res = fit(warmed())
    estimate, lower, upper = res.probability_ratio(LEVELS, NOW, THEN, how).loc[how]
    assert estimate == pytest.approx(closed_form(res, how), rel=0.04)
    error = np.sqrt(BLOCKS - 1) * np.std([np.log(closed_form(other, how)) for other in refits()])
    assert np.log(upper / lower) == pytest.approx(2 * stats.t.isf(0.025, 39) * error, rel=0.12)
    assert lower < estimate < upper


def test_a_joint_event_at_one_site_is_that_sites_own():
    res = fit(warmed())
    each, joint = (res.probability_ratio({1: 44}, NOW, THEN, how) for how in ("each", "any"))
    np.testing.assert_allclose(joint, each, rtol=0.1)


def test_an_event_beyond_the_old_climates_end_has_an_infinite_ratio():
    margins = ms.SpatialGEV("warming")
    res = ms.MaxStable(warmed(-0.35), family="logistic", margins=margins).fit(rng=0)
    end = res.return_level(1e12, at=THEN).iloc[0]
    estimate, lower, upper = res.probability_ratio(end + 0.1, NOW, THEN, "any").iloc[0]
    assert 1 < lower < np.inf == estimate == upper
    with pytest.warns(UserWarning, match="impossible in both"):
        assert res.probability_ratio(end + 50, NOW, THEN, "any").isna().all(axis=None)


def test_margins_without_a_covariate_and_an_unknown_event_are_refused():
    with pytest.raises(ValueError, match="no block covariate"):
        ms.MaxStable(warmed(), family="logistic").fit().probability_ratio(40, NOW, THEN, "any")
    with pytest.raises(ValueError, match="how must be"):
        fit(warmed()).probability_ratio(40, NOW, THEN, "most")
