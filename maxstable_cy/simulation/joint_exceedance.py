"""The probability that every site exceeds its level. See docs/math/conditional.md.

A particle reveals the Poisson process one function at a time, always the next largest at the first
site not yet covered, and is forced to cover that site. The function is Y / s with Y_t = 1. Given Y,
the arrival s is integrated out: its range falls into pieces by how many sites are then left.
"""

from typing import NamedTuple

import numpy as np

from .._base.types import Floats, Ints
from .spectral import Sampler

_TOLERANCE = 0.01  # the relative error at which to stop, relaxed in proportion after _WORK
_WORK, _MOST_WORK = 5e6, 5e7  # particles times sites times steps
_PARTICLES = 512
_PILOTS, _LEAST_RUNS = 3, 24
_TINY = 1e-150


class _Pieces(NamedTuple):
    """By particle: piece m leaves m sites, the first of them `first[m]`; the last adds nothing."""

    start: Floats
    width: Floats
    reach: Floats  # a site is covered if s is below this
    first: np.ndarray


class _Experience:
    """What the runs so far have shown of the moves from m sites left to fewer."""

    def __init__(self, size: int) -> None:
        self._moves, self._visits = np.zeros((size + 1, size + 1)), np.zeros(size + 1)
        self.work = 0

    def add(self, count: Ints, moves: Floats) -> None:
        """A row for each particle: its chance of leaving 0, 1, ... sites, and last of staying."""
        np.add.at(self._moves[:, : moves.shape[1] - 1], count, moves[:, :-1])
        self._visits += np.bincount(count, np.maximum(1 - moves[:, -1], 0.1), len(self._visits))
        self.work += len(count) * len(self._visits) + 2000

    def outlook(self) -> Floats:
        """The chance of covering m sites given the first of them. It errs on the high side."""
        outlook = np.ones(len(self._visits))
        for m in range(2, len(outlook)):
            mass, visits = self._moves[m, :m] @ outlook[:m], self._visits[m]
            outlook[m] = min((mass + _TINY * outlook[m - 1]) / (visits + _TINY), 1)
        return np.maximum(np.maximum.accumulate(outlook[::-1])[::-1], _TINY)


def cover(draw: Sampler, u: Floats, rng: np.random.Generator) -> tuple[float, float]:
    """The probability and its standard error. `u` holds the log levels in falling order."""
    rates, experience = np.exp(-u), _Experience(len(u))
    runs = [_run(draw, rates, experience, rng) for _ in range(_PILOTS + _LEAST_RUNS)]
    del runs[:_PILOTS]
    while True:
        mean, work = float(np.mean(runs)), experience.work
        relative = np.std(np.divide(runs, mean or 1), ddof=1) / np.sqrt(len(runs))
        if relative < _TOLERANCE * max(1, work / _WORK) or work > _MOST_WORK:
            return min(mean, 1.0), float(mean * relative)
        runs += [_run(draw, rates, experience, rng) for _ in range(len(runs) // 2)]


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


def _run(draw: Sampler, rates: Floats, experience: _Experience, rng: np.random.Generator) -> float:
    """An unbiased estimate, whatever the outlook, which only steers the particles."""
    chances, outlook, total = -np.expm1(-rates), experience.outlook(), 0.0
    left, seen = np.ones((_PARTICLES, len(rates)), bool), np.zeros((_PARTICLES, len(rates)))
    weight = np.full(_PARTICLES, 1 / _PARTICLES)
    while True:
        target, count = left.argmax(axis=1), left.sum(axis=1)
        log_y, ratio = draw(target, left, rng)
        start, width, reach, first = _pieces(log_y, rates, left, seen)
        mass = np.exp(start[:, -1:] - start) * -np.expm1(-width) * ratio[:, None]
        total += weight @ mass[:, 0]
        promise = chances[first]
        promise[:, 0] = 1
        experience.add(count, mass * promise / chances[target, None])
        promise[:, :-1] *= outlook[: mass.shape[1] - 1]
        promise[:, -1] *= outlook[count]
        worth = weight[:, None] * mass * promise
        worth[:, 0] = 0
        cumulative = worth.cumsum()
        alive = cumulative[-1]
        if not alive > 1e-300:
            return float(total)
        # The less there is left to find, the fewer particles follow it.
        unit = np.sqrt(alive) * np.sqrt(alive + total) / _PARTICLES
        marks = np.arange(1 - rng.random(), _PARTICLES + 1) * unit
        marks = marks[marks <= alive]
        if not len(marks):
            return float(total)
        chosen = parent, piece = np.divmod(np.searchsorted(cumulative, marks), mass.shape[1])
        s = start[chosen] - np.log1p(rng.random(len(parent)) * np.expm1(-width[chosen]))
        covers = (piece < mass.shape[1] - 1)[:, None] & (s[:, None] <= reach[parent])
        left, seen, weight = left[parent] & ~covers, seen[parent], unit / promise[chosen]
        seen[np.arange(len(parent)), target[parent]] = s
