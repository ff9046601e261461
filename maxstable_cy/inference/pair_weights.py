"""The weights of a pairwise likelihood, from what a user gives to one number for each pair."""

from typing import Any

import numpy as np
import pandas as pd

from .._base.arguments import floats
from .._base.types import Floats
from ..data.names import listed, match
from ..data.sites import has_names

ASYMMETRY = 1e-9
"""The relative difference between a table's two triangles that rounding can explain."""


def pair_weights(weights: Any, sites: pd.Index) -> Floats | None:
    """Check `weights`, and return them in the order (1, 2), (1, 3), ..., (2, 3), ... of `pdist`."""
    if weights is None:
        return None
    size, (first, second) = len(sites), np.triu_indices(len(sites), 1)
    values = floats("weights", weights)
    if values.shape == (size, size):
        values = _in_site_order(values, weights, sites)
        values, mirrored = values[first, second], values[second, first]
    elif values.shape == first.shape:
        mirrored = values
    else:
        raise ValueError(
            f"weights must be a {size} by {size} table, or a vector over the {len(first)} pairs "
            f"of sites, not of shape {values.shape}"
        )
    for wrong, rule in (
        (~(np.isfinite(values) & (values >= 0)), "be finite and not negative"),
        (~np.isclose(values, mirrored, ASYMMETRY, 0), "be symmetric"),
    ):
        if wrong.any():
            pair = sites[[first[wrong][0], second[wrong][0]]]
            raise ValueError(f"weights must {rule}, and are not so at the sites {listed(pair)}")
    if not values.any():
        raise ValueError("weights are all 0, which leaves no pair")
    return values


def _in_site_order(values: Floats, table: Any, sites: pd.Index) -> Floats:
    """Match a DataFrame's rows and columns to the sites by name, on each axis that has names."""
    for axis, labels in enumerate(table.axes if isinstance(table, pd.DataFrame) else ()):
        if has_names(labels) and has_names(sites):
            if ((found := match(sites, labels)) < 0).any():
                raise ValueError(
                    f"weights has no single {('row', 'column')[axis]} for the site "
                    f"{listed(sites[found < 0])}: label it with the sites' names, or give an array"
                )
            values = values.take(found, axis)
    return values
