"""The probability that every site exceeds its level. See docs/math/conditional.md.

A particle reveals the Poisson process one function at a time, always the next largest at the first
site not yet covered, and is forced to cover that site. The function is Y / s with Y_t = 1. Given Y,
the arrival s is integrated out: its range falls into pieces by how many sites are then left.
"""

from typing import NamedTuple

import numpy as np

from .._types import Floats
from .spectral import Sampler

TOLERANCE = 0.01  # the relative error at which to stop
_BATCH = 1 << 15  # particles times sites
_LEAST_RUNS, _MOST_RUNS, _PILOTS = 16, 128, 3
_TINY = 1e-150


class _Pieces(NamedTuple):
    """By particle: piece m leaves m sites, the first of them `first[m]`; the last adds nothing."""

    start: Floats
    width: Floats
    reach: Floats  # a site is covered if s is below this
    first: np.ndarray


def cover(draw: Sampler, u: Floats, rng: np.random.Generator) -> tuple[float, float]:
    """The probability and its standard error. `u` holds the log levels in falling order."""
    size, rates = len(u), np.exp(-u)
    particles = max(512, _BATCH // size)
    outlook, moves, visits = np.ones(size + 1), np.zeros((size + 1, size + 1)), np.zeros(size + 1)
    for _ in range(_PILOTS):
        _run(draw, rates, outlook, particles, rng, (moves, visits))
        outlook = _outlook(moves, visits)
    runs: list[float] = []
    while True:
        runs += [_run(draw, rates, outlook, particles, rng) for _ in range(_LEAST_RUNS)]
        mean = float(np.mean(runs))
        relative = np.std(np.divide(runs, mean or 1), ddof=1) / np.sqrt(len(runs))
        if relative < TOLERANCE or len(runs) >= _MOST_RUNS:
            return min(mean, 1.0), float(mean * relative)


def _outlook(moves: Floats, visits: Floats) -> Floats:
    """The chance of covering m sites given the first of them, from the moves between counts."""
    outlook = np.ones(len(visits))
    for m in range(2, len(visits)):
        guess = moves[m, :m] @ outlook[:m] / visits[m] if visits[m] else outlook[m - 1]
        outlook[m] = max(min(guess, outlook[m - 1]), _TINY)
    return outlook


def _pieces(log_y: Floats, rates: Floats, left: np.ndarray, seen: Floats) -> _Pieces:
    """`seen` is the arrival up to which each site's functions have been revealed."""
    rows, target = np.arange(len(left)), left.argmax(axis=1)
    y = np.exp(np.minimum(log_y, 300))
    high = rates[target, None]
    low = np.minimum((y * seen).max(axis=1, keepdims=True), high)  # below it, revealed before
    reach = np.where(left, y * rates, np.inf)
    order = np.argsort(reach, axis=1)[:, : left.sum(axis=1).max()]
    ends = np.clip(np.take_along_axis(reach, order, 1), low, high)
    start = np.hstack([low, ends[:, :-1], seen[rows, target, None]])
    first = np.hstack([target[:, None], np.minimum.accumulate(order, axis=1)])
    first[:, -1] = target
    return _Pieces(start, np.hstack([ends, low]) - start, reach, first)


def _run(
    draw: Sampler,
    rates: Floats,
    outlook: Floats,
    particles: int,
    rng: np.random.Generator,
    tally: tuple[Floats, Floats] | None = None,
) -> float:
    """An unbiased estimate, whatever `outlook` is. A pilot adds its moves to `tally`."""
    chances, total = -np.expm1(-rates), 0.0
    left, seen = np.ones((particles, len(rates)), bool), np.zeros((particles, len(rates)))
    weight = np.full(particles, 1 / particles)
    while True:
        target, count = left.argmax(axis=1), left.sum(axis=1)
        log_y, ratio = draw(target, left, rng)
        start, width, reach, first = _pieces(log_y, rates, left, seen)
        mass = np.exp(start[:, -1:] - start) * -np.expm1(-width) * ratio[:, None]
        total += weight @ mass[:, 0]
        promise = chances[first]
        promise[:, 0] = 1
        if tally is not None:
            moves = (mass * promise / chances[target, None])[:, :-1]
            np.add.at(tally[0][:, : moves.shape[1]], count, moves)
            np.add.at(tally[1], count, 1)
        promise[:, :-1] *= outlook[: mass.shape[1] - 1]
        promise[:, -1] *= outlook[count]
        worth = weight[:, None] * mass * promise
        worth[:, 0] = 0
        cumulative = worth.cumsum()
        alive = cumulative[-1]
        if not alive > 1e-300:
            return float(total)
        share = alive / (alive + total)
        size = int(np.ceil(particles * np.sqrt(share)))
        unit = alive / size
        if share * particles < 0.01:  # Russian roulette: too little is left to follow in full
            unit = alive / (size * 0.25)
        marks = (np.arange(size) + 1 - rng.random()) * unit
        marks = marks[marks <= alive]
        if not len(marks):
            return float(total)
        chosen = parent, piece = np.divmod(np.searchsorted(cumulative, marks), mass.shape[1])
        s = start[chosen] - np.log1p(rng.random(len(parent)) * np.expm1(-width[chosen]))
        covers = (piece < mass.shape[1] - 1)[:, None] & (s[:, None] <= reach[parent])
        left, seen, weight = left[parent] & ~covers, seen[parent], unit / promise[chosen]
        seen[np.arange(len(parent)), target[parent]] = s
