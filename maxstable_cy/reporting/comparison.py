"""A table of fits by an information criterion."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist

from .._base.arguments import choice
from .._base.tables import WholeTable
from ..inference import uncertainty
from ..inference.anova import anova_of_fits, anova_of_margins
from ..inference.fitted import Fitted, Model
from ..margins import Margins, with_gev
from ..objectives.epa import EPA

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
        {"method": fitted.method, "params": fitted.size, "llf": fitted.loglike[0]}
        | {name: uncertainty.criterion(fitted, name) for name in criteria}
        | {"mc_error": 2 * fitted.loglike[1], "delta": 0.0, "delta_error": 0.0}
        | {"converged": fitted.converged}
        for fitted in fits
    ]
    table = WholeTable(rows, _labels(distinctions(fits), names)).sort_values(by, kind="stable")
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
        if not _same_data(margins, fits[0]):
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
    table = WholeTable(rows, _labels(labels, names)).sort_values("tic", kind="stable")
    return table.assign(delta=table["tic"] - table["tic"].iloc[0])


def anova(smaller: Fitted | Margins, larger: Fitted | Margins) -> pd.Series:
    """Test in the likelihood that estimated whatever the two models differ in."""
    if isinstance(smaller, Fitted) and isinstance(larger, Fitted):
        in_two_steps = smaller.fit.joint is None and larger.fit.joint is None
        if not (in_two_steps and _same_data(smaller.model, larger.model)) or _same_margins(
            smaller, larger
        ):
            if mismatch := _mismatch(smaller, larger):
                raise ValueError(f"the two fits {mismatch}")
            return anova_of_fits(smaller, larger)
        if smaller.model.family != larger.model.family:
            raise ValueError(
                "the two fits differ in both margins and dependence, which no one likelihood of "
                "theirs holds: test one at a time, or fit both with joint=True"
            )
        smaller, larger = smaller.model.margins, larger.model.margins
    if isinstance(smaller, Fitted) or isinstance(larger, Fitted):
        raise ValueError("anova takes two fits, or two fitted margins, and not one of each")
    if not _same_data(smaller, larger):
        raise ValueError(
            "the two margins are of different data: fit both to the same blocks and sites"
        )
    return anova_of_margins(with_gev(smaller, "anova"), with_gev(larger, "anova"))


def _same_data(a: Model | Margins, b: Model | Margins) -> bool:
    return np.array_equal(a.data.values, b.data.values, equal_nan=True)


def distinctions(fits: Sequence[Fitted]) -> list[str]:
    """Name each fit's family, with whatever sets it apart from the other fits of that family."""
    described = [(type(fitted.family).__name__, _choices(fitted)) for fitted in fits]
    labels = []
    for name, own in described:
        kin = [choices for family, choices in described if family == name]
        apart = [text for key, text in own.items() if any(text != c.get(key) for c in kin)]
        if len({choices["margins"] for _, choices in described}) > 1:
            apart = [*(text for text in apart if text != own["margins"]), own["margins"]]
        labels.append(f"{name} ({', '.join(apart)})" if apart else name)
    return labels


def _choices(fitted: Fitted) -> dict[str, str]:
    """What the user chose for a fit, in words."""
    choices = {}
    for name, value in vars(fitted.model.family).items():
        shown = f"{value:g}" if isinstance(value, float) else value
        choices[name] = f"{name} free" if value is None else f"{name}={shown}"
    margins = fitted.model.margins
    formulas = margins.kind == "spatial-gev"
    choices["margins"] = repr(margins.specification) if formulas else f"{margins.kind} margins"
    guide = fitted.fit.settings.guide
    choices["method"] = "EPA guide" if isinstance(guide, EPA) else fitted.method
    return choices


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
    if not _same_data(a.model, b.model):
        return "are of different data: fit both to the same blocks and sites, in the same order"
    if (a.fit.joint is None) != (b.fit.joint is None):
        return "are a joint and a two-step fit, whose likelihoods differ in kind: fit both alike"
    if a.fit.joint is None and not _same_margins(a, b):
        return (
            f"have different margins ({a.model.margins.kind} and {b.model.margins.kind}), so their "
            "likelihoods are of different unit Frechet values: fit both with the same margins, or "
            "with joint=True"
        )
    kinds = [_KINDS.get(fitted.method, fitted.method) for fitted in (a, b)]
    if kinds[0] != kinds[1]:
        return f"have a {kinds[0]} and a {kinds[1]} likelihood: refit one with the other's method"
    if a.method == "pairwise" and not np.array_equal(_weights(a), _weights(b)):
        return "sum over different pairs of sites: fit both with the same cutoff and weights"
    if a.method == "stephenson-tawn" and not np.array_equal(_partitions(a), _partitions(b)):
        return "are of different partitions: fit both with the same ones"
    return ""


def _same_margins(a: Fitted, b: Fitted) -> bool:
    return np.allclose(a.model.margins.frechet, b.model.margins.frechet, 1e-6, 0, equal_nan=True)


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
