import itertools

import numpy as np
import pytest
from enumeration import INTEGRATION, ToyLaw, all_partitions, assert_frequencies, partitions_of
from numpy.testing import assert_array_equal
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax

from maxstable_cy import _kernels
from maxstable_cy._kernels.normal.lattice import Rule
from maxstable_cy.families.base import law_at
from maxstable_cy.families.brown_resnick import BrownResnick
from maxstable_cy.laws.logistic import LogisticLaw
from maxstable_cy.likelihood.exact import exact_loglike, stephenson_tawn
from maxstable_cy.likelihood.weights import Integration
from maxstable_cy.objectives import epa_bound
from maxstable_cy.objectives.base import GuideOptions
from maxstable_cy.objectives.epa import EPA
from maxstable_cy.objectives.epa_bound import EPABound
from maxstable_cy.optimize.sga import MomentumSGA

ROW = np.array([0.3, -0.4, 1.1, 0.5])
THETA, PHI = np.array([0.55]), np.array([0.9, 0.35, 0.8])
COORDS = np.random.default_rng(0).random((9, 2))


def logistic(params):
    return LogisticLaw(params[0])


def brown_resnick(params):
    return law_at(BrownResnick(*params), COORDS, ("range", "smooth"))


def make(u, samples, laws=logistic, guide=None, workers=1, rate=None, precondition=True):
    optimizer = MomentumSGA(guide_learning_rate=rate, precondition=precondition)
    return EPABound(laws, u, workers, GuideOptions(guide or EPA(*PHI), samples, optimizer))


def enumerated_bound(theta, phi, samples):
    """The expectation of the bound at ROW, over every M-tuple of its 15 partitions."""
    table, z = all_partitions(4), np.exp(ROW)
    log_p = stephenson_tawn(logistic(theta), np.tile(ROW, (15, 1)), table, INTEGRATION, False).value
    log_q = EPA(*phi).logpmf(table, abs(z[:, None] - z))
    tuples = np.array(list(itertools.product(range(15), repeat=samples)))
    bounds = logsumexp((log_p - log_q)[tuples], axis=1) - np.log(samples)
    return np.exp(log_q[tuples].sum(axis=1)) @ bounds


def differences(function, x):
    return np.array([(function(x + h) - function(x - h)) / 2e-6 for h in 1e-6 * np.eye(len(x))])


def assert_mean(draws, expected, precision):
    """Within four standard errors, which are themselves below `precision`."""
    error = np.std(draws, axis=0, ddof=1) / np.sqrt(len(draws))
    assert (error < precision).all()
    assert (abs(np.mean(draws, axis=0) - expected) <= 4 * error).all()


@pytest.mark.parametrize("thinned", [False, True])
@pytest.mark.parametrize("samples", [1, 3])
def test_the_bound_and_its_score_are_unbiased(samples, thinned, monkeypatch):
    if thinned:
        monkeypatch.setattr(epa_bound, "FEW_SITES", 0)
    value, score = make(np.tile(ROW, (40000, 1)), samples)(THETA, np.arange(40000), 1)
    assert_mean(value, enumerated_bound(THETA, PHI, samples), 0.01)
    assert_mean(score, differences(lambda x: enumerated_bound(x, PHI, samples), THETA), 0.03)


@pytest.mark.parametrize("precondition", [False, True])
@pytest.mark.parametrize("samples", [1, 3])
def test_the_gradient_of_the_guide_is_unbiased(samples, precondition):
    rows = np.arange(4000)
    bound = make(np.tile(ROW, (len(rows), 1)), samples, rate=0.1, precondition=precondition)
    bound(THETA, rows, 99)
    draws = []
    for key in range(64):
        bound(THETA, rows, key)
        draws.append(bound._ascent.gradient / len(rows))
    expected = differences(lambda x: enumerated_bound(THETA, x, samples), PHI)
    assert_mean(draws, expected, 0.005 if precondition else 0.05)


def test_a_plain_step_is_the_rate_times_the_gradient_of_all_rows():
    def unconstrained(alpha, delta, rho):
        return np.log([alpha + delta, delta / (1 - delta), rho])

    def elbo(x):
        total, odds, rho = np.exp(x)
        return enumerated_bound(THETA, [total - odds / (1 + odds), odds / (1 + odds), rho], 1)

    steps, u = [], np.tile(ROW, (20000, 1))
    for key in range(30):
        bound = make(u, 1, rate=1e-7, precondition=False)
        bound.prepare(THETA, key)
        bound(THETA, np.arange(10000), key)
        bound.adapt()
        steps.append((unconstrained(**bound.state()) - unconstrained(*PHI)) / (1e-7 * len(u)))
    assert_mean(steps, differences(elbo, unconstrained(*PHI)), 0.02)


@pytest.mark.parametrize("samples", [1, 3])
def test_training_finds_the_best_guide_from_a_poor_start(samples):
    best = -minimize(
        lambda x: -enumerated_bound(THETA, [x[0], x[1], np.exp(x[2])], samples),
        [1, 0.3, 0],
        bounds=[(0.01, 50), (0, 0.99), (-5, 12)],
    ).fun
    start = EPA(30, 0.9, 0.2)
    bound = make(np.tile(ROW, (32, 1)), samples, guide=start)
    for key in range(5):
        bound.prepare(THETA, key)
    assert enumerated_bound(THETA, start._params(), samples) < best - 0.5
    assert enumerated_bound(THETA, bound.guide._params(), samples) > best - 0.02


def test_with_many_samples_and_gaps_the_bound_is_the_likelihood():
    u = np.log(BrownResnick(0.8, 1.0).simulate(COORDS, 6, rng=1))
    u[1, :3] = u[2, 1:] = u[3] = np.nan
    params, rows = np.array([0.8, 1.0]), np.array([5, 1, 2, 3])
    bound = make(u, 4000, brown_resnick)
    bound.prepare(params, 0)
    values, scores = zip(*(bound(params, rows, key) for key in range(30)), strict=True)
    exact = exact_loglike(brown_resnick(params), u[rows], Integration(Rule.single(2048, 0)), True)
    assert_mean(values, exact.value, 0.03)
    assert_mean(scores, exact.score, 0.08)


def test_workers_and_chunks_change_no_number(monkeypatch):
    u = np.log(BrownResnick(0.8, 1.0).simulate(COORDS, 5, rng=1))
    params, rows = np.array([0.8, 1.0]), np.arange(5)
    whole = make(u, 70, brown_resnick)(params, rows, 4)
    monkeypatch.setattr(epa_bound, "CHUNK_LABELS", 1300)
    for a, b in zip(whole, make(u, 70, brown_resnick, workers=2)(params, rows, 4), strict=True):
        assert_array_equal(a, b)


def test_each_distinct_subset_is_listed_once():
    table = partitions_of(np.array([0, 0, np.nan, 0, 0, 0]))
    labels = np.stack([table, table[::-1]]).astype(np.int32)
    subsets, starts, members = _kernels.subsets.distinct(labels, np.array([7, 3]), 2)
    assert starts.tolist() == [0, 31, 62]
    assert subsets[:, 0].tolist() == [7] * 31 + [3] * 31
    masks = labels.reshape(-1, 6)[subsets[:, 1]] == subsets[:, 2:3]
    assert_array_equal(masks.sum(axis=1), subsets[:, 3])
    for i, m in np.ndindex(2, len(table)):
        count = labels[i, m].max() + 1
        assert members[i, m, count] == -1
        listed = masks[starts[i] + members[i, m, :count]]
        assert_array_equal(listed, labels[i, m] == np.arange(count)[:, None])


def test_resampled_partitions_follow_the_posterior(monkeypatch):
    monkeypatch.setattr(epa_bound, "DRAWS_A_POOL", 30)  # nearly independent draws
    u, params = np.array([ROW, [0.2, np.nan, 1, -1]]), np.array([0.7, 1.3])
    draws = make(u, None, ToyLaw).partitions(params, 4000, 0)
    for i, row in enumerate(u):
        table = partitions_of(row)
        joint = [ToyLaw(params).joint(row, line)[0] for line in table]
        assert_frequencies(draws[:, i], table, softmax(joint))


def test_a_missing_density_gives_nan_and_leaves_the_guide_alone():
    bound = make(np.tile(ROW, (2, 1)), 5, ToyLaw)
    params = np.array([np.nan, 1])
    value, score = bound(params, np.arange(2), 0)
    assert np.isnan(value).all() and np.isnan(score).all()
    bound.adapt()
    assert bound.guide == EPA(*PHI)
    with pytest.raises(ValueError, match="row 0 has no density"):
        bound.partitions(params, 1, 0)


def test_distances_between_sites_are_used_when_asked_for():
    u, guide = np.array([ROW]), EPA(1, 0.3, 1e-3, "sites")
    sites = np.array([[0], [10], [1], [11.0]])
    bound = EPABound(logistic, u, 1, GuideOptions(guide, 5, sites=sites))
    draws = bound.partitions(THETA, 200, 0)[:, 0]
    joined = (draws[:, 2] == draws[:, 0]) | (draws[:, 2] == draws[:, 1])
    assert joined.any() and (draws[joined, 2] == draws[joined, 0]).all()
    assert bound.guide.distance == "sites"
    with pytest.raises(ValueError, match="needs coords"):
        make(u, 5, guide=guide)
