"""The data on the standard Gumbel scale, where right margins make every site and block alike."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from ..._base.canvas import literal, pyplot
from ..._base.types import Floats
from ...data.blocks import years

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NAMED = 3
"""The number of sites that are named as fitting worst."""

_WINDOW = 1 / 4
"""The running mean takes this share of the blocks, which shows a trend and hides single storms."""


def plot_margins(frechet: pd.DataFrame) -> "Figure":
    """Draw the two checks side by side."""
    figure, (left, right) = pyplot().subplots(1, 2, figsize=(11, 4.5), layout="constrained")
    plot_sites(frechet, left)
    plot_blocks(frechet, right)
    return figure


def plot_sites(frechet: pd.DataFrame, ax: "Axes") -> None:
    """Draw a QQ plot of each site, and name those with the worst Anderson-Darling statistic."""
    from matplotlib.collections import LineCollection

    records = [np.sort(np.log(column.dropna().to_numpy())) for _, column in frechet.items()]
    lines = [np.column_stack([_order_quantiles(len(u), 0.5), u]) for u in records]
    count = int(np.median([len(u) for u in records]))
    low, middle, high = (_order_quantiles(count, p) for p in (0.025, 0.5, 0.975))
    ax.fill_between(middle, low, high, color="0.9", label=f"95% envelope of {count} values")
    opacity = float(np.clip(20 / len(lines), 0.1, 0.7))
    ax.add_collection(LineCollection(lines, colors="0.4", linewidths=0.5, alpha=opacity))
    ax.plot(middle, middle, color="k", linewidth=1)
    for j in np.argsort([-anderson_darling(u) for u in records])[:_NAMED]:
        ax.plot(*lines[j].T, ".-", linewidth=1, label=f"site {literal(frechet.columns[j])}")
    ax.autoscale_view()
    ax.set(
        xlabel="Model quantile (Gumbel scale)",
        ylabel="Observed quantile (Gumbel scale)",
        title="Margins at each site, the worst named",
    )
    ax.legend(loc="upper left", fontsize="small")


def _order_quantiles(count: int, probability: float) -> Floats:
    """Return a quantile of each order statistic of standard Gumbel values."""
    rank = np.arange(1, count + 1)
    return -np.log(-np.log(betaincinv(rank, count + 1 - rank, probability)))


def anderson_darling(u: Floats) -> float:
    """Measure how far sorted values lie from the standard Gumbel law, most of all in its tails."""
    below, weights = -np.exp(-u), 2 * np.arange(len(u)) + 1
    return float(-len(u) - (weights * (below + np.log(-np.expm1(below))[::-1])).mean())


def plot_blocks(frechet: pd.DataFrame, ax: "Axes") -> None:
    """Draw each block's mean over the sites, in which a trend that the margins lack stands out."""
    year, mean = years(frechet.index), np.log(frechet).mean(axis=1).to_numpy()
    yearly = year is not None and len(np.unique(year)) == len(year)
    series = pd.Series(mean, year if yearly else np.arange(1, len(mean) + 1)).sort_index()
    window = max(3, round(_WINDOW * len(series)))
    ax.axhline(np.euler_gamma, color="k", linewidth=1, label="expected")
    ax.plot(series, ".", color="0.5", label="blocks")
    running = series.rolling(window, min_periods=window // 2, center=True).mean()
    ax.plot(running, color="C3", label=f"mean of {window} blocks")
    ax.set(
        xlabel="Year" if yearly else "Block (row number)",
        ylabel="Mean over the sites (Gumbel scale)",
        title="Margins through time",
    )
    ax.legend(fontsize="small")
