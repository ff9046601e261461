"""The level of a function of a field, against closed forms and plain simulation."""

import dataclasses
import math

import numpy as np
import pandas as pd
import pytest
from fits import OwnLogistic, fitted, sample
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import maxstable_cy as ms
from maxstable_cy.prediction import areal


def mean(fields):
    return fields.mean(axis=1)


@pytest.mark.parametrize("family", ["brown-resnick", "extremal-t", "logistic", "smith"])
@pytest.mark.parametrize("period", [1.2, 100, 1e8])
def test_the_largest_frechet_value_follows_the_extremal_coefficient(family, period):
    res = fitted(family, "surface")
    level = res.return_level_of(lambda x: res.margins.to_frechet(x).max(axis=1), period)
    exact = res.family.extremal_coefficient(sample().coords) / -math.log1p(-1 / period)
    assert abs(level - exact) < 4 * level.error < 0.12 * exact


def test_one_new_place_has_its_own_return_level():
    res, places = fitted(margins="surface"), pd.DataFrame({"x": [1, 5], "y": [2, 2]}, ["p", "q"])
    level = res.return_level_of(lambda fields: fields["q"], 1000, places)
    assert abs(level - res.return_level(1000, places)["q"]) < 4 * level.error < 0.02 * level


@pytest.mark.parametrize("family", ["brown-resnick", "extremal-t"])
@pytest.mark.parametrize(
    "statistic", [mean, lambda x: (x - 26).clip(lower=0).pow(2).sum(axis=1), lambda x: -x["a"]]
)
def test_a_level_is_passed_that_often_in_plain_simulation(family, statistic):
    res = fitted(family)
    level, values = res.return_level_of(statistic, 20), statistic(res.simulate(100_000, rng=1))
    assert (values > level).mean() == pytest.approx(0.05, 4 * math.hypot(0.02, 0.014))


def test_the_error_is_the_spread_over_seeds():
    levels = [fitted().return_level_of(mean, 200, rng=seed) for seed in range(20)]
    assert 0.6 < np.std(levels, ddof=1) / np.mean([level.error for level in levels]) < 1.5


def test_a_capped_loss_has_its_cap_as_a_rare_level():
    level = fitted().return_level_of(lambda x: mean(x).clip(upper=25), 100)
    assert (level, level.error) == (25, 0)


def test_a_longer_period_takes_no_larger_chunks_and_few_more_fields():
    def rows(period):
        seen = []
        fitted().return_level_of(lambda x: seen.append(len(x)) or mean(x), period)
        return seen

    short, long = rows(100), rows(1e9)
    assert max(long) < 100_000 and sum(long) < 10 * sum(short)


def test_the_level_follows_the_block_covariate():
    data = sample()
    trend = pd.DataFrame({"time": np.linspace(0, 1, 40)}, data.values.index)
    model = ms.MaxStable(data, margins=ms.SpatialGEV("x + time"), block_covariates=trend)
    res = model.fit("pairwise")
    early, late = (res.return_level_of(mean, 50, at={"time": time}) for time in (0, 2))
    moved = res.return_level(50, at={"time": 2}) - res.return_level(50, at={"time": 0})
    assert late - early == pytest.approx(moved.mean())
    with pytest.raises(ValueError, match="time"):
        res.return_level_of(mean, 50)
    with pytest.raises(ValueError, match="one value of each"):
        res.return_level_of(mean, 50, at=trend)


@dataclasses.dataclass(frozen=True)
class Simulating(OwnLogistic):
    def simulate(self, coords, n, rng=None):
        return ms.Logistic(self.theta).simulate(coords, n, rng)


def test_a_family_of_ones_own_is_simulated_plainly_and_warns_beyond_its_reach(monkeypatch):
    own, built_in = fitted(Simulating(), method="exact"), fitted("logistic", method="exact")
    first, second = own.return_level_of(mean, 20), built_in.return_level_of(mean, 20)
    assert abs(first - second) < 4 * math.hypot(first.error, second.error)
    monkeypatch.setattr(areal, "MAX_WORK", 1e5)
    with pytest.warns(RuntimeWarning, match="shorter period"):
        own.return_level_of(mean, 1e6)


def test_progress_is_shown_when_asked(capsys):
    quiet = fitted().return_level_of(mean, 10)
    assert not capsys.readouterr().err
    assert fitted().return_level_of(mean, 10, progress=True) == quiet
    assert "Simulating" in capsys.readouterr().err


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.integers(0, 1000), st.floats(0.01, 0.99))
def test_whole_weights_act_as_repeats(seed, rate):
    rng = np.random.default_rng(seed)
    values, weights = stats.norm.rvs(size=(50, 2), random_state=rng), rng.integers(1, 5, (50, 2))
    repeated = np.repeat(values.ravel(), weights.ravel())
    level = areal._quantile(values, weights, rate).level
    assert (repeated > level).mean() <= rate <= (repeated >= level).mean()


@pytest.mark.parametrize(
    ("statistic", "period", "message"),
    [
        ("mean", 10, "must be a function"),
        (lambda x: x.mean(), 10, "for each of the .* rows"),
        (lambda x: 3.0, 10, "for each of the .* rows"),
        (lambda x: mean(x).where(x["a"] < 25), 10, "NaN"),
        (lambda x: ["high"] * len(x), 10, "real numbers"),
        (lambda x: mean(x - x.mean()), 10, "each row alone"),
        *((mean, period, "period") for period in (1, np.inf, [10, 100], "ten")),
    ],
)
def test_bad_questions_are_refused(statistic, period, message):
    with pytest.raises(ValueError, match=message):
        fitted().return_level_of(statistic, period)


def test_margins_that_do_not_reach_are_refused():
    with pytest.raises(ValueError, match="stop at the observed range"):
        fitted(margins="rank").return_level_of(mean, 10)
    with pytest.raises(ValueError, match="only at the model's sites"):
        fitted().return_level_of(mean, 10, [[1, 1], [2, 2]])
