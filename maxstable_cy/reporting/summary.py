"""The printed reports of a fit and of a posterior."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from .. import _kernels
from .._base.tables import interval_columns, summary_tables
from ..families.base import is_spatial
from ..inference import uncertainty
from ..inference.fitted import Fitted, Model
from ..inference.fitted_posterior import FittedPosterior
from ..inference.priors import describe
from ..margins import doubt_notes

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary

TITLES = {
    "vi": "Full likelihood (variational)",
    "exact": "Full likelihood (exact)",
    "pairwise": "Pairwise likelihood",
    "stephenson-tawn": "Stephenson-Tawn likelihood",
}

MIN_INTERVAL_WIDTH = 3
"""A normal 95% interval spans 3.9 standard deviations, so one under this shows a heavy tail."""


def summarise(fitted: Fitted, alpha: float) -> "Summary":
    """Lay out a fit's facts, its estimates with intervals at level `alpha`, and its notes."""
    model, fit, (llf, llf_se) = fitted.model, fitted.fit, fitted.loglike
    missing = int(model.data.values.isna().to_numpy().sum())
    gaps = f" ({missing} gaps)" if missing else ""
    error = f" +/- {llf_se:.2g}" if llf_se >= 0.005 else ""  # else it rounds away beside llf
    facts = _model_facts(model) | {"Blocks": f"{model.nobs}{gaps}"}
    if fit.guide is not None:
        facts |= {"Guide": type(fit.guide).__name__, "Samples": fit.counts["samples"]}
    facts |= {"SIMD path": _kernels.PATH, "Log-likelihood": f"{llf:.2f}{error}"}
    if fitted.bound is not None and fitted.bound != llf:
        facts["Bound"] = f"{fitted.bound:.2f}"
    for name in uncertainty.criteria(fitted.method):
        facts[name.upper()] = f"{uncertainty.criterion(fitted, name):.1f}"
    facts |= {"Iterations": fit.counts["iterations"], "Converged": fitted.converged}
    columns = {"estimate": fitted.params, "std err": uncertainty.standard_errors(fitted)}
    if fitted.margin_effect is not None:
        columns["bias"] = uncertainty.bias(fitted)
    if fitted.method == "vi":
        columns["MC error"] = uncertainty.mc_error(fitted)
    columns |= interval_columns(uncertainty.conf_int(fitted, alpha), alpha)
    return summary_tables(TITLES[fitted.method], facts, pd.DataFrame(columns), _notes(fitted))


def _notes(fitted: Fitted) -> list[str]:
    notes = [f"Not converged: {text}." for text in fitted.fit.messages]
    fixed = [f"{k} = {v}" for k, v in vars(fitted.model.family).items() if v is not None]
    if fixed:
        notes.append(f"Held fixed: {', '.join(fixed)}.")
    if fitted.model.data.lonlat and is_spatial(fitted.family):
        notes.append("Distances are in km.")
    if fitted.fit.settings.cutoff is not None:
        notes.append(f"Pairs are at most {fitted.fit.settings.cutoff:g} apart.")
    if fitted.fit.settings.weights is not None:
        notes.append("The pairs are weighted.")
    if neighbours := fitted.fit.counts.get("neighbours"):
        notes.append(
            f"In the fit each site depends on {neighbours} near neighbours alone (Vecchia's "
            "approximation). The log-likelihood is that of the whole model."
        )
    if fitted.method == "vi":
        notes.append("MC error is the Monte Carlo error of the estimate.")
    if fitted.fit.joint is not None:
        notes += [f"Warning: {text}." for text in fitted.fit.joint.warnings]
    return [*notes, uncertainty.assumptions(fitted), *doubt_notes(fitted.model.margins)]


def summarise_posterior(posterior: FittedPosterior, alpha: float) -> "Summary":
    """Lay out a posterior's facts, its moments and credible intervals, and its notes."""
    model, found, points = posterior.model, posterior.approximation, posterior.points
    facts = _model_facts(model) | {
        "ELBO": f"{found.elbo:.1f}",
        "Iterations": found.counts["iterations"],
        "Converged": not found.messages,
    }
    columns = {"mean": points.mean(), "std dev": points.std(), "median": points.median()}
    columns |= interval_columns(posterior.credible_intervals(alpha), alpha)
    notes = [f"Not converged: {text}." for text in found.messages]
    notes += [f"Prior of {name}: {describe(prior)}." for name, prior in found.prior.laws.items()]
    widths = posterior.credible_intervals(0.05).diff(axis=1)[1]
    for name in widths.index[widths < MIN_INTERVAL_WIDTH * points.std()]:
        notes.append(f"The mean and std dev of {name} hang on its far tail: use the quantiles.")
    if model.data.lonlat and is_spatial(model.family):
        notes.append("Distances are in km.")
    notes.append(
        "The posterior takes the model as true and the margins as known, so with estimated "
        "margins its intervals are too short. Those of fit() allow for both."
    )
    notes += doubt_notes(model.margins)
    return summary_tables(f"Posterior. {TITLES[found.method]}", facts, pd.DataFrame(columns), notes)


def _model_facts(model: Model) -> dict[str, Any]:
    return {
        "Family": type(model.family).__name__,
        "Margins": model.margins.kind,
        "Sites": len(model.site_names),
        "Blocks": model.nobs,
    }


def optimiser_report(messages: list[str], counts: dict[str, Any]) -> dict[str, Any]:
    """Return what users see as `mle_retvals`, or as a posterior's `retvals`."""
    return {"converged": not messages, "message": "; ".join(messages) or "converged", **counts}
