"""What inference and prediction ask of a family, once its parameters and sites are given."""

import math
from typing import ClassVar

import numpy as np
from scipy.special import comb

from .._base.random_keys import key
from .._base.types import Derivatives, Estimate, Floats, Ints
from .._kernels.normal.lattice import Rule
from ..likelihood.exact import (
    EXACT_SITES,
    exact_derivatives,
    exact_loglike,
    exact_partitions,
    stephenson_tawn,
)
from ..likelihood.weights import CLOSED_FORM, Integration, Weights
from ..simulation.spectral import Sampler
from ..simulation.stopping import Report

EXACT_UP_TO = 10
"""Beyond this many sites the exact sum of a spatial law's density costs more than Monte Carlo."""

PARTITION_POINTS = 512
"""The points of each integral behind exact draws of a partition, which err by about 1e-3."""

ROUNDING = 1e-15
"""The relative error of each term of an inclusion-exclusion sum."""


class Law(Weights):
    """A max-stable law on D sites. Everywhere `u` is log z, blocks by sites, NaN at gaps.

    A subclass must give `log_weights`. The methods here need no more, at up to `max_sites`
    sites, and a subclass overrides those for which it has a better algorithm.
    """

    max_sites: ClassVar[float] = EXACT_SITES
    """The most sites in a block at which it can give the likelihood and draw the partition."""

    integrates: ClassVar[bool] = False
    """Whether its weights are integrals, and so depend on the `Integration`."""

    is_cheap: ClassVar[bool] = False
    """Whether a weight costs no more than reading its sites."""

    # With scores, for fitting

    def loglike(self, u: Floats, integration: Integration) -> Estimate:
        """Return the full log-likelihood of each row."""
        return exact_loglike(self, u, integration, True)

    def derivatives(
        self, u: Floats, partitions: Ints | None, integration: Integration
    ) -> Derivatives:
        """Differentiate each row's log-density, jointly with its partition if those are given."""
        return exact_derivatives(self, u, partitions, integration)

    def pairwise(
        self,
        u: Floats,
        pairs: Ints,
        workers: int,
        in_data: Floats | None = None,
        weights: Floats | None = None,
    ) -> Estimate:
        """Return each row's sum of the bivariate log-densities of `pairs`, times any `weights`.

        If `in_data` is given, shaped like `u`, the gradient in the data is added to it. This
        default takes one pair at a time, with the other sites made missing.
        """
        parts = []
        for k, pair in enumerate(pairs):
            both, weight = np.full_like(u, np.nan), 1.0 if weights is None else weights[k]
            both[:, pair] = u[:, pair]
            both[np.isnan(u[:, pair]).any(axis=1)] = np.nan
            if in_data is None:
                value, score = self.loglike(both, CLOSED_FORM)
            else:
                value, score, gradient = self.derivatives(both, None, CLOSED_FORM)
                in_data += weight * gradient
            parts.append((weight * value, weight * score))
        return Estimate(*(np.sum(column, axis=0) for column in zip(*parts, strict=True)))

    def rough_exponent(self, u: Floats, integration: Integration, gradient: bool) -> Estimate:
        """Estimate V of each row cheaply and without bias."""
        return self.exponent(u, integration, gradient)

    # To the accuracy that users ask for, with the Monte Carlo error of the sum over rows

    def evaluate_exponent(
        self, u: Floats, effort: float, key: int, workers: int
    ) -> tuple[Floats, float]:
        """Return V of each row."""
        return self.exponent(u, CLOSED_FORM, False).value, 0.0

    def evaluate_loglike(
        self,
        u: Floats,
        partitions: Ints | None,
        effort: float,
        key: int,
        workers: int,
        exact_up_to: int = EXACT_UP_TO,
    ) -> tuple[Floats, float]:
        """Return the log-density of each row, jointly with its partition if those are given."""
        value = self._log_density(u, partitions, CLOSED_FORM)
        if np.isnan(value).any():
            raise ValueError(f"the family gives NaN for row {np.isnan(value).argmax()}")
        return value, 0.0

    def data_gradient(self, u: Floats, effort: float, key: int, workers: int) -> Floats:
        """Return the gradient in u of each row's log-density of u, with 0 at gaps."""
        return self.derivatives(u, None, CLOSED_FORM).in_data

    def _log_density(self, u: Floats, partitions: Ints | None, integration: Integration) -> Floats:
        if len(u) == 0:
            return np.empty(0)
        if partitions is None:
            return exact_loglike(self, u, integration, False).value
        return stephenson_tawn(self, u, partitions, integration, False).value

    def sample_partitions(self, u: Floats, size: int, key: int, workers: int) -> Ints:
        """Draw from each row's posterior partition: (size, n, D) labels, -1 at gaps."""
        integration = Integration(Rule.single(PARTITION_POINTS, key), workers)
        return exact_partitions(self, u, integration, size, key)

    def pair_coefficients(self, first: Ints, second: Ints, size: int) -> Floats:
        """Return V(1, 1) of these pairs among `size` sites."""
        u, rows = np.full((len(first), size), np.nan), np.arange(len(first))
        u[rows, first] = u[rows, second] = 0
        return self.evaluate_exponent(u, 1, 0, 1)[0]

    # Simulation and risk

    def draw(self, size: int, n: int, key: int, workers: int) -> tuple[Floats, Ints]:
        """Draw n log unit Frechet fields at `size` sites, with their partitions."""
        raise NotImplementedError

    def simulate(self, size: int, n: int, rng: np.random.Generator, workers: int) -> Floats:
        """Draw n unit Frechet fields at `size` sites."""
        return np.exp(self.draw(size, n, key(rng), workers)[0])

    def simulate_given(
        self, given: Floats, new: int, n: int, rng: np.random.Generator, workers: int
    ) -> Floats:
        """Draw (n, new) log values at the last sites, given those at the first."""
        raise NotImplementedError

    def exceed_any(self, u: Floats, key: int, workers: int) -> tuple[float, float]:
        """Return 1 - exp(-V) at the log levels `u`, and its error. NaN leaves a site out.

        V is homogeneous, so its relative error is the same however rare the event.
        """
        least = np.nanmin(u)
        (value,), error = self.evaluate_exponent((u - least)[None], 1, key, workers)
        value, error = value * math.exp(-least), error * math.exp(-least)
        return -math.expm1(-value), math.exp(-value) * error

    def exceed_all(self, u: Floats, rng: np.random.Generator) -> tuple[float, float]:
        """Return the probability that every site passes its log level, and its error."""
        return self._inclusion_exclusion(u, int(np.sum(~np.isnan(u))))

    def exceed_at_least(
        self, u: Floats, k: int, rng: np.random.Generator, workers: int, report: Report
    ) -> tuple[float, float]:
        """Return the probability that k or more sites pass their log levels, and its error."""
        return self._inclusion_exclusion(u, k)

    def spectral_sampler(self) -> Sampler | None:
        """Return what draws single events, if the law can."""
        return None

    def _inclusion_exclusion(self, u: Floats, k: int) -> tuple[float, float]:
        """Apply Jordan's formula to the number of sites that stay below their levels."""
        sites = np.flatnonzero(~np.isnan(u))
        if len(sites) > EXACT_SITES:
            raise ValueError(
                "for a family of your own, this probability sums over every subset and takes at "
                f"most {EXACT_SITES} sites, not {len(sites)}: give levels for fewer"
            )
        members = np.arange(1, 1 << len(sites))[:, None] >> np.arange(len(sites)) & 1
        rows = np.full((len(members), len(u)), np.nan)
        rows[:, sites] = np.where(members, u[sites], np.nan)
        sizes, spare = members.sum(axis=1), len(sites) - k
        multiples = (-1) ** (sizes + spare) * comb(sizes - 1, spare)
        terms = multiples * np.expm1(-self.evaluate_exponent(rows, 1, 0, 1)[0])
        return max(math.fsum(terms), 0), ROUNDING * np.abs(terms).sum()


def highest_first(u: Floats) -> Ints:
    """Return the sites that have a level, in falling order of it."""
    return np.argsort(-u, kind="stable")[: np.count_nonzero(~np.isnan(u))]
