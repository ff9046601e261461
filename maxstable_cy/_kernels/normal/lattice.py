"""Randomly shifted rank-1 lattice rules for the Genz kernel."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..core.types import Floats

MIN_SIZE, MAX_SIZE, MAX_SHIFTS = 32, 1 << 28, 16
"""The kernel takes points a tile at a time, counts them in an int, and keeps a sum a shift."""

SHIFTS = 8
"""The shifts that give the error, at least, if the points allow."""

GOOD_SIZE, FEW_SHIFTS = 1024, 4
"""A lattice of this size is taken as soon as the points allow so few shifts of it.

That cuts the error by a third, at the price of a rougher estimate of it.
"""

MAX_SEARCHED = 1 << 17
"""The search for a larger lattice would take longer than most integrals on it."""


@dataclass(frozen=True)
class Rule:
    """`shifts` (at most 16) shifts, drawn from `seed`, of a lattice of `size` points."""

    size: int
    shifts: int
    seed: int
    tilted: bool = True

    @classmethod
    def with_error(cls, points: int, seed: int) -> "Rule":
        """At most `points` (64 or more) evaluations, in enough shifts to estimate the error."""
        each = max(GOOD_SIZE if points >= FEW_SHIFTS * GOOD_SIZE else MIN_SIZE, points // SHIFTS)
        size = min(1 << (each.bit_length() - 1), MAX_SIZE)
        return cls(size, min(max(2, points // size), MAX_SHIFTS), seed)

    @classmethod
    def single(cls, points: int, seed: int, tilted: bool = True) -> "Rule":
        """One lattice of at least `points`: more accurate, but without an error estimate."""
        return cls(max(MIN_SIZE, 1 << (points - 1).bit_length()), 1, seed, tilted)

    def generator(self, dimension: int) -> Floats:
        return _generator(self.size, max(16, 1 << dimension.bit_length()))


@lru_cache(maxsize=64)
def _generator(size: int, dimension: int) -> Floats:
    """The generating vector over `size` = 2^m, built component by component.

    Each component minimises the worst-case error in a weighted Korobov space. The odd residues
    are +-5^a, so on the points with a given power of two in their index the search is a circular
    correlation (Cools, Kuo and Nuyens 2006). Beyond MAX_SEARCHED, that rule's vector is lifted.
    """
    searched = min(size, MAX_SEARCHED)
    powers = np.ones(searched // 4, dtype=np.int64)
    for a in range(1, len(powers)):
        powers[a] = powers[a - 1] * 5 % searched
    kernels = []
    for modulus in (searched >> level for level in range(searched.bit_length() - 3)):
        x = powers[: modulus // 4] % modulus / modulus
        kernels.append(2 * np.pi**2 * (x * x - x + 1 / 6))
    spectra = [np.fft.rfft(kernel) for kernel in kernels]
    products = [np.ones(len(kernel)) for kernel in kernels]
    chosen = np.zeros(dimension, dtype=np.int64)
    uses = np.zeros(len(powers))
    for j in range(dimension):
        error = np.zeros(len(powers))
        for spectrum, product in zip(spectra, products, strict=True):
            level = np.fft.irfft(spectrum * np.fft.rfft(product).conj(), len(product))
            error += np.tile(level, len(powers) // len(level))
        error[uses > uses.min()] = np.inf
        chosen[j] = a = int(np.argmax(error <= error.min() + 1e-9))
        uses[a] += 1
        for kernel, product in zip(kernels, products, strict=True):
            product *= 1 + 0.5 / (j + 1) ** 1.5 * np.roll(kernel, -a)
    lift = np.random.default_rng(0).integers(size // searched, size=dimension)
    return (powers[chosen] + searched * lift) / size
