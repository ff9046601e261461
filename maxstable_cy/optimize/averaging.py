"""The average of a run of noisy iterations, and how far it can be from the maximum."""

from typing import NamedTuple

import numpy as np

from .._base.types import Floats
from ..inference.covariance import sandwich
from .objective import carry
from .unconstrained import Outcome, Surface, inverse

LEAST_PASSES = 10  # in a window that is judged
TRUST = 0.7  # the longest step, on the unconstrained scale


class Verdict(NamedTuple):
    """An estimate, and what stands between it and the maximum, in standard errors."""

    outcome: Outcome
    error: float  # of Monte Carlo
    step: float
    bias: float  # as much as stands out from its own noise


def _covariance(draws: Floats) -> Floats:
    """Unlike NumPy's, it is zero for a single draw."""
    spread = draws - draws.mean(axis=0)
    return spread.T @ spread / max(len(draws) - 1, 1)


class Window:
    """Passes through the data: the mean x, value and gradient of each, and the rows' scores.

    `hessian` may be replaced by a better one at any time.
    """

    def __init__(self, surface: Surface, hessian: Floats) -> None:
        self.surface, self.hessian, size = surface, hessian, len(hessian)
        self.count, self.value, self.x = 0, 0.0, np.zeros(size)
        self._scores, self._squares = np.zeros((surface.nobs, size)), np.zeros((size, size))
        self._places: list[Floats] = []
        self._gradients: list[Floats] = []

    def add(self, x: Floats, value: float, scores: Floats) -> None:
        self.count += 1
        self.value += (value - self.value) / self.count
        self.x = self.x + (x - self.x) / self.count
        self._scores += scores
        self._squares += scores.T @ scores
        self._places.append(x)
        self._gradients.append(scores.sum(axis=0))

    def noise(self) -> Floats:
        """The covariance of one pass's gradient."""
        drifts = (np.array(self._places) - self.x) @ self.hessian
        return _covariance(np.array(self._gradients) + drifts)

    def _rows_noise(self, within: Floats) -> Floats:
        """The same, without the noise that rows share. `within` sums each row's own covariance."""
        n = self.surface.nobs
        return (n * within - _covariance(np.array(self._gradients))) / max(n - 1, 1)

    def judge(self, corrected: bool) -> Verdict:
        count, means, others = self.count, self._scores / self.count, max(self.count - 1, 1)
        gradient, outer = means.sum(axis=0), means.T @ means
        within = (self._squares - count * outer) / others
        outer -= within / count
        outer -= np.outer(gradient, gradient) / len(means)
        step = self.surface.newton_step(self.x, gradient, self.hessian, TRUST)
        bread = inverse(self.hessian)
        # A few passes can agree by luck. Their many rows cannot, and so give the noise a floor.
        noises = bread @ np.array([self.noise(), self._rows_noise(within)]) @ bread / count
        noises += np.outer(step, step) * (0.2 if corrected else 1) ** 2
        x = self.surface.clip(self.x + step) if corrected else self.x
        # A natural parameter mixes the coordinates, so both kinds are judged.
        jacobian = self.surface.space.jacobian(x)
        both = np.vstack([np.eye(len(x)), jacobian])
        both /= np.abs(both).max(axis=1, keepdims=True) + 1e-300
        cov = sandwich(self.hessian, outer, len(means), True, rough=count < LEAST_PASSES)
        errors = np.sqrt(((both @ cov) * both).sum(axis=1)) + 1e-300
        both /= errors[:, None]
        variances = np.abs(((both @ noises) * both).sum(axis=2)).max(axis=1)
        noise, error = noises[variances.argmax()], np.sqrt(variances.max())
        bias = self.surface.objective.bias(self.surface.space.natural(x))
        shift = carry(bias, jacobian @ bread @ both.T)
        excess = 0 if shift is None else (np.abs(shift[0]) - np.sqrt(np.diag(shift[1]))).max()
        outcome = Outcome(x, self.value, self.hessian, outer, noise, None)
        return Verdict(outcome, float(error), float(np.abs(both @ step).max()), float(excess))
