"""Codes and zeros that stand for gaps, and sites that are dry or constant."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..checks import undeclared_codes
from ..names import listed
from .findings import Finding
from .records import MIN_RECORD, Records

_DRY_SHARE = 0.03
"""A site is dry if at least this share of its maxima, and two of them, are zero."""


def without_codes(
    table: pd.DataFrame, real_values: Sequence[float]
) -> tuple[pd.DataFrame, list[Finding]]:
    """The table with NaN for each code that a model would refuse, and a finding for each."""
    coded, found = np.zeros(table.shape, dtype=bool), []
    for j, rows, message in undeclared_codes(table, real_values):
        coded[rows, j] = True
        found.append(Finding("missing code", table.columns[j], table.index[rows][0], message))
    return table.mask(coded), found


def constants(table: pd.DataFrame) -> list[Finding]:
    """Sites with one value throughout a record that is long enough to have varied."""
    least = table.min()[(table.min() == table.max()) & (table.count() >= MIN_RECORD)]
    return [
        Finding("constant", site, None, f"site '{site}' has {value:g} in every block: drop it")
        for site, value in least.items()
    ]


def zeros(table: pd.DataFrame) -> list[Finding]:
    """Zeros that stand apart from a site's other values, and sites at which they are common."""
    x = table.to_numpy()
    found: list[Finding] = []
    both_signs = (x < 0).any(axis=0) & (x > 0).any(axis=0)
    if both_signs.mean() > 0.1:
        return found  # zero is an ordinary value, as of a temperature
    for j in np.flatnonzero((x == 0).any(axis=0) & ~both_signs):
        site, blocks = table.columns[j], table.index[x[:, j] == 0]
        others = np.abs(x[(x[:, j] != 0) & ~np.isnan(x[:, j]), j])
        count = len(others) + len(blocks)
        if _stand_apart(others, len(blocks)):
            message = (
                f"site '{site}' has zero in block {listed(blocks)}, and otherwise nothing under "
                f"{others.min():g}: if zero stands for a gap, read with na_values=0 or make it NaN"
            )
            found.append(Finding("zeros", site, blocks[0], message))
        elif len(blocks) >= max(2, _DRY_SHARE * count):
            message = (
                f"site '{site}' is dry, with zero in {len(blocks)} of {count} blocks. "
                "No GEV describes that, so its return levels are unsound: use longer blocks or "
                "only the wet season, or drop the site. If zero stands for a gap, make it NaN"
            )
            found.append(Finding("dry site", site, None, message))
    return found


def _stand_apart(others: np.ndarray, count: int) -> bool:
    """Whether a clear gap parts zero from the other values. Repeated zeros need less of one."""
    if len(others) < MIN_RECORD:
        return False
    rest = Records.of(others[:, None])
    gap = max(rest.spread[0] / (2 if count == 1 else 3), 3 * rest.step[0], rest.median[0] / 5)
    return bool(others.min() > gap)
