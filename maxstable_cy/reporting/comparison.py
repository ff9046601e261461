"""A table of fits by an information criterion."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist

from .._base.arguments import choice
from ..inference import uncertainty
from ..inference.fitted import Fitted
from ..margins import Margins, with_gev

_KINDS = {"vi": "full", "exact": "full", "stephenson-tawn": "Stephenson-Tawn"}


def compare(fits: Sequence[Fitted], by: str | None, names: Sequence[str] | None) -> pd.DataFrame:
    """Rank fits of the same data, margins and kind of likelihood by a criterion, the best first."""
    if not fits:
        raise ValueError("there is nothing to compare: call compare(res1, res2)")
    for number, fitted in enumerate(fits[1:], 2):
        if mismatch := _mismatch(fits[0], fitted):
            raise ValueError(f"fits 1 and {number} {mismatch}")
    criteria = uncertainty.criteria(fits[0].method)
    by = criteria[0] if by is None else choice("by", by, ("aic", "bic", "tic"))
    if by not in criteria:
        raise ValueError(f'a pairwise likelihood has no {by}: use by="tic"')
    rows = [
        {"method": fitted.method, "params": len(fitted.params), "llf": fitted.loglike[0]}
        | {name: uncertainty.criterion(fitted, name) for name in criteria}
        | {"mc_error": 2 * fitted.loglike[1], "delta": 0.0, "delta_error": 0.0}
        | {"converged": fitted.converged}
        for fitted in fits
    ]
    table = pd.DataFrame(
        rows, _labels([type(fitted.family).__name__ for fitted in fits], names)
    ).sort_values(by, kind="stable")
    error = table["mc_error"].to_numpy()
    return table.assign(
        delta=table[by] - table[by].iloc[0], delta_error=np.append(0, np.hypot(error[1:], error[0]))
    )


def compare_margins(
    fits: Sequence[Margins], by: str | None, names: Sequence[str] | None
) -> pd.DataFrame:
    """Rank margins of the same data by TIC, the best first."""
    if by not in (None, "tic"):
        raise ValueError(f'sites are dependent, so margins have no {by}: use by="tic"')
    rows = []
    for number, fit in enumerate(fits, 1):
        margins = with_gev(fit, "a likelihood")
        if not np.array_equal(margins.data.values, fits[0].data.values, equal_nan=True):
            raise ValueError(
                f"margins 1 and {number} are of different data: fit both to the same blocks and "
                "sites, in the same order"
            )
        llf, tic = margins.llf, margins.tic
        rows.append(
            {"params": len(margins.coefficients), "effective_params": tic / 2 + llf}
            | {"llf": llf, "tic": tic}
        )
    labels = [repr(fit.specification) if fit.kind == "spatial-gev" else fit.kind for fit in fits]
    table = pd.DataFrame(rows, _labels(labels, names)).sort_values("tic", kind="stable")
    return table.assign(delta=table["tic"] - table["tic"].iloc[0])


def _labels(defaults: list[str], names: Sequence[str] | None) -> list[str]:
    """Return the user's names, or the defaults with a number on each that repeats."""
    if names is not None:
        if np.ndim(names) != 1 or not len(set(names)) == len(names) == len(defaults):
            raise ValueError(
                f"names must hold a different name for each of the {len(defaults)} fits"
            )
        return list(names)
    counts = Counter(defaults)
    return [name if counts[name] == 1 else f"{name} ({i})" for i, name in enumerate(defaults, 1)]


def _mismatch(a: Fitted, b: Fitted) -> str:
    """Say why the two likelihoods are not on one scale, or return "" if they are."""
    first, second = a.model.data.values, b.model.data.values
    if not np.array_equal(first, second, equal_nan=True):
        return "are of different data: fit both to the same blocks and sites, in the same order"
    if not np.allclose(a.model.margins.frechet, b.model.margins.frechet, 1e-6, 0, equal_nan=True):
        return (
            f"have different margins ({a.model.margins.kind} and {b.model.margins.kind}), so their "
            "likelihoods are of different unit Frechet values: fit both with the same margins"
        )
    kinds = [_KINDS.get(fitted.method, fitted.method) for fitted in (a, b)]
    if kinds[0] != kinds[1]:
        return f"have a {kinds[0]} and a {kinds[1]} likelihood: refit one with the other's method"
    if a.method == "pairwise" and not np.array_equal(_weights(a), _weights(b)):
        return "sum over different pairs of sites: fit both with the same cutoff and weights"
    if a.method == "stephenson-tawn" and not np.array_equal(_partitions(a), _partitions(b)):
        return "are of different partitions: fit both with the same ones"
    return ""


def _weights(fitted: Fitted) -> np.ndarray:
    """Return the weight in a pairwise fit of every pair, in `pdist` order."""
    settings, size = fitted.fit.settings, fitted.model.data.values.shape[1]
    weights = np.ones(size * (size - 1) // 2) if settings.weights is None else settings.weights
    if settings.cutoff is None:
        return weights
    return weights * (pdist(fitted.model.sites) <= settings.cutoff)


def _partitions(fitted: Fitted) -> list[np.ndarray]:
    """Return the recorded partitions, labelled in order of appearance."""
    return [pd.factorize(row)[0] for row in np.asarray(fitted.model.data.partitions)]
