"""Simulated fields against closed forms. Frequencies must lie within 4.5 standard errors."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats

from maxstable_cy.gaussian.brown_resnick import BrownResnickProcess
from maxstable_cy.gaussian.extremal_t import ExtremalTProcess
from maxstable_cy.laws.logistic import LogisticLaw
from maxstable_cy.simulation import unconditional

MODELS = {
    "brown-resnick": (lambda h: 3 * h, 0),
    "rough": (lambda h: 8 * h**0.3, 0),
    "almost-smith": (lambda h: 6 * h**1.999999, 0),
    "smith": (lambda h: 6 * h**2, 0),
    "schlather": (lambda h: np.exp(-2 * h), 1),
    "gaussian-correlation": (lambda h: np.exp(-(h**2)), 4.5),
    "negative-correlation": (lambda h: special.j0(6 * h), 0.05),
    "large-dof": (lambda h: np.exp(-h / 100), 300),
}


def process(matrix, dof):
    """The sites' places are such that the lag between two gives their entry of the matrix."""
    kind, size = ExtremalTProcess if dof else BrownResnickProcess, len(matrix)
    places = np.arange(size)

    def entries(lags):
        step, total = lags[0], lags[1] / lags[0]
        return matrix[None, ((total - step) / 2).astype(int), ((total + step) / 2).astype(int)]

    return kind(entries, np.column_stack([places, places**2]).astype(float), dof=dof)


def simulate_spatial(matrix, dof, *arguments):
    return unconditional.simulate_spatial(process(matrix, dof), *arguments)


def simulate_below(matrix, dof, *arguments, **options):
    return unconditional.simulate_below(process(matrix, dof), *arguments, **options)


def simulate_logistic(theta, *arguments):
    return LogisticLaw(theta).draw(*arguments)


def model(name, sites):
    coords = np.random.default_rng(3).random((sites, 2))
    function, dof = MODELS[name]
    return function(np.linalg.norm(coords[:, None] - coords, axis=2)), dof


def assert_frequency(events, probability):
    error = np.sqrt(probability * (1 - probability) / len(events))
    assert np.all(np.abs(events.mean(axis=0) - probability) <= 4.5 * error + 1e-12)


def assert_exponent(u, exponent):
    """P(u <= x) = exp(-exponent / exp(x)), at three levels."""
    for probability in (0.1, 0.5, 0.9):
        assert_frequency(u <= np.log(exponent / -np.log(probability)), probability)


def pair_coefficient(entry, dof):
    if dof == 0:
        return 2 * special.ndtr(np.sqrt(entry / 2))
    return 2 * special.stdtr(dof + 1, np.sqrt((dof + 1) * (1 - entry) / (1 + entry)))


def spectral_functions(matrix, dof, site, count):
    """Plain draws of log Y under the spectral law at a site."""
    rng, to_site = np.random.default_rng(site), matrix[site]
    cov = matrix - np.outer(to_site, to_site) if dof else to_site + to_site[:, None] - matrix
    values, vectors = np.linalg.eigh(cov)
    field = rng.standard_normal((count, len(cov))) @ (vectors * np.sqrt(values.clip(0))).T
    if dof == 0:
        return field - to_site
    x = to_site + field / np.sqrt(rng.chisquare(dof + 1, (count, 1)))
    return dof * np.log(x, out=np.full_like(x, -np.inf), where=x > 0)


def exponent(matrix, dof, u):
    """V(exp(u)) by SciPy's multivariate CDFs."""
    total = 0
    for j in range(len(u)):
        rest = np.arange(len(u)) != j
        to_site, among, gaps = matrix[j, rest], matrix[rest][:, rest], u[rest] - u[j]
        if dof == 0:
            law = stats.multivariate_normal(cov=to_site + to_site[:, None] - among, seed=0)
            total += np.exp(-u[j]) * law.cdf(gaps + to_site)
        else:
            shape = (among - np.outer(to_site, to_site)) / (dof + 1)
            law = stats.multivariate_t(shape=shape, df=dof + 1, seed=0)
            total += np.exp(-u[j]) * law.cdf(np.exp(gaps / dof) - to_site, maxpts=20_000)
    return total


def assert_in_order_of_first_appearance(labels):
    assert labels.dtype == np.int32
    assert labels.min() == 0
    assert np.isin(np.diff(np.maximum.accumulate(labels, axis=1), prepend=-1), [0, 1]).all()


@pytest.mark.parametrize(
    ("name", "sites"), [*((name, 19) for name in MODELS), ("brown-resnick", 99), ("schlather", 99)]
)
def test_margins_and_pairs_have_their_laws(name, sites):
    matrix, dof = model(name, sites)
    u, labels = simulate_spatial(matrix, dof, 15_000, 1, 2)
    assert_exponent(u, 1.0)
    for k in (0, 17):
        assert_exponent(np.maximum(u, u[:, [k]]), pair_coefficient(matrix[k], dof))
    assert_in_order_of_first_appearance(labels)


@pytest.mark.parametrize("name", MODELS)
def test_all_sites_have_the_coefficient_and_concurrence_of_the_spectral_law(name):
    """V(1) = sum_j E_j[max Y / sum Y]; a pair is one block with probability E_0[1 / V(Y)]."""
    matrix, dof = model(name, 11)
    u, labels = simulate_spatial(matrix, dof, 20_000, 2, 2)
    draws = [spectral_functions(matrix, dof, j, 10_000) for j in range(11)]
    assert_exponent(
        u.max(axis=1), sum(np.mean(1 / np.exp(y - y.max(1)[:, None]).sum(1)) for y in draws)
    )
    log_y = spectral_functions(matrix[np.ix_([0, 9], [0, 9])], dof, 0, 200_000)[:, 1]
    d, entry = log_y[log_y > -np.inf], matrix[0, 9]
    if dof == 0:
        shares = [special.ndtr((entry + x) / np.sqrt(2 * entry)) for x in (d, -d)]
    else:
        scale = np.sqrt((dof + 1) / (1 - entry**2))
        shares = [special.stdtr(dof + 1, scale * (np.exp(x / dof) - entry)) for x in (d, -d)]
    together = np.sum(1 / (shares[0] + np.exp(-d) * shares[1])) / len(log_y)
    assert_frequency(labels[:, 0] == labels[:, 9], together)


@pytest.mark.parametrize("name", ["brown-resnick", "schlather", "gaussian-correlation"])
def test_the_joint_distribution_is_that_of_scipy(name):
    matrix, dof = model(name, 4)
    u, _ = simulate_spatial(matrix, dof, 200_000, 3, 2)
    for x in np.array([[0.0, 0, 0, 0], [0.3, 2, 1, 1.5]]):
        assert_frequency(np.all(u <= x, axis=1), np.exp(-exponent(matrix, dof, x)))


def test_smith_partitions_on_a_line_are_runs_of_sites():
    x = np.linspace(0, 6, 40)
    _, labels = simulate_spatial((x[:, None] - x) ** 2, 0, 500, 4, 1)
    assert np.all(np.diff(labels) >= 0)
    assert labels.max() > 3


@pytest.mark.parametrize("name", ["brown-resnick", "smith", "schlather"])
def test_coincident_sites_share_their_values_and_blocks(name):
    matrix, dof = model(name, 12)
    sites = [*range(12), 3, 3, 0]
    u, labels = simulate_spatial(matrix[np.ix_(sites, sites)], dof, 5000, 5, 1)
    assert_allclose(u[:, 12:], u[:, sites[12:]], atol=1e-5)
    assert_array_equal(labels[:, 12:], labels[:, sites[12:]])
    assert_exponent(u, 1.0)


@pytest.mark.parametrize(("entry", "dof"), [(0.0, 0), (1.0, 2.0)])
@pytest.mark.parametrize("sites", [1, 3])
def test_complete_dependence_gives_one_block(entry, dof, sites):
    u, labels = simulate_spatial(np.full((sites, sites), entry), dof, 5000, 6, 1)
    assert_exponent(u, 1.0)
    assert np.ptp(u, axis=1).max() < 1e-12
    assert not labels.any()


def test_a_huge_semivariogram_gives_independence():
    u, labels = simulate_spatial(1e9 * (1 - np.eye(20)), 0, 5000, 7, 1)
    assert_exponent(u.max(axis=1), 20.0)
    assert np.all(labels == np.arange(20))


def test_an_impossible_semivariogram_is_refused():
    x = np.arange(5.0)
    with pytest.raises(ValueError, match="no Gaussian field has this semivariogram"):
        simulate_spatial(np.abs(x[:, None] - x) ** 3, 0, 1, 0, 1)


@pytest.mark.parametrize("name", ["brown-resnick", "schlather", "gaussian-correlation"])
@pytest.mark.parametrize("floor", [None, [0.1, -1.0]])
def test_functions_below_a_ceiling_have_the_remaining_exponent(name, floor):
    matrix, dof = model(name, 5)
    ceiling = np.array([0.5, -0.3, 1.5])
    floors = None if floor is None else np.tile(floor, (100_000, 1))
    u = simulate_below(matrix, dof, ceiling, 100_000, 8, 2, floor=floors)
    above = exponent(matrix[:3, :3], dof, ceiling)
    for x in np.array([[0.1, -0.5], [1.0, 0.2]]):
        below = exponent(matrix, dof, np.concatenate([ceiling, x])) - above
        assert_frequency(np.all(u <= x, axis=1), np.exp(-below))
    if floor is not None:
        assert np.all(u >= floor)
        assert np.all(floors == floor)


@pytest.mark.parametrize("name", MODELS)
def test_a_ceiling_at_many_sites_thins_the_spectral_law(name):
    """The functions above x at site t and below the ceiling have mass E_t[(1/x - max Y/z)+]."""
    matrix, dof = model(name, 13)
    ceiling = 1 + simulate_spatial(matrix, dof, 1, 9, 1)[0][0, :10]
    u = simulate_below(matrix, dof, ceiling, 20_000, 10, 2)
    x = np.median(u[:100, 1])
    least = np.exp((spectral_functions(matrix, dof, 11, 200_000)[:, :10] - ceiling).max(axis=1))
    assert_frequency(u[100:, 1] <= x, np.exp(-np.mean((np.exp(-x) - least).clip(0))))


def test_a_new_site_on_a_conditioning_site_stays_below_its_ceiling():
    matrix, dof = model("brown-resnick", 2)
    u = simulate_below(
        matrix[np.ix_([0, 1, 0], [0, 1, 0])], dof, np.array([0.2, np.nan]), 20_000, 11, 1
    )
    assert u.max() < 0.2 + 1e-6
    assert_frequency(u <= -0.5, np.exp(np.exp(-0.2) - np.exp(0.5)))


@pytest.mark.parametrize("theta", [0.001, 0.3, 0.9, 1.0])
def test_logistic_sets_of_sites_have_their_coefficients(theta):
    u, labels = simulate_logistic(theta, 23, 40_000, 12, 2)
    assert_exponent(u, 1.0)
    assert_exponent(np.maximum.accumulate(u, axis=1), np.arange(1, 24) ** theta)
    assert_frequency(labels[:, 1:] == labels[:, :1], 1 - theta)
    assert_in_order_of_first_appearance(labels)


@pytest.mark.parametrize("theta", [0.3, 0.8])
def test_logistic_partitions_and_values_have_the_stephenson_tawn_law(theta):
    """Integrating that density over the directions leaves V^(blocks - 1) exp(-V) times weights."""
    u, labels = simulate_logistic(theta, 4, 200_000, 13, 2)
    V = np.exp(theta * special.logsumexp(-u / theta, axis=1))
    total = 0
    for partition in itertools.product([0], range(2), range(3), range(4)):
        sizes = np.bincount(partition)
        if np.diff(np.maximum.accumulate(partition)).max() > 1:
            continue
        weight = theta ** (len(sizes) - 1) * special.poch(1 - theta, sizes - 1).prod() / 6
        for top in (1, np.inf):
            mass = integrate.quad(lambda v, k: v ** (k - 1) * np.exp(-v), 0, top, (len(sizes),))[0]
            assert_frequency(np.all(labels == partition, axis=1) & (top > V), weight * mass)
        total += weight * mass
    assert total == pytest.approx(1)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.sampled_from(list(MODELS)), st.integers(1, 70), st.integers(0, 90), st.integers(0, 2**63 - 1)
)
def test_the_key_alone_decides_the_draws(name, sites, n, key):
    matrix, dof = model(name, sites)
    for draw in (
        lambda n, key, workers: simulate_spatial(matrix, dof, n, key, workers),
        lambda n, key, workers: simulate_logistic(0.4, sites, n, key, workers),
    ):
        (u, labels), (more_u, more_labels) = draw(n, key, 1), draw(n + 5, key, 3)
        assert u.shape == labels.shape == (n, sites)
        assert np.isfinite(u).all()
        assert_array_equal(u, more_u[:n])
        assert_array_equal(labels, more_labels[:n])
        assert not np.any(u == draw(n, key ^ 1, 1)[0])
