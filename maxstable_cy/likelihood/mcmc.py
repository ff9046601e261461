"""The Gibbs sampler on the extremal functions: the score and the gradient in the data.

docs/math/gibbs.md describes it. Here the sites are in the order of a `Graph`.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import digamma

from .. import _kernels
from .._base.types import Floats, Ints
from ..gaussian.process import NoDensity, SpectralProcess
from ..gaussian.sparse import Graph, SparseFactors, neighbours_used
from .exponent import sparse_exponent

OVERRELAXATION = 0.95
"""Against plain Gibbs draws, it cuts the score's variance to between a half and a third."""

THINNING = 2
"""A score costs up to two sweeps, and on real data most of its noise is new after one sweep."""

BURN_IN, MIN_BURN_IN, MAX_BURN_IN = 5, 16, 112
"""After a change of the parameters a chain settles in this many sweeps times the root of the number
of sites, within the limits. That is how an overrelaxed sampler's slowest changes scale."""

FIRST_LEVEL, LEVEL_SWEEPS, COARSER = 16, 24, 1.6
"""A chain starts on so many sites, whose number then doubles. It takes so many sweeps on all the
sites, and more by the last factor on each coarser level, where they are cheap and settle most."""

GRADIENT_CHAINS, GRADIENT_SWEEPS, GRADIENT_DRAWS = 4, 1000, 1e5
"""The work behind a family's gradient in the data, whose error is then about 1% of its size."""

MIN_SQUARE = 1e-2
"""A block whose u vary by less, in their sum of squares, has too short a stretch to correct by."""

SPARE_ROOM, WIDEST_VECTOR = 8, 8
"""A state has room for at least so many more functions, and is a whole number of vectors wide."""

MAX_STATE_BYTES = 4e9
"""A fit holds up to three copies of the chains, and should fail with a reason, not be killed."""


class States(NamedTuple):
    """The chains' extremal functions, a chain for each row."""

    functions: list[Floats]
    """Each is (site + 1, room), and its last row holds extremal-t's scales."""
    owners: Ints
    """The function that hits each site, or -1 at a gap."""
    ceilings: Floats
    """Those under which the functions were drawn."""

    def take(self, chains: Ints) -> "States":
        functions = [self.functions[i] for i in chains]
        return States(functions, self.owners[chains], self.ceilings[chains])

    def put(self, chains: Ints, new: "States") -> None:
        for i, functions in zip(chains, new.functions, strict=True):
            self.functions[i] = functions
        self.owners[chains], self.ceilings[chains] = new.owners, new.ceilings


class Means(NamedTuple):
    """By chain, the means over its sweeps of derivatives of the log of the sum over partitions.

    `functions` is their number. If asked, `score` ends with the derivative as u stretches.
    """

    score: Floats
    in_data: Floats | None
    functions: Floats


class Conditionals(NamedTuple):
    """The normal law of a function at each site t, given its values x at other sites.

    The mean is `shifts[t]` plus row t of a sparse matrix times x, and the deviation is `sds[t]`.
    """

    starts: Ints
    columns: Ints
    weights: Floats
    shifts: Floats
    sds: Floats


class Sampler:
    """It advances chains under one process."""

    def __init__(self, process: SpectralProcess, graph: Graph, workers: int) -> None:
        self.factors = SparseFactors(process, graph, workers)
        self.process, self._graph, self._workers = self.factors.process, graph, workers
        self.size, whitener = len(graph.order), self.factors.whitener
        self.burn_in = int(np.clip(BURN_IN * math.sqrt(self.size), MIN_BURN_IN, MAX_BURN_IN))
        sds = 1 / whitener.diagonal[0]
        weights = -whitener.values[0] * sds.repeat(np.diff(whitener.starts))
        shifts = -self.factors.offsets[0] * sds
        self._given_earlier = Conditionals(whitener.starts, whitener.columns, weights, shifts, sds)

    def start(self, u: Floats, key: int) -> States:
        """Start a chain for each row on a few sites far apart, and add the others level by level.

        A chain on few sites mixes quickly, and what it settles changes little as sites are added.
        """
        empty = [np.ones((self.size + 1, 0))] * len(u)
        states = States(empty, np.full(u.shape, -1, np.int32), self.process.ceilings(u).values)
        known, halvings = 0, max(0, int(np.log2(self.size / FIRST_LEVEL)))
        for level in range(halvings, -1, -1):
            sites = self.size >> level
            plan = _plan(known, sites, round(LEVEL_SWEEPS * COARSER**level), 0, 0)
            states, known = self.advance(states, u, plan, key ^ sites, False)[0], sites
        return states

    def settle(self, states: States, u: Floats, sweeps: int, key: int) -> States:
        """Return the states after so many sweeps."""
        return self.advance(states, u, _plan(self.size, self.size, sweeps, 0, 0), key, False)[0]

    def run(
        self,
        states: States,
        u: Floats,
        burn_in: int,
        sweeps: int,
        key: int,
        in_data: bool = False,
        stretch: bool = False,
    ) -> tuple[States, Means]:
        """Return the states after so many sweeps, and the means over those after the burn-in."""
        process, layers = self.process, len(self.factors.offsets)
        directions = layers - 1 + process.has_scales + (process.dof_column is not None)
        plan = _plan(self.size, self.size, burn_in, sweeps, directions, stretch)
        states, moments, gradient = self.advance(states, u, plan, key, in_data)
        moments /= sweeps // plan["thinning"]
        if gradient is not None:
            gradient = process.gradient_in_data(u, gradient / sweeps)
        score, count = (
            self._by_parameter(moments[..., : 1 + directions]),
            moments[:, :, 0, 0].sum(1),
        )
        if stretch:
            score = np.concatenate([score, moments[..., -1:]], axis=-1)
        total = score[:, :, 0].sum(axis=1)
        if process.has_scales:
            control, square = moments[:, :, 0, layers], moments[:, :, 1, layers]
            total -= _explained(control, square, score[:, :, 1])
            if stretch:  # the limits leave out the block's level
                total[:, -1] -= process.ceilings(u).levels * count
        return states, Means(total, gradient, count)

    def data_gradient(
        self, states: States, u: Floats, burn_in: int, sweeps: int, key: int
    ) -> tuple[States, Floats]:
        """Return the states and the `in_data` of `run`, without the work of the score."""
        plan = _plan(self.size, self.size, burn_in, sweeps, 0)
        states, _, sums = self.advance(states, u, plan, key, True)
        assert sums is not None
        return states, self.process.gradient_in_data(u, sums / sweeps)

    def _by_parameter(self, moments: Floats) -> Floats:
        """Sort the kernel's columns: a count, the whitener's derivatives, the scale and dof."""
        process, layers = self.process, len(self.factors.offsets)
        moments = np.pad(moments, [(0, 0)] * 3 + [(0, layers + 2 - moments.shape[-1])])
        if process.dof_column is not None:
            mean_log_chi = (np.log(2) + digamma((process.dof + 1) / 2)) / 2
            moments[..., -1] -= mean_log_chi * moments[..., 0]
        scores = np.delete(moments, [0, layers], axis=-1).reshape(-1, layers)
        scores = process.by_parameter(scores)
        return scores.reshape(*moments.shape[:-1], scores.shape[1])

    def _given_others(self, sites: int) -> Conditionals:
        """Minus the gradient of the log intensity is Q x + r, with Q = A'A."""
        whitener, first = self.factors.whitener, self.process.first_innovation
        a = (whitener.below() + sparse.diags(whitener.diagonal[0])).tocsr()[first:sites, :sites]
        precision, linear = (a.T @ a).tocsr(), a.T @ self.factors.offsets[0, first:sites]
        linear[:first] += 1  # Brown-Resnick's level has the intensity exp(-x)
        variances, counts = 1 / precision.diagonal(), np.diff(precision.indptr)
        weights = -precision.data * variances.repeat(counts)
        weights[precision.indices == np.arange(sites).repeat(counts)] = 0
        starts, columns = precision.indptr.astype(np.int32), precision.indices.astype(np.int32)
        return Conditionals(starts, columns, weights, -linear * variances, np.sqrt(variances))

    def advance(
        self, old: States, u: Floats, plan: dict[str, float], key: int, in_data: bool
    ) -> tuple[States, Floats, Floats | None]:
        """Run the kernel. A chain that runs out of room is run again with more, to the same end."""
        sites, graph, ceilings = int(plan["sites"]), self._graph, self.process.ceilings(u)
        rates, seen = np.exp(-np.nan_to_num(u) - ceilings.log_jacobian), ~np.isnan(u)
        if not np.isfinite(rates).all():
            raise NoDensity
        shifts = np.subtract(ceilings.values, old.ceilings, out=np.zeros(u.shape), where=seen)
        given_others, order = self._given_others(sites), graph.sweep[graph.sweep < sites]
        keys = np.random.SeedSequence(key).generate_state(len(u), np.uint64)
        new = States(list(old.functions), old.owners.copy(), ceilings.values)
        left, counts, moments = np.arange(len(u)), old.owners.max(axis=1) + 1, None
        gradient = np.empty(u.shape) if in_data else None
        while len(left):
            counts = (counts + counts // 4 + SPARE_ROOM + WIDEST_VECTOR) & -WIDEST_VECTOR
            _check_memory(self.size, counts[left])
            functions = [_kernels.spectral.aligned((self.size + 1, counts[i])) for i in left]
            part = States(functions, old.owners[left], ceilings.values[left])
            full, part_moments, part_gradient = _kernels.gibbs.advance_chains(
                self.factors, self.process.dof, self._given_earlier, given_others, order,
                graph.nearest, plan, part.ceilings, shifts[left], rates[left],
                [old.functions[i] for i in left], functions, part.owners, keys[left], in_data,
                self._workers,
            )  # fmt: skip
            new.put(left, part)
            moments = part_moments if moments is None else moments
            moments[left] = part_moments
            if gradient is not None:
                gradient[left] = part_gradient
            left = left[full]
        assert moments is not None
        return new, moments, gradient


def _explained(control: Floats, square: Floats, cross: Floats) -> Floats:
    """Return the part of each chain's score that a control variate explains.

    The control is extremal-t's score in the scale, whose mean is zero, by chain and by the size
    of the functions' subsets. `square` and `cross` are its products with itself and the score.
    A chain's coefficients come from the other chains, and so add no bias.
    """
    square, cross = square.sum(axis=0) - square, cross.sum(axis=0) - cross
    return np.einsum("cs,csp->cp", control / np.where(square > 0, square, np.inf), cross)


def _check_memory(sites: int, functions: Ints) -> None:
    if (size := 8 * sites * int(functions.sum())) > MAX_STATE_BYTES:
        raise MemoryError(
            f"the dependence is so weak that the storms of these {sites} sites would take "
            f"{size / 1e9:.0f} GB: fit a region of them, or use method='pairwise' with a cutoff"
        )


def _plan(
    known: int, sites: int, burn_in: int, sweeps: int, directions: int, stretch: bool = False
) -> dict[str, float]:
    return {
        "known": known,
        "sites": sites,
        "burn_in": burn_in,
        "sweeps": sweeps,
        "thinning": max(1, min(THINNING, sweeps)),
        "directions": directions + stretch,
        "stretch": stretch,
        "overrelaxation": OVERRELAXATION,
    }


def with_slopes(in_data: Floats, u: Floats, shift: Floats, stretch: Floats) -> Floats:
    """Give each row's gradient in u these slopes, as 1 and as u itself are added to u.

    A joint likelihood is flattest where a stretch of u and a change of the range offset each other.
    The noises of the two offset each other as well, if both come from the same pathwise estimator.
    """
    seen = ~np.isnan(u)
    count = np.maximum(seen.sum(axis=1), 1)
    level = np.nansum(u, axis=1) / count
    centred, in_data = np.where(seen, u - level[:, None], 0), np.where(seen, in_data, 0)
    square = np.square(centred).sum(axis=1)
    miss = stretch - level * shift - (in_data * centred).sum(axis=1)
    slope = np.divide(miss, square, out=np.zeros(len(u)), where=square > MIN_SQUARE)
    return (
        in_data + seen * ((shift - in_data.sum(axis=1)) / count)[:, None] + slope[:, None] * centred
    )


def chain_data_gradient(
    process: SpectralProcess, u: Floats, effort: float, key: int, workers: int
) -> Floats:
    """Return the gradient in u of each row's log-density of u. The sites keep their order."""
    graph = Graph(process.sites, neighbours_used(u.shape[1]))
    sampler, u = Sampler(process, graph, workers), u.take(graph.order, 1)
    repeated, sweeps = np.tile(u, (GRADIENT_CHAINS, 1)), math.ceil(effort * GRADIENT_SWEEPS)
    states = sampler.start(repeated, key)
    latent = sampler.data_gradient(states, repeated, 2 * sampler.burn_in, sweeps, key + 1)[1]
    shares = sparse_exponent(sampler.factors, u, effort * GRADIENT_DRAWS, key + 2, True, workers)[1]
    return (latent.reshape(-1, *u.shape).mean(axis=0) + shares)[:, np.argsort(graph.order)]
