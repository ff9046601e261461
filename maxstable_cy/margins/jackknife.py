"""The margins fitted again without some of the blocks, which shows those blocks' influence."""

import copy
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from .._base.types import Floats, Ints
from ..data.maxima import Maxima
from .base import Margins, observed
from .fitting import with_vector
from .parametric import ParametricMargins, estimate_of
from .regression.leave_out import leave_out_vectors


def refits(data: Maxima, margins: Margins, groups: Sequence[Ints]) -> Iterator[Margins]:
    """Yield the margins fitted to `data` with each group of blocks in turn made missing.

    Fields keep their sizes, and whatever cannot be fitted without a group stays as it is.
    """
    vectors = None
    if isinstance(margins, ParametricMargins):
        vectors = leave_out_vectors(estimate_of(margins), groups)
    for k, rows in enumerate(groups):
        rest = copy.copy(data)
        rest.values = data.values.copy()
        rest.values.iloc[rows] = np.nan
        if isinstance(margins, ParametricMargins) and vectors is not None:
            yield with_vector(margins, vectors[:, k], data=rest)
        else:
            yield type(margins)(rest) if rest.values.notna().any().all() else margins


def leave_out(data: Maxima, margins: Margins, groups: Sequence[Ints]) -> Iterator[Floats]:
    """Yield the log unit Frechet values, blocks by sites, under each of `refits`.

    The rows of the group that is left out mean nothing.
    """
    if isinstance(margins, ParametricMargins):
        estimate = estimate_of(margins)
        for rows, vector in zip(groups, leave_out_vectors(estimate, groups).T, strict=True):
            u = estimate.moved(vector).u
            u[rows] = np.nan
            yield u
    elif margins.kind == "rank":
        yield from (_log_frechet_ranks(observed(data), rows) for rows in groups)
    else:
        yield from (np.log(again.frechet.to_numpy()) for again in refits(data, margins, groups))


def _log_frechet_ranks(x: Floats, without: Ints) -> Floats:
    """Rank all sites at once, which is far quicker than making their margins."""
    rest = pd.DataFrame(x, copy=True)
    rest.iloc[without] = np.nan
    return -np.log(-np.log((rest.rank() / (rest.count() + 1)).to_numpy()))
