"""The axes of a map. Sites on a line, or without coordinates, make a profile."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..._base.canvas import axes, literal
from ..._base.types import Floats
from ...data.maxima import Maxima
from ..places import Network

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_NAMED_SITES = 20
"""With more sites their names would overlap, so none is written."""

GRID_MARGIN = 0.05
"""A grid reaches beyond the sites by this share of the network's width."""


def distance_unit(data: Maxima) -> str:
    return "km" if data.lonlat else "units of the coordinates"


def site_points(data: Maxima) -> Floats:
    """Return the sites as they are drawn, kept together where longitude wraps around."""
    if data.coords is None:
        return np.arange(data.values.shape[1], dtype=float)[:, None]
    return Network(data).sites.iloc[:, : data.coords.shape[1]].to_numpy(float, copy=True)


def map_axes(data: Maxima, ax: "Axes | None", heights: Any, label: str) -> tuple["Axes", Floats]:
    """Return labelled axes and the sites' positions. `heights` stand in for a second axis."""
    ax, points, unit = axes(ax), site_points(data), distance_unit(data)
    if points.shape[1] == 1:
        points = np.column_stack([points, heights])
        ax.set(
            xlabel="Site (column number)" if data.coords is None else f"x ({unit})", ylabel=label
        )
    elif data.lonlat:
        ax.set(xlabel="Longitude (degrees east)", ylabel="Latitude (degrees north)")
        ax.set_aspect(1 / max(np.cos(np.radians(points[:, 1].mean())), 0.1), "datalim")
    else:
        ax.set(xlabel=f"x ({unit})", ylabel=f"y ({unit})")
        ax.set_aspect(1, "datalim")
    ax.margins(0.08)
    narrow = data.lonlat and np.ptp(points[:, 0]) < np.ptp(points[:, 1])
    ax.locator_params("x", nbins=3 if narrow else 5)  # longitudes make long labels
    for name, point in zip(data.values.columns, points[:, :2], strict=True):
        if len(points) <= MAX_NAMED_SITES and np.isfinite(point).all():
            ax.annotate(
                literal(name), point, (4, 5), textcoords="offset points", fontsize="x-small"
            )
    return ax, points[:, :2]


def grid_around(data: Maxima, size: int) -> Floats:
    """Return a regular grid, places by axes, that reaches a little beyond the sites.

    A third axis is held at the sites' median.
    """
    sites = site_points(data)
    low, high = sites.min(axis=0), sites.max(axis=0)
    pad = GRID_MARGIN * (high - low)[:2].max() or 1
    if sites.shape[1] == 1:
        return np.linspace(low - pad, high + pad, 10 * size)
    limits = (360, 90) if data.lonlat else (np.inf, np.inf)
    x, y = (
        np.linspace(max(low[k] - pad, -limit), min(high[k] + pad, limit), size)
        for k, limit in enumerate(limits)
    )
    return np.stack(np.meshgrid(x, y, *np.median(sites[:, 2:], axis=0)), -1).reshape(size**2, -1)
