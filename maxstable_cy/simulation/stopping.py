"""How long a simulation of risk goes on, and in what chunks."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from .._base.types import Floats

Report: TypeAlias = Callable[[int, int], None]
"""It is told how many fields have been drawn, and how many are now planned."""

REUSE = 10
"""A field costs about ten spectral functions, so each is combined with this many of them."""

MIN_FIELDS = 1000
"""With so many the error is itself known to about a tenth, and can be trusted to stop on."""

CHUNK_VALUES = 1 << 17
"""The values of fields that are held at once, which is 1 MB before they are reused."""

FIELD_OVERHEAD = 16
"""What a field costs whatever its size, counted in sites."""

MAX_GROWTH = 4
"""An early error is rough, so no round multiplies the number of fields by more than this."""

SPARE = 1.1
"""A round plans this many times the fields that seem needed, so that it is usually the last."""


def draw_until(
    draw: Callable[[int], None],
    relative_error: Callable[[], float],
    size: int,
    tolerance: float,
    max_work: float,
    report: Report,
) -> None:
    """Call `draw(n)` for more fields of `size` sites until the error is small or the work spent.

    Work is fields times sites, so the result does not depend on the clock. Each chunk factorises
    the covariance again, so at thousands of sites a chunk has a field for every four of them.
    """
    chunk = max(CHUNK_VALUES // (size + FIELD_OVERHEAD), size // 4)
    most = max(MIN_FIELDS, int(max_work / (size + FIELD_OVERHEAD)))
    done, planned = 0, MIN_FIELDS
    while done < planned:
        n = min(chunk, planned - done)
        draw(n)
        done += n
        if done == planned and (error := relative_error()) > tolerance:
            planned = min(most, int(done * min(SPARE * (error / tolerance) ** 2, MAX_GROWTH)))
        report(done, planned)


def standard_error(terms: Floats) -> float:
    """Return that of the mean of independent terms."""
    return float(np.std(terms, ddof=1) / np.sqrt(len(terms)))
