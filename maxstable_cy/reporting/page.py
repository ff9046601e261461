"""The main plots on one page."""

import textwrap
from typing import TYPE_CHECKING

from .._base.canvas import literal, pyplot
from .._base.random_keys import generator
from .._base.types import Seed
from ..inference.fitted import Fitted
from ..margins.plots import residuals
from . import counts_plot, maps, plots
from .canvas import neighbours

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_diagnostics(fitted: Fitted, rng: Seed) -> "Figure":
    """Draw the nine panels. One that cannot be drawn says why."""
    rng, size = generator(rng), fitted.model.data.values.shape[1]
    figure, panels = pyplot().subplots(3, 3, figsize=(14, 12), layout="constrained")
    by_site, by_block, counts = panels[2]
    plots.plot_extremal_coefficients(fitted, panels[0, 0], plots.BINS)
    groups = None, neighbours(fitted, min(size - 1, max(2, size // 4)))
    for ax, sites in zip(panels[0, 1:], groups, strict=True):
        plots.plot_qq(fitted, sites, ax, rng, plots.QQ_ALPHA, plots.QQ_REPS)
    plots.plot_trace(fitted, panels[1, 0], None)
    views = (
        lambda ax: maps.plot_partition(fitted, None, ax, rng, recorded=False),
        lambda ax: maps.plot_simulation(fitted, ax, rng, None, maps.GRID_SIZE),
    )
    for ax, plot in zip(panels[1, 1:], views, strict=True):
        try:
            plot(ax)
        except (ValueError, NotImplementedError) as reason:
            _explain(ax, f"No map: {reason}.")
    if fitted.model.margins.kind == "rank":
        _explain(by_site, "No check of the sites' margins: ranks fit each record exactly.")
    else:
        residuals.plot_sites(fitted.model.margins.frechet, by_site)
    residuals.plot_blocks(fitted.model.margins.frechet, by_block)
    try:
        counts_plot.plot_exceedance_counts(fitted, counts_plot.PERIOD, counts, rng, plots.QQ_ALPHA)
    except (ValueError, NotImplementedError) as reason:
        _explain(counts, f"No counts of sites: {reason}.")
    estimates = ", ".join(f"{name} {value:.3g}" for name, value in fitted.params.items())
    name, kind = type(fitted.family).__name__, fitted.model.margins.kind
    figure.suptitle(f"{name} ({estimates}), {fitted.method} fit, {kind} margins")
    return figure


def _explain(ax: "Axes", reason: str) -> None:
    ax.set_axis_off()
    ax.text(0.5, 0.5, literal(textwrap.fill(reason, 44)), ha="center", va="center")
