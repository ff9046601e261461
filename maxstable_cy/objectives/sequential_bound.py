"""The full likelihood's score from Gibbs chains that live on from one iteration to the next."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np

from .._base.types import Derivatives, Estimate, Floats, Ints
from ..families.base import Family, is_spatial
from ..gaussian.process import NoDensity
from ..gaussian.sparse import Graph, neighbours_used
from ..laws.spatial import SpatialLaw
from ..likelihood.exponent import sparse_exponent
from ..likelihood.mcmc import Means, Sampler, States, with_slopes
from ..optimize.averaging import MIN_PASSES
from ..optimize.matrices import inverse
from .base import Bound, GuideOptions, Laws, check_sites
from .mixing import Mixing, fragmentation

MAX_SITES = 5000
"""The dense matrices then take about 400 MB for each free parameter."""

CHAINS = 2
"""Each block has two, whose difference shows their error however slowly they mix."""

SWEEPS_STEP, USUAL_SWEEPS, MAX_SWEEPS = 16, 32, 4096
"""A block's sweeps in one call are a multiple of the first number, and grow from the second."""

MIN_GROWTH = 1.5
"""A smaller rise in the sweeps is not worth starting the average again."""

LONG_PASS = 0.4
"""A pass grows only until its `cost` is this, which dwarfs its overhead. From there more passes
serve as well as longer ones, and keep the average so far."""

SITE_COST, DRAW_COST, DRAW_COST_A_ROW = 4, 0.5, 0.01
"""Work is counted in updates of one function at one site. A site's choice of function costs the
first number of them. A draw for V costs the second at each site, and the third for each row."""

CHEAP_WORK = 2.5e7
"""So much work takes about half a second on two cores."""

USUAL_DRAWS, MIN_DRAWS, MAX_DRAWS = 64, 8, 2048
"""V's draws for each sweep: the first guess, and the limits of what the measured noise may set."""

MEMORY = 0.8
"""The weight of earlier iterations in the measured noise."""

MAX_NOISE_RATIO, SMALL_DATA = 2500, 1000
"""A fit gives up once its sweeps times tol^2 pass the first number, which is 10 to 100 in a sound
fit. Data with fewer cells than the second number may go on for as long as so many would."""


class _Visit(NamedTuple):
    """What a call found, which `adapt` takes over."""

    params: Floats
    chains: Ints
    states: States
    means: Means
    score: Floats
    half_difference: Floats | None
    exponent_cov: Floats  # of V's gradient summed over the rows, times its draws


class SequentialBound(Bound):
    """The score of the full likelihood, by Fisher's identity. It has no values.

    A call never changes the chains. It goes on from copies of them, which `adapt` then keeps. An
    iteration (`track`) runs both chains of a block as they stand. Any other call runs one, and
    first lets it settle at the new parameters, unless it has just been there.
    """

    has_values = False
    samples: int

    def __init__(self, laws: Laws, u: Floats, workers: int, options: GuideOptions) -> None:
        super().__init__(laws, u, workers, options)
        assert options.sites is not None
        self.guide, self._fixed = options.guide, options.samples is not None
        self.samples = _whole_sweeps(options.samples or USUAL_SWEEPS)
        self.neighbours = neighbours_used(len(options.sites))
        self._graph = Graph(options.sites, self.neighbours)
        self._joint = options.joint
        self._states: States | None = None
        self._sampler: tuple[Floats, Sampler] | None = None
        self._detours: dict[bytes, States] = {}
        self._draws, self._spent = float(USUAL_DRAWS), 0.0
        self._noise = np.zeros(2)  # of one sweep and of one draw for V
        self._mixing, self._since_start = Mixing(len(u)), Mixing(len(u))

    @staticmethod
    def check(family: Family, sites: int) -> None:
        if not is_spatial(family):
            name = type(family).__name__
            raise ValueError(f"the Sequential guide needs a spatial family, not {name}: use EPA()")
        check_sites("the Sequential guide", MAX_SITES, sites)

    def __call__(self, params: Floats, rows: Ints, key: int) -> Estimate:
        return Estimate(*self._evaluate(params, rows, key, False, False)[:2])

    def track(self, params: Floats, rows: Ints, key: int) -> Estimate:
        return Estimate(*self._evaluate(params, rows, key, True, False)[:2])

    def derivatives(self, params: Floats, rows: Ints, key: int) -> Derivatives:
        return self._evaluate(params, rows, key, False, True)

    def track_derivatives(self, params: Floats, rows: Ints, key: int) -> Derivatives:
        return self._evaluate(params, rows, key, True, True)

    def prepare(self, params: Floats, key: int) -> None:
        """Start the chains, or let them settle at `params`."""
        u = np.tile(self.u.take(self._graph.order, 1), (CHAINS, 1))
        try:
            sampler = self._sampler_at(params)
            if self._states is None:
                self._states = sampler.start(u, key)
            else:
                self._states = sampler.settle(self._states, u, sampler.burn_in // CHAINS, key)
            self._detours.clear()
        except NoDensity:  # which the next call reports
            pass

    def _sampler_at(self, params: Floats) -> Sampler:
        if self._sampler is None or not np.array_equal(self._sampler[0], params):
            self._sampler = None  # so that two sets of dense matrices are never held at once
            process = cast(SpatialLaw, self.laws(params)).process
            self._sampler = params.copy(), Sampler(process, self._graph, self.workers)
        return self._sampler[1]

    def _evaluate(
        self, params: Floats, rows: Ints, key: int, tracking: bool, in_data: bool
    ) -> Derivatives:
        if self._states is None:
            self.prepare(params, key ^ 1)
        elif tracking and self._should_restart():
            self._restart(params, key ^ 2)
        count, u = CHAINS if tracking else 1, self.u[rows].take(self._graph.order, 1)
        chains = (rows + self.nobs * np.arange(count)[:, None]).ravel()
        place = params.tobytes() + chains.tobytes() + u.tobytes()
        try:
            sampler, start, burn_in = self._departure(params, chains, place)
            states, means = sampler.run(
                start, np.tile(u, (count, 1)), 0 if tracking else burn_in, self.samples // count,
                key, in_data, self._joint,
            )  # fmt: skip
        except NoDensity:
            unknown = np.full((len(rows), len(params)), np.nan)
            return Derivatives(unknown[:, 0], unknown, u * np.nan)
        if not tracking:
            self._remember(place, states)
        draws = self._draws * self.samples
        batches, shares = sparse_exponent(sampler.factors, u, draws, key, in_data, self.workers)
        by_chain = means.score
        if self._joint and means.in_data is not None:
            slopes = -means.functions, by_chain[:, -1]
            means = means._replace(
                in_data=with_slopes(means.in_data, np.tile(u, (count, 1)), *slopes)
            )
        by_chain = by_chain[:, : len(params)].reshape(count, len(rows), len(params))
        score = by_chain.mean(axis=0) - sampler.process.by_parameter(batches.mean(axis=0)[:, 1:])
        totals = sampler.process.by_parameter(batches.sum(axis=1)[:, 1:])
        exponent_cov = np.atleast_2d(np.cov(totals.T)) * draws / len(batches)
        half_difference = (by_chain[0] - by_chain[1]) / 2 if tracking else None
        self._last = _Visit(params, chains, states, means, score, half_difference, exponent_cov)
        gradient = np.empty(u.shape if in_data else 0)
        if means.in_data is not None:
            gradient[:, self._graph.order] = means.in_data.reshape(count, *u.shape).mean(0) + shares
        return Derivatives(np.zeros(len(rows)), score, gradient)

    def data_gradient(self, params: Floats, key: int) -> Floats:
        u, chains = self.u.take(self._graph.order, 1), np.arange(self.nobs)
        place = params.tobytes() + chains.tobytes() + u.tobytes()
        try:
            sampler, start, burn_in = self._departure(params, chains, place)
            states, latent = sampler.data_gradient(start, u, burn_in, self.samples, key)
        except NoDensity:
            return u * np.nan
        self._remember(place, states)
        draws = self._draws * self.samples
        shares = sparse_exponent(sampler.factors, u, draws, key, True, self.workers)[1]
        return (latent + cast(Floats, shares))[:, np.argsort(self._graph.order)]

    def _departure(self, params: Floats, chains: Ints, place: bytes) -> tuple[Sampler, States, int]:
        """Return the sampler, the states to go on from, and the sweeps that they need to settle."""
        before, sampler = self._detours.pop(place, None), self._sampler_at(params)
        if self._states is None:
            raise NoDensity
        if before:
            return sampler, before, 0
        return sampler, self._states.take(chains), sampler.burn_in

    def _remember(self, place: bytes, states: States) -> None:
        """Keep the chains of both ends of a difference, so that its repeats need not settle."""
        self._detours[place] = states
        while sum(len(kept.owners) for kept in self._detours.values()) > 2 * self.nobs:
            del self._detours[next(iter(self._detours))]

    def adapt(self) -> None:
        last = self._last
        assert self._states is not None
        self._states.put(last.chains, last.states)
        self._detours.clear()
        self._spent += self.samples * len(last.score) / self.nobs
        if last.half_difference is not None:
            self._share_work(last, last.half_difference)
            by_chain = fragmentation(last.states.owners).reshape(CHAINS, -1)
            for mixing in (self._mixing, self._since_start):
                mixing.add(last.chains[: len(last.score)], *by_chain)

    def _should_restart(self) -> bool:
        """Say whether new chains would tell more than these can.

        On a large network the borders between functions move too slowly to be waited for. A new
        start draws them afresh, but is trusted only while the chains do not drift away from it.
        """
        run = self._since_start
        due = self.neighbours is not None and run.passes >= MIN_PASSES
        return due and run.is_slow() and not run.drifts()

    def _restart(self, params: Floats, key: int) -> None:
        """Start new chains, and let them settle."""
        self._states, self._since_start = None, Mixing(self.nobs)
        self.prepare(params, key)
        self.prepare(params, key ^ 1)

    def settling(self) -> bool:
        return self._mixing.is_slow()

    def message(self) -> str | None:
        if self._mixing.passes < MIN_PASSES or not self.settling():
            return None
        return (
            "the Gibbs chains have not mixed, so the estimate may depend on where they started. "
            "The model is very smooth for sites this close: estimate a nugget, or raise samples"
        )

    def _share_work(self, last: _Visit, half_difference: Floats) -> None:
        """Give V draws in proportion to the root of its noise over its cost, as Neyman would.

        Both noises are measured against the spread of the rows' scores.
        """
        covs = np.array([half_difference.T @ half_difference * self.samples, last.exponent_cov])
        spread = last.score.T @ last.score + covs[0] / self.samples
        sizes = np.sqrt(np.diag(spread))
        if not (sizes > 0).all():
            return
        scale = np.outer(sizes, sizes)
        noise = (covs / scale * inverse(spread / scale)).sum(axis=(1, 2))
        self._noise = MEMORY * self._noise + noise
        rows, (of_sweep, of_draw) = len(last.score), self._noise
        costs = rows * self._site_cost() / (DRAW_COST + DRAW_COST_A_ROW * rows)
        ratio = np.sqrt(costs * of_draw / of_sweep) if of_sweep > 0 else MAX_DRAWS
        self._draws = float(np.clip(ratio, MIN_DRAWS, MAX_DRAWS))

    def _site_cost(self) -> float:
        """Return the mean work of a sweep at one site of one block."""
        assert self._states is not None
        return SITE_COST + float(self._states.owners.max(axis=1).mean()) + 1

    def half_difference(self) -> Floats | None:
        return self._last.half_difference

    def half_difference_in_data(self) -> Floats | None:
        first, second = np.split(cast(Floats, self._last.means.in_data), CHAINS)
        return (first - second)[:, np.argsort(self._graph.order)] / 2

    def cost(self) -> float:
        draws = self._draws * (DRAW_COST / self.nobs + DRAW_COST_A_ROW)
        return self.samples * self.u.size * (self._site_cost() + draws) / CHEAP_WORK

    def increase_sample_size(self, factor: float) -> bool:
        factor = min(factor, LONG_PASS / self.cost())
        if self._fixed or min(factor, MAX_SWEEPS / self.samples) < MIN_GROWTH:
            return False
        self.samples = min(_whole_sweeps(factor * self.samples), MAX_SWEEPS)
        return True

    @contextlib.contextmanager
    def with_sweeps(self, sweeps: int) -> Iterator[None]:
        """Make the calls inside take so many sweeps."""
        self.samples, usual = _whole_sweeps(sweeps), self.samples
        try:
            yield
        finally:
            self.samples = usual

    def state(self) -> dict[str, float]:
        return {"samples": float(self.samples)}

    def budget_exhausted(self, tol: float) -> str | None:
        budget = MAX_NOISE_RATIO * max(1, SMALL_DATA / self.u.size)
        if self._fixed or self._spent * tol**2 < budget:
            return None
        return (
            "the likelihood is too flat to find its maximum in the Monte Carlo noise, as along a "
            "ridge or when the sites are nearly independent: hold a parameter fixed, use "
            "method='pairwise', or give maxiter to go on longer"
        )


def _whole_sweeps(sweeps: float) -> int:
    return int(-(-sweeps // SWEEPS_STEP) * SWEEPS_STEP)
