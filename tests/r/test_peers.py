"""Our densities and CDF against evd and mvtnorm, live."""

import numpy as np
import pytest

import maxstable_cy as ms
from maxstable_cy.r_bridge import from_r, to_r


@pytest.fixture
def call(r):
    return lambda code, *arguments: from_r(r(code)(*map(to_r, arguments)))


@pytest.mark.parametrize(("theta", "sites"), [(0.2, 2), (0.5, 5), (0.95, 10)])
def test_the_logistic_law_is_evd_s(library, call, theta, sites):
    library("evd")
    family = ms.Logistic(theta)
    z = family.simulate(sites, 8, rng=0)
    code = "function(z, dep) evd::%smvevd(z, dep = dep, d = ncol(z), mar = c(1, 1, 1))"
    np.testing.assert_allclose(family.logpdf(z), np.log(call(code % "d", z, theta)), 1e-9)
    np.testing.assert_allclose(family.exponent(z), -np.log(call(code % "p", z, theta)), 1e-9)


@pytest.mark.parametrize("distance", [0.3, 1.0, 5.0])
def test_a_brown_resnick_pair_is_evd_s_husler_reiss(library, call, distance):
    library("evd")
    family, coords = ms.BrownResnick(2.0, 1.3), [[0, 0], [0, distance]]
    z, dep = family.simulate(coords, 8, rng=0), np.sqrt(2 / (distance / 2) ** 1.3)
    code = "function(z, dep) evd::%sbvevd(z, dep = dep, model = 'hr', mar1 = c(1, 1, 1))"
    np.testing.assert_allclose(family.logpdf(z, coords), np.log(call(code % "d", z, dep)), 1e-7)
    np.testing.assert_allclose(family.exponent(z, coords), -np.log(call(code % "p", z, dep)), 1e-7)


@pytest.mark.parametrize("size", [2, 3, 6, 20])
def test_the_normal_cdf_is_mvtnorm_s(library, call, size):
    library("mvtnorm")
    rng = np.random.default_rng(size)
    root = rng.normal(size=(size, size + 2))
    cov = root @ root.T / size + 0.5
    upper = rng.normal(1, 0.7, size)
    p, error = call(
        """function(upper, cov) {
          set.seed(1)
          p <- mvtnorm::pmvnorm(upper = upper, sigma = cov, maxpts = 1e5, abseps = 1e-6)
          c(p, attr(p, "error"))
        }""",
        upper,
        cov,
    )
    ours = ms.mvn_logcdf(upper, cov, points=1 << 15, rng=0)
    assert abs(ours.logp - np.log(p)) < 4 * ours.error + error / p + 1e-9 < 0.02


def test_the_extremal_t_exponent_is_a_sum_of_mvtnorm_s_student_cdfs(library, call):
    library("mvtnorm")
    family, coords = ms.ExtremalT(2.0, 1.0, 3.0), np.random.default_rng(0).uniform(0, 3, (5, 2))
    z = family.simulate(coords, 1, rng=0)[0]
    expected = call(
        """function(z, coords, dof) {
          set.seed(1)
          R <- exp(-as.matrix(dist(coords)) / 2)
          sum(sapply(seq_along(z), function(j) mvtnorm::pmvt(
            upper = (z[-j] / z[j])^(1 / dof) - R[-j, j], df = dof + 1, abseps = 1e-4,
            sigma = (R[-j, -j] - tcrossprod(R[-j, j])) / (dof + 1)) / z[j]))
        }""",
        z,
        coords,
        3,
    )
    assert family.exponent(z, coords, rng=0)[0] == pytest.approx(expected, rel=1e-3)
