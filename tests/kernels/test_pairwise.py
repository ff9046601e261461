"""The pairwise kernel against SpatialExtremes' figures and against mpmath."""

import itertools

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special
from support import reference

from maxstable_cy import _kernels

ONE_PAIR = np.array([[0, 1]], np.int32)
LEVELS = [1e-3, 0.4, 0.41, 7.0, 1e8]
GRID = np.log(list(itertools.combinations_with_replacement(LEVELS, 2)))


def all_pairs(sites):
    return np.column_stack(np.triu_indices(sites, 1)).astype(np.int32)


def one_pair(u, entry, dof):
    """Rows of log f, its derivative in the matrix entry, and that in dof."""
    values = np.array([[entry], [1.0]])
    return np.column_stack(_kernels.pairwise.spatial(u, ONE_PAIR, values, dof, 1))


def spatial(u, pairs, matrix, dof, slopes, workers):
    values = np.array([layer[tuple(pairs.T)] for layer in (matrix, *slopes)])
    return _kernels.pairwise.spatial(u, pairs, values, dof, workers)


def exact_density(share, u):
    """log f from share(d) = -z_1^2 V_1, a function of d = u_2 - u_1 given with its derivative."""
    a, b = map(mp.mpf, u)
    (first, slope), (second, _) = share(b - a), share(a - b)
    exponent = first / mp.exp(a) + second / mp.exp(b)
    return mp.log(first * second + mp.exp(b) * slope) - exponent - 2 * (a + b)


def husler_reiss(u, gamma):
    a = mp.sqrt(2 * gamma)
    return exact_density(lambda d: (mp.ncdf(a / 2 + d / a), mp.npdf(a / 2 + d / a) / a), u)


def extremal_t(u, rho, dof):
    nu = dof + 1
    b = mp.sqrt(nu / (1 - rho**2))

    def share(d):
        t = b * (mp.exp(d / dof) - rho)
        tail = mp.betainc(nu / 2, 0.5, 0, nu / (nu + t * t), regularized=True) / 2
        density = (1 + t * t / nu) ** (-(nu + 1) / 2) / (mp.sqrt(nu) * mp.beta(nu / 2, 0.5))
        return tail if t < 0 else 1 - tail, density * b * mp.exp(d / dof) / dof

    return exact_density(share, u)


def logistic(u, theta):
    def share(d):
        q = mp.exp(-d / theta)
        return (1 + q) ** (theta - 1), (1 - theta) / theta * q * (1 + q) ** (theta - 2)

    return exact_density(share, u)


def exact(density, rows, *params):
    """Rows of log f and its derivatives, by differences at 70 digits."""
    out = []
    with mp.workdps(70):
        at, step = [mp.mpf(p) for p in params], mp.mpf(10) ** -30
        for u in rows:
            value = density(u, *at)
            moved = ([*at[:j], at[j] - step, *at[j + 1 :]] for j in range(len(at)))
            out.append([value, *((value - density(u, *p)) / step for p in moved)])
    return np.array(out, float)


def reference_matrix(case):
    p = {**(case["fixed"] or {}), **case["estimates"]}
    lags = np.array(case["coords"])[:, None] - np.array(case["coords"])
    if case["cov_mod"] == "gauss":
        precision = np.linalg.inv([[p["cov11"], p["cov12"]], [p["cov12"], p["cov22"]]])
        return np.einsum("ijk,kl,ijl->ij", lags, precision, lags) / 2, 0
    r, smooth = np.linalg.norm(lags, axis=2) / p["range"] + np.eye(len(lags)), p["smooth"]
    if case["cov_mod"] == "brown":
        return r**smooth, 0
    if case["cov_mod"] == "whitmat":
        return 2 ** (1 - smooth) / special.gamma(smooth) * r**smooth * special.kv(smooth, r), 1
    if case["cov_mod"] == "cauchy":
        return (1 + r**2) ** -smooth, 1
    return np.exp(-(r**smooth)), p.get("DoF", 1)


@pytest.mark.parametrize("case", reference("pairwise"), ids=lambda case: case["cov_mod"])
def test_log_likelihood_is_that_of_spatialextremes(case):
    u = np.log(np.array(case["z"], float))
    matrix, dof = reference_matrix(case)
    none = np.empty((0, *matrix.shape))
    value, score = spatial(u, all_pairs(len(matrix)), matrix, dof, none, 1)
    assert value.sum() == pytest.approx(case["pairwise_loglike"], rel=1e-9)
    assert score.shape == (len(u), 1)


@pytest.mark.parametrize("gamma", [1e-12, 1e-4, 0.3, 5.0, 80.0, 1e4, 1e12])
def test_brown_resnick_is_exact_in_the_far_tails(gamma):
    found = one_pair(GRID, gamma, 0)
    assert_allclose(found[:, :2], exact(husler_reiss, GRID, gamma), rtol=1e-9, atol=1e-11)
    assert_array_equal(found[:, 2], 0)


@pytest.mark.parametrize("dof", [0.05, 1.0, 4.6, 40.0, 700.0])
@pytest.mark.parametrize("rho", [-0.99, 0.0, 0.6, 0.99, 1 - 1e-9])
def test_extremal_t_is_exact_in_the_far_tails(rho, dof):
    assert_allclose(
        one_pair(GRID, rho, dof), exact(extremal_t, GRID, rho, dof), rtol=1e-7, atol=1e-8
    )


@pytest.mark.parametrize("theta", [0.001, 0.05, 0.5, 0.999, 1.0])
def test_logistic_is_exact_in_the_far_tails(theta):
    found = np.column_stack(_kernels.pairwise.logistic(GRID, ONE_PAIR, theta, 1))
    assert_allclose(found, exact(logistic, GRID, theta), rtol=1e-9, atol=1e-10)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.floats(-4, 12), st.floats(-4, 12), st.floats(-0.999, 0.999), st.floats(-3, 6))
def test_extremal_t_is_exact_anywhere(a, b, rho, log_dof):
    u, dof = np.array([[a, b]]), np.exp(log_dof)
    assert_allclose(one_pair(u, rho, dof), exact(extremal_t, u, rho, dof), rtol=1e-7, atol=1e-8)


def problem(dof, rows, sites):
    rng = np.random.default_rng(5)
    u = rng.gumbel(size=(rows, sites))
    u[rng.random(u.shape) < 0.2] = np.nan
    u[0] = np.nan
    coords = rng.random((sites, 2))
    distance = np.linalg.norm(coords[:, None] - coords, axis=2)
    slopes = np.stack([distance, distance**2, np.sin(9 * distance)])
    return u, np.exp(-distance) if dof else distance, slopes


@pytest.mark.parametrize("dof", [0, 2.5])
@pytest.mark.parametrize(("rows", "sites"), [(3, 4), (301, 14)])
def test_rows_sum_their_observed_pairs(dof, rows, sites):
    u, matrix, slopes = problem(dof, rows, sites)
    pairs = np.ascontiguousarray(all_pairs(sites)[1:, ::-1])
    expected = np.zeros((rows, 5))
    for i, j in pairs:
        seen = ~np.isnan(u[:, i] + u[:, j])
        value, d_entry, d_dof = one_pair(u[seen][:, [i, j]].copy(), matrix[i, j], dof).T
        expected[seen] += np.column_stack([value, np.outer(d_entry, slopes[:, i, j]), d_dof])
    found = np.column_stack(spatial(u, pairs, matrix, dof, slopes, 2))
    assert_allclose(found, expected, rtol=1e-11, atol=1e-11)


def test_logistic_at_one_counts_each_margin_once_a_pair():
    u = problem(0, 50, 9)[0]
    value, _ = _kernels.pairwise.logistic(u, all_pairs(9), 1.0, 1)
    partners = np.sum(~np.isnan(u), axis=1) - 1
    assert_allclose(value, partners * np.nansum(-np.exp(-u) - 2 * u, axis=1), rtol=1e-12)


@pytest.mark.parametrize("dof", [0, 2.5])
def test_workers_change_no_number(dof):
    u, matrix, slopes = problem(dof, 150, 60)
    one, three = (
        np.column_stack(spatial(u, all_pairs(60), matrix, dof, slopes, workers))
        for workers in (1, 3)
    )
    assert_array_equal(one, three)


@pytest.mark.parametrize(("entry", "dof"), [(0.0, 0), (1.0, 3.0)])
def test_coincident_sites_have_no_density_where_both_are_observed(entry, dof):
    found = one_pair(np.array([[0.1, 0.1], [0.1, 0.5], [0.1, np.nan]]), entry, dof)
    assert_array_equal(found[:, 0], [np.nan, np.nan, 0])


def test_opposite_sites_are_independent():
    assert_allclose(one_pair(GRID, -1.0, 3.0)[:, 0], np.sum(-np.exp(-GRID) - 2 * GRID, axis=1))


def test_no_pairs_give_zeros():
    value, score = _kernels.pairwise.logistic(GRID, ONE_PAIR[:0], 0.5, 1)
    assert_array_equal(np.column_stack([value, score]), np.zeros((len(GRID), 2)))


@pytest.mark.parametrize("pairs", [[[0, 2]], [[-1, 0]], [[0, 1, 1]]])
def test_pairs_outside_the_data_are_refused(pairs):
    with pytest.raises(ValueError, match="pairs must be"):
        _kernels.pairwise.logistic(GRID, np.array(pairs, np.int32), 0.5, 1)


def test_parameters_that_do_not_fit_are_refused():
    with pytest.raises(ValueError, match="a column for each of the 1 pairs"):
        _kernels.pairwise.spatial(GRID, ONE_PAIR, np.eye(3), 1.0, 1)
    with pytest.raises(ValueError, match="theta must be"):
        _kernels.pairwise.logistic(GRID, ONE_PAIR, 0.0, 1)
