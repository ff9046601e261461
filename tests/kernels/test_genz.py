"""The Student law, and what the public `mvn_logcdf` does not reach."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from maxstable_cy import _kernels
from maxstable_cy._kernels.normal.lattice import Rule


@pytest.fixture(scope="module", params=_kernels.available_paths())
def logcdf(request):
    return _kernels.load("genz", request.param).logcdf


def student_quadrature(limit, n, rho, nu):
    """log P for equal limits and correlations, on a grid of the log radius and a common factor."""
    log_r, x = np.linspace(-24, 3, 1000), np.linspace(-14, 9, 200)[:, None]
    given_both = n * special.log_ndtr((limit * np.exp(log_r) - np.sqrt(rho) * x) / np.sqrt(1 - rho))
    density = nu * (log_r - np.exp(2 * log_r) / 2) - x * x / 2
    return special.logsumexp(density + given_both) - special.logsumexp(density)


@pytest.mark.parametrize("nu", [1.0, 1.05, 2.5, 30.0, 1e4])
def test_one_student_variable_is_exact_with_its_derivatives(logcdf, nu):
    def exact(t, nu):
        tail = mp.betainc(nu / 2, 0.5, 0, nu / (nu + t * t), regularized=True) / 2
        return mp.log(tail if t < 0 else 1 - tail)

    for t in [-1e6, -40, -2, -1e-3, 0.4, 6]:
        logp, error, d_t, _, d_nu = logcdf(
            np.array([t], float), np.ones((1, 1)), nu, Rule(32, 1, 0), True
        )
        with mp.workdps(25):
            expected = [mp.diff(exact, (t, nu), order) for order in [(0, 0), (1, 0), (0, 1)]]
        assert [logp, d_t[0], d_nu] == pytest.approx(list(map(float, expected)), rel=1e-8, abs=1e-9)
        assert error == 0


@pytest.mark.parametrize("nu", [1.05, 4.0, 40.0])
@pytest.mark.parametrize(("n", "limit"), [(2, 0.5), (10, 2.0), (10, -1.0), (5, -1e3), (60, -40.0)])
def test_student_probabilities_agree_with_quadrature_in_centre_and_tail(logcdf, n, limit, nu):
    cov = 0.5 + 0.5 * np.eye(n)
    logp, error, *_ = logcdf(np.full(n, limit), cov, nu, Rule.with_error(4096, 0), False)
    assert abs(logp - student_quadrature(limit, n, 0.5, nu)) < 5 * error < 0.1


def test_student_probabilities_agree_with_scipy(logcdf):
    rng = np.random.default_rng(0)
    root, upper = rng.normal(size=(6, 9)), rng.normal(2, 2, 6)
    expected = stats.multivariate_t(shape=root @ root.T, df=3.5, seed=0).cdf(upper, maxpts=100_000)
    logp, *_ = logcdf(upper, root @ root.T, 3.5, Rule.single(16384, 0), False)
    assert logp == pytest.approx(np.log(expected), abs=1e-3)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.integers(1, 20), st.floats(2, 100), st.floats(-20, 3), st.integers(0, 10**6))
def test_student_gradients_agree_with_finite_differences(logcdf, n, nu, level, seed):
    rng = np.random.default_rng(seed)
    root, upper = rng.normal(size=(n, n + 3)), rng.normal(level, 1, n) * np.sqrt(n)
    cov, shift, change = root @ root.T, rng.normal(size=n), rng.normal(size=(n, n))
    change += change.T
    rule, h = Rule.single(128, seed), 1e-7
    ahead, behind = (
        logcdf(upper + e * shift, cov + e * change, nu + e, rule, False)[0] for e in (h, -h)
    )
    _, _, d_upper, d_cov, d_nu = logcdf(upper, cov, nu, rule, True)
    slope = d_upper @ shift + (d_cov * change).sum() + d_nu
    assert slope == pytest.approx((ahead - behind) / (2 * h), rel=1e-6, abs=1e-6)


def test_student_errors_stay_small_where_far_limits_have_both_signs(logcdf):
    rng = np.random.default_rng(0)
    for _ in range(100):
        root = rng.normal(size=(35, 37))
        upper, rule = rng.normal(0, 600, 35), Rule.with_error(1024, 0)
        assert logcdf(upper, root @ root.T, 3.0, rule, False)[1] < 0.3


def test_the_tilt_changes_the_error_and_not_the_mean(logcdf):
    upper, cov = np.full(12, -2.0), 0.4 + 0.6 * np.eye(12)
    tilted, plain = (logcdf(upper, cov, 0.0, Rule(512, 16, 0, t), False) for t in (True, False))
    assert abs(tilted[0] - plain[0]) < 4 * plain[1]
    assert tilted[1] < plain[1] / 3


def test_a_repeated_variable_counts_by_its_lower_limit(logcdf):
    cov = np.array([[1, 1, 0.5], [1, 1, 0.5], [0.5, 0.5, 1]])
    logp, *_ = logcdf(np.array([1.0, 0.0, 0.0]), cov, 0.0, Rule.single(1024, 0), False)
    assert logp == pytest.approx(np.log(1 / 3), abs=1e-4)


@pytest.mark.parametrize("dof", [0.0, 3.0])
def test_all_paths_give_the_same_numbers(logcdf, dof):
    root = np.random.default_rng(1).normal(size=(37, 50))
    problem = (np.linspace(-30, 9, 37), root @ root.T, dof, Rule.with_error(512, 0), True)
    for ours, default in zip(logcdf(*problem), _kernels.genz.logcdf(*problem), strict=True):
        assert ours == pytest.approx(default, rel=1e-8, abs=1e-10)
