"""The printed report of fitted margins."""

from typing import TYPE_CHECKING, Any

import pandas as pd
from scipy.special import ndtri

from .._base.arguments import probability
from .._base.tables import interval_columns, summary_tables

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary

_MAX_SITES = 40
"""With more sites than this, a summary gives the range of their coefficients and not each."""


def summarise(
    facts: dict[str, Any], coefficients: pd.DataFrame, notes: list[str], alpha: float
) -> "Summary":
    """Lay out the facts of a fit, its coefficients with normal intervals, and its notes."""
    table, ranges = coefficients.rename(columns={"bse": "std err"}), []
    half = -ndtri(probability("alpha", alpha) / 2) * table["std err"]
    ends = pd.concat([table["estimate"] - half, table["estimate"] + half], axis=1)
    table = table.assign(**interval_columns(ends.set_axis([0, 1], axis=1), alpha))
    labels = pd.Index([f"{parameter}: {term}" for parameter, term in table.index])
    if facts["Sites"] > _MAX_SITES:
        groups = labels.str.replace(r"(?<=: site)\[.*\]", "", regex=True)
        own = groups != labels
        for group, part in table["estimate"][own].groupby(groups[own].to_numpy(), sort=False):
            low, middle, high = part.quantile([0, 0.5, 1])
            ranges.append(f"{group} runs from {low:.4g} to {high:.4g}, with median {middle:.4g}.")
        table, labels = table[~own], labels[~own]
    return summary_tables("GEV margins", facts, table.set_axis(labels), ranges + notes)
