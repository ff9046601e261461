import mpmath
import numpy as np
import pytest
from enumeration import INTEGRATION, all_partitions, assert_frequencies, partitions_of
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import softmax
from support import reference

from maxstable_cy.laws.base import Law
from maxstable_cy.laws.logistic import LogisticLaw
from maxstable_cy.likelihood.exact import exact_loglike, stephenson_tawn


def precise_loglike(z, theta):
    """The textbook weights, summed over a list of partitions, in arbitrary precision."""
    z = [mpmath.mpf(x) for x in z]
    s = sum(x ** (-1 / theta) for x in z)
    total = sum(
        mpmath.fprod(
            theta ** (1 - k) * mpmath.rf(1 - theta, k - 1) * s ** (theta - k)
            for k in np.bincount(line).tolist()
        )
        for line in all_partitions(len(z))
    )
    return mpmath.log(total) - s**theta - (1 / theta + 1) * sum(map(mpmath.log, z))


@pytest.mark.parametrize("case", [c for c in reference("densities") if c["family"] == "logistic"])
def test_values_are_those_of_evd(case):
    law, u = LogisticLaw(**case["params"]), np.log(case["z"])
    close = {"atol": case["tolerance"], "rtol": 0}
    assert_allclose(law.exponent(u, INTEGRATION, False).value, case["exponent"], **close)
    assert_allclose(law.loglike(u, INTEGRATION).value, case["logpdf"], **close)


@pytest.mark.parametrize("theta", [0.001, 0.01, 0.5, 1 - 1e-12, 1.0])
@pytest.mark.parametrize("z", [[1e-3, 1e8, 2, 2.01], [1e8, 1e8, 1.001e8, 9e7], [1e-3] * 4])
def test_extremes_agree_with_arbitrary_precision(theta, z):
    value, score = LogisticLaw(theta).loglike(np.log([z]), INTEGRATION)
    with mpmath.workdps(100):
        step = mpmath.mpf(10) ** -60
        here, below = (precise_loglike(z, mpmath.mpf(theta) - h) for h in (0, step))
        assert_allclose(value[0], float(here), rtol=1e-10)
        assert_allclose(score[0, 0], float((here - below) / step), rtol=1e-9)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.integers(0, 1000), st.floats(0.01, 0.999))
def test_closed_forms_agree_with_the_generic_sums(seed, theta):
    rng = np.random.default_rng(seed)
    u = rng.gumbel(size=(6, 7))
    u[rng.random(u.shape) < np.linspace(0, 1, 6)[:, None]] = np.nan
    law = LogisticLaw(theta)
    closed = *law.loglike(u, INTEGRATION), *law.exponent(u, INTEGRATION, True)
    generic = *exact_loglike(law, u, INTEGRATION, True), *Law.exponent(law, u, INTEGRATION, True)
    for a, b in zip(closed, generic, strict=True):
        assert_allclose(a, b, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("theta", [0.05, 0.6, 0.95])
def test_scores_at_400_sites_are_finite_differences(theta):
    rng = np.random.default_rng(0)
    u, labels = rng.gumbel(size=(2, 400)), rng.integers(30, size=(2, 400))
    for f in (
        lambda law: law.loglike(u, INTEGRATION),
        lambda law: stephenson_tawn(law, u, labels, INTEGRATION, True),
    ):
        below, here, above = (f(LogisticLaw(theta + h)) for h in (-1e-6, 0, 1e-6))
        assert_allclose(here.score[:, 0], (above.value - below.value) / 2e-6, rtol=1e-6)


def test_draws_follow_the_posterior():
    u = np.array([[0.1, 0.5, -0.3, np.nan, 1.0, 0.2], [np.nan, 2, 1, 3, np.nan, 2.5]])
    law = LogisticLaw(0.6)
    draws = law.sample_partitions(u, 30000, 5, 1)
    assert_array_equal(draws, law.sample_partitions(u, 30000, 5, workers=2))
    for i, row in enumerate(u):
        table = partitions_of(row)
        joint = stephenson_tawn(law, np.tile(row, (len(table), 1)), table, INTEGRATION, False)
        assert_frequencies(draws[:, i], table, softmax(joint.value))


def test_independent_sites_never_share_an_event():
    u = np.array([[0.1, np.nan, 3.0, 1.0], [np.nan] * 4])
    assert (LogisticLaw(1.0).sample_partitions(u, 50, 0, 1) == [[0, -1, 1, 2], [-1] * 4]).all()
