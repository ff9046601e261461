"""The corner plot of a posterior."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.canvas import pyplot
from ..families.base import is_spatial
from ..inference.fitted import Model
from ..inference.fitted_posterior import FittedPosterior

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HIDDEN_MASS = 0.002
"""The axes leave out this much of each marginal, so that a long tail does not squash the rest."""

POINTS_DRAWN = 2048
"""A power of 2 keeps the quasi-random points evenly spread."""


def plot_posterior(posterior: FittedPosterior, alpha: float) -> "Figure":
    """Draw each marginal with its prior and credible interval, and each pair's points below."""
    model, points, priors = posterior.model, posterior.points, posterior.approximation.prior.laws
    ends, view = posterior.credible_intervals(alpha), posterior.credible_intervals(HIDDEN_MASS)
    names, side, some = list(points), max(4.5, 2.4 * points.shape[1]), points[:POINTS_DRAWN]
    figure, axes = pyplot().subplots(
        len(names), len(names), figsize=(side, side), sharex="col", squeeze=False,
        layout="constrained",
    )  # fmt: skip
    for i, name in enumerate(names):
        ax, edges = axes[i, i], np.linspace(view[0][name], view[1][name], 41)
        x, counts = (edges[1:] + edges[:-1]) / 2, np.histogram(points[name], edges)[0]
        ax.plot(x, counts / np.diff(edges) / len(points), label="posterior")
        ax.plot(x, np.exp(priors[name].logpdf(x)), "--", color="0.4", label="prior")
        ax.axvspan(*ends.loc[name], alpha=0.12, lw=0, label=f"{100 * (1 - alpha):g}% interval")
        ax.set(xlim=view.loc[name], ylim=(0, None), yticks=[])
        axes[-1, i].set_xlabel(_label(model, name))
        for j, other in enumerate(names[:i]):
            axes[i, j].plot(some[other], some[name], ".", ms=2, alpha=0.4)
            axes[i, j].set(ylim=view.loc[name], ylabel="" if j else _label(model, name))
            axes[j, i].remove()
    where: Any = "upper right" if len(names) > 1 else "outside upper center"
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc=where, frameon=False)
    return figure


def _label(model: Model, name: str) -> str:
    units = {"angle": " (radians)", "range": " (km)" if model.data.lonlat else ""}
    return name + (units.get(name, "") if is_spatial(model.family) else "")
