"""What makes well-formed maxima unfit for a model."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from .._base.types import Floats
from .maxima import Maxima

MIN_BLOCKS = 3
"""The blocks' scores sum to zero at a fit, so fewer cannot give two parameters a covariance."""

_NINES = [99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999]
_FILLS = [8888, 9999999, 32767, 1e20, 1e30, 1e36, 9.969209968386869e36, 3.4028234663852886e38]
_NEGATIVE = [-9, -9.9, -9.99, -777, -888, -6999, -7777, -9998, -32768]
_CODES = np.array([*_NINES, *_FILLS, *np.negative(_NINES + _FILLS), *_NEGATIVE, 65535])
_CODES = np.concatenate([_CODES, _CODES.astype(np.float32)])


def check_fittable(maxima: Maxima) -> None:
    """Raise a ValueError if no max-stable model could sensibly be fitted to these data."""
    table = maxima.values
    values, sites = table.to_numpy(), table.columns
    observed = ~np.isnan(values)
    if len(sites) < 2:
        raise ValueError(
            f"the data have one site ('{sites[0]}'), and dependence needs at least two: "
            "give one column for each site"
        )
    blocks = np.count_nonzero(observed.any(axis=1))
    if blocks < MIN_BLOCKS:
        raise ValueError(
            f"too few blocks: {blocks} with data, where a fit needs at least {MIN_BLOCKS}; "
            "give one row for each block and one column for each site"
        )
    empty = ~observed.any(axis=0)
    if empty.any():
        raise ValueError(f"site '{sites[empty.argmax()]}' has no data: drop it")
    check_codes(table, maxima.real_values)
    constant = np.nanmin(values, axis=0) == np.nanmax(values, axis=0)
    if constant.any():
        site = constant.argmax()
        raise ValueError(
            f"site '{sites[site]}' is constant, with the one value "
            f"{np.nanmax(values[:, site]):g}: drop it"
        )
    first: dict[bytes, int] = {}
    for site, series in enumerate(np.where(observed, values + 0.0, np.inf).T):
        twin = first.setdefault(series.tobytes(), site)
        if twin != site:
            raise ValueError(
                f"sites '{sites[twin]}' and '{sites[site]}' have identical series: drop one"
            )
    if observed.sum(axis=1).max() < 2:
        raise ValueError(
            "no block has values at two sites, so the data say nothing of dependence: "
            "check that the sites share their blocks"
        )


def check_codes(table: pd.DataFrame, real_values: Sequence[float] = ()) -> None:
    """Refuse the first of `undeclared_codes`."""
    for _, _, message in undeclared_codes(table, real_values):
        raise ValueError(message)


def undeclared_codes(
    table: pd.DataFrame, real_values: Sequence[float]
) -> Iterator[tuple[int, np.ndarray, str]]:
    """Customary codes for a missing value that stand far from their site's other values.

    Each comes as the site's position, flags for the rows, and a message.
    """
    values = table.to_numpy()
    suspects = _CODES
    for value in real_values:
        suspects = suspects[suspects.astype(np.float32) != np.float32(value)]
    coded = (values >= _CODES[_CODES > 0].min()) | (values <= _CODES[_CODES < 0].max())
    coded[coded] = pd.Series(values[coded]).isin(suspects).to_numpy()
    if not coded.any():
        return
    plain = ~coded & ~np.isnan(values)
    positive = not (plain & (values < 0)).any()
    for site in np.flatnonzero(coded.any(axis=0)):
        series = values[:, site]
        others = series[plain[:, site]] if plain[:, site].sum() > 1 else values[plain]
        for code, count in zip(*np.unique(series[coded[:, site]], return_counts=True), strict=True):
            if (code < 0 and positive) or _stands_apart(code, count, others):
                message = (
                    f"site '{table.columns[site]}' has {code:g} in row "
                    f"'{table.index[(series == code).argmax()]}', which looks like a code for a "
                    f"missing value: read with na_values=[{float(code)!r}], or replace it by NaN. "
                    f"If it was measured, pass real_values=[{code:.10g}] to the reader or to Maxima"
                )
                yield int(site), series == code, message


def _stands_apart(code: float, count: int, others: Floats) -> bool:
    """Whether a value is too far from the others to be one of them that equals a code by chance."""
    if abs(code) < 10 or len(others) == 0:
        return False
    if code < 0:
        return bool(others.min() > 0.75 * code)
    if code >= 9999 and count > max(2, np.unique(others, return_counts=True)[1].max()):
        return True
    # A heavy tail may well reach 99 once, far above the rest; hardly twice, and hardly 9999.
    spreads = (3 if code < 100 else int(code < 9999)) if count == 1 else int(code < 100)
    return bool(code - others.max() > max(code / 4, spreads * np.ptp(others)))
