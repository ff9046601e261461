"""The probability that all sites, or k of them, exceed, against exact sums and plain simulation."""

import itertools
import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import maxstable_cy as ms
from maxstable_cy.families.base import law_at

SITES = np.random.default_rng(0).uniform(0, 10, (30, 2))


def estimate(family, z, rng=0):
    law = law_at(family, SITES[: len(z)])
    return law.exceed_all(np.log(z), np.random.default_rng(rng))


def count_estimate(family, z, k, rng=0):
    law, rng = law_at(family, SITES[: len(z)]), np.random.default_rng(rng)
    return law.exceed_at_least(np.log(z), k, rng, 1, lambda done, planned: None)


def exchangeable_count(coefficient, size, z, least):
    """Sum the chances that exactly j sites exceed, each by inclusion-exclusion over those j."""
    with mpmath.workdps(80):
        below = [1] + [mpmath.exp(-coefficient(mpmath.mpf(m)) / z) for m in range(1, size + 1)]
        return float(
            mpmath.fsum(
                math.comb(size, j) * math.comb(j, i) * (-1) ** i * below[size - j + i]
                for j in range(least, size + 1)
                for i in range(j + 1)
            )
        )


@pytest.mark.parametrize(
    ("theta", "z", "k"), [(0.3, 100, 29), (0.5, 1, 10), (0.7, 1e9, 5), (0.9, 10, 12), (1, 30, 3)]
)
def test_k_of_30_logistic_sites_match_the_sum_in_high_precision(theta, z, k):
    p, error = count_estimate(ms.Logistic(theta), np.full(30, z), k)
    assert abs(p - exchangeable_count(lambda m: m**theta, 30, z, k)) < 4 * error < 0.05 * p


@pytest.mark.parametrize(("gamma", "z", "k"), [(1, 1e6, 8), (3, 100, 6)])
def test_k_of_12_exchangeable_brown_resnick_sites_match_quadrature(gamma, z, k):
    x = np.linspace(-14, 14, 1401)
    weights, below = stats.norm.pdf(x) * 0.02, stats.norm.cdf(x + math.sqrt(gamma))
    exact = exchangeable_count(lambda m: m * math.fsum(weights * below ** int(m - 1)), 12, z, k)
    p, error = count_estimate(ms.BrownResnick(1e30, 1, nugget=gamma), np.full(12, z), k)
    assert abs(p - exact) < 4 * error < 0.05 * p


def test_the_error_of_a_count_is_the_spread_over_seeds():
    z = np.geomspace(1e3, 1e5, 6)
    runs = np.array([count_estimate(ms.ExtremalT(9, 1, 2), z, 3, seed) for seed in range(16)])
    assert 0.55 < runs[:, 0].std(ddof=1) / runs[:, 1].mean() < 1.6


@pytest.mark.parametrize(
    ("theta", "z"), [(0.02, 100), (0.5, 1), (0.7, 1e7), (0.97, 10), (0.99999, 1e4)]
)
def test_logistic_at_30_sites_matches_the_sum_in_high_precision(theta, z):
    p, error = estimate(ms.Logistic(theta), np.full(30, z))
    assert abs(p - exchangeable_count(lambda k: k**theta, 30, z, 30)) < 4 * error < 0.1 * p


@pytest.mark.parametrize(("gamma", "z"), [(1, 1e6), (3, 1e4), (4, 10)])
def test_exchangeable_brown_resnick_at_24_sites_matches_quadrature(gamma, z):
    x = np.linspace(-14, 14, 1401)
    weights, below = stats.norm.pdf(x) * 0.02, stats.norm.cdf(x + math.sqrt(gamma))
    exact = exchangeable_count(lambda k: k * math.fsum(weights * below ** int(k - 1)), 24, z, 24)
    p, error = estimate(ms.BrownResnick(1e30, 1, nugget=gamma), np.full(24, z))
    assert abs(p - exact) < 4 * error < 0.12 * p


@pytest.mark.parametrize(
    "family", [ms.BrownResnick(4, 1.5), ms.ExtremalT(9, 1, 4), ms.Schlather(5, 1)], ids=repr
)
@pytest.mark.parametrize("z", [(5, 2, 1, 0.5), (4e6, 2e6, 2e6, 1e6)])
def test_four_unequal_levels_match_inclusion_exclusion(family, z):
    members = np.array(list(itertools.product([0, 1], repeat=4))[1:])
    v = family.exponent(np.where(members, z, np.inf), SITES[:4], rng=0, effort=4)
    p, error = estimate(family, np.array(z))
    assert abs(p - np.expm1(-v) @ (-1) ** members.sum(axis=1)) < 4 * error < 0.1 * p


@pytest.mark.parametrize("family", [ms.ExtremalT(9, 1, 2), ms.Smith(9, 2, 6)], ids=repr)
def test_a_common_event_matches_plain_simulation(family):
    z = np.linspace(3, 1, 15)
    hits = (family.simulate(SITES[:15], 60_000, rng=1) > z).all(axis=1)
    p, error = estimate(family, z)
    assert abs(p - hits.mean()) < 4 * math.hypot(error, stats.sem(hits)) < 0.15 * p


def test_the_error_is_the_spread_over_seeds():
    runs = np.array([estimate(ms.ExtremalT(9, 1, 2), np.full(5, 1e7), seed) for seed in range(16)])
    assert 0.55 < runs[:, 0].std(ddof=1) / runs[:, 1].mean() < 1.6


@settings(derandomize=True, deadline=None, max_examples=6)
@given(st.lists(st.floats(0.05, 1e9), min_size=2, max_size=4))
def test_independent_sites_multiply(levels):
    z = np.sort(levels)[::-1]
    assert estimate(ms.Logistic(1), z)[0] == pytest.approx(np.prod(-np.expm1(-1 / z)), rel=2e-3)
