"""Cross-validation of margins: which values to hold out, and how well laws foretell them."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from .._base.arguments import whole
from .._base.types import Floats
from . import gev

MIN_VALUES, MIN_DISTINCT = 5, 3
"""A GEV's three parameters need three distinct values, and a few more to leave any freedom."""

_PROBABILITIES = (np.arange(100) + 0.5) / 100
"""The CRPS is twice the mean quantile loss over these, to about 1 part in 1,000."""

_TAIL_PERIOD = 20
"""The longest return period whose level a few dozen held-out blocks can still judge."""


def too_short(x: Floats) -> np.ndarray:
    """Tell which columns have too few values for a GEV of their own."""
    distinct = 1 + (np.diff(np.sort(x, axis=0), axis=0) > 0).sum(axis=0)
    return ((~np.isnan(x)).sum(axis=0) < MIN_VALUES) | (distinct < MIN_DISTINCT)


def cross_validate(
    x: Floats, fit: Callable[[Floats], Floats], by: str, folds: int, rng: np.random.Generator
) -> pd.DataFrame:
    """Hold out each fold of the blocks or of the sites in turn, and score a fit to the rest.

    `fit` takes `x` with NaN at the held-out values, and returns loc, scale and shape for all of it.
    A site keeps its blocks if too few would be left for its own GEV. That rule is the same for
    every kind of margin, so all are scored on the same values.
    """
    seen, axis = ~np.isnan(x), ("block", "site").index(by)
    units = np.flatnonzero(seen.any(axis=1 - axis))
    if len(units) < 2:
        raise ValueError(f"the data have one {by}, so none can be held out")
    rows = []
    for number, fold in enumerate(
        np.array_split(rng.permutation(units), whole("folds", folds, 2, len(units)))
    ):
        out = seen & np.expand_dims(np.isin(np.arange(x.shape[axis]), fold), 1 - axis)
        if by == "block":
            out &= ~too_short(np.where(out, np.nan, x))
        if not out.any():
            raise ValueError("the records are too short to hold blocks out; use more folds")
        try:
            params = fit(np.where(out, np.nan, x))
        except ValueError as error:
            raise ValueError(f"without the {by}s of fold {number}, {error}") from None
        rows.append(_scores(x[out], np.broadcast_to(params, (*x.shape, 3))[out]))
    return pd.DataFrame(rows).rename_axis("fold")


def _scores(x: Floats, params: Floats) -> dict[str, float]:
    def quantile_loss(probability: float) -> float:
        excess = x - gev.quantile(-np.log(-np.log(np.asarray(probability))), params)
        return float((excess * (probability - (excess < 0))).mean())

    log_density = gev.log_density(x, params)
    return {
        "crps": 2 * float(np.mean([quantile_loss(p) for p in _PROBABILITIES])),
        "quantile_score": quantile_loss(1 - 1 / _TAIL_PERIOD),
        "log_score": -log_density.mean(),
        "impossible": np.isinf(log_density).sum(),
        "count": len(x),
    }
