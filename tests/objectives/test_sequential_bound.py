"""The particle filter's bias: its estimate, and what a fit does about it."""

import numpy as np
import pytest
from statsmodels.tools.sm_exceptions import ConvergenceWarning
from support import shared_maxima, simulated

import maxstable_cy as ms
from maxstable_cy._base.types import Estimate
from maxstable_cy._kernels.normal.lattice import Rule
from maxstable_cy.inference.elbo import Box
from maxstable_cy.likelihood.exact import exact_loglike
from maxstable_cy.likelihood.weights import Integration
from maxstable_cy.objectives.base import GuideOptions
from maxstable_cy.objectives.sequential_bound import SequentialBound
from maxstable_cy.optimize.monitor import Monitor
from maxstable_cy.optimize.objective import Objective
from maxstable_cy.optimize.sga import MAX_GROWTH, Ascent, MomentumSGA
from maxstable_cy.optimize.unconstrained import UnconstrainedObjective


def test_the_estimated_bias_is_the_distance_from_the_exact_score():
    """The model is smoother than the data, so 16 particles are too few."""
    z, sites = simulated(ms.BrownResnick(0.5, 1), 9, 20, 0)
    u, params, rows = np.log(z), np.array([0.5, 1.6]), np.arange(20)
    laws = ms.MaxStable(z, sites, margins="frechet")._record.problem.space.law
    exact = exact_loglike(laws(params), u, Integration(Rule.single(256, 0), 2), True).score.sum(
        axis=0
    )
    bound, misses, estimates = SequentialBound(laws, u, 1, GuideOptions(None, 16)), [], []
    for key in range(1, 801):
        misses.append(bound(params, rows, key).score.sum(axis=0) - exact)
        bound.adapt()
        if key % 40 == 0:
            estimates.append(bound.bias(params)[0])
    miss, error = np.mean(misses, axis=0)[1], np.std(misses, axis=0)[1] / np.sqrt(800)
    assert abs(miss) > 6 * error
    assert np.mean(estimates, axis=0)[1] == pytest.approx(miss, rel=0.5)


class Shifted(Objective):
    """A normal mean, with little noise and a bias of 2 standard errors over the effort."""

    def __init__(self, most):
        super().__init__(25)
        self.u = np.random.default_rng(0).standard_normal((25, 1))
        self.effort, self.most = 1, most

    def __call__(self, params, rows, key):
        gaps = self.u[rows] - params
        noise = 0.01 * np.random.default_rng(key).standard_normal(gaps.shape)
        return Estimate(-(gaps[:, 0] ** 2) / 2, gaps + noise + 0.4 / self.effort)

    def bias(self, params):
        return np.array([10 / self.effort]), np.zeros((1, 1))

    def increase_sample_size(self, factor):
        before, self.effort = self.effort, min(self.most, self.effort * factor)
        return self.effort > before


def climb(objective):
    box = Box(["mean"], np.array([-9.0]), np.array([9.0]))
    target, x = UnconstrainedObjective(objective, box, 25, 0), np.zeros(1)
    return Ascent(target, MomentumSGA(), Monitor(target, x, 500)).run(x, 0.1)


def test_a_biased_objective_is_sharpened_though_its_noise_is_small():
    objective = Shifted(1000)
    result = climb(objective)
    assert result.message is None
    assert result.x == pytest.approx(objective.u.mean(), abs=0.1 * 0.2)


def test_a_bias_that_stays_is_reported():
    assert "too few samples bias the estimate by 1.0" in climb(Shifted(2)).message


class Flattened(Shifted):
    """Until it is sharpened, its curvature is a quarter of the truth."""

    def __call__(self, params, rows, key):
        value, score = super().__call__(params, rows, key)
        return Estimate(value, score / (4 if self.effort == 1 else 1))

    def bias(self, params):
        return np.array([10.0 * (self.effort == 1)]), np.zeros((1, 1))


def test_the_error_of_an_early_curvature_is_not_taken_for_noise():
    objective = Flattened(1e6)
    result = climb(objective)
    assert result.message is None
    assert objective.effort == MAX_GROWTH
    assert result.hessian[0, 0] == pytest.approx(25)
    assert result.x == pytest.approx(objective.u.mean() + 0.4 / MAX_GROWTH, abs=0.1 * 0.2)


def test_too_few_samples_for_the_swiss_data_are_reported():
    model = ms.MaxStable(shared_maxima("swiss_rainfall"), family="extremal-t", margins="rank")
    with pytest.warns(ConvergenceWarning, match="too few samples bias"):
        assert not model.fit(samples=32, tol=0.2, rng=0).converged
