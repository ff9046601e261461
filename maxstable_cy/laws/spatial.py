"""The law of a Brown-Resnick or extremal-t model, with the algorithm that suits each size."""

import contextlib
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

import numpy as np

from .. import _kernels
from .._base.types import Derivatives, Estimate, Floats, Ints
from .._kernels.normal.lattice import Rule
from ..gaussian.field import Factors
from ..gaussian.process import NoDensity, SpectralProcess
from ..likelihood.exponent import spectral_exponent
from ..likelihood.mcmc import chain_data_gradient
from ..likelihood.smc import filter_partitions
from ..likelihood.smc_loglike import REPEATS, filter_loglike
from ..likelihood.weights import Integration, max_observed, mean_with_error
from ..simulation.conditional import conditional_spatial
from ..simulation.exceedance_count import at_least
from ..simulation.joint_exceedance import joint_exceedance
from ..simulation.spectral import Sampler, spatial_sampler
from ..simulation.stopping import Report
from ..simulation.unconditional import simulate_spatial
from .base import EXACT_UP_TO, Law, highest_first

GENZ_UP_TO = 50
"""Beyond this many sites, spectral functions give V for less than its D integrals a row cost."""

EXPONENT_DRAWS, ROUGH_EXPONENT_DRAWS = 4e5, 1024
"""The spectral functions behind V for a user, and in the EPA bound, whose own noise is larger."""

EXPONENT_POINTS = {20: 2000, GENZ_UP_TO: 500, math.inf: 30}
DENSITY_POINTS = {7: 500, math.inf: 60}
STEPHENSON_TAWN_POINTS = {7: 500, math.inf: 250}
"""The points of each integral, up to so many sites. They fall as integrals grow in number."""


@dataclass(frozen=True, eq=False)
class SpatialLaw(Law):
    """All that the kernels see of it is the process's matrix, that matrix's derivatives and dof."""

    process: SpectralProcess

    max_sites = math.inf
    integrates = True

    def log_weights(
        self, u: Floats, table: Ints, subsets: Ints, integration: Integration, gradient: bool
    ) -> Estimate:
        return self._log_weights(u, table, subsets, integration, gradient, None)

    def weight_derivatives(
        self, u: Floats, table: Ints, subsets: Ints, integration: Integration
    ) -> Derivatives:
        in_data = np.zeros((len(subsets), u.shape[1]))
        value, score = self._log_weights(u, table, subsets, integration, True, in_data)
        return Derivatives(value, score, in_data)

    def _log_weights(
        self,
        u: Floats,
        table: Ints,
        subsets: Ints,
        integration: Integration,
        gradient: bool,
        in_data: Floats | None,
    ) -> Estimate:
        process, plan = self.process, cast(SpatialLaw, integration.planner or self).process
        value, score = _kernels.weights.log_weights(
            u, table, subsets, process.matrix, process.dof, process.d_matrix, plan.matrix,
            plan.dof, integration.rule, gradient, integration.workers, in_data,
            integration.planned_data,
        )  # fmt: skip
        constant, d_constant = process.log_weight_constant(subsets[:, 3])
        if gradient:
            score[:, -1] += d_constant
        return Estimate(value + constant, process.by_parameter(score))

    def pairwise(
        self,
        u: Floats,
        pairs: Ints,
        workers: int,
        in_data: Floats | None = None,
        weights: Floats | None = None,
    ) -> Estimate:
        process = self.process
        value, score = _kernels.pairwise.spatial(
            u, pairs, process.pairs(*pairs.T), process.dof, workers, in_data, weights
        )
        return Estimate(value, process.by_parameter(score))

    def rough_exponent(self, u: Floats, integration: Integration, gradient: bool) -> Estimate:
        key, workers = integration.rule.seed, integration.workers
        with contextlib.suppress(NoDensity):  # Genz's algorithm takes singular fields
            factors = Factors(self.process, gradient)
            mean = spectral_exponent(factors, u, ROUGH_EXPONENT_DRAWS, key, workers).mean(axis=0)
            return Estimate(mean[:, 0], self.process.by_parameter(mean[: gradient * len(u), 1:]))
        return self.exponent(u, integration, gradient)

    def evaluate_exponent(
        self, u: Floats, effort: float, key: int, workers: int
    ) -> tuple[Floats, float]:
        if len(u) == 0:
            return np.empty(0), 0.0
        first = (self.process.matrix == self.process.diagonal).argmax(axis=0)
        if len(kept := np.unique(first)) < len(first):  # the integrals cannot break their ties
            lowest = np.column_stack([np.fmin.reduce(u[:, first == site], axis=1) for site in kept])
            return SpatialLaw(self.process.at(kept)).evaluate_exponent(lowest, effort, key, workers)
        if u.shape[1] > GENZ_UP_TO:
            with contextlib.suppress(NoDensity):
                factors, draws = Factors(self.process, False), EXPONENT_DRAWS * effort
                return mean_with_error(spectral_exponent(factors, u, draws, key, workers)[..., 0])
        points = effort * _by_size(EXPONENT_POINTS, u.shape[1])
        return _repeat(lambda each: self.exponent(u, each, False).value, points, key, workers)

    def evaluate_loglike(
        self,
        u: Floats,
        partitions: Ints | None,
        effort: float,
        key: int,
        workers: int,
        exact_up_to: int = EXACT_UP_TO,
    ) -> tuple[Floats, float]:
        size = max_observed(u)
        if partitions is None and size > exact_up_to:
            value, error = filter_loglike(self.process, u, effort, key, workers)
        else:
            table = DENSITY_POINTS if partitions is None else STEPHENSON_TAWN_POINTS
            points = effort * _by_size(table, size)
            value, error = _repeat(
                lambda each: self._log_density(u, partitions, each), points, key, workers
            )
        if np.isnan(value).any():
            raise NoDensity
        return value, error

    def data_gradient(self, u: Floats, effort: float, key: int, workers: int) -> Floats:
        if max_observed(u) > EXACT_UP_TO:
            return chain_data_gradient(self.process, u, effort, key, workers)
        points = REPEATS * effort * _by_size(DENSITY_POINTS, max_observed(u))
        found = self.derivatives(u, None, Integration(Rule.single(int(points) + 1, key), workers))
        if np.isnan(found.value).any():
            raise NoDensity
        return found.in_data

    def sample_partitions(self, u: Floats, size: int, key: int, workers: int) -> Ints:
        if max_observed(u) <= EXACT_UP_TO:
            return super().sample_partitions(u, size, key, workers)
        return filter_partitions(self.process, u, size, key, workers)

    def pair_coefficients(self, first: Ints, second: Ints, size: int) -> Floats:
        return self.process.pair_coefficients(first, second)

    def draw(self, size: int, n: int, key: int, workers: int) -> tuple[Floats, Ints]:
        return simulate_spatial(self.process, n, key, workers)

    def simulate_given(
        self, given: Floats, new: int, n: int, rng: np.random.Generator, workers: int
    ) -> Floats:
        return conditional_spatial(self.process, given, n, rng, workers)

    def exceed_any(self, u: Floats, key: int, workers: int) -> tuple[float, float]:
        order = highest_first(u)
        return Law.exceed_any(SpatialLaw(self.process.at(order)), u[order], key, workers)

    def exceed_all(self, u: Floats, rng: np.random.Generator) -> tuple[float, float]:
        order = highest_first(u)
        return joint_exceedance(spatial_sampler(self.process.at(order)), u[order], rng)

    def exceed_at_least(
        self, u: Floats, k: int, rng: np.random.Generator, workers: int, report: Report
    ) -> tuple[float, float]:
        order = highest_first(u)
        law = SpatialLaw(self.process.at(order))
        fields = functools.partial(law.simulate, len(order), rng=rng, workers=workers)
        return at_least(fields, law.spectral_sampler(), u[order], k, rng, report)

    def spectral_sampler(self) -> Sampler:
        return spatial_sampler(self.process)


def _by_size(table: dict[float, int], size: int) -> int:
    return next(points for limit, points in table.items() if size <= limit)


def _repeat(
    function: Callable[[Integration], Floats], points: float, key: int, workers: int
) -> tuple[Floats, float]:
    """Average `function` over independent lattices, which gives its error."""
    rules = (Rule.single(int(points) + 1, key + i) for i in range(REPEATS))
    return mean_with_error(np.array([function(Integration(rule, workers)) for rule in rules]))
