"""The standard errors, intervals and information criteria of a fit."""

import math

import numpy as np
import pandas as pd
from scipy.special import exprel, ndtri, stdtrit

from .._base.arguments import probability
from .._base.types import Floats, Ints
from ..families.base import parameter_bounds
from ..margins import estimate_of, with_gev
from ..margins.regression.leave_out import leave_out_vectors
from ..optimize.matrices import inverse, sandwich
from .fitted import Fitted
from .jackknife import jackknife_groups


def variability(fitted: Fitted, known_margins: bool = False) -> Floats:
    """Return J, the score's variance for the parameters of `information`, with the margins'."""
    _, hessian, opg = fitted.information
    effect = None if known_margins else fitted.margin_effect
    return opg if effect is None else opg + hessian @ effect.added_variance @ hessian


def cov_params(fitted: Fitted, known_margins: bool = False) -> pd.DataFrame:
    """Return the sandwich plus the Monte Carlo covariance, with NaN for what is undetermined."""
    (known, hessian, _), nobs = fitted.information, fitted.model.nobs
    opg, likelihood = variability(fitted, known_margins), fitted.method != "pairwise"
    if known_margins and (joint := fitted.fit.joint) is not None:
        scores = joint.scores[:, known]
        hessian, opg = joint.hessian[np.ix_(known, known)], scores.T @ scores
    if not np.isfinite(opg).all():
        return _on_natural_scale(fitted, known, opg * np.nan)
    if not likelihood and not known_margins and fitted.margin_effect is not None:
        opg = opg * nobs / (nobs - 1)  # the jackknife's factor, which a likelihood always gets
    cov = sandwich(hessian, opg, nobs, likelihood)
    if not fitted.without_margin_effect:  # a version 1 file keeps its numbers
        cov = cov + np.nan_to_num(fitted.fit.result.mc_cov[np.ix_(known, known)])
    return _on_natural_scale(fitted, known, cov)


def standard_errors(fitted: Fitted, known_margins: bool = False) -> pd.Series:
    return pd.Series(np.sqrt(np.diag(cov_params(fitted, known_margins))), fitted.params.index)


def mc_error(fitted: Fitted) -> pd.Series:
    """Return the Monte Carlo standard errors of the estimates."""
    fitted.information  # noqa: B018  (the precise curvature corrects mc_cov)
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


def bias(fitted: Fitted) -> pd.Series:
    """Return each estimate less its corrected value, which lies in the parameter's range."""
    if fitted.model.margins.kind == "frechet" or fitted.fit.joint is not None:
        return 0.0 * fitted.params.abs()
    effect = fitted.margin_effect
    if effect is None:
        return fitted.params * np.nan
    return fitted.params - _shifted(fitted, -_by_parameter(fitted, effect.bias))


def conf_int(fitted: Fitted, alpha: float, known_margins: bool = False) -> pd.DataFrame:
    """Return intervals that are made on the log or logit scale of each parameter.

    With known margins they are Wald's. Otherwise they are moved by the bias, and allow for its
    uncertainty and for the skewness of the blocks' influence.
    """
    tail, errors = (
        probability("alpha", alpha) / 2,
        standard_errors(fitted, known_margins).to_numpy(),
    )
    effect = None if known_margins else fitted.margin_effect
    joint, known = None if known_margins else fitted.fit.joint, fitted.information[0]
    if joint is not None and len(known):
        ends = skewed_ends(_by_parameter(fitted, joint.influence(known)), errors, tail)
    elif effect is None:
        ends = ndtri(tail) * np.array([errors, -errors])
    else:
        ends = skewed_ends(_by_parameter(fitted, effect.influence), errors, tail)
        ends = corrected_ends(ends, _by_parameter(fitted, effect.bias), tail)
    return pd.DataFrame({side: _shifted(fitted, end) for side, end in enumerate(ends)})


def skewed_ends(influence: Floats, errors: Floats, tail: float) -> Floats:
    """Return how far the ends of intervals lie from their estimates, as (lower or upper, ...).

    `influence` has a row for each block or group. A few great storms make it skewed, and then a
    record that lacks them has both a low estimate and a small error. So on the side of the skew
    the error grows along the interval, at the rate that the Cornish-Fisher expansion of the
    studentised estimate gives. The other side stays Student's: shortened, it covers too little.
    """
    quantile = stdtrit(len(influence) - 1, tail) * np.array([[1], [-1]])
    skewness = np.clip(((influence / np.where(errors > 0, errors, np.inf)) ** 3).sum(axis=0), -1, 1)
    return errors * quantile * exprel(np.maximum(2 / 3 * skewness * quantile, 0))


def corrected_ends(ends: Floats, bias: Floats, tail: float) -> Floats:
    """Move the ends against the bias, and lengthen the one that leads.

    A record's own bias is often well above the jackknife's, which matters once many sites have
    made the standard error small. So on that side the bias also counts as a standard error of its
    own. docs/math/two_step.md has the reasons.
    """
    sides = np.array([[-1], [1]])
    return sides * np.hypot(ends, ndtri(tail) * np.maximum(-sides * bias, 0)) - bias


def _by_parameter(fitted: Fitted, moves: Floats) -> Floats:
    """Carry small moves of x, along the last axis, to the parameters. NaN is undetermined."""
    known, space = fitted.information[0], fitted.model.problem.space
    out = np.full((*moves.shape[:-1], len(space.names)), np.nan)
    out[..., known] = moves @ space.jacobian(fitted.fit.result.x)[np.ix_(known, known)].T
    return out


def _shifted(fitted: Fitted, moves: Floats) -> pd.Series:
    """Move each parameter on its log or logit scale, by what is `moves` to first order."""
    out = []
    for (name, value), move in zip(fitted.params.items(), moves, strict=True):
        bounds = parameter_bounds(fitted.family, name)
        out.append(bounds.constrain(bounds.unconstrain(value) + move * bounds.rate(value)))
    return pd.Series(out, fitted.params.index)


def joint_root(fitted: Fitted) -> tuple[Floats, Floats]:
    """Return a root of the joint covariance of a parametric margins' vector and of x.

    The two parts share their columns, one for each group of the jackknife.
    """
    if (joint := fitted.fit.joint) is not None:
        root = joint.covariance_root(fitted.information[0], fitted.method != "pairwise")
        return root[len(fitted.params) :], root[: len(fitted.params)]
    model, groups = fitted.model, jackknife_groups(fitted.model.nobs)
    vectors = leave_out_vectors(estimate_of(with_gev(model.margins, "a joint covariance")), groups)
    of_x, shrink = np.zeros((len(fitted.params), len(groups))), math.sqrt(1 - 1 / len(groups))
    if fitted.margin_effect is not None:
        of_x[fitted.information[0]] = fitted.margin_effect.influence.T / shrink
    return shrink * (vectors.mean(axis=1, keepdims=True) - vectors), of_x


def assumptions(fitted: Fitted) -> str:
    """Say what the standard errors and intervals allow for."""
    if fitted.fit.joint is not None:
        return (
            "The margins were fitted in the same likelihood, and the standard errors allow for "
            "that. The log-likelihood is that of the data."
        )
    if fitted.model.margins.kind == "frechet":
        return "Standard errors are sandwich ones, and take the data as unit Frechet."
    if fitted.without_margin_effect and len(fitted.information[0]):
        return (
            "This fit was saved by an earlier release, whose standard errors take the margins as "
            "known. They may be less than half the true ones: fit the model again."
        )
    return (
        "Standard errors and intervals carry the error of the estimated margins. The intervals "
        "also allow for the bias that those cause, so they are not centred on the estimates."
    )


def criteria(method: str) -> list[str]:
    """Name the information criteria that suit a method, the preferred one first."""
    return ["tic"] if method == "pairwise" else ["aic", "bic", "tic"]


def criterion(fitted: Fitted, name: str) -> float:
    """Return "aic", "bic" or "tic". One that does not suit the method is an AttributeError."""
    if name not in criteria(fitted.method):
        raise AttributeError(f"a pairwise likelihood has no {name}: use tic")
    size = fitted.size
    if name != "tic":
        return -2 * fitted.loglike[0] + (2 if name == "aic" else math.log(fitted.model.nobs)) * size
    known, hessian, opg = fitted.information
    if not np.isfinite(fitted.fit.result.hessian).all():
        return math.nan
    effective_size = np.trace(inverse(hessian) @ opg) + len(fitted.params) - len(known)
    if (joint := fitted.fit.joint) is not None:
        effective_size += joint.effective_size()
    return float(-2 * fitted.loglike[0] + 2 * fitted.fit.settings.weight_unit * effective_size)
