"""The study's figures, drawn from its two tables."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

COLOURS = {
    "EPA": "#0072B2",
    "exact": "#E69F00",
    "sequential": "#000000",
    "pairwise": "#E69F00",
    "EPA, values": "#0072B2",
    "EPA, sites": "#56B4E9",
    "Stephenson-Tawn, 100": "#009E73",
    "Stephenson-Tawn, 10": "#CC79A7",
}


def _grid(rows: int, columns: int, height: float = 2.5) -> tuple[Figure, np.ndarray]:
    figure = Figure(figsize=(8.5, height * rows + 0.3), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False)
    for ax in axes.flat:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _legend(figure: Figure, ax: Axes) -> None:
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3)


def _by_sites(ax: Axes, rows: pd.DataFrame, name: str, label: str) -> None:
    """A statistic of each estimator against D, with 95% intervals."""
    groups = rows.groupby("estimator", sort=False)
    for i, (estimator, own) in enumerate(groups):
        x = own["sites"] * 1.025 ** (i - (len(groups) - 1) / 2)
        if f"{name}_low" in own:
            ends = own[f"{name}_low"], own[f"{name}_high"]
        else:
            ends = own[name] - 2 * own[f"{name}_se"], own[name] + 2 * own[f"{name}_se"]
        ax.plot(x, own[name], "o-", color=COLOURS[estimator], label=estimator, ms=4, lw=1)
        ax.vlines(x, *ends, color=COLOURS[estimator], lw=1)
    ax.axhline(0, color="grey", lw=0.6)
    ax.set(xscale="log", xlabel="sites, D", ylabel=label)
    ax.set_xticks(rows["sites"].unique(), rows["sites"].unique())
    ax.minorticks_off()


def _samples(rows: pd.DataFrame) -> Figure:
    figure, ((ax,),) = _grid(1, 1)
    exact, own = rows[rows["samples"].isna()].iloc[0], rows.dropna(subset="samples")
    x, truth = own["samples"], exact["truth"]
    ax.axhline(truth, color="grey", ls="--", lw=1, label="truth")
    ax.axhline(truth + exact["bias"], color=COLOURS["exact"], label="exact")
    ax.plot(x, truth + own["bias"], "o", color=COLOURS["EPA"], label="EPA")
    ax.vlines(x, truth + own["bias_low"], truth + own["bias_high"], color=COLOURS["EPA"])
    ax.set(xlabel="partitions, M", ylabel="mean estimate of theta", xticks=x.unique())
    _legend(figure, ax)
    return figure


def _logistic(rows: pd.DataFrame) -> Figure:
    figure, axes = _grid(2, 2)
    for column, (setting, own) in zip(axes.T, rows.groupby("setting"), strict=False):
        _by_sites(column[0], own, "bias", "bias")
        _by_sites(column[1], own, "sd", "standard deviation")
        column[0].set_title(setting)
    _legend(figure, axes[0, 0])
    return figure


def _scenarios(rows: pd.DataFrame) -> Figure:
    figure, (axes,) = _grid(1, 2, 3.2)
    names = {"whislo": "q05", "q1": "q25", "med": "median", "q3": "q75", "whishi": "q95"}
    for ax, (parameter, own) in zip(axes, rows.groupby("parameter"), strict=True):
        for estimator, shift in (("EPA", -0.17), ("exact", 0.17)):
            one, colour = own[own["estimator"] == estimator], COLOURS[estimator]
            boxes = [{k: row[v] for k, v in names.items()} for _, row in one.iterrows()]
            x = np.arange(len(one))
            drawn = ax.bxp(
                boxes, x + shift, widths=0.28, showfliers=False, patch_artist=True,
                boxprops={"facecolor": colour}, medianprops={"color": "black"},
            )  # fmt: skip
            drawn["boxes"][0].set_label(estimator)
        ax.hlines(one["truth"], x - 0.42, x + 0.42, color="#D55E00", ls="--", label="truth")
        ax.set_xticks(x, one["setting"].str.replace(" ", "\n"), fontsize=8)
        ax.set(ylabel=parameter, yscale="log" if parameter == "range" else "linear")
    _legend(figure, axes[0])
    return figure


def _traces(rows: pd.DataFrame) -> Figure:
    groups = rows.groupby(["setting", "parameter"], sort=False)
    figure, axes = _grid(-(-len(groups) // 2), 2)
    for ax, ((setting, parameter), own) in zip(axes.flat, groups, strict=False):
        x, colour = own["iteration"], COLOURS["EPA"]
        ax.fill_between(x, own["q25"], own["q75"], color=colour, alpha=0.25, lw=0)
        ax.plot(x, own["median"], color=colour)
        ax.axhline(0, color="grey", lw=0.6)
        ax.set(xscale="log", xlabel="iteration", ylabel=f"{parameter} - MLE", title=setting)
    return figure


def _sites(rows: pd.DataFrame) -> Figure:
    figure, axes = _grid(2, 2, 2.8)
    for column, (parameter, own) in zip(axes.T, rows.groupby("parameter"), strict=True):
        _by_sites(column[0], own, "bias", f"bias of {parameter}")
        _by_sites(column[1], own, "rmse", f"RMSE of {parameter}")
    _legend(figure, axes[0, 0])
    return figure


def draw(results: pd.DataFrame, traces: pd.DataFrame, folder: Path) -> None:
    """A PNG for each part that has rows."""
    plans: dict[str, tuple[Callable[[pd.DataFrame], Figure], pd.DataFrame]] = {
        "samples": (_samples, results),
        "logistic": (_logistic, results),
        "scenarios": (_scenarios, results),
        "traces": (_traces, traces),
        "batches": (_traces, traces),
        "sites": (_sites, results),
    }
    for part, (plot, table) in plans.items():
        if len(rows := table[table["part"] == part]):
            plot(rows).savefig(folder / f"{part}.png", dpi=80, metadata={"Software": None})
