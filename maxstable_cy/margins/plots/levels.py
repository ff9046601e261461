"""Return levels with their intervals: as a map, and against the period."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage
from scipy.spatial import ConvexHull, KDTree

from ..._base.canvas import axes, literal, pyplot
from ..._base.types import Floats
from ...data.maxima import Maxima
from ..places import Network
from .frame import GRID_MARGIN, grid_around, map_axes, site_points

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PERIODS = 1 + np.geomspace(0.02, 499, 30)
"""The periods of a curve. They span the plotting positions of the usual record, and beyond."""

MAX_CURVES = 10
"""Each curve has a colour of its own, and matplotlib's cycle has this many."""

_GRID_SIZE = 80
"""The number of places along each side of the default map."""

_MIN_FILLED = 0.2
"""Places are drawn as cells if they fill this share of a grid, as those within a border do."""

_MAX_HEADROOM = 1.5
"""A band is cut off this many times the range of the curves above their top."""


class Layer(NamedTuple):
    """Points, places by axes, and the `estimate`, `lower` and `upper` of the level at each."""

    points: Floats
    table: pd.DataFrame


def default_places(data: Maxima, reached: Callable[[pd.DataFrame], bool]) -> pd.DataFrame | None:
    """Return the points of a grid that lie among the sites, or None if those span no area.

    The grid loses its border if the margins have not `reached` all of it, as a spline has not.
    """
    network = Network(data)
    if len(network.axes) != 2 or not network.diagonal:
        return None
    grid = pd.DataFrame(grid_around(data, _GRID_SIZE), columns=network.axes)
    tree = KDTree(network.points)
    spacing = np.quantile(tree.query(network.points, 2)[0][:, 1], 0.9)
    reach = np.clip(spacing, GRID_MARGIN * network.diagonal, network.diagonal / 2)
    near = tree.query(network.locate(grid))[0].reshape(_GRID_SIZE, _GRID_SIZE) < reach
    sites = site_points(data)
    sides = ConvexHull(np.tile(sites, (2, 1)), qhull_options="QJ").equations
    beyond = (grid.to_numpy() @ sides[:, :2].T + sides[:, 2]).max(axis=1)
    border = GRID_MARGIN * np.ptp(sites, axis=0).max()
    grid = grid[ndimage.binary_fill_holes(near).ravel() & (beyond < border)]
    inner = grid[((grid >= sites.min(axis=0)) & (grid <= sites.max(axis=0))).all(axis=1)]
    return next((places for places in (grid, inner) if len(places) and reached(places)), None)


def plot_map(
    data: Maxima, sites: pd.DataFrame, places: Layer | None, doubtful: list[int], titles: list[str]
) -> "Figure":
    """Map the levels at the sites and at any other places, beside the widths of their intervals.

    The sites at the positions `doubtful` are ringed, and do not stretch the scale of colours.
    """
    points = site_points(data)
    spans = np.ptp(points if places is None else np.vstack([points, places.points]), axis=0)
    tallness = np.clip(spans[1] / spans[0], 0.45, 1.1) if len(spans) > 1 and spans[0] else 0.8
    figure, panels = pyplot().subplots(1, 2, figsize=(12, 1 + 4.6 * tallness), layout="constrained")
    for ax, title, colours, measure in zip(
        panels, titles, ("viridis", "magma_r"), (_estimate, _width), strict=True
    ):
        values = measure(sites)
        beyond = np.empty(0) if places is None else measure(places.table)
        ax, drawn = map_axes(data, ax, values, "Units of the data")
        x, y = drawn.T
        if points.shape[1] == 1:
            ax.plot(x, y, "o")
            if places is not None:
                ax.plot(places.points[:, 0], beyond, ".")
        else:
            style = _scale(np.r_[np.delete(values, doubtful), beyond], values)
            style["cmap"] = colours
            if places is not None:
                _surface(ax, places.points, beyond, style)
            size, shown = np.clip(3000 / len(values), 8, 45), np.minimum(values, style["vmax"])
            dots = ax.scatter(x, y, size, shown, edgecolors="0.15", linewidths=0.5, **style)
            extend = "max" if (np.r_[values, beyond] > style["vmax"]).any() else "neither"
            figure.colorbar(dots, ax=ax, label="Units of the data", extend=extend)
        if doubtful:
            ax.scatter(
                x[doubtful], y[doubtful], 200, "none", edgecolors="C3", label="doubtful margin"
            )
            ax.legend(fontsize="small")
        ax.set_title(title)
    return figure


def _estimate(table: pd.DataFrame) -> Floats:
    return table["estimate"].to_numpy()


def _width(table: pd.DataFrame) -> Floats:
    return (table["upper"] - table["lower"]).to_numpy()


def _scale(trusted: Floats, others: Floats) -> dict[str, Any]:
    """Return the limits of the colours, from the first values of which any are finite."""
    values = next(v for v in (trusted, others, np.arange(2.0)) if np.isfinite(v).any())
    values = values[np.isfinite(values)]
    return {"vmin": values.min(), "vmax": values.max()}


def _surface(ax: "Axes", points: Floats, values: Floats, style: dict[str, Any]) -> None:
    """Draw places as the cells of a grid if they lie on one, and otherwise as squares."""
    (x, column), (y, row) = (np.unique(points[:, k], return_inverse=True) for k in (0, 1))
    values = np.minimum(values, style["vmax"])
    if min(len(x), len(y)) > 1 and len(values) > max(
        _MIN_FILLED * len(x) * len(y), len(x) + len(y)
    ):
        cells = np.full((len(y), len(x)), np.nan)
        cells[row, column] = values
        ax.pcolormesh(x, y, cells, shading="nearest", rasterized=True, **style)
        ax.set_adjustable("box")
    else:
        ax.scatter(points[:, 0], points[:, 1], 30, values, marker="s", **style)


def plot_curves(
    tables: Sequence[pd.DataFrame], records: Sequence[Floats], ax: "Axes | None", title: str
) -> "Axes":
    """Draw each place's levels at `PERIODS`, their band, and its record where it has one.

    There is a table for each period, and a record for each place.
    """
    ax, drawn = axes(ax), []
    estimates, lower, upper = np.stack([table.to_numpy() for table in tables]).T
    for k, (name, record) in enumerate(zip(tables[0].index, records, strict=True)):
        drawn += ax.plot(PERIODS, estimates[k], color=f"C{k}", label=f"at {literal(name)}")
        values = np.sort(record[~np.isnan(record)])[::-1]
        # Gringorten's plotting positions, which are nearly unbiased for the Gumbel law.
        periods = (len(values) + 0.12) / (np.arange(len(values)) + 0.56)
        drawn += ax.plot(periods, values, ".", color=f"C{k}")
    heights = np.concatenate([line.get_ydata() for line in drawn])
    ceiling = heights.max() + _MAX_HEADROOM * np.ptp(heights)
    for k, (low, high) in enumerate(zip(lower, upper, strict=True)):
        ax.fill_between(PERIODS, low, np.minimum(high, ceiling), color=f"C{k}", alpha=0.18, lw=0)
    ax.set_xscale("log")
    ax.set_xticks(ticks := [1, 2, 5, 10, 20, 50, 100, 200, 500], map(str, ticks))
    ax.set_ylim(top=min(ax.get_ylim()[1], ceiling))
    ax.set(xlabel="Return period (blocks)", ylabel="Return level (units of the data)", title=title)
    ax.legend(loc="upper left")
    return ax


def climate(block: pd.DataFrame, used: list[str]) -> str:
    """Word the block covariates of a plot for its title."""
    values = ((name, block[name].iloc[0]) for name in used)
    said = [
        f"{name} {value:g}" if isinstance(value, float) else f"{name} {value}"
        for name, value in values
    ]
    return literal(f" ({', '.join(said)})") if said else ""
