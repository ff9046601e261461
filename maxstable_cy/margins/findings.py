"""What is doubtful in fitted margins.

A finding is a function of the fit and its data, so margins that were saved and loaded have it too.
"""

import numpy as np
import pandas as pd

from .._base.notices import warn
from .._base.types import Floats
from ..data.names import listed
from ..data.screening.findings import Finding
from . import gev
from .validation import too_short

AT_LIMIT, IMPLAUSIBLE, LACK_OF_FIT = "shape at limit", "implausible level", "lack of fit"
SHORT_RECORD = "short record"

_PERIOD = 100
"""The return period by which a fit is judged: the one most often published."""

_MAX_OVERSHOOT = 3.0
"""A level is implausible if it tops the record's greatest value by this many times the record's
range. With a shape of 0.1, the true level does so in under 1 in 10,000 records of 30 values."""

_CURE = 'margins="pooled" is steadier'


class DoubtfulMarginWarning(UserWarning):
    """A site's own record cannot support its fitted GEV."""


def doubtful_sites(
    x: Floats, params: Floats, held: np.ndarray, sites: pd.Index
) -> dict[int, Finding]:
    """Judge sites whose shape rests on their own record, and return the findings by position.

    `params` is (blocks, sites, 3), and `held` tells at which sites the shape is at a limit.
    """
    least, greatest = np.nanmin(x, axis=0), np.nanmax(x, axis=0)
    level = gev.quantile(gev.gumbel_level(_PERIOD), params).min(axis=0)
    wild = level - greatest > _MAX_OVERSHOOT * (greatest - least)
    found = {}
    for j in np.flatnonzero(held | wild).tolist():
        head, shape = f"the GEV shape at site {listed([sites[j]])}", params[:, j, 2].mean()
        said = f"{head} was held at a limit ({shape:.3g})" if held[j] else f"{head} is {shape:.3g}"
        if wild[j]:
            said += (
                f", which gives a {_PERIOD}-block level of {level[j]:.4g} against a record of"
                f" {greatest[j]:.4g}"
            )
        message = f"{said}: the record is too short or too tied to fix it; {_CURE}"
        found[j] = Finding(AT_LIMIT if held[j] else IMPLAUSIBLE, sites[j], None, message)
    return found


def short_records(x: Floats, sites: pd.Index) -> dict[int, Finding]:
    """Name the sites with too few values for coefficients of their own, by position."""
    return {
        j: Finding(
            SHORT_RECORD,
            sites[j],
            None,
            f"site {listed([sites[j]])} has too few values for the term site, so its intervals"
            f" are unreliable; field() in its place, or {_CURE}",
        )
        for j in np.flatnonzero(too_short(x)).tolist()
    }


def warn_of(findings: list[Finding]) -> None:
    """Give one warning for any number of sites: the first in full, and the others by name."""
    if findings:
        others = listed(finding.site for finding in findings[1:])
        more = f". The margin is doubtful at site {others} too" if others else ""
        warn(findings[0].message + more, DoubtfulMarginWarning)
