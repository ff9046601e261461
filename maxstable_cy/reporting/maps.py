"""Maps on the first two axes. Sites on a line, or without coordinates, make a profile."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._base.arguments import whole
from .._base.random_keys import generator
from .._base.types import Floats, Ints, Seed
from ..families.base import is_spatial
from ..inference.fitted import Fitted
from ..prediction.fields import simulate
from ..prediction.partitions import concurrence, sample_partitions
from ..prediction.places import Places
from .canvas import axes, central_site, distance_unit, positions, pyplot

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MARKERS = "os^DvP"

MAX_NAMED_SITES = 20
"""With more sites their names would overlap, so none is written."""

PARTITION_DRAWS = 100
"""A typical partition is chosen among this many, which give each pair's share to within 0.05."""

GRID_SIZE = 40
"""The default number of places along each side of a simulated map."""


def _coords(fitted: Fitted) -> Floats:
    """Return the sites as they are drawn, kept together where longitude wraps around."""
    data = fitted.model.data
    if data.coords is None:
        return np.arange(data.values.shape[1], dtype=float)[:, None]
    points = data.coords.to_numpy(float, copy=True)
    if data.lonlat:
        points[:, 0] -= 360 * np.round((points[:, 0] - points[central_site(fitted), 0]) / 360)
    return points


def _map(fitted: Fitted, ax: "Axes | None", heights: Any, label: str) -> tuple["Axes", Floats]:
    """Return labelled axes and the sites' positions. `heights` stand in for a second axis."""
    ax, data, points = axes(ax), fitted.model.data, _coords(fitted)
    unit = distance_unit(fitted)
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
    for name, point in zip(data.values.columns, points[:, :2], strict=True):
        if len(points) <= MAX_NAMED_SITES and np.isfinite(point).all():
            ax.annotate(str(name), point, (4, 5), textcoords="offset points", fontsize="x-small")
    return ax, points[:, :2]


def _dots(ax: "Axes", points: Floats, values: Any, label: str, **limits: Any) -> None:
    dots = ax.scatter(
        points[:, 0], points[:, 1], c=values, edgecolors="0.2", linewidths=0.5, **limits
    )
    ax.figure.colorbar(dots, ax=ax, label=label)


def plot_partition(
    fitted: Fitted, block: Any, ax: "Axes | None", rng: Seed, recorded: bool
) -> "Axes":
    """Colour the sites by the event that set their maximum in one block."""
    data, u = fitted.model.data, fitted.model.problem.u
    if block is None:
        row = int(np.nan_to_num(u).sum(axis=1).argmax())
    else:
        (row,) = positions([block], data.values.index, "block")
    if not recorded:
        draws = sample_partitions(fitted, PARTITION_DRAWS, rng, [row])[:, 0]
        labels, source = _typical(draws), "posterior"
    elif data.partitions is None:
        raise ValueError("the data hold no partitions: leave out recorded")
    else:
        labels, source = data.partitions.to_numpy()[row], "recorded"
    ax, points = _map(fitted, ax, np.nan_to_num(u[row]), "Maximum (Gumbel scale)")
    events = pd.Series(labels[labels >= 0]).value_counts()
    colours = pyplot().get_cmap("tab10")
    for k, (event, size) in enumerate(events.items()):
        name = f"{size} site{'s' * (size > 1)}" if k < 6 else None
        marker = MARKERS[(k + k // 10) % len(MARKERS)]
        ax.scatter(*points[labels == event].T, color=colours(k % 10), marker=marker, label=name)
    if (labels < 0).any():
        ax.scatter(*points[labels < 0].T, color="0.6", marker="x", label="missing")
    count = f"{len(events)} event{'s' * (len(events) != 1)}"
    ax.set_title(f"Block {data.values.index[row]}: {count} ({source})")
    ax.legend(fontsize="small")
    return ax


def _typical(draws: Ints) -> Ints:
    """Return the draw that is nearest, in least squares, to the mean co-clustering matrix."""
    mean = sum(row == row[:, None] for row in draws) / len(draws)
    return min(draws, key=lambda row: (((row == row[:, None]) - mean) ** 2).sum())


def plot_concurrence(fitted: Fitted, site: Any, ax: "Axes | None", rng: Seed, size: int) -> "Axes":
    """Map each site's concurrence with `site`, averaged over `size` posterior draws."""
    names = fitted.model.site_names
    (at,) = [central_site(fitted)] if site is None else positions([site], names, "site")
    shares, label = concurrence(fitted, size, rng).to_numpy()[at], "Share of blocks with one event"
    ax, points = _map(fitted, ax, shares, label)
    _dots(ax, points, shares, label, vmin=0, vmax=1)
    ax.scatter(points[at, 0], points[at, 1], s=200, facecolors="none", edgecolors="C3")
    ax.set_title(f"Concurrence with {names[at]}")
    return ax


def plot_simulation(
    fitted: Fitted, ax: "Axes | None", rng: Seed, given: Any, size: int, at: Any = None
) -> "Axes":
    """Map one simulated block, on a grid of `size` places a side if the family is spatial."""
    size, rng, sites = whole("size", size, 2, 100), generator(rng), _coords(fitted)
    grid = _grid(fitted, sites, size) if is_spatial(fitted.family) else None
    z = simulate(fitted, 1, grid, given, rng, "frechet", at).to_numpy()[0]
    values, label = _scaled(fitted, Places(fitted.model, grid), z, at)
    if grid is None:
        ax, points = _map(fitted, ax, values, label)
        _dots(ax, points, values, label)
    elif grid.shape[1] == 1:
        ax, points = _map(fitted, ax, np.interp(sites[:, 0], grid[:, 0], values), label)
        ax.plot(grid[:, 0], values)
        ax.plot(*points.T, "k.")
    else:
        ax, points = _map(fitted, ax, None, label)
        x, y, values = (a.reshape(size, size) for a in (grid[:, 0], grid[:, 1], values))
        mesh = ax.pcolormesh(x, y, values, shading="nearest", rasterized=True)
        ax.figure.colorbar(mesh, ax=ax, label=label)
        ax.scatter(points[:, 0], points[:, 1], s=12, color="w", edgecolors="k", linewidths=0.5)
        ax.set_adjustable("box")
    ax.set_title("A simulated block" + ("" if given is None else ", given the sites"))
    return ax


def _grid(fitted: Fitted, sites: Floats, size: int) -> Floats:
    """Return a regular grid, places by axes, that reaches a little beyond the sites."""
    low, high = sites.min(axis=0), sites.max(axis=0)
    pad = 0.05 * (high - low)[:2].max() or 1
    if sites.shape[1] == 1:
        return np.linspace(low - pad, high + pad, 10 * size)
    limits = (360, 90) if fitted.model.data.lonlat else (np.inf, np.inf)
    x, y = (
        np.linspace(max(low[k] - pad, -limit), min(high[k] + pad, limit), size)
        for k, limit in enumerate(limits)
    )
    return np.stack(np.meshgrid(x, y, *np.median(sites[:, 2:], axis=0)), -1).reshape(size**2, -1)


def _scaled(fitted: Fitted, places: Places, z: Floats, at: Any) -> tuple[Floats, str]:
    """Put z on the data's scale if the margins allow, else on the Gumbel one, and label it."""
    gumbel = np.log(z), "Maximum (Gumbel scale)"
    if fitted.model.margins.kind == "frechet" or not places.have_margins:
        return gumbel
    if at is not None:
        fitted.model.margins.from_frechet(np.nan, at=at)  # so that a wrong `at` is not passed over
    try:
        return places.from_frechet(z, at), "Maximum (units of the data)"
    except ValueError:  # the surfaces need covariates, or their scale is not positive here
        return gumbel
