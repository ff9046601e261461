"""The margins fitted again without some of the blocks, which shows those blocks' influence."""

import copy
import warnings
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from .._base.types import Floats, Ints
from ..data.maxima import Maxima
from .base import Margins, observed
from .fitting import fit_margins


def refits(data: Maxima, margins: Margins, groups: Sequence[Ints]) -> Iterator[Margins]:
    """Yield the margins fitted to `data` with each group of blocks in turn made missing.

    Margins that cannot be fitted without a group stay as they are.
    """
    for rows in groups:
        rest = copy.copy(data)
        rest.values = data.values.copy()
        rest.values.iloc[rows] = np.nan
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # the fit to all blocks has given them
            try:
                again = fit_margins(rest, margins.specification)
            except ValueError:
                again = margins
        yield again


def leave_out(data: Maxima, margins: Margins, groups: Sequence[Ints]) -> Iterator[Floats]:
    """Yield the log unit Frechet values, blocks by sites, under each of `refits`.

    The rows of the group that is left out mean nothing.
    """
    if margins.kind == "rank":
        yield from (_log_frechet_ranks(observed(data), rows) for rows in groups)
    else:
        yield from (np.log(again.frechet.to_numpy()) for again in refits(data, margins, groups))


def _log_frechet_ranks(x: Floats, without: Ints) -> Floats:
    """Rank all sites at once, which is far quicker than making their margins."""
    rest = pd.DataFrame(x, copy=True)
    rest.iloc[without] = np.nan
    return -np.log(-np.log((rest.rank() / (rest.count() + 1)).to_numpy()))
