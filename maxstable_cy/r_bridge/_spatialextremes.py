"""SpatialExtremes' fit of a model, alone and beside ours."""

import dataclasses
import math
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist

from maxstable_cy import (
    BrownResnick,
    ExtremalT,
    Family,
    GeometricGaussian,
    MaxStable,
    Schlather,
    Smith,
)
from maxstable_cy._base.arguments import positive
from maxstable_cy._base.types import Floats, Seed
from maxstable_cy.inference.fitted import site_points
from maxstable_cy.inference.pair_weights import pair_weights
from maxstable_cy.results.results import Results, record_of

from ..io.r.convert import from_r, to_r
from ..io.r.session import require_spatialextremes, run

_PREFIXES: dict[type, str] = {Schlather: "", ExtremalT: "t", GeometricGaussian: "g"}

_FIT = """
function(arguments) {
  seconds <- system.time(fit <- do.call(SpatialExtremes::fitmaxstab, arguments), FALSE)
  list(fit, list(params = fit$fitted.values, bse = fit$std.err, llf = fit$logLik,
                 tic = as.double(SpatialExtremes::TIC(fit)), seconds = seconds[["elapsed"]],
                 converged = fit$convergence %in% c("successful", "sucessful")))
}
"""


@dataclasses.dataclass(frozen=True)
class PairwiseFit:
    """SpatialExtremes' result, under our parameter names.

    Attributes
    ----------
    params, bse : Series
        The estimates and their standard errors.
    llf, tic : float
        The pairwise log-likelihood and Takeuchi's criterion.
    converged : bool
        Whether R's optimiser reported success.
    seconds : float
        The time that the fit took in R.
    r : object
        The R object itself.
    """

    params: pd.Series
    bse: pd.Series
    llf: float
    tic: float
    converged: bool
    seconds: float
    r: Any = dataclasses.field(repr=False)


def fitmaxstab(
    model: MaxStable, *, cutoff: float | None = None, weights: Any = None, **options: Any
) -> PairwiseFit:
    """Fit the model's unit Frechet values by SpatialExtremes' pairwise likelihood, in R.

    Parameters
    ----------
    model : MaxStable
        A model of a family that SpatialExtremes has.
    cutoff : float, optional
        The greatest distance of a pair.
    weights : array_like or DataFrame, optional
        The weights of the pairs, as for `MaxStable.fit`.
    **options
        Further arguments of R's `fitmaxstab`, such as ``method="BFGS"``.

    Returns
    -------
    PairwiseFit
        With `params` and `bse` under our parameter names, `llf`, `tic`, `converged`, `seconds`,
        and the R object as `r`.
    """
    if not isinstance(model, MaxStable):
        raise ValueError(f"fitmaxstab takes a MaxStable, not a {type(model).__name__}")
    arguments = _model(model.family) | {"coord": _coordinates(model)}
    arguments["data"] = model.margins.frechet.to_numpy()
    if weights is not None:
        arguments["weights"] = pair_weights(weights, model.data.values.columns)
    if cutoff is not None:
        near = pdist(site_points(model.data)) <= positive("cutoff", cutoff)
        arguments["weights"] = near * arguments.get("weights", 1.0)
    require_spatialextremes()
    fit, figures = run(_FIT, to_r(arguments | options))
    found = from_r(figures)
    for key in ("params", "bse"):
        named = pd.Series(found[key], dtype=float).rename({"DoF": "dof"})
        found[key] = named.reindex(model.param_names)
    return PairwiseFit(**found, r=fit)


def _model(family: Family) -> dict[str, Any]:
    """Return R's `cov.mod` for the family, and the parameters that are held fixed."""
    if type(family) not in (BrownResnick, ExtremalT, GeometricGaussian, Schlather, Smith):
        raise ValueError(f"SpatialExtremes has no {type(family).__name__} model")
    given = dict(vars(family))
    if isinstance(family, Smith):
        name = "gauss"
    elif (given.pop("ratio"), given.pop("angle") is None) != (1, False):
        raise ValueError("SpatialExtremes has no ratio or angle: leave them at their defaults")
    elif not isinstance(family, BrownResnick):
        name = _PREFIXES[type(family)] + given.pop("correlation")
    elif given.pop("nugget") == 0:
        name = "brown"
    else:
        raise ValueError("SpatialExtremes' Brown-Resnick model has no nugget: leave it at 0")
    fixed = {"DoF" if key == "dof" else key: v for key, v in given.items() if v is not None}
    return {"cov.mod": name} | fixed


def _coordinates(model: MaxStable) -> Floats:
    """Return points whose Euclidean distances are the model's; for Smith, points in a plane."""
    sites = site_points(model.data)
    assert sites is not None
    if not isinstance(model.family, Smith):
        return np.pad(sites, ((0, 0), (0, max(2 - sites.shape[1], 0))))
    if sites.shape[1] != 2 and not model.data.lonlat:
        raise ValueError("the two programs share Smith's model only in a plane: give x and y")
    return sites[:, :2]


def compare(res: Results, rng: Seed = 0) -> pd.DataFrame:
    """Set SpatialExtremes' pairwise fit beside ours, and beside our full-likelihood fit.

    Parameters
    ----------
    res : Results
        A fit, which fills its own row. The others are fitted here.
    rng : int or numpy.random.Generator, default 0
        The seed of those fits and of the log-likelihoods.

    Returns
    -------
    DataFrame
        A row for each fit, with each estimate and its standard error, the fit's `seconds`, and
        `full_loglike` at the estimate. Smith's model has no full likelihood, and so two rows.
        All the errors take the margins as known, as SpatialExtremes' do.
    """
    if not isinstance(res, Results):
        raise ValueError(f"compare takes the result of a fit, not a {type(res).__name__}")
    model = res.model
    settings = record_of(res).fit.settings
    theirs = fitmaxstab(model, cutoff=settings.cutoff, weights=settings.weights)
    fits = {"SpatialExtremes pairwise": (theirs.params, theirs.bse, theirs.seconds)}
    full = not isinstance(model.family, Smith)
    methods = {"pairwise": "pairwise"} | ({"full": "auto"} if full else {})
    given = "full" if res.method in ("vi", "exact") else res.method
    for label in methods | {given: res.method}:
        fit = res if label == given else model.fit(methods[label], rng=rng)
        errors = pd.Series(np.sqrt(np.diag(fit.cov_params(known_margins=True))), fit.params.index)
        fits[f"maxstable_cy {label}"] = fit.params, errors, fit.mle_retvals["seconds"]
    rows = {}
    for label, (params, bse, seconds) in fits.items():
        row: dict[str, float] = {}
        for name in model.param_names:
            row |= {name: params[name], f"{name}_se": bse[name]}
        loglike = model.loglike(params, rng=rng) if full else math.nan
        rows[label] = row | {"seconds": seconds, "full_loglike": loglike}
    return pd.DataFrame.from_dict(rows, orient="index")
