"""The gradient in the data, against differences of the log-density."""

import dataclasses

import numpy as np
import pytest
from fits import OwnLogistic
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import maxstable_cy as ms
from maxstable_cy.inference.fitting import Problem
from maxstable_cy.inference.settings import Settings
from maxstable_cy.inference.space import Space

pytestmark = pytest.mark.simd

COORDS = np.random.default_rng(0).random((5, 2))
SMITH, OWN = ms.Smith(0.3, 0.1, 0.2), OwnLogistic(0.6)
FAMILIES = [
    ms.BrownResnick(0.5, 1.2),
    ms.BrownResnick(0.05, 0.4, nugget=0.1),
    ms.ExtremalT(0.8, 1.3, dof=3.5),
    ms.Schlather(0.6, 1.0),
    ms.Logistic(0.4),
]
CASES = [
    *((family, "pairwise") for family in [*FAMILIES, SMITH]),
    *((family, method) for family in [*FAMILIES, OWN] for method in ("exact", "stephenson-tawn")),
]


def sample(family, seed=1):
    """Six blocks and their partitions. One has gaps, one a single value, and one none."""
    source = ms.Logistic(family.theta) if family is OWN else family
    z, labels = source.simulate(COORDS, 6, seed, return_partitions=True)
    z[1, [0, 3]] = z[2, 1:] = z[3] = np.nan
    return np.log(z), labels


def objective_of(family, settings, u, labels=None):
    """The objective with the family's first parameter free, prepared at its value."""
    name = next(iter(family.bounds))
    space = Space(dataclasses.replace(family, **{name: None}), COORDS)
    objective, params = Problem(space, u, labels).objective(settings, 1), [getattr(family, name)]
    objective.prepare(np.array(params), 0)
    return objective, np.array(params)


def differences(function, u, step):
    steps = step * np.eye(u.shape[1])
    return np.column_stack([function(u + h) - function(u - h) for h in steps]) / (2 * step)


@pytest.mark.parametrize(("family", "method"), CASES, ids=str)
def test_an_objectives_gradient_in_the_data_matches_differences(family, method):
    u, labels = sample(family)
    (objective, params), rows = objective_of(family, Settings(method), u, labels), np.arange(6)
    found, plain = objective.derivatives(params, rows, 0), objective(params, rows, 0)
    assert_allclose(found.value, plain.value, atol=1e-10)
    assert_allclose(found.score, plain.score, atol=1e-7)

    def value(moved):
        objective.set_data(moved)
        return objective(params, rows, 0).value

    seen = ~np.isnan(u)
    entries = seen * (seen.sum(axis=1, keepdims=True) - 1 if method == "pairwise" else 1)
    # An integral's tilt follows the data, so its differences hold its error too.
    integrates = method != "pairwise" and hasattr(family, "range")
    expected = differences(value, u, 1e-5) + entries
    assert_allclose(found.in_data, expected, atol=5e-3 if integrates else 1e-6)
    assert_array_equal(found.in_data[~seen], 0)


@pytest.mark.parametrize("family", [*FAMILIES, OWN], ids=str)
def test_logpdf_gradient_is_that_of_logpdf_in_z(family):
    u = sample(family)[0]
    expected = differences(lambda u: family.logpdf(np.exp(u), COORDS, rng=0), u, 1e-4)
    found = family.logpdf_gradient(np.exp(u), COORDS, rng=0)
    assert_allclose(found * np.exp(u), np.where(np.isnan(u), np.nan, expected), atol=2e-3)


@settings(derandomize=True, max_examples=20, deadline=None)
@given(st.sampled_from([*FAMILIES, SMITH]), st.lists(st.floats(-2, 4), min_size=2, max_size=2))
def test_at_two_sites_the_pairwise_and_the_full_gradient_agree(family, values):
    u = np.array([[*values, np.nan, np.nan, np.nan]])
    objective, params = objective_of(family, Settings("pairwise"), u)
    pairwise = objective.derivatives(params, np.arange(1), 0).in_data[0, :2]
    full = family.logpdf_gradient(np.exp(values), COORDS[:2], rng=0)[0] * np.exp(values) + 1
    assert_allclose(pairwise, full, rtol=1e-4, atol=1e-4)


def test_the_pairwise_gradient_is_the_same_in_any_batch_and_on_any_number_of_threads():
    coords = np.random.default_rng(2).random((40, 2))
    u = np.log(FAMILIES[0].simulate(coords, 300, 3))
    problem, params = Problem(Space(ms.BrownResnick(), coords), u, None), np.array([0.5, 1.2])
    one, two = (problem.objective(Settings("pairwise"), workers) for workers in (1, 2))
    whole = one.derivatives(params, np.arange(300), 0).in_data
    assert_array_equal(two.derivatives(params, np.arange(300), 0).in_data, whole)
    assert_allclose(one.derivatives(params, np.array([299, 5]), 0).in_data, whole[[299, 5]])


def test_the_epa_bound_refuses_a_gradient_and_any_objective_refuses_new_gaps():
    u = sample(OWN)[0][[0, 1, 4, 5]]
    problem = Problem(Space(ms.Logistic(), None), u, None)
    with pytest.raises(ValueError, match="EPA bound has no gradient"):
        problem.objective(Settings("vi", ms.EPA()), 1).derivatives(np.array([0.5]), np.arange(4), 0)
    with pytest.raises(ValueError, match="same shape and gaps"):
        problem.objective(Settings("exact"), 1).set_data(np.nan_to_num(u))
