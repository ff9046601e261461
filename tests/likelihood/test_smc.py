"""The particle filter against the exact sum over partitions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import CASES, shared_maxima, simulated

import maxstable_cy as ms
from maxstable_cy._kernels.normal.lattice import Rule
from maxstable_cy.families.base import law_at
from maxstable_cy.likelihood.exact import exact_loglike, exact_partitions
from maxstable_cy.likelihood.smc import Filter
from maxstable_cy.likelihood.smc_loglike import filter_loglike
from maxstable_cy.likelihood.weights import Integration

EXACT = Integration(Rule.single(512, 0), 2)


def mean_and_error(law, u, particles, repeats):
    """Of the log-likelihood of all rows together."""
    run, values = Filter(law.process, u, 1024, 0, 2), []
    for key in range(repeats):
        run.reseed(key)
        exponents = run.exponent(8192).mean(axis=0)[:, 0]
        values.append((run.log_sums(np.arange(len(u)), particles) - exponents).sum())
    return np.mean(values), np.std(values, ddof=1) / np.sqrt(repeats)


@pytest.mark.parametrize("gaps", [0, 0.2])
@pytest.mark.parametrize("case", CASES)
def test_the_value_is_the_exact_one(case, gaps):
    family = CASES[case][0]
    z, sites = simulated(family, 8, 4, 0, gaps)
    law, u = law_at(family, sites), np.log(z)
    value = exact_loglike(law, u, EXACT, False).value
    mean, error = mean_and_error(law, u, 1024, 30)
    assert abs(mean - value.sum()) < 4 * error
    assert error < 0.05


@pytest.mark.parametrize("size", [40, 101])
@pytest.mark.parametrize("case", ["rough", "student"])
def test_functions_are_carried_across_panels_of_sites(case, size):
    """With 6 sites observed, the exact sum is at hand while the filter visits them all."""
    family = CASES[case][0]
    z, sites = simulated(family, size, 3, 1)
    z[np.random.default_rng(1).random(z.shape).argsort(axis=1) >= 6] = np.nan
    law, u = law_at(family, sites), np.log(z)
    value = exact_loglike(law, u, EXACT, False).value
    mean, error = mean_and_error(law, u, 1024, 60)
    assert abs(mean - value.sum()) < 4 * error


@pytest.mark.parametrize("gap", [-12, -5, 3, 6, 12])
@pytest.mark.parametrize("dof", [0, 4])
def test_two_sites_are_right_far_into_the_tails(dof, gap):
    """The second value lies `gap` standard deviations from the first."""
    family = ms.ExtremalT(400, 1, dof) if dof else ms.BrownResnick(100, 1)
    law, u = law_at(family, np.array([[0.0], [1.0]]), ["range"]), np.array([[0, gap * 0.02**0.5]])
    value = exact_loglike(law, u, EXACT, False).value
    run = Filter(law.process, u, 4096, 0, 1)
    sums, exponent = run.log_sums(np.zeros(40, int), 1024), law.exponent(u, EXACT, True)
    assert sums.mean() - exponent.value == pytest.approx(value, abs=0.02)


@pytest.mark.parametrize("case", ["rough", "smooth", "student"])
def test_the_stated_error_of_the_likelihood_is_honest(case):
    family = CASES[case][0]
    z, sites = simulated(family, 10, 4, 2, 0.1)
    law, u = law_at(family, sites), np.log(z)
    exact = exact_loglike(law, u, EXACT, False).value.sum()
    runs = [filter_loglike(law.process, u, 0.1, 100 * key, 2) for key in range(12)]
    misses = np.array([(values.sum() - exact) / error for values, error in runs])
    assert 0.4 < np.sqrt(np.mean(misses**2)) < 1.8


@pytest.mark.parametrize("case", ["smooth", "student"])
def test_partitions_follow_the_exact_posterior(case):
    family, size = CASES[case][0], 3000
    z, sites = simulated(family, 12, 2, 3)
    z[1, :3] = np.nan
    law, u = law_at(family, sites), np.log(z)
    drawn = law.sample_partitions(u, size, 0, 2)
    exact = exact_partitions(law, u, Integration(Rule.single(128, 0), 2), 20 * size, 1)
    assert ((drawn == -1) == np.isnan(u)).all()
    shared = [(labels[..., None] == labels[..., None, :]).mean(axis=0) for labels in (drawn, exact)]
    assert np.abs(shared[0] - shared[1]).max() < 4 * 0.5 / np.sqrt(size)


def test_the_swiss_log_likelihood_is_the_prototypes():
    model = ms.MaxStable(shared_maxima("swiss_rainfall"), margins="rank")
    assert model.loglike([35.887, 0.6228], rng=0, effort=0.5) == pytest.approx(-5450.5, abs=1.5)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.sampled_from(list(CASES)), st.integers(2, 50), st.floats(0, 0.9), st.integers(0, 99))
def test_one_function_meets_each_value_and_none_passes_it(case, size, gaps, seed):
    family = CASES[case][0]
    z, sites = simulated(family, size, 2, seed, gaps)
    law, u = law_at(family, sites), np.log(z)
    run, rows = Filter(law.process, u, 64, seed, 1), np.arange(2)
    log_sums, labels, functions = run.draw(rows, 16, 1, 0, whole=True)
    assert np.isfinite(log_sums).all()
    highest = np.where(np.isnan(functions), -np.inf, functions).max(axis=2)[:, 0]
    seen = ~np.isnan(u)
    expected = (
        np.exp((u - run.ceilings.levels[:, None]) / law.process.dof) if law.process.dof else u
    )
    assert highest[seen] == pytest.approx(expected[seen])
    threaded = Filter(law.process, u, 64, seed, 3).draw(rows, 16, 1, 0)
    assert (threaded.log_sums == log_sums).all()
    assert (threaded.labels == labels).all()
