"""Maps on the first two axes. Sites on a line, or without coordinates, make a profile."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._base.arguments import whole
from .._base.canvas import literal, pyplot
from .._base.random_keys import generator
from .._base.types import Floats, Ints, Seed
from ..families.base import is_spatial
from ..inference.fitted import Fitted
from ..margins.plots.frame import grid_around, map_axes, site_points
from ..prediction.fields import simulate
from ..prediction.partitions import concurrence, sample_partitions
from ..prediction.places import Places
from .canvas import central_site, positions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MARKERS = "os^DvP"

PARTITION_DRAWS = 100
"""A typical partition is chosen among this many, which give each pair's share to within 0.05."""

GRID_SIZE = 40
"""The default number of places along each side of a simulated map."""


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
    ax, points = map_axes(fitted.model.data, ax, np.nan_to_num(u[row]), "Maximum (Gumbel scale)")
    events = pd.Series(labels[labels >= 0]).value_counts()
    colours = pyplot().get_cmap("tab10")
    for k, (event, size) in enumerate(events.items()):
        name = f"{size} site{'s' * (size > 1)}" if k < 6 else None
        marker = MARKERS[(k + k // 10) % len(MARKERS)]
        ax.scatter(*points[labels == event].T, color=colours(k % 10), marker=marker, label=name)
    if (labels < 0).any():
        ax.scatter(*points[labels < 0].T, color="0.6", marker="x", label="missing")
    count = f"{len(events)} event{'s' * (len(events) != 1)}"
    ax.set_title(f"Block {literal(data.values.index[row])}: {count} ({source})")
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
    ax, points = map_axes(fitted.model.data, ax, shares, label)
    _dots(ax, points, shares, label, vmin=0, vmax=1)
    ax.scatter(points[at, 0], points[at, 1], s=200, facecolors="none", edgecolors="C3")
    ax.set_title(f"Concurrence with {literal(names[at])}")
    return ax


def plot_simulation(
    fitted: Fitted, ax: "Axes | None", rng: Seed, given: Any, size: int, at: Any = None
) -> "Axes":
    """Map one simulated block, on a grid of `size` places a side if the family is spatial."""
    size, rng, sites = whole("size", size, 2, 100), generator(rng), site_points(fitted.model.data)
    grid = grid_around(fitted.model.data, size) if is_spatial(fitted.family) else None
    z = simulate(fitted, 1, grid, given, rng, "frechet", at).to_numpy()[0]
    values, label = _scaled(fitted, Places(fitted.model, grid), z, at)
    if grid is None:
        ax, points = map_axes(fitted.model.data, ax, values, label)
        _dots(ax, points, values, label)
    elif grid.shape[1] == 1:
        ax, points = map_axes(
            fitted.model.data, ax, np.interp(sites[:, 0], grid[:, 0], values), label
        )
        ax.plot(grid[:, 0], values)
        ax.plot(*points.T, "k.")
    else:
        ax, points = map_axes(fitted.model.data, ax, None, label)
        x, y, values = (a.reshape(size, size) for a in (grid[:, 0], grid[:, 1], values))
        mesh = ax.pcolormesh(x, y, values, shading="nearest", rasterized=True)
        ax.figure.colorbar(mesh, ax=ax, label=label)
        ax.scatter(points[:, 0], points[:, 1], s=12, color="w", edgecolors="k", linewidths=0.5)
        ax.set_adjustable("box")
    ax.set_title("A simulated block" + ("" if given is None else ", given the sites"))
    return ax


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
