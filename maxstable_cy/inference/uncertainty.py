"""The standard errors, intervals and information criteria of a fit."""

import math

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .._base.arguments import probability
from .._base.types import Floats, Ints
from ..families.base import parameter_bounds
from ..optimize.matrices import inverse, sandwich
from .fitted import Fitted


def cov_params(fitted: Fitted) -> pd.DataFrame:
    """Return the sandwich covariance, with NaN for the parameters that are undetermined."""
    known, hessian, opg = fitted.information
    cov = sandwich(hessian, opg, fitted.model.nobs, fitted.method != "pairwise")
    return _on_natural_scale(fitted, known, cov)


def standard_errors(fitted: Fitted) -> pd.Series:
    return pd.Series(np.sqrt(np.diag(cov_params(fitted))), fitted.params.index)


def mc_error(fitted: Fitted) -> pd.Series:
    """Return the Monte Carlo standard errors of the estimates."""
    cov = _on_natural_scale(fitted, np.arange(len(fitted.params)), fitted.fit.result.mc_cov)
    return pd.Series(np.sqrt(np.abs(np.diag(cov))), fitted.params.index)


def _on_natural_scale(fitted: Fitted, known: Ints, cov: Floats) -> pd.DataFrame:
    """Apply the delta method to the unconstrained covariance of the parameters at `known`."""
    space = fitted.model.problem.space
    jacobian = space.jacobian(fitted.fit.result.x)[np.ix_(known, known)]
    out = np.full((len(space.names), len(space.names)), np.nan)
    with np.errstate(over="ignore", invalid="ignore"):
        out[np.ix_(known, known)] = jacobian @ cov @ jacobian.T
    return pd.DataFrame((out + out.T) / 2, space.names, space.names)


def conf_int(fitted: Fitted, alpha: float) -> pd.DataFrame:
    """Return Wald intervals that are symmetric on each parameter's unconstrained scale."""
    half_widths, ends = -ndtri(probability("alpha", alpha) / 2) * standard_errors(fitted), []
    for name, value in fitted.params.items():
        bounds = parameter_bounds(fitted.family, name)
        x, half = bounds.unconstrain(value), half_widths[name] * bounds.rate(value)
        ends.append([bounds.constrain(x - half), bounds.constrain(x + half)])
    return pd.DataFrame(ends, fitted.params.index)


def criteria(method: str) -> list[str]:
    """Name the information criteria that suit a method, the preferred one first."""
    return ["tic"] if method == "pairwise" else ["aic", "bic", "tic"]


def criterion(fitted: Fitted, name: str) -> float:
    """Return "aic", "bic" or "tic". One that does not suit the method is an AttributeError."""
    if name not in criteria(fitted.method):
        raise AttributeError(f"a pairwise likelihood has no {name}: use tic")
    size = len(fitted.params)
    if name != "tic":
        return -2 * fitted.loglike[0] + (2 if name == "aic" else math.log(fitted.model.nobs)) * size
    known, hessian, opg = fitted.information
    if not np.isfinite(fitted.fit.result.hessian).all():
        return math.nan
    effective_size = np.trace(inverse(hessian) @ opg) + size - len(known)
    return float(-2 * fitted.loglike[0] + 2 * fitted.fit.settings.weight_unit * effective_size)
