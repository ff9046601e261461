"""The plot of a profile likelihood."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import stdtrit

from .._base.arguments import probability
from .._base.canvas import axes
from ..inference.fitted import Fitted
from ..inference.profile import profile

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_profile(fitted: Fitted, name: Any, values: Any, ax: "Axes | None", alpha: float) -> "Axes":
    """Plot half the adjusted statistic, negated, with the line that bounds the interval."""
    alpha, table = probability("alpha", alpha), profile(fitted, name, values).sort_index()
    cutoff = -(stdtrit(table.attrs["dof"], alpha / 2) ** 2) / 2
    ax = axes(ax)
    ax.plot(table.index, -table["statistic"] / 2, marker=".", label="profile")
    ax.axhline(cutoff, color="0.4", linestyle="--", label=f"{100 * (1 - alpha):g}% interval")
    ax.axvline(table.attrs["estimate"], color="0.4", linestyle=":", label="estimate")
    ax.set(xlabel=str(table.index.name), ylabel="Adjusted log-likelihood, less its maximum")
    if table.index[0] > 0 and np.ptp(np.log10(table.index)) > 1:  # a factor of 10
        ax.set_xscale("log")
    ax.legend()
    return ax
