"""How many sites pass a high level in the same block, in the record and under the model."""

from typing import TYPE_CHECKING

import numpy as np

from .._base.arguments import number, probability
from .._base.canvas import axes, literal
from .._base.random_keys import generator
from .._base.threads import serial_blas
from .._base.types import Floats, Ints, Seed
from ..inference.fitted import Fitted
from ..margins.base import return_periods
from .plots import QQ_REPS, data_sets

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PERIOD = 10
"""A record of a few dozen blocks passes this level several times at each site."""

NAMED_BLOCKS = 3
"""The most widespread blocks are named, so that a reader can look them up."""


def plot_exceedance_counts(
    fitted: Fitted, period: float, ax: "Axes | None", rng: Seed, alpha: float
) -> "Axes":
    """Plot the blocks' counts in falling order, over an envelope of simulated records."""
    period = float(return_periods(number("period", period)))
    tail, u, rng = probability("alpha", alpha) / 2, fitted.model.problem.u, generator(rng)
    observed = exceedance_counts(u, period, rng)
    if not observed.any():
        raise ValueError(f"no site's record is long enough to pass its {period:g}-block level")
    with serial_blas():
        records = data_sets(fitted, ~np.isnan(u), QQ_REPS, rng)
        simulated = np.sort([exceedance_counts(z, period, rng) for z in records])[:, ::-1]
    low, middle, high = np.quantile(simulated, [tail, 0.5, 1 - tail], axis=0, method="nearest")
    order, ranks = np.argsort(-observed, kind="stable"), np.arange(1, len(u) + 1)
    ax, label = axes(ax), f"{100 * (1 - alpha):g}% envelope"
    ax.fill_between(ranks, low, high, step="mid", color="0.87", label=label)
    ax.step(ranks, middle, where="mid", color="C3", linewidth=1, label="model")
    ax.plot(ranks, observed[order], ".", color="C0", label="blocks")
    widest = fitted.model.data.values.index[order[:NAMED_BLOCKS]].astype(str).map(literal)
    ax.legend(title=f"Most sites: {', '.join(widest)}", title_fontsize="small", loc="upper right")
    ax.locator_params(integer=True)
    ax.set(
        xlabel="Block, from the most widespread to the least",
        ylabel=f"Sites above their {period:g}-block level",
        title="Sites that exceed together",
    )
    return ax


def exceedance_counts(values: Floats, period: float, rng: np.random.Generator) -> Ints:
    """Count in each block the sites whose value is in the top 1 / `period` of their own record.

    Ranks keep the margins' errors out of the comparison. Ties are broken at random.
    """
    order = np.lexsort((rng.random(values.shape), -values), axis=0)  # gaps come last
    top = np.rint(np.count_nonzero(~np.isnan(values), axis=0) / period)
    return np.bincount(order[np.arange(len(values))[:, None] < top], minlength=len(values))
