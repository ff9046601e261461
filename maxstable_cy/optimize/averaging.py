"""The Polyak-Ruppert average of noisy iterations, and how far it can be from the maximum."""

from typing import NamedTuple

import numpy as np

from .._base.types import Floats
from .matrices import inverse, positive_part, sandwich
from .unconstrained import Iteration, OptimizeResult, UnconstrainedObjective

MIN_PASSES = 10
"""Fewer passes than this tell too little of their own noise to end a fit."""

TRUST = 0.7
"""The longest step on the unconstrained scale, over which a quadratic still roughly holds."""

CURVATURE_ERROR = 0.2
"""The relative error of the curvature that steers a fit, and so of the last Newton step."""

TINY = 1e-300


class ConvergenceCheck(NamedTuple):
    """An estimate, and what stands between it and the maximum, in standard errors."""

    result: OptimizeResult
    mc_error: float
    step: float


def _covariance(draws: Floats) -> Floats:
    """Return the sample covariance. Unlike NumPy's, it is zero for a single draw."""
    spread = draws - draws.mean(axis=0)
    return spread.T @ spread / max(len(draws) - 1, 1)


class Average:
    """It keeps, for a window of passes through the data, the mean x, value and scores.

    `hessian` may be replaced by a better one at any time.
    """

    def __init__(self, target: UnconstrainedObjective, hessian: Floats) -> None:
        self.target, self.hessian, size = target, hessian, len(hessian)
        self.count, self.value, self.x = 0, 0.0, np.zeros(size)
        self._scores, self._squares = np.zeros((target.nobs, size)), np.zeros((size, size))
        self._halves, self._half_squares = np.zeros_like(self._scores), np.zeros((size, size))
        self._places: list[Floats] = []
        self._gradients: list[Floats] = []

    def add(self, x: Floats, whole_pass: Iteration) -> None:
        value, scores, halves = whole_pass.value.sum(), *whole_pass[1:]
        self._halves += halves
        self._half_squares += halves.T @ halves
        self.count += 1
        self.value += (value - self.value) / self.count
        self.x = self.x + (x - self.x) / self.count
        self._scores += scores
        self._squares += scores.T @ scores
        self._places.append(x)
        self._gradients.append(scores.sum(axis=0))

    def gradient_cov(self) -> Floats:
        """Return the covariance of one pass's gradient, without the part that x's moves cause."""
        drifts = (np.array(self._places) - self.x) @ self.hessian
        return _covariance(np.array(self._gradients) + drifts)

    def check(self, corrected: bool) -> ConvergenceCheck:
        """Judge the average, `corrected` or not by the Newton step of the mean gradient."""
        gradient, opg, within = self._moments()
        step = self.target.newton_step(self.x, gradient, self.hessian, TRUST)
        x = self.target.clip(self.x + step) if corrected else self.x
        mc_covs = self._mc_covs(within, step, CURVATURE_ERROR if corrected else 1)
        contrasts = self._contrasts(x, opg)
        variances = np.abs(((contrasts @ mc_covs) * contrasts).sum(axis=2)).max(axis=1)
        mc_cov, scores = mc_covs[variances.argmax()], self._scores / self.count
        return ConvergenceCheck(
            OptimizeResult(x, self.value, self.hessian, opg, mc_cov, None, scores),
            float(np.sqrt(variances.max())),
            float(np.abs(contrasts @ step).max()),
        )

    def _moments(self) -> tuple[Floats, Floats, Floats]:
        """Return the mean gradient, J without its noise, and the rows' own covariances, summed."""
        means = self._scores / self.count
        gradient, opg = means.sum(axis=0), means.T @ means
        within = (self._squares - self.count * opg) / max(self.count - 1, 1)
        opg = (
            opg
            - within / self.count
            - self._autocovariance()
            - np.outer(gradient, gradient) / len(means)
        )
        return gradient, opg, within

    def _autocovariance(self) -> Floats:
        """Return what the passes' dependence adds to the covariance of the mean gradient.

        A row's two chains are independent, so the products of their differences in distinct passes
        estimate the autocovariances, at every lag and without bias.
        """
        products = self._halves.T @ self._halves - self._half_squares
        return products / (self.count * max(self.count - 1, 1))

    def _mc_covs(self, within: Floats, step: Floats, step_error: float) -> Floats:
        """Estimate x's Monte Carlo covariance from the passes, and again from their rows.

        A few passes can agree by luck. Their many rows cannot, and so give the noise a floor.
        """
        n, bread = self.target.nobs, inverse(self.hessian)
        by_rows = (n * within - _covariance(np.array(self._gradients))) / max(n - 1, 1)
        mc_covs = bread @ np.array([self.gradient_cov(), by_rows]) @ bread / self.count
        mc_covs += bread @ positive_part(self._autocovariance(), self.hessian) @ bread
        return mc_covs + np.outer(step, step) * step_error**2

    def _contrasts(self, x: Floats, opg: Floats) -> Floats:
        """Return rows that give each coordinate and each natural parameter in standard errors."""
        rows = np.vstack([np.eye(len(x)), self.target.space.jacobian(x)])
        rows = rows / (np.abs(rows).max(axis=1, keepdims=True) + TINY)
        cov = sandwich(self.hessian, opg, self.target.nobs, True, rough=self.count < MIN_PASSES)
        return rows / (np.sqrt(((rows @ cov) * rows).sum(axis=1)) + TINY)[:, None]
