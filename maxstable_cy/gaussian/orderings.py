"""Orders of the sites: a sweep for the particle filter, and centre-out orderings for the score."""

from typing import NamedTuple

import numpy as np

from .._base.types import Floats, Ints
from .field import Factors, padded
from .process import SpectralProcess

MAX_FRAMES = 16
MAX_BYTES = 2e8


class Frames(NamedTuple):
    """Spirals from several centres, each with the field's factors in its order.

    A function's score is least noisy in an order that starts where it is highest. `homes` gives
    each site the spiral that starts nearby.
    """

    homes: Ints
    orders: Ints
    whiteners: Floats
    offsets: Floats


def sweep(sites: Floats) -> Ints:
    """Order the sites along their longest axis. An order that jumps about is far noisier."""
    centred = sites - sites.mean(axis=0)
    return np.lexsort((centred @ np.linalg.eigh(centred.T @ centred)[1]).T)


def patches(sites: Floats, count: int) -> list[Ints]:
    """Compact groups of nearly equal size, by cuts across the longest axis."""
    if count == 1:
        return [np.arange(len(sites))]
    halves = np.split(sweep(sites), [len(sites) * (count // 2) // count])
    shares = zip(halves, (count // 2, count - count // 2), strict=True)
    return [half[patch] for half, share in shares for patch in patches(sites[half], share)]


def frames(process: SpectralProcess, wanted: int) -> Frames:
    """As many as are `wanted`, if there are sites and memory for them."""
    sites = process.sites
    assert sites is not None
    size, layers = len(sites), 1 + len(process.d_matrix)
    count = int(max(1, min(wanted, MAX_FRAMES, size / 4, MAX_BYTES / (8 * layers * size**2))))
    width = padded(size)
    out = Frames(
        np.empty(size, np.int32), np.empty((count, size), np.int32),
        np.empty((count, layers, width, width)), np.empty((count, layers, width)),
    )  # fmt: skip
    for i, patch in enumerate(patches(sites, count)):
        out.homes[patch] = i
        squares = ((sites - sites[patch].mean(axis=0)) ** 2).sum(axis=1)
        out.orders[i] = np.argsort(squares, kind="stable")
        field = Factors(process.at(out.orders[i]), True)
        out.whiteners[i], out.offsets[i] = field.whiteners, field.offsets
    return out
