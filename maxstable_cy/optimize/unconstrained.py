"""An objective as optimisers walk it: in unconstrained coordinates, with fresh randomness."""

from typing import NamedTuple

import numpy as np

from .._base.types import Floats, Ints
from ..inference.space import Coordinates
from ..laws.base import Estimate
from .objective import Objective


class Outside(ArithmeticError):
    """The objective is not finite here. The argument is a row for which it is not."""


class Surface:
    def __init__(self, objective: Objective, space: Coordinates, batch_size: int, key: int) -> None:
        self.objective, self.space = objective, space
        self.nobs, self.batch_size = len(objective.u), batch_size
        self.rng = np.random.default_rng(key)
        self.evaluations = 0
        self.noise: Floats | None = None  # the covariance of the whole gradient, once it is known

    def key(self) -> int:
        return int(self.rng.integers(1 << 63))

    def batches(self, shuffled: bool = False) -> list[Ints]:
        """One pass over the rows."""
        if self.batch_size >= self.nobs:
            return [np.arange(self.nobs)]
        rows = self.rng.permutation(self.nobs) if shuffled else np.arange(self.nobs)
        return np.array_split(rows, -(-self.nobs // self.batch_size))

    def some(self, x: Floats, rows: Ints, key: int) -> Estimate:
        """The values of these rows, and their scores in x."""
        self.evaluations += 1
        with np.errstate(all="ignore"):
            value, score = self.objective(self.space.natural(x), rows, key)
            score = score @ self.space.jacobian(x)
        if not np.isfinite(value.sum() + score.sum()):
            raise Outside(int(rows[np.argmin(np.isfinite(value + score.sum(axis=1)))]))
        return Estimate(value, score)

    def all(self, x: Floats, key: int | None = None) -> Estimate:
        key = self.key() if key is None else key
        parts = [self.some(x, rows, key ^ i) for i, rows in enumerate(self.batches())]
        return Estimate(*map(np.concatenate, zip(*parts, strict=True)))

    def newton_step(self, x: Floats, gradient: Floats, hessian: Floats, trust: float) -> Floats:
        """Inside the box, and no longer than `trust` along any principal axis of the curvature."""
        low, high = x <= self.space.lower + 1e-9, x >= self.space.upper - 1e-9
        free = ~((low & (gradient < 0)) | (high & (gradient > 0)))
        while True:
            step = np.zeros(len(x))
            strengths, axes = principal(hessian[free][:, free])
            step[free] = axes @ np.clip(axes.T @ gradient[free] / strengths, -trust, trust)
            blocked = (low & (step < 0)) | (high & (step > 0))
            if not blocked.any():
                break
            free &= ~blocked
        room = np.where(step < 0, self.space.lower, self.space.upper) - x
        beyond = np.abs(step) > np.abs(room)
        return step * (room[beyond] / step[beyond]).min(initial=1)

    def clip(self, x: Floats) -> Floats:
        return np.clip(x, self.space.lower, self.space.upper)


def principal(hessian: Floats) -> tuple[Floats, Floats]:
    """The axes of a curvature matrix, and positive strengths along them."""
    strengths, axes = np.linalg.eigh(hessian)
    strengths = np.abs(strengths)
    return np.maximum(strengths, 1e-13 * strengths.max(initial=0) + 1e-14), axes


def inverse(hessian: Floats) -> Floats:
    strengths, axes = principal(hessian)
    return (axes / strengths) @ axes.T


class Outcome(NamedTuple):
    """Where an optimiser ended. Matrices are in the unconstrained coordinates."""

    x: Floats
    value: float
    hessian: Floats  # minus the second derivative
    outer: Floats  # the sum of the rows' outer products of scores, without Monte Carlo noise
    noise: Floats  # the Monte Carlo covariance of x
    trouble: str | None
