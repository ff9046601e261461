"""Sites, and parts of records, that seem to be in other units than the rest."""

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from ..._base.types import Floats
from .findings import Finding
from .records import Records

_LEVEL = 0.002
_CHANGE_LEVEL = 0.0005

_MIN_RATIO = 1.8
"""The least factor between units in use: knots to m/s is 1.94."""

_GROSS_RATIO, _GROSS_SCATTERS = 5, 8
"""A site that differs by this factor, and by so many scatters, is odd however few the sites are."""

_MIN_CHANGE = 2.5
"""No trend in climate moves a record by this factor."""

_MIN_PART = 3
"""A shorter part of a record is left to the test for outliers."""

_MAD = 1.48
"""A normal law's standard deviation over its median absolute deviation."""

_UNIT_FACTORS = {
    10: "tenths",
    100: "hundredths",
    25.4: "mm against inches",
    3.6: "km/h against m/s",
    35.3: "cubic feet against cubic metres",
    1000: "thousandths",
}


def _guess(ratio: float) -> str:
    """The units that differ by about this factor, in brackets, if any do."""
    misses = {name: abs(abs(np.log(ratio)) - np.log(f)) for f, name in _UNIT_FACTORS.items()}
    name = min(misses, key=misses.__getitem__)
    return f" ({name}?)" if misses[name] < 0.25 else ""


def odd_sites(table: pd.DataFrame) -> list[Finding]:
    """Sites whose values are a large multiple, or a small part, of those that the others share."""
    records = Records.of(table.to_numpy())
    judged = np.flatnonzero(records.vary(3))
    if len(judged) < 3:
        return []
    median, spread, count = (a[judged] for a in (records.median, records.spread, records.count))
    # Medians have no ratio if they straddle zero or come near it, but spreads always do.
    by_median = np.ptp(np.sign(median)) == 0 and np.median(np.abs(median) / spread) > 0.5
    size = np.abs(median) if by_median else spread
    noise = (0.75 * np.median(spread / size) if by_median else 2.0) / np.sqrt(count)
    odd = _apart(np.log(size), 6 * noise)
    sign, typical = np.sign(median[0]) if by_median else 1, np.median(size[~odd])
    found = []
    for k in np.flatnonzero(odd):
        site = table.columns[judged[k]]
        message = (
            f"site '{site}' has a {'median' if by_median else 'spread'} of {sign * size[k]:.4g} "
            f"where the others have about {sign * typical:.4g}: check its units"
            f"{_guess(size[k] / typical)}. If it really differs, it needs margins of its own"
        )
        found.append(Finding("units", site, None, message))
    return found


def _apart(logs: Floats, least: Floats) -> np.ndarray:
    """Which of these numbers are far from their median, and by more than `least`."""
    away = np.abs(logs - np.quantile(logs, 0.5, method="nearest"))
    gross = away > max(np.log(_GROSS_RATIO), _GROSS_SCATTERS * _MAD * np.median(away))
    rest = np.flatnonzero(~gross)
    core = rest[np.argsort(away[rest])[: max(2, len(rest) - max(1, len(rest) // 10))]]
    scatter = max(logs[core].std(ddof=1), _MAD * np.median(away))
    limit = -stdtrit(len(core) - 1, _LEVEL / (2 * len(logs))) * scatter
    return (gross | (away > max(limit, np.log(_MIN_RATIO)))) & (away > least)


def changes(table: pd.DataFrame) -> list[Finding]:
    """Positive records that jump by a large factor at one block, and stay there."""
    table = table.loc[:, ~(table <= 0).any() & (table.count() >= 4 * _MIN_PART)]
    if table.empty:
        return []
    logs = np.log(table.to_numpy())
    seen = ~np.isnan(logs)
    centred = np.nan_to_num(logs - np.nanmean(logs, axis=0))
    count, before, sums = seen.sum(axis=0), seen.cumsum(axis=0), centred.cumsum(axis=0)
    inner = np.minimum(before, count - before) >= _MIN_PART
    explained = inner * sums**2 * count / np.maximum(before * (count - before), 1)
    left = np.maximum((centred**2).sum(axis=0) - explained.max(axis=0), 1e-12)
    chance = 2 * stdtr(count - 2, -np.sqrt(explained.max(axis=0) / left * (count - 2)))
    found = []
    for j in np.flatnonzero(chance * count * len(count) < _CHANGE_LEVEL):
        site, row = table.columns[j], explained[:, j].argmax() + 1
        early, late = table.iloc[:row, j].dropna(), table.iloc[row:, j].dropna()
        lower, upper = sorted((early, late), key=pd.Series.median)
        ratio = upper.median() / lower.median()
        if ratio > _MIN_CHANGE and upper.min() > lower.quantile(0.9):
            message = (
                f"site '{site}' has a median of {early.median():.4g} before block "
                f"'{late.index[0]}' and of {late.median():.4g} from then on: check for a change of "
                f"units{_guess(ratio)} or of gauge, and convert or drop one part"
            )
            found.append(Finding("units", site, late.index[0], message))
    return found
