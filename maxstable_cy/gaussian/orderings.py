"""Orders of the sites: a sweep across them, and max-min order for Vecchia's approximation."""

import numpy as np
from scipy.spatial.distance import cdist

from .._base.types import Floats, Ints


def sweep(sites: Floats) -> Ints:
    """Order the sites along their longest axis. An order that jumps about is far noisier."""
    centred = sites - sites.mean(axis=0)
    return np.lexsort((centred @ np.linalg.eigh(centred.T @ centred)[1]).T)


def maxmin(sites: Floats) -> Ints:
    """Start at the middle, and always take next the site farthest from those already taken."""
    order = [int(((sites - sites.mean(axis=0)) ** 2).sum(axis=1).argmin())]
    squares = np.full(len(sites), np.inf)
    for _ in range(len(sites) - 1):
        np.minimum(squares, cdist(sites[order[-1:]], sites, "sqeuclidean")[0], out=squares)
        squares[order[-1]] = -1
        order.append(int(squares.argmax()))
    return np.array(order)
