import dataclasses

import mpmath
import numpy as np
import pytest
from enumeration import all_partitions, assert_frequencies
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from maxstable_cy import _kernels
from maxstable_cy.objectives.epa import EPA


def distances(count, seed=0):
    z = np.random.default_rng(seed).exponential(size=count)
    return abs(z[:, None] - z)


def definition(labels, d, alpha, delta, rho):
    """The paper's product of probabilities, in arbitrary precision."""
    q = mpmath.mpf(1)
    for t in range(1, len(labels)):
        subsets = len(set(labels[:t]))
        pull = [mpmath.exp(-mpmath.mpf(d[t, s]) / rho) for s in range(t)]
        own = sum(pull[s] for s in range(t) if labels[s] == labels[t])
        q *= (t - delta * subsets) * own / sum(pull) if own else alpha + delta * subsets
        q /= alpha + t
    return float(mpmath.log(q))


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.floats(-6, 6), st.floats(0, 0.999), st.floats(-12, 12))
def test_probabilities_sum_to_one_over_the_partitions_of_six(log_total, delta, log_rho):
    guide = EPA(np.exp(log_total) - delta, delta, np.exp(log_rho))
    assert_allclose(np.exp(guide.logpmf(all_partitions(6), distances(6))).sum(), 1, rtol=1e-11)


@pytest.mark.parametrize("rho", [1e-5, 2e-3, 0.7, 1e6])
def test_logpmf_is_the_definition_even_where_similarities_underflow(rho):
    labels = np.random.default_rng(1).choice([-4, 0, 9, 10**12], size=(37, 19))
    d = distances(19)
    expected = [definition(line, d, 0.8, 0.3, rho) for line in labels.tolist()]
    assert_allclose(EPA(0.8, 0.3, rho).logpmf(labels, d), expected, rtol=1e-12)


@pytest.mark.parametrize("params", [(1.5, 0.2, 0.5), (-0.3, 0.6, 2e-3)])
def test_the_gradient_is_that_of_finite_differences(params):
    d, labels = distances(6), all_partitions(6).astype(np.int32)
    score = _kernels.attraction.logpmf(params, d, labels)[1]
    for j, step in enumerate(1e-5 * np.diag(params)):
        change = EPA(*(params + step)).logpmf(labels, d) - EPA(*(params - step)).logpmf(labels, d)
        assert_allclose(score[:, j], change / (2 * step[j]), rtol=1e-6, atol=1e-5)


@pytest.mark.parametrize("guide", [EPA(1.5, 0.2, 0.5), EPA(-0.3, 0.6, 1e-4), EPA(2, 0, 100)])
def test_the_sampler_follows_the_probabilities(guide):
    d, table = distances(6), all_partitions(6)
    assert_frequencies(guide.sample(d, 100_001, rng=2), table, np.exp(guide.logpmf(table, d)))


def test_draws_from_values_skip_gaps_and_carry_their_own_probability():
    z = np.random.default_rng(3).exponential(size=(2, 30))
    z[1, [0, 7, 29]] = np.nan
    params, seen = (1.0, 0.4, 0.3), ~np.isnan(z[1])
    labels, log_q, score = _kernels.attraction.draw(params, z, np.array([1]), None, 45, 9, 2)
    assert (labels[0][:, ~seen] == -1).all()
    d = abs(z[1, seen, None] - z[1, seen])
    expected = _kernels.attraction.logpmf(params, d, np.ascontiguousarray(labels[0][:, seen]))
    assert_allclose(log_q[0], expected[0])
    assert_allclose(score[0], expected[1])


def test_small_cases():
    guide = EPA(1, 0.5, 1)
    assert_array_equal(guide.sample([[0]], 3, rng=0), [[0]] * 3)
    assert guide.sample(distances(4), 0).shape == (0, 4)
    assert guide.logpmf(np.empty((0, 4)), distances(4)).shape == (0,)
    assert_allclose(guide.logpmf([5, 2], distances(2)), [np.log(0.75)])
    with pytest.raises(dataclasses.FrozenInstanceError):
        guide.alpha = 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: EPA(delta=1), "delta must lie"),
        (lambda: EPA(-0.5, 0.5), "alpha must be greater"),
        (lambda: EPA(-1), "alpha must be greater"),
        (lambda: EPA(rho=0), "rho must be positive"),
        (lambda: EPA(np.nan), "alpha must be a finite"),
        (lambda: EPA(distance="km"), "distance must be one of"),
        (lambda: EPA(1).sample(distances(3), 1), "value for delta and rho"),
        (lambda: EPA(1, 0, 1).sample(np.ones((2, 3)), 1), "square"),
        (lambda: EPA(1, 0, 1).sample([[0, -1], [-1, 0]], 1), r"distances\[0, 1\]"),
        (lambda: EPA(1, 0, 1).sample([[0, 1], [2, 0]], 1), "symmetric"),
        (lambda: EPA(1, 0, 1).sample(distances(3), -1), "size"),
        (lambda: EPA(1, 0, 1).logpmf([0, 1], distances(3)), "rows of 3 labels"),
        (lambda: EPA(1, 0, 1).logpmf([0, 1, 0.5], distances(3)), "row 0, column 2"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
