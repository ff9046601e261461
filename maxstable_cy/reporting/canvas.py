"""The sites that plots of a fit single out."""

from typing import Any

import numpy as np
import pandas as pd

from .._base.types import Ints
from ..data.names import listed, match
from ..inference.fitted import Fitted


def positions(wanted: Any, known: pd.Index, what: str) -> Ints:
    """Find one label, or each of several, among the known ones. `what` names their kind."""
    wanted = list(wanted) if pd.api.types.is_list_like(wanted) else [wanted]
    found = match(wanted, known)
    if not wanted or (found < 0).any():
        absent = listed(name for name, at in zip(wanted, found, strict=True) if at < 0)
        raise ValueError(f"no single {what} is named {absent or '[]'}: they are {listed(known)}")
    return found


def central_site(fitted: Fitted) -> int:
    """Return the position of the site that is nearest to the sites' centroid."""
    sites = fitted.model.sites
    return 0 if sites is None else int(((sites - sites.mean(axis=0)) ** 2).sum(axis=1).argmin())


def neighbours(fitted: Fitted, count: int) -> pd.Index:
    """Name the `count` sites that are nearest to the central one, itself included."""
    names, sites = fitted.model.site_names, fitted.model.sites
    if sites is None:
        return names[:count]
    return names[np.argsort(((sites - sites[central_site(fitted)]) ** 2).sum(axis=1))[:count]]
