import signal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import special, stats
from support import reference

from maxstable_cy import _kernels
from maxstable_cy.gaussian.mvn import mvn_logcdf

CASES = pytest.mark.parametrize("case", reference("mvn"), ids=lambda case: case["name"])
COV = np.array([[4.0, 1, -1], [1, 3, 1], [-1, 1, 2]])
UPPER = np.array([1.0, 0, 2])


@pytest.fixture(scope="module", autouse=True, params=_kernels.available_paths())
def on_each_path(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_kernels, "genz", _kernels.load("genz", request.param))
        yield


def quadrature(upper, loadings):
    """log P where the correlations are loadings_i loadings_j: one integral over the factor."""
    x = np.linspace(-90, 90, 6001)
    rows, counts = np.unique(np.c_[upper, loadings], axis=0, return_counts=True)
    upper, loadings = rows.T
    given_x = special.log_ndtr((upper - x[:, None] * loadings) / np.sqrt(1 - loadings**2)) @ counts
    return special.logsumexp(given_x - x * x / 2) - special.logsumexp(-x * x / 2)


def one_factor(loadings):
    return np.outer(loadings, loadings) + np.diag(1 - loadings**2)


@CASES
def test_values_agree_with_pedmod_within_the_reported_error(case):
    r = mvn_logcdf(case["upper"], case["cov"], points=15 * 1024, rng=0)
    assert abs(r.logp - case["logp"]) < 4 * np.hypot(r.error, case["logp_se"]) < 0.01


@CASES
def test_errors_are_honest_over_seeds(case):
    upper, cov = np.array(case["upper"]), np.array(case["cov"])
    results = [mvn_logcdf(upper, cov, rng=seed) for seed in range(100)]
    miss = np.array([r.logp for r in results]) - case["logp"]
    error = np.array([r.error for r in results])
    assert 0.75 < np.sqrt(np.mean(miss**2) / np.mean(error**2)) < 1.33
    assert np.mean(np.abs(miss) < stats.t.ppf(0.975, 7) * error) > 0.85


def test_errors_from_few_shifts_follow_students_law():
    upper, loadings = np.linspace(-1, 2, 8), np.linspace(0.3, 0.9, 8)
    results = [mvn_logcdf(upper, one_factor(loadings), 4096, seed) for seed in range(300)]
    miss = np.array([r.logp for r in results]) - quadrature(upper, loadings)
    error = np.array([r.error for r in results])
    assert 0.8 < np.sqrt(np.mean(miss**2) / np.mean(error**2)) < 1.25
    assert np.mean(np.abs(miss) < stats.t.ppf(0.975, 3) * error) > 0.9


@pytest.mark.parametrize(
    ("n", "limit", "rho"),
    [
        (2, -40, 0.5),
        (20, -40, 0.4),
        (100, -20, 0.1),
        (10, -40, 0.99),
        (500, -40, 0.4),
        (500, 0, 0.5),
        (500, 3, 0.9),
    ],
)
def test_far_tails_and_high_dimensions_agree_with_quadrature(n, limit, rho):
    upper, loadings = np.full(n, limit), np.full(n, np.sqrt(rho))
    r = mvn_logcdf(upper, one_factor(loadings), points=4096, rng=0, gradient=True)
    assert r.logp == pytest.approx(quadrature(upper, loadings), rel=0.01, abs=0.01)
    assert abs(r.logp - quadrature(upper, loadings)) < 5 * r.error < 0.25
    slope = (quadrature(upper + 1e-4, loadings) - quadrature(upper - 1e-4, loadings)) / 2e-4
    assert r.d_upper.sum() == pytest.approx(slope, rel=0.05, abs=0.005)
    assert np.isfinite(r.d_cov).all()


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(1, 25), st.sampled_from([0.5, 3, 12]), st.integers(0, 10**6))
def test_unequal_limits_and_correlations_of_both_signs_agree_with_quadrature(n, spread, seed):
    rng = np.random.default_rng(seed)
    upper, loadings = rng.normal(0, spread, n), rng.uniform(-0.95, 0.95, n)
    sd = 10 ** rng.uniform(-100, 100, n)
    r = mvn_logcdf(upper * sd, one_factor(loadings) * np.outer(sd, sd), points=4096, rng=seed)
    assert r.logp == pytest.approx(quadrature(upper, loadings), abs=6 * r.error + 1e-4)
    assert r.error < 0.01


@pytest.mark.parametrize("limit", [-1e10, -40, -8.01, -7.99, -1, 0, 0.3, 8, 40, 1e10])
def test_independent_variables_have_their_closed_form(limit):
    exact = special.log_ndtr(limit)
    hazard = np.sqrt(2 / np.pi) / special.erfcx(-limit / np.sqrt(2))
    for n in (1, 3):
        r = mvn_logcdf(np.full(n, limit), np.eye(n), rng=0, gradient=True)
        assert r.logp == pytest.approx(n * exact, rel=1e-12, abs=r.error + 1e-13)
        assert r.error < 1e-8
        assert r.d_upper == pytest.approx(np.full(n, hazard), rel=1e-8)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(1, 40), st.floats(-12, 3), st.integers(0, 10**6))
def test_gradients_agree_with_finite_differences_at_fixed_points(n, level, seed):
    rng = np.random.default_rng(seed)
    root, upper = rng.normal(size=(n, 2 * n + 2)) / np.sqrt(2 * n), rng.normal(level, 1, n)
    cov, change = root @ root.T, rng.normal(size=(n, n)) / n
    r, h = mvn_logcdf(upper, cov, 256, seed, gradient=True), 1e-7
    assert r.logp == pytest.approx(mvn_logcdf(upper, cov, 256, seed).logp, rel=1e-13)
    assert np.array_equal(r.d_cov, r.d_cov.T)
    for shift, E in [(rng.normal(size=n), 0), (np.zeros(n), change + change.T)]:
        ahead, behind = (mvn_logcdf(upper + e * shift, cov + e * E, 256, seed) for e in (h, -h))
        slope = (ahead.logp - behind.logp) / (2 * h)
        rounding = 1e-15 * abs(r.logp) / h
        expected = pytest.approx(slope, rel=1e-6, abs=1e-6 + rounding)
        assert r.d_upper @ shift + (r.d_cov * E).sum() == expected


@pytest.mark.parametrize("high", [np.inf, 1e300])
def test_an_infinite_limit_drops_its_variable(high):
    r = mvn_logcdf([1, high, 2], COV, rng=0, gradient=True)
    rest = mvn_logcdf([1, 2], COV[::2, ::2], rng=0, gradient=True)
    assert (r.logp, r.error) == (rest.logp, rest.error)
    assert np.array_equal(r.d_upper, np.insert(rest.d_upper, 1, 0))
    assert np.array_equal(r.d_cov, np.insert(np.insert(rest.d_cov, 1, 0, 0), 1, 0, 1))


def test_certain_and_impossible_events():
    certain = mvn_logcdf([np.inf] * 3, COV, gradient=True)
    assert (certain.logp, certain.error, certain.d_cov.any()) == (0, 0, False)
    impossible = mvn_logcdf([0, -np.inf, np.inf], COV, gradient=True)
    assert (impossible.logp, impossible.error) == (-np.inf, 0)
    assert np.isnan(impossible.d_upper).all()


def test_too_few_points_for_a_hard_problem_are_warned_of():
    root = np.random.default_rng(0).normal(size=(400, 400))
    with pytest.warns(RuntimeWarning, match="raise points"):
        mvn_logcdf(np.zeros(400), root @ root.T, points=256, rng=0)


@pytest.mark.filterwarnings("ignore:logp may be off")
@settings(derandomize=True, deadline=None, max_examples=100)
@given(
    arrays(float, 5, elements=st.floats(allow_nan=False) | st.floats(-50, 50)),
    arrays(float, (5, 3), elements=st.floats(-1, 1)),
    st.sampled_from([1e-10, 1e-4, 1.0]),
)
def test_any_limits_give_a_log_probability_below_each_margin(upper, root, nugget):
    cov = root @ root.T + nugget * np.eye(5)
    r = mvn_logcdf(upper, cov, points=512, rng=0, gradient=True)
    with np.errstate(over="ignore"):
        lowest = (upper / np.sqrt(cov.diagonal())).min()
    assert r.logp <= special.log_ndtr(lowest) * (1 - 1e-9) + 6 * r.error + 1e-9
    if lowest > -1e20:
        assert np.isfinite([r.logp, r.error, *r.d_upper, *r.d_cov.flat]).all()


@pytest.mark.parametrize(
    "convert",
    [
        lambda x: x.astype(np.float32),
        lambda x: x.astype(np.int8),
        lambda x: x.astype(">f8"),
        np.asfortranarray,
        lambda x: np.repeat(x, 2, axis=-1)[..., ::2],
        lambda x: np.broadcast_to(x, x.shape),  # read-only
        np.ndarray.tolist,
    ],
)
def test_any_array_works_and_is_left_unchanged(convert):
    upper, cov = convert(UPPER.copy()), convert(COV.copy())
    assert mvn_logcdf(upper, cov, 1024.0, rng=1).logp == mvn_logcdf(UPPER, COV, rng=1).logp
    assert np.array_equal(upper, UPPER)
    assert np.array_equal(cov, COV)


def test_scalars_are_one_dimension():
    assert mvn_logcdf(2, 4).logp == pytest.approx(special.log_ndtr(1), abs=1e-13)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, np.nan, 0], COV), r"upper\[1\] is NaN"),
        ((["a", "b", "c"], COV), "upper must be an array of real numbers"),
        ((UPPER * 1j, COV), "upper must be an array of real numbers"),
        ((COV, COV), "upper must be a vector"),
        (([], np.eye(0)), "upper must be a vector"),
        ((np.zeros(1001), COV), "1 to 1000 limits"),
        ((np.zeros(10**5), np.broadcast_to(1.0, (10**5, 10**5))), "1 to 1000 limits"),
        (([0, 0], COV), r"cov must have shape \(2, 2\)"),
        (([0, 0], [[1, np.inf], [0, 1]]), r"cov\[0, 1\] is inf"),
        (([0, 0], [[np.inf, 0], [0, 1]]), r"cov\[0, 0\] is inf"),
        (([0, 0], [[1, np.nan], [np.nan, 1]]), r"cov\[0, 1\] is nan"),
        (([0], [[-1]]), r"cov\[0, 0\] is -1.0"),
        (([0, 0], [[1, 0], [0, 0]]), r"cov\[1, 1\] is 0.0"),
        (([0, 0], [[1, 0.5], [0.2, 1]]), r"symmetric, but cov\[0, 1\] is 0.5"),
        (([0, 0], [[1, 2], [2, 1]]), "not positive definite"),
        (([0, 0], [[2, 2], [2, 2]]), "not positive definite"),
        (([0, 0], [[1e-300, 1e300], [1e300, 1e-300]]), "not positive definite"),
        ((UPPER, COV, 63), "points must be a whole number from 64"),
        ((UPPER, COV, 100.5), "points must be a whole number"),
        ((UPPER, COV, 1024, "seed"), "rng must be"),
    ],
)
def test_bad_input_is_refused_by_name(arguments, message):
    with pytest.raises(ValueError, match=message):
        mvn_logcdf(*arguments)


def test_a_signal_interrupts_a_long_integral():
    """Left alone, the integral takes many minutes."""
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.4)
            mvn_logcdf(np.zeros(15), 1 + np.eye(15), points=1 << 30)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
