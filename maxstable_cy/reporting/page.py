"""The main plots on one page."""

import textwrap
from collections.abc import Callable
from typing import TYPE_CHECKING

from .._base.random_keys import generator
from .._base.types import Seed
from . import maps, plots
from .canvas import neighbours, pyplot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..results.results import Results


def plot_diagnostics(res: "Results", rng: Seed = None) -> "Figure":
    """Extremal coefficients, QQ plots for all sites and for a few, the trace, and two maps.

    Where the family cannot give a map, its panel says why.
    """
    rng, size = generator(rng), res.model.data.values.shape[1]
    figure, panels = pyplot().subplots(2, 3, figsize=(14, 8.5), layout="constrained")
    plots.plot_extremal_coefficients(res, panels[0, 0])
    plots.plot_qq(res, None, panels[0, 1], rng)
    plots.plot_qq(res, neighbours(res, min(size - 1, max(2, size // 4))), panels[0, 2], rng)
    plots.plot_trace(res, panels[1, 0])
    views: list[Callable[..., object]] = [maps.plot_partition, maps.plot_simulation]
    for ax, plot in zip(panels[1, 1:], views, strict=True):
        try:
            plot(res, ax=ax, rng=rng)
        except (ValueError, NotImplementedError) as reason:
            ax.set_axis_off()
            ax.text(0.5, 0.5, textwrap.fill(f"No map: {reason}.", 44), ha="center", va="center")
    estimates = ", ".join(f"{name} {value:.3g}" for name, value in res.params.items())
    figure.suptitle(
        f"{type(res.family).__name__} ({estimates}), {res.method} fit, {res.margins.kind} margins"
    )
    return figure
