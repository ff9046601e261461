"""An objective as optimisers see it: in unconstrained coordinates, with fresh randomness."""

from typing import NamedTuple

import numpy as np

from .._base.types import Estimate, Floats, Ints
from .matrices import inverse, positive_eigh
from .objective import Coordinates, Objective
from .path import PathIntegral

AT_LIMIT = 1e-9
"""A coordinate this near to an end of its box is at it, but for rounding."""


class NonFiniteObjectiveError(ArithmeticError):
    """The objective is not finite here. The argument is a row for which it is not."""


class Iteration(NamedTuple):
    """Some rows' values and scores, and half the difference of two chains' scores, if there are."""

    value: Floats
    score: Floats
    half_difference: Floats


class UnconstrainedObjective:
    """It counts the evaluations, and draws their keys and minibatches."""

    def __init__(self, objective: Objective, space: Coordinates, batch_size: int, key: int) -> None:
        self.objective, self.space = objective, space
        self.nobs, self.batch_size = objective.nobs, batch_size
        self.rng = np.random.default_rng(key)
        self.evaluations = 0
        self.gradient_cov: Floats | None = None  # of the full batch, once it is known
        self._path = PathIntegral(self.nobs, len(space.names))

    def key(self) -> int:
        return int(self.rng.integers(1 << 63))

    def batches(self, shuffled: bool = False) -> list[Ints]:
        """Return one pass over the rows."""
        if self.batch_size >= self.nobs:
            return [np.arange(self.nobs)]
        rows = self.rng.permutation(self.nobs) if shuffled else np.arange(self.nobs)
        return np.array_split(rows, -(-self.nobs // self.batch_size))

    def minibatch(self, x: Floats, rows: Ints, key: int, tracking: bool = False) -> Estimate:
        """Return the values of these rows, and their scores in x."""
        self.evaluations += 1
        evaluate = self.objective.track if tracking else self.objective
        with np.errstate(all="ignore"):
            value, score = evaluate(self.space.natural(x), rows, key)
            score = score @ self.space.jacobian(x)
        if not np.isfinite(value.sum() + score.sum()):
            raise NonFiniteObjectiveError(
                int(rows[np.argmin(np.isfinite(value + score.sum(axis=1)))])
            )
        if not self.objective.has_values:
            value = self._path.values(x, rows, score, tracking)
        return Estimate(value, score)

    def iterate(self, x: Floats, rows: Ints) -> Iteration:
        """Evaluate these rows as an iteration, from which the objective learns."""
        value, score = self.minibatch(x, rows, self.key(), tracking=True)
        self.objective.adapt()
        half = self.objective.half_difference()
        return Iteration(value, score, 0 * score if half is None else half @ self.space.jacobian(x))

    def iterate_all(self, x: Floats) -> Iteration:
        parts = [self.iterate(x, rows) for rows in self.batches()]
        return Iteration(*map(np.concatenate, zip(*parts, strict=True)))

    def full_batch(self, x: Floats, key: int | None = None) -> Estimate:
        key = self.key() if key is None else key
        parts = [self.minibatch(x, rows, key ^ i) for i, rows in enumerate(self.batches())]
        return Estimate(*map(np.concatenate, zip(*parts, strict=True)))

    def gradient(self, x: Floats, key: int | None = None, rows: Ints | None = None) -> Floats:
        """Return the gradient of the whole sum, or an estimate of it from some `rows`."""
        if rows is None:
            return self.full_batch(x, key).score.sum(axis=0)
        key = self.key() if key is None else key
        return self.minibatch(x, rows, key).score.mean(axis=0) * self.nobs

    def newton_step(self, x: Floats, gradient: Floats, hessian: Floats, trust: float) -> Floats:
        """Step inside the box, and no farther than `trust` along any eigenvector of `hessian`."""
        low, high = x <= self.space.lower + AT_LIMIT, x >= self.space.upper - AT_LIMIT
        free = ~((low & (gradient < 0)) | (high & (gradient > 0)))
        while True:
            step = np.zeros(len(x))
            eigenvalues, axes = positive_eigh(hessian[free][:, free])
            step[free] = axes @ np.clip(axes.T @ gradient[free] / eigenvalues, -trust, trust)
            blocked = (low & (step < 0)) | (high & (step > 0))
            if not blocked.any():
                break
            free &= ~blocked
        room = np.where(step < 0, self.space.lower, self.space.upper) - x
        beyond = np.abs(step) > np.abs(room)
        return step * (room[beyond] / step[beyond]).min(initial=1)

    def length(self, step: Floats) -> float:
        """Return the size of a step, on a scale where the curvature changes over about 1."""
        return float(np.abs(step).max())

    def clip(self, x: Floats) -> Floats:
        return np.clip(x, self.space.lower, self.space.upper)


class OptimizeResult(NamedTuple):
    """Where an optimiser ended. Matrices are in the unconstrained coordinates."""

    x: Floats
    value: float
    hessian: Floats  # minus the second derivative
    opg: Floats  # the outer product of the rows' gradients, J, without Monte Carlo noise
    mc_cov: Floats  # the Monte Carlo covariance of x
    message: str | None  # why it failed, if it did
    scores: Floats | None = None  # the rows' own gradients, from a noisy optimiser

    def with_hessian(self, hessian: Floats) -> "OptimizeResult":
        """Take a better curvature, and with it a better account of what the noise did to x."""
        if not (self.mc_cov.any() and np.isfinite(hessian).all()):
            return self._replace(hessian=hessian)
        change = inverse(hessian) @ self.hessian
        return self._replace(hessian=hessian, mc_cov=change @ self.mc_cov @ change.T)
