"""A table of fits by an information criterion."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist

from .._base.arguments import choice
from ..results.results import Results

_KINDS = {"vi": "full", "exact": "full", "stephenson-tawn": "Stephenson-Tawn"}


def compare(
    *fits: Results, by: str | None = None, names: Sequence[str] | None = None
) -> pd.DataFrame:
    """Rank fits of the same data, margins and kind of likelihood, the best first.

    Parameters
    ----------
    by : {"aic", "bic", "tic"}, optional
        By default "aic", or "tic" for pairwise fits, which have no other.
    names
        The rows' labels. By default the families' names.

    Returns
    -------
    DataFrame
        `method`, `params` (how many), `llf`, the criteria, `mc_error` (the Monte Carlo error that
        each criterion takes from `llf`), `delta` (the excess of `by` over the best), `delta_error`
        (its Monte Carlo error) and `converged`.
    """
    for number, fit in enumerate(fits, 1):
        if not isinstance(fit, Results):
            raise ValueError(
                f"argument {number} is a {type(fit).__name__}, not a fit: call compare(res1, res2)"
            )
    if not fits:
        raise ValueError("there is nothing to compare: call compare(res1, res2)")
    for number, fit in enumerate(fits[1:], 2):
        if obstacle := _obstacle(fits[0], fit):
            raise ValueError(f"fits 1 and {number} {obstacle}")
    criteria = ["tic"] if fits[0].method == "pairwise" else ["aic", "bic", "tic"]
    by = criteria[0] if by is None else choice("by", by, ("aic", "bic", "tic"))
    if by not in criteria:
        raise ValueError(f'a pairwise likelihood has no {by}: use by="tic"')
    rows = [
        {"method": fit.method, "params": len(fit.params), "llf": fit.llf}
        | {name: getattr(fit, name) for name in criteria}
        | {"mc_error": 2 * fit.llf_se, "delta": 0.0, "delta_error": 0.0, "converged": fit.converged}
        for fit in fits
    ]
    table = pd.DataFrame(rows, _labels(fits, names)).sort_values(by, kind="stable")
    error = table["mc_error"].to_numpy()
    return table.assign(
        delta=table[by] - table[by].iloc[0], delta_error=np.append(0, np.hypot(error[1:], error[0]))
    )


def _labels(fits: Sequence[Results], names: Sequence[str] | None) -> list[str]:
    if names is not None:
        if np.ndim(names) != 1 or len(set(names)) != len(fits) or len(names) != len(fits):
            raise ValueError(f"names must hold a different name for each of the {len(fits)} fits")
        return list(names)
    families = [type(fit.family).__name__ for fit in fits]
    counts = Counter(families)
    return [name if counts[name] == 1 else f"{name} ({i})" for i, name in enumerate(families, 1)]


def _obstacle(a: Results, b: Results) -> str:
    """Why their likelihoods are not on one scale, if they are not."""
    first, second = a.model.data.values, b.model.data.values
    if not np.array_equal(first, second, equal_nan=True):
        return "are of different data: fit both to the same blocks and sites, in the same order"
    if not np.allclose(a.margins.frechet, b.margins.frechet, 1e-6, 0, equal_nan=True):
        return (
            f"have different margins ({a.margins.kind} and {b.margins.kind}), so their likelihoods "
            "are of different unit Frechet values: fit both with the same margins"
        )
    kinds = [_KINDS.get(fit.method, fit.method) for fit in (a, b)]
    if kinds[0] != kinds[1]:
        return f"have a {kinds[0]} and a {kinds[1]} likelihood: refit one with the other's method"
    if a.method == "pairwise" and not np.array_equal(_pairs(a), _pairs(b)):
        return "sum over different pairs of sites: fit both with the same cutoff"
    if a.method == "stephenson-tawn" and not np.array_equal(_events(a), _events(b)):
        return "are of different partitions: fit both with the same ones"
    return ""


def _pairs(fit: Results) -> np.ndarray:
    cutoff, size = fit._fit.settings.cutoff, fit.model.data.values.shape[1]
    if cutoff is None:
        return np.ones(size * (size - 1) // 2, bool)
    return pdist(fit.model._sites) <= cutoff


def _events(fit: Results) -> list[np.ndarray]:
    """The partitions, labelled in order of appearance."""
    return [pd.factorize(row)[0] for row in np.asarray(fit.model.data.partitions)]
