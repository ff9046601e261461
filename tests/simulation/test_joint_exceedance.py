"""The probability that all sites exceed, against exact sums and plain simulation."""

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


def exchangeable(coefficient, size, z):
    """Inclusion-exclusion, with the extremal coefficient of k sites."""
    with mpmath.workdps(80):
        return float(
            mpmath.fsum(
                (-1) ** k * math.comb(size, k) * mpmath.expm1(-coefficient(mpmath.mpf(k)) / z)
                for k in range(1, size + 1)
            )
        )


@pytest.mark.parametrize(
    ("theta", "z"), [(0.02, 100), (0.5, 1), (0.7, 1e7), (0.97, 10), (0.99999, 1e4)]
)
def test_logistic_at_30_sites_matches_the_sum_in_high_precision(theta, z):
    p, error = estimate(ms.Logistic(theta), np.full(30, z))
    assert abs(p - exchangeable(lambda k: k**theta, 30, z)) < 4 * error < 0.1 * p


@pytest.mark.parametrize(("gamma", "z"), [(1, 1e6), (3, 1e4), (4, 10)])
def test_exchangeable_brown_resnick_at_24_sites_matches_quadrature(gamma, z):
    x = np.linspace(-14, 14, 1401)
    weights, below = stats.norm.pdf(x) * 0.02, stats.norm.cdf(x + math.sqrt(gamma))
    exact = exchangeable(lambda k: k * math.fsum(weights * below ** int(k - 1)), 24, z)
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
