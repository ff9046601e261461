"""Plain stochastic gradient ascent of the EPA guide's three parameters."""

import math

import numpy as np
from scipy.linalg import lapack

from .._base.types import Floats
from ..optimize.sga import MomentumSGA
from .epa import EPA

DAMPING = 0.01 * np.eye(3)
"""It keeps a parameter that no longer matters from steering the others."""

CENTRE, HALF_WIDTH = np.array([0, 2, 0]), np.array([12, 10, 12])
"""The box of x, with rho in typical distances. Beyond it the guide no longer changes."""

MIN_DELTA = 1e-5
"""It stands in for a start at 0, whose logit is not finite."""

FORGETTING = 0.2
"""The weight of the newest step in the running Fisher information, which follows a moving guide."""

HALVING_STEPS, MIN_RATE = 10, 0.03
"""The default rate falls from 1 as Robbins and Monro's does, but stays able to follow the model."""


class GuideAscent:
    """It moves x = (log(alpha + delta), logit delta, log rho) within a wide box.

    The gradient is sum_m signal_m d log q_m. Preconditioned, a step is the natural gradient over
    the mean size of the signal: at rate 1, one step of Fisher scoring towards the partitions that
    carry the signal. `length` is a typical distance, and `rows` the number in the data.
    """

    def __init__(self, start: EPA, length: float, rows: int, optimizer: MomentumSGA) -> None:
        rate, precondition = optimizer.guide_learning_rate, optimizer.precondition
        alpha = 1.0 if start.alpha is None else start.alpha
        delta = (1 - min(alpha, 0)) / 2 if start.delta is None else start.delta
        rho = length if start.rho is None else start.rho
        self.params = alpha, delta, rho
        centre = CENTRE + np.array([0, 0, math.log(length)])
        self._low, self._high = centre - HALF_WIDTH, centre + HALF_WIDTH
        self._x = np.log([alpha + delta, max(delta, MIN_DELTA) / (1 - delta), rho])
        self._rows, self._rate = rows, rate
        self.precondition = precondition or rate is None  # no plain rate suits all data
        self._steps, self._fisher, self._scale = 0, np.zeros((3, 3)), 0.0
        self.forget()

    def forget(self) -> None:
        """Drop the rows observed since the last step."""
        self._seen, self._size = 0, 0.0
        self.gradient, self._outer = np.zeros(3), np.zeros((3, 3))

    def observe(self, signal: Floats, d_log_q: Floats) -> None:
        """Add rows of M partitions to the sums that the next step uses, if they have a density."""
        if not np.isfinite(signal).all():
            usable = np.isfinite(signal).all(axis=1)
            signal, d_log_q = signal[usable], d_log_q[usable]
        flat = d_log_q.reshape(-1, 3)
        self._seen += len(signal)
        self._size += abs(signal).sum()
        self.gradient += signal.ravel() @ flat
        self._outer += flat.T @ flat / signal.shape[1]

    def step(self) -> None:
        if not self._seen:
            return
        alpha, delta, rho = self.params
        slope = delta * (1 - delta)
        chain = np.array([[alpha + delta, 0, 0], [-slope, slope, 0], [0, 0, rho]])
        gradient = chain @ self.gradient / self._seen
        if self.precondition or self._rate is None:
            move = self._natural(gradient, chain @ self._outer @ chain.T / self._seen)
        else:
            move = self._rate * self._rows * gradient
        self._x = np.minimum(np.maximum(self._x + move, self._low), self._high)
        total, odds, rho = np.exp(self._x).tolist()
        delta = odds / (1 + odds)
        self.params = total - delta, delta, rho
        self.forget()

    def _natural(self, gradient: Floats, fisher: Floats) -> Floats:
        """Return the step, at most 1 in each coordinate and in the Fisher metric."""
        self._steps += 1
        memory = max(1 / self._steps, FORGETTING)
        self._fisher += memory * (fisher - self._fisher)
        self._scale += memory * (self._size / self._seen - self._scale)
        rate = (
            max(MIN_RATE, 1 / (1 + self._steps / HALVING_STEPS))
            if self._rate is None
            else self._rate
        )
        damped = self._fisher + DAMPING
        move = rate / (self._scale + 1e-12) * lapack.dposv(damped, gradient)[1]
        return move / max(1, math.sqrt(move @ damped @ move), *np.abs(move).tolist())
