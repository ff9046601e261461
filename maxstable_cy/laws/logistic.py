"""The logistic law, where everything has a closed form at any number of sites."""

from dataclasses import dataclass

import numpy as np

from .. import _kernels
from .._base.types import Floats, Ints
from .base import Effort, Estimate, Law


@dataclass(frozen=True)
class LogisticLaw(Law):
    """V = (sum z^(-1/theta))^theta. Scores have one column, the derivative in theta."""

    theta: float

    def log_weights(
        self, u: Floats, table: Ints, subsets: Ints, effort: Effort, gradient: bool
    ) -> Estimate:
        out = _kernels.logistic.log_weights(np.ascontiguousarray(u), table, subsets, self.theta)
        return _estimate(out, gradient)

    def exponent(self, u: Floats, effort: Effort, gradient: bool) -> Estimate:
        return _estimate(_kernels.logistic.exponent(np.ascontiguousarray(u), self.theta), gradient)

    def loglike(self, u: Floats) -> Estimate:
        """The full log-likelihood of each row. At theta = 1 the score is the one from below."""
        return _estimate(_kernels.logistic.loglike(np.ascontiguousarray(u), self.theta), True)

    def partitions(self, u: Floats, size: int, key: int, workers: int = 1) -> Ints:
        """Exact posterior draws, (size, n, D), -1 at gaps."""
        return _kernels.logistic.draw(np.ascontiguousarray(u), self.theta, size, key, workers)


def _estimate(out: Floats, gradient: bool) -> Estimate:
    return Estimate(out[0], out[1, :, None] if gradient else np.empty((0, 1)))
