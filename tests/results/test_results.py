"""What users hold after a fit: its class, its model, and its copies."""

import pickle

import pytest
from fits import sample

import maxstable_cy as ms
from maxstable_cy.results import Results


def test_a_fit_is_a_results_of_the_very_model_that_was_fitted():
    model = ms.MaxStable(sample())
    res = model.fit("pairwise")
    assert type(res) is Results is ms.Results
    assert res.model is model
    assert res.margins is model.margins


def test_a_pickled_fit_computes_what_the_original_does():
    res = ms.MaxStable(sample()).fit("vi", rng=0)
    copy = pickle.loads(pickle.dumps(res))  # before the curvature and llf are known
    assert str(copy.summary()) == str(res.summary())
    assert copy.model.fit("pairwise").params.equals(res.model.fit("pairwise").params)


def test_a_replicate_has_a_whole_model_of_its_resample_even_after_pickling():
    boot = ms.MaxStable(sample(), family="logistic").fit().bootstrap(2, rng=0)
    refitted = pickle.loads(pickle.dumps(boot)).apply(lambda res: res.model.fit().params)
    assert refitted.to_numpy() == pytest.approx(boot.params.to_numpy(), rel=1e-3)


def test_a_warning_names_the_line_of_the_caller():
    res = ms.MaxStable(sample(), margins="rank").fit("pairwise")
    with pytest.warns(UserWarning, match="unit Frechet") as caught:
        res.simulate(1, rng=0)
    assert [warning.filename for warning in caught] == [__file__]
