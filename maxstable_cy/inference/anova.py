"""The likelihood-ratio test of a model against a larger one that holds it."""

import dataclasses
import math
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag, null_space

from .._base.types import Floats
from ..families.base import Family
from ..families.extremal_t import ExtremalT, Schlather
from ..margins import ParametricMargins, estimate_of
from ..margins.coefficients import embedding, has_fields
from ..margins.parametric import given_root
from .fitted import Fitted
from .spread import Quadratic, Spread, dependence_spread, joint_quadratic, margins_quadratic

NEGLIGIBLE = 0.01
"""Twice a log ratio that is smaller than this is the optimisers' own error, and no evidence."""

MAX_DEFICIT = 4
"""If the larger model fits worse by more Monte Carlo errors than this, its search has failed."""

AIMED_ERROR, AIMED_SHARE, MAX_EFFORT = 0.3, 0.1, 16
"""Monte Carlo log-likelihoods are taken again, with up to this effort, until the statistic's error
is below the first figure or that share of itself. Its 5% point is 3.84 or more."""


def anova_of_margins(smaller: ParametricMargins, larger: ParametricMargins) -> pd.Series:
    """Test margins by the independence likelihood, which they maximise."""
    for margins in (smaller, larger):
        if has_fields(estimate_of(margins)):
            raise ValueError(
                "margins with a field() maximise no likelihood, so have no ratio: use compare or "
                "cross_validate"
            )
        if given_root(margins) is not None:
            raise ValueError("these margins are from a joint fit: give anova the fits themselves")
    quadratic = margins_quadratic(larger)
    slopes = _tested_in_margins(smaller, quadratic)
    _require_a_difference(len(slopes))
    return _table(quadratic.spread(slopes), 2 * (larger.llf - smaller.llf), 0, np.ones(len(slopes)))


def anova_of_fits(smaller: Fitted, larger: Fitted) -> pd.Series:
    """Test fits whose likelihoods are on one scale."""
    names, in_margins = tested_parameters(smaller, larger), np.empty((0, 0))
    if smaller.fit.joint is not None:
        quadratic = joint_quadratic(larger)
        in_margins = _tested_in_margins(smaller.fit.joint.margins, quadratic)
    df = len(names) + len(in_margins)
    _require_a_difference(df)
    ratio, error = _ratio(smaller.loglike, larger.loglike)
    on_boundary = set(names) <= set(larger.fit.undetermined) and not len(in_margins)
    if on_boundary and abs(ratio) < NEGLIGIBLE * larger.fit.settings.weight_unit + 2 * error:
        return _series(0, df, 1, ratio, error)
    if len(in_margins):
        jacobian = larger.model.problem.space.jacobian(larger.fit.result.x)
        spread = quadratic.spread(
            block_diag(jacobian[larger.params.index.get_indexer(names)], in_margins)
        )
    else:
        spread = dependence_spread(larger, names)
    effort = (error / max(AIMED_ERROR * spread.inflation, AIMED_SHARE * ratio)) ** 2
    if effort > 1:
        effort = min(math.ceil(effort), MAX_EFFORT)
        ratio, error = _ratio(smaller.loglike_with(effort), larger.loglike_with(effort))
    return _table(
        spread, ratio, error, np.r_[_difference(smaller, larger, names), [1] * len(in_margins)]
    )


def tested_parameters(smaller: Fitted, larger: Fitted) -> list[str]:
    """Name those of the dependence that only the larger model estimates, if it holds the other."""
    small, large = smaller.model.family, larger.model.family
    fields = [field.name for field in dataclasses.fields(large)]
    alike = type(small) is type(large) or (type(small), type(large)) == (Schlather, ExtremalT)
    if not alike or any(getattr(large, name) not in (None, _value(small, name)) for name in fields):
        raise ValueError(
            f"{small!r} is no special case of {large!r}: give the smaller model first, or rank the "
            "two with compare"
        )
    return [name for name in larger.params.index if name not in smaller.params.index]


def _value(family: Family, name: str) -> Any:
    return 1.0 if (type(family), name) == (Schlather, "dof") else getattr(family, name)


def _tested_in_margins(smaller: ParametricMargins, larger: Quadratic) -> Floats:
    """Return the gradients in z of contrasts that are constant in the smaller margins."""
    inside = embedding(estimate_of(smaller), larger.space.margins, larger.space.basis)
    if inside is None:
        raise ValueError(
            "the first margins are no special case of the second: give the smaller model first, or "
            "rank the two with compare"
        )
    inside = inside[:, inside.any(axis=0)]
    return null_space((inside / np.linalg.norm(inside, axis=0)).T).T


def _difference(smaller: Fitted, larger: Fitted, names: list[str]) -> Floats:
    """Return the estimates less their tested values. At isotropy, every angle is the tested one."""
    same = (
        ["angle"]
        if {"ratio", "angle"} <= set(names) and _value(smaller.family, "ratio") == 1
        else []
    )
    return np.array(
        [
            0 if name in same else larger.params[name] - _value(smaller.family, name)
            for name in names
        ]
    )


def _require_a_difference(df: int) -> None:
    if df == 0:
        raise ValueError("the two models are the same, so there is nothing to test")


def _ratio(smaller: tuple[float, float], larger: tuple[float, float]) -> tuple[float, float]:
    """Return twice the log ratio and its Monte Carlo error, from the same of each model."""
    if not math.isfinite(smaller[0] + larger[0]):
        raise ValueError("a fit has no log-likelihood: its summary says why")
    return 2 * (larger[0] - smaller[0]), 2 * math.hypot(larger[1], smaller[1])


def _table(spread: Spread, ratio: float, error: float, difference: Floats) -> pd.Series:
    noise = spread.inflation * (AIMED_ERROR if error else NEGLIGIBLE)
    if ratio < -MAX_DEFICIT * max(error, noise):
        raise ValueError(
            f"the larger model's log-likelihood is lower by {-ratio / 2:.3g}, so it is not at its "
            "maximum: fit it again, with start_params from the smaller"
        )
    statistic, pvalue = spread.test(ratio, difference)
    return _series(statistic, len(difference), pvalue, ratio, error / spread.inflation)


def _series(statistic: float, df: int, pvalue: float, ratio: float, error: float) -> pd.Series:
    figures = {"statistic": statistic, "df": df, "pvalue": pvalue}
    return pd.Series(figures | {"unadjusted": ratio, "mc_error": error}, dtype=float)
