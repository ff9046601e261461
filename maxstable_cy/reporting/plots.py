"""The fit against the data, and the optimiser's path."""

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._base.arguments import choice, probability, whole
from .._base.canvas import axes, literal
from .._base.random_keys import generator, key
from .._base.threads import serial_blas, threads
from .._base.types import Floats, Ints, Seed
from ..families.base import law_at
from ..inference.fitted import Fitted
from ..inference.uncertainty import standard_errors
from ..margins.plots.frame import distance_unit
from ..prediction.fields import unconditional
from .canvas import positions
from .madogram import fmadogram

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_PAIRS_DRAWN = 5000
"""More pairs would only hide one another, so they are thinned to this many."""

BINS, QQ_ALPHA, QQ_REPS = 15, 0.05, 400
"""Defaults: the classes of distance, and the level and simulations of the QQ envelope."""

QQ_EFFORT = 0.1
"""V only centres the envelope, so a tenth of the usual integration points is enough."""

POOL_VALUES, MIN_POOL_DATA_SETS = 400_000, 20
"""Simulation is slow at many sites, so data sets share a pool of fields with this many values.

The pool is never smaller than 20 data sets, so that two of them have few blocks in common.
"""


def plot_extremal_coefficients(fitted: Fitted, ax: "Axes | None", bins: Any) -> "Axes":
    """Plot the pairs' empirical extremal coefficients and the fitted ones, by distance."""
    data = fitted.model.data
    pairs = fmadogram(data)
    binned = None if data.coords is None or bins is None else fmadogram(data, bins=bins)
    x = pairs["distance" if data.coords is not None else "extremal_coefficient"].to_numpy()
    shown = np.argsort(x, kind="stable")[:: -(-len(x) // MAX_PAIRS_DRAWN)]
    x = x[shown] if data.coords is not None else np.arange(1, len(shown) + 1)
    first, second = np.triu_indices(data.values.shape[1], 1)
    modelled = pair_coefficients(fitted, first[shown], second[shown])
    ax, size = axes(ax), float(np.clip(60 / len(x) ** 0.45, 2, 6))
    empirical = pairs["extremal_coefficient"].to_numpy()[shown]
    ax.plot(x, empirical, ".", color="0.65", markersize=size, label="pairs")
    curve = np.ptp(x) > 0 and (np.diff(modelled) > -1e-9).all()  # else direction matters too
    ax.plot(x, modelled, "-" if curve else ".", color="C3", markersize=size, label="fitted")
    if binned is not None and len(binned) < len(pairs):
        ax.plot(binned.distance, binned.extremal_coefficient, "o", color="C0", label="binned")
    for limit in (1, 2):
        ax.axhline(limit, color="0.3", linewidth=0.6, linestyle=":")
    ax.set_xlim(left=0)
    ax.set(
        xlabel="Pair, by rank" if data.coords is None else f"Distance ({distance_unit(data)})",
        ylabel="Extremal coefficient (2 is independence)",
        title="Dependence of pairs",
    )
    ax.legend()
    return ax


def pair_coefficients(fitted: Fitted, first: Ints, second: Ints) -> Floats:
    """Return the fitted extremal coefficient, V(1, 1), of each pair (first[i], second[i])."""
    law = law_at(fitted.family, fitted.model.sites)
    return law.pair_coefficients(first, second, len(fitted.model.site_names))


def plot_qq(
    fitted: Fitted, sites: Any, ax: "Axes | None", rng: Seed, alpha: float, reps: int
) -> "Axes":
    """Plot the blocks' maxima over `sites` against the model's, with a simulated envelope."""
    names, tail = fitted.model.site_names, probability("alpha", alpha) / 2
    group = np.arange(len(names)) if sites is None else np.sort(positions(sites, names, "site"))
    u = np.full_like(fitted.model.problem.u, np.nan)
    u[:, group] = fitted.model.problem.u[:, group]
    u = u[~np.isnan(u).all(axis=1)]
    reps = whole("reps", reps, 2, 10**4)
    with serial_blas():
        simulated = _group_maxima(fitted, ~np.isnan(u), reps, generator(rng))
    low, middle, high = np.quantile(np.sort(simulated), [tail, 0.5, 1 - tail], axis=0)
    ax = axes(ax)
    ax.fill_between(middle, low, high, color="0.87", label=f"{100 * (1 - alpha):g}% envelope")
    ax.plot(middle, middle, color="C3", linewidth=1)
    ax.plot(middle, np.sort(np.nanmax(u, axis=1)), ".", color="C0", label="blocks")
    which = ", ".join(map(literal, names[group])) if len(group) <= 4 else f"{len(group)} sites"
    ax.set(
        xlabel="Model quantile (Gumbel scale)",
        ylabel="Observed quantile (Gumbel scale)",
        title=f"Maximum over {which}",
    )
    ax.legend(loc="upper left")
    return ax


def _group_maxima(fitted: Fitted, seen: np.ndarray, reps: int, rng: np.random.Generator) -> Floats:
    """Simulate (reps, blocks) log maxima over the sites that are `seen` in each block.

    Unless the margins are ranks, such a maximum is Gumbel about log V(1, ..., 1).
    """
    if fitted.model.margins.kind == "rank":
        with contextlib.suppress(NotImplementedError):  # a family that cannot simulate
            return _ranked_maxima(fitted, seen, reps, rng)
    patterns, which = np.unique(seen, axis=0, return_inverse=True)
    law, u = law_at(fitted.family, fitted.model.sites), np.where(patterns, 0, np.nan)
    coefficients = law.evaluate_exponent(u, QQ_EFFORT, key(rng), threads(fitted.workers))[0]
    return rng.gumbel(np.log(coefficients[which.ravel()]), size=(reps, len(seen)))


def _ranked_maxima(fitted: Fitted, seen: np.ndarray, reps: int, rng: np.random.Generator) -> Floats:
    """Do the same for rank margins, by ranking each simulated data set."""
    group = seen.any(axis=0)
    ranks = (
        pd.DataFrame(z[:, group]).rank().to_numpy() for z in data_sets(fitted, seen, reps, rng)
    )
    largest = [np.nanmax(each / (seen.sum(axis=0)[group] + 1), axis=1) for each in ranks]
    return -np.log(-np.log(largest))


def data_sets(
    fitted: Fitted, seen: np.ndarray, reps: int, rng: np.random.Generator
) -> Iterator[Floats]:
    """Yield unit Frechet data sets from a pool of fields, with NaN where they are not `seen`."""
    n, size = seen.shape
    pool = min(reps * n, max(MIN_POOL_DATA_SETS * n, POOL_VALUES // size))
    fields = unconditional(fitted, fitted.model.sites, size, pool, rng)
    for _ in range(reps):
        yield np.where(seen, fields[rng.choice(pool, n, replace=False)], np.nan)


def plot_trace(fitted: Fitted, ax: "Axes | None", column: str | None) -> "Axes":
    """Plot each parameter's distance from its estimate, or one `column` of the trace."""
    trace, style = fitted.trace, ".-" if len(fitted.trace) < 40 else "-"
    if column is not None:
        choice("column", column, list(trace))
    ax = axes(ax)
    if column is not None:
        ax.plot(trace[column], style)
        ax.set_ylabel("Objective (nats)" if column == "objective" else column)
    else:
        for name, error in standard_errors(fitted, known_margins=True).items():
            gap, label = trace[name] - fitted.params[name], name
            if not 0 < error < np.inf:
                error, label = gap.abs().max() or 1, f"{name} (no standard error: rescaled)"
            ax.plot(gap / error, style, label=label)
        ax.axhline(0, color="0.3", linewidth=0.6, linestyle=":")
        ax.set_ylabel("Distance from the estimate (standard errors)")
        ax.legend()
    ax.locator_params(axis="x", integer=True)
    state = "converged" if fitted.converged else "not converged"
    ax.set(xlabel="Iteration", title=f"Optimiser ({state})")
    return ax
