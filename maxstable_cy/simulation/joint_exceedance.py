"""The probability that every site exceeds its level. See docs/math/conditional.md.

A particle reveals the Poisson process one function at a time, always the next largest at the first
site not yet covered, and is forced to cover that site. The function is Y / s with Y_t = 1. Given Y,
the arrival s is integrated out: its range falls into pieces by how many sites are then left.
"""

from typing import NamedTuple

import numpy as np

from .._base.types import Floats, Ints
from .spectral import MAX_LOG, Sampler

TOLERANCE = 0.01
"""The relative error at which to stop. It is relaxed in proportion to the work beyond WORK."""

WORK, MAX_WORK, WORK_A_STEP = 5e6, 5e7, 2000
"""Work is particles times sites times steps, and a step's overhead counts as WORK_A_STEP."""

PARTICLES = 512
"""So many that NumPy's overhead is a small part of a step."""

PILOT_RUNS, MIN_RUNS = 3, 24
"""The pilots only train the look-ahead. The spread of the others gives the error."""

MIN_VISIT = 0.1
"""A particle that will almost surely stay counts as this much of a visit, to keep odds finite."""

TINY = 1e-150
"""Chances stay above this, so that their products do not vanish."""


class _Pieces(NamedTuple):
    """By particle: piece m leaves m sites, the first of them `first[m]`; the last adds nothing."""

    start: Floats
    width: Floats
    reach: Floats  # a site is covered if s is below this
    first: np.ndarray


class _Particles(NamedTuple):
    """`revealed` is the arrival up to which each site's functions have been drawn."""

    uncovered: np.ndarray
    revealed: Floats
    weight: Floats


class _LookAhead:
    """Learns the twisting function from the moves so far from m sites left to fewer."""

    def __init__(self, size: int) -> None:
        self._moves, self._visits = np.zeros((size + 1, size + 1)), np.zeros(size + 1)
        self.work = 0

    def add(self, count: Ints, moves: Floats) -> None:
        """Each particle has a row: its chance of leaving 0, 1, ... sites, and last of staying."""
        np.add.at(self._moves[:, : moves.shape[1] - 1], count, moves[:, :-1])
        visits = np.maximum(1 - moves[:, -1], MIN_VISIT)
        self._visits += np.bincount(count, visits, len(self._visits))
        self.work += len(count) * len(self._visits) + WORK_A_STEP

    def chances(self) -> Floats:
        """Guess the chance of covering m sites given the first of them, on the high side."""
        chances = np.ones(len(self._visits))
        for m in range(2, len(chances)):
            mass, visits = self._moves[m, :m] @ chances[:m], self._visits[m]
            chances[m] = min((mass + TINY * chances[m - 1]) / (visits + TINY), 1)
        return np.maximum(np.maximum.accumulate(chances[::-1])[::-1], TINY)


def joint_exceedance(draw: Sampler, u: Floats, rng: np.random.Generator) -> tuple[float, float]:
    """Return the probability and its standard error. `u` holds the log levels in falling order."""
    rates, look_ahead = np.exp(-u), _LookAhead(len(u))
    runs = [_run(draw, rates, look_ahead, rng) for _ in range(PILOT_RUNS + MIN_RUNS)][PILOT_RUNS:]
    while True:
        mean, work = float(np.mean(runs)), look_ahead.work
        relative = np.std(np.divide(runs, mean or 1), ddof=1) / np.sqrt(len(runs))
        if relative < TOLERANCE * max(1, work / WORK) or work > MAX_WORK:
            return min(mean, 1.0), float(mean * relative)
        runs += [_run(draw, rates, look_ahead, rng) for _ in range(len(runs) // 2)]


def _run(draw: Sampler, rates: Floats, look_ahead: _LookAhead, rng: np.random.Generator) -> float:
    """Return an unbiased estimate, whatever the look-ahead, which only steers the particles."""
    marginal, finishing, total = -np.expm1(-rates), look_ahead.chances(), 0.0
    shape = PARTICLES, len(rates)
    particles = _Particles(np.ones(shape, bool), np.zeros(shape), np.full(PARTICLES, 1 / PARTICLES))
    while len(particles.weight):
        target, count = particles.uncovered.argmax(axis=1), particles.uncovered.sum(axis=1)
        log_y, importance = draw(target, particles.uncovered, rng)
        pieces = _pieces(log_y, rates, particles)
        mass = np.exp(pieces.start[:, -1:] - pieces.start) * -np.expm1(-pieces.width)
        mass *= importance[:, None]
        total += particles.weight @ mass[:, 0]
        next_covered = np.column_stack([np.ones(len(mass)), marginal[pieces.first[:, 1:]]])
        look_ahead.add(count, mass * next_covered / marginal[target, None])
        sites_left = np.column_stack([np.tile(np.arange(count.max()), (len(count), 1)), count])
        twist = next_covered * finishing[sites_left]
        particles = _resample(particles, pieces, mass, twist, total, rng)
    return float(total)


def _pieces(log_y: Floats, rates: Floats, particles: _Particles) -> _Pieces:
    """Cut the range of each particle's next arrival by the number of sites that it leaves."""
    uncovered, revealed, _ = particles
    rows, target = np.arange(len(uncovered)), uncovered.argmax(axis=1)
    y = np.exp(np.minimum(log_y, MAX_LOG))
    high = rates[target, None]
    low = np.minimum((y * revealed).max(axis=1, keepdims=True), high)  # below it, drawn before
    reach = np.where(uncovered, y * rates, np.inf)
    order = np.argsort(reach, axis=1)[:, : uncovered.sum(axis=1).max()]
    ends = np.clip(np.take_along_axis(reach, order, 1), low, high)
    start = np.hstack([low, ends[:, :-1], revealed[rows, target, None]])
    first = np.hstack([target[:, None], np.minimum.accumulate(order, axis=1)])
    first[:, -1] = target
    return _Pieces(start, np.hstack([ends, low]) - start, reach, first)


def _resample(
    particles: _Particles,
    pieces: _Pieces,
    mass: Floats,
    twist: Floats,
    found: float,
    rng: np.random.Generator,
) -> _Particles:
    """Draw the next particles systematically from the unfinished pieces, by mass times twist.

    The less there is left to find beside what has been `found`, the fewer particles follow it.
    """
    twisted = particles.weight[:, None] * mass * twist
    twisted[:, 0] = 0
    cumulative = twisted.cumsum()
    remaining, positions = cumulative[-1], np.empty(0)
    spacing = np.sqrt(remaining) * np.sqrt(remaining + found) / PARTICLES
    if remaining > TINY**2:
        positions = np.arange(1 - rng.random(), PARTICLES + 1) * spacing
    chosen = np.divmod(
        np.searchsorted(cumulative, positions[positions <= remaining]), mass.shape[1]
    )
    parent, piece = chosen
    s = pieces.start[chosen] - np.log1p(rng.random(len(parent)) * np.expm1(-pieces.width[chosen]))
    covers = (piece < mass.shape[1] - 1)[:, None] & (s[:, None] <= pieces.reach[parent])
    uncovered, revealed = particles.uncovered[parent], particles.revealed[parent]
    revealed[np.arange(len(parent)), uncovered.argmax(axis=1)] = s
    return _Particles(uncovered & ~covers, revealed, spacing / twist[chosen])
