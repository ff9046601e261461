"""Checks of what users pass to a family's methods."""

from typing import Any

import numpy as np
import pandas as pd

from .._base.arguments import floats
from .._base.types import Floats, Ints
from .sites import as_coords, cartesian

MAX_SITES = 10_000
"""A matrix over the pairs of this many places takes 800 MB."""


def places(coords: Any) -> Floats:
    frame, lonlat, _ = as_coords(coords)
    if len(frame) > MAX_SITES:
        raise ValueError(f"coords has {len(frame)} sites, and the limit is {MAX_SITES}")
    return cartesian(frame, lonlat)


def log_values(z: Any, coords: Any, infinite: bool) -> Floats:
    """Return log z by rows, NaN at gaps, its columns in the order of `coords` if both are named."""
    if isinstance(z, pd.Series):
        z = z.to_frame().T
    if isinstance(z, pd.DataFrame) and isinstance(coords, pd.DataFrame):
        z = _in_order(z, as_coords(coords)[0].index)
    values = np.atleast_2d(floats("z", z))
    if values.ndim != 2 or values.shape[1] == 0:
        raise ValueError(f"z must be blocks by sites, not of shape {values.shape}")
    bad = (values <= 0) | (np.isinf(values) & (not infinite))
    if bad.any():
        row, site = np.argwhere(bad)[0]
        raise ValueError(
            f"z is {values[row, site]:g} in row {row}, column {site}: "
            "unit Frechet values are positive and finite"
        )
    return np.log(np.where(np.isinf(values), np.nan, values))


def _in_order(z: pd.DataFrame, sites: pd.Index) -> pd.DataFrame:
    if isinstance(sites, pd.RangeIndex) or isinstance(z.columns, pd.RangeIndex):
        return z
    if len(unmatched := sites.symmetric_difference(z.columns, sort=False)):
        raise ValueError(f"site {unmatched[0]!r} is in only one of z and coords")
    return z[sites]


def labels(partitions: Any, u: Floats) -> Ints:
    """Return one partition for each row of u, labelled from 0, with -1 at gaps."""
    given = np.atleast_2d(floats("partitions", partitions))
    if given.shape not in (u.shape, (1, u.shape[1])):
        raise ValueError(f"partitions has shape {given.shape}, but z has {u.shape}")
    given = np.where(np.isnan(u), 0, given)
    if (bad := ~np.isfinite(given) | (given != np.round(given))).any():
        row, site = np.argwhere(bad)[0]
        raise ValueError(f"partitions needs an integer label in row {row}, column {site}")
    out = np.array([np.unique(row, return_inverse=True)[1] for row in given]).reshape(u.shape)
    return np.where(np.isnan(u), -1, out).astype(np.int32)
