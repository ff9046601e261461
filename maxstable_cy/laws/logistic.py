"""The logistic law, where everything has a closed form at any number of sites."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from .. import _kernels
from .._base.random_keys import key
from .._base.types import Derivatives, Estimate, Floats, Ints
from ..likelihood.exact import stephenson_tawn
from ..likelihood.weights import Integration
from ..simulation.conditional import conditional_logistic
from ..simulation.exceedance_count import at_least
from ..simulation.joint_exceedance import joint_exceedance
from ..simulation.spectral import Sampler, logistic_sampler
from ..simulation.stopping import Report
from .base import Law, highest_first


@dataclass(frozen=True)
class LogisticLaw(Law):
    """V = (sum z^(-1/theta))^theta. Scores have one column, the derivative in theta."""

    theta: float

    max_sites = math.inf
    is_cheap = True

    def log_weights(
        self, u: Floats, table: Ints, subsets: Ints, integration: Integration, gradient: bool
    ) -> Estimate:
        out = _kernels.logistic.log_weights(np.ascontiguousarray(u), table, subsets, self.theta)
        return _estimate(out, gradient)

    def exponent(self, u: Floats, integration: Integration, gradient: bool) -> Estimate:
        return _estimate(_kernels.logistic.exponent(np.ascontiguousarray(u), self.theta), gradient)

    def loglike(self, u: Floats, integration: Integration) -> Estimate:
        """At theta = 1 the score is the one from below."""
        return _estimate(_kernels.logistic.loglike(np.ascontiguousarray(u), self.theta), True)

    def derivatives(
        self, u: Floats, partitions: Ints | None, integration: Integration
    ) -> Derivatives:
        """The partition enters the gradient in the data only through its number of subsets."""
        seen, u = ~np.isnan(u), np.ascontiguousarray(u)
        if partitions is None:
            out = _kernels.logistic.loglike(u, self.theta)
            (value, score), events = _estimate(out, True), out[2]
        else:
            value, score = stephenson_tawn(self, u, partitions, integration, True)
            events = np.array([len(set(row[at])) for row, at in zip(partitions, seen, strict=True)])
        exponent = self.exponent(u, integration, False).value
        with np.errstate(divide="ignore"):  # V is 0 in a row with no value
            shares = np.exp(-(u + np.log(exponent)[:, None]) / self.theta)
        total = exponent - events + seen.sum(axis=1) / self.theta
        return Derivatives(
            value, score, np.where(seen, shares * total[:, None] - 1 / self.theta, 0)
        )

    def pairwise(
        self,
        u: Floats,
        pairs: Ints,
        workers: int,
        in_data: Floats | None = None,
        weights: Floats | None = None,
    ) -> Estimate:
        return Estimate(
            *_kernels.pairwise.logistic(u, pairs, self.theta, workers, in_data, weights)
        )

    def _log_density(self, u: Floats, partitions: Ints | None, integration: Integration) -> Floats:
        if partitions is None and len(u):
            return self.loglike(u, integration).value
        return super()._log_density(u, partitions, integration)

    def sample_partitions(self, u: Floats, size: int, key: int, workers: int) -> Ints:
        return _kernels.logistic.draw(np.ascontiguousarray(u), self.theta, size, key, workers)

    def pair_coefficients(self, first: Ints, second: Ints, size: int) -> Floats:
        return np.full(len(first), 2**self.theta)

    def draw(self, size: int, n: int, key: int, workers: int) -> tuple[Floats, Ints]:
        return _kernels.unconditional.logistic(self.theta, size, n, key, workers)

    def simulate_given(
        self, given: Floats, new: int, n: int, rng: np.random.Generator, workers: int
    ) -> Floats:
        labels = self.sample_partitions(given[None], n, key(rng), workers)[:, 0]
        return conditional_logistic(self.theta, given, labels, new, rng)

    def exceed_any(self, u: Floats, key: int, workers: int) -> tuple[float, float]:
        return super().exceed_any(u[highest_first(u)], key, workers)

    def exceed_all(self, u: Floats, rng: np.random.Generator) -> tuple[float, float]:
        return joint_exceedance(logistic_sampler(self.theta), u[highest_first(u)], rng)

    def exceed_at_least(
        self, u: Floats, k: int, rng: np.random.Generator, workers: int, report: Report
    ) -> tuple[float, float]:
        u = u[highest_first(u)]
        fields = functools.partial(self.simulate, len(u), rng=rng, workers=workers)
        return at_least(fields, self.spectral_sampler(), u, k, rng, report)

    def spectral_sampler(self) -> Sampler:
        return logistic_sampler(self.theta)


def _estimate(out: Floats, gradient: bool) -> Estimate:
    return Estimate(out[0], out[1, :, None] if gradient else np.empty((0, 1)))
