"""A joint fit of the margins and the dependence, from the two-step margins to its messages."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._base.types import Floats
from ..data.names import listed
from ..margins import Estimate, Margins, ParametricMargins, estimate_of, with_gev, with_vector
from ..margins.coefficients import has_fields
from ..margins.parametric import REGULAR_ABOVE, mark_full_likelihood
from ..margins.regression.model import SHAPE
from ..optimize.monitor import Stop, progress_bar
from ..optimize.unconstrained import NonFiniteObjectiveError
from .covariance import undetermined
from .fitting import Fit, Interrupted, Problem, unfinished
from .joint_record import Information, JointRecord, matrix_root
from .joint_search import JointSearch
from .joint_space import JointSpace
from .mixture import mixture_pvalue
from .settings import Settings

MAX_COEFFICIENTS = 2000
"""The curvature is a dense matrix, and beyond this size each step takes many seconds."""

SHARE_THE_SHAPE = 'give all sites one shape, with margins=SpatialGEV(loc="site", scale="site")'


def checked_margins(margins: Margins) -> ParametricMargins:
    """Return margins that a joint fit can refit, or say why it cannot."""
    margins = with_gev(margins, "joint=True")
    estimate = estimate_of(margins)
    if has_fields(estimate):
        raise ValueError(
            'joint=True takes no field(), and so not margins="pooled": fit in two steps, or put '
            "site or a trend surface in its place"
        )
    if len(estimate.vector) > MAX_COEFFICIENTS:
        raise ValueError(
            f"joint=True takes at most {MAX_COEFFICIENTS} coefficients of the margins, not "
            f"{len(estimate.vector)}: use trend surfaces, or fit in two steps"
        )
    held = estimate.regression.local(estimate.held.astype(float)).any(axis=1)
    if held.any():
        raise ValueError(
            f"the GEV shape at site {listed(margins.data.values.columns[held])} is held at a "
            f"limit, so a joint fit has no maximum: {SHARE_THE_SHAPE}"
        )
    return margins


def fit_joint(
    problem: Problem,
    margins: ParametricMargins,
    settings: Settings,
    start: Floats | None,
    key: int,
    workers: int,
    progress: bool | None = False,
    callback: Callable[[pd.Series], Any] | None = None,
) -> Fit:
    """Do as `fitting.fit` does, and refit the `margins` that gave the problem its data."""
    if problem.lacks_dependence(settings.method):
        raise ValueError(
            "the data show no dependence, even between the nearest sites, so a joint fit has "
            "nothing to add to the margins: use fit_margins"
        )
    began, space = time.perf_counter(), JointSpace(problem.space, estimate_of(margins))
    search, interrupted = JointSearch(problem, space, settings, key, workers), False
    x = problem.start(workers) if start is None else problem.space.unconstrained(start)
    point = search.start(x) if start is None else space.start(x)
    with progress_bar(progress, desc="Fitting") as bar:
        monitor = search.monitor(point, None if bar.disable else bar, callback)
        try:
            result = search.run_for_errors(point, monitor)
        except NonFiniteObjectiveError as error:
            if not monitor.iterations:
                raise ValueError(
                    f"the likelihood of row {error.args[0]} is not finite where the fit starts: "
                    "give other start_params, or estimate a nugget if the model is very smooth"
                ) from None
            cause = "the likelihood is not finite next to the estimate"
            result = unfinished(monitor.x, cause)
        except (Stop, KeyboardInterrupt) as error:
            interrupted = not isinstance(error, Stop)
            cause = "it was interrupted" if interrupted else "the callback stopped it"
            result = unfinished(monitor.x, f"{cause} early")
    dependence = search.likelihood.dependence
    counts = {
        "iterations": monitor.iterations,
        "evaluations": search.target.evaluations,
        "samples": dependence.samples,
        "batch_size": search.target.batch_size,
    }
    if dependence.neighbours is not None:
        counts["neighbours"] = dependence.neighbours
    moved = space.margins.moved(space.vector(result.x))
    causes = result.message, dependence.message(), _irregular(moved, margins.data.values.columns)
    messages = [text for text in causes if text]
    result = result._replace(message=messages[0] if messages else None)
    found = Fit(
        settings,
        result,
        messages,
        [],
        monitor.trace(),
        dependence.guide,
        counts,
        search.target.key(),
        relative=not dependence.has_values,
    )
    scores = result.scores
    if scores is None:
        scores = np.full((len(problem.u), len(point)), np.nan)
    _add_errors(
        found, search, margins, Information(result.hessian, scores, settings.method != "pairwise")
    )
    found.counts["seconds"] = time.perf_counter() - began
    if interrupted:
        raise Interrupted(found)
    return found


def _irregular(margins: Estimate, sites: pd.Index) -> str | None:
    """Say where the shape has fallen so low that the estimate has no normal law."""
    shapes = margins.params[..., SHAPE].min(axis=0)
    if shapes.min() > REGULAR_ABOVE:
        return None
    return (
        f"the GEV shape is {shapes.min():.2f} at site {listed(sites[[shapes.argmin()]])}, and "
        f"below {REGULAR_ABOVE} standard errors do not hold: {SHARE_THE_SHAPE}"
    )


def _add_errors(
    found: Fit, search: JointSearch, two_step: ParametricMargins, information: Information
) -> None:
    """Give the fit its margins with their covariance, and reduce its result to the dependence."""
    space, result = search.space, found.result
    size, vector = space.size, space.vector(result.x)
    hessian = opg = np.full((size, size), np.nan)
    root, pvalue = np.full((len(vector), 1), np.nan), np.nan
    if np.isfinite(result.hessian).all():
        hessian, opg = information.profiled(size)
        noisy = found.guide is not None
        if causes := undetermined(search.problem.space, result.x[:size], hessian, opg, noisy):
            found.undetermined = list(causes)
            advice = "so there is no standard error: hold that fixed, or use more data"
            found.messages.append(f"{', and '.join(causes.values())}, {advice}")
        free = free_axes(space, found.undetermined)
        known = information.along(free)
        root = np.hstack([free @ known.covariance_root(), matrix_root(result.mc_cov)])
        root = space.basis @ root[size:]
        pvalue = _shift_pvalue(space, result.x[size:], (free @ known.influence())[size:])
    in_vector = information.along(space.from_vector())
    log_jacobian = search.likelihood.log_jacobian(space.margins.moved(vector)).sum()
    found.result = result._replace(
        x=result.x[:size], hessian=hessian, opg=opg, mc_cov=result.mc_cov[:size, :size], scores=None
    )
    margins = with_vector(two_step, vector, root)
    if information.is_likelihood:
        mark_full_likelihood(margins)
    found.joint = JointRecord(
        margins,
        two_step,
        in_vector.hessian,
        in_vector.scores,
        float(log_jacobian),
        pvalue,
    )


def free_axes(space: JointSpace, held: list[str]) -> Floats:
    """Return the columns of the identity that belong to no `held` parameter of the dependence."""
    return np.eye(len(space.names))[:, ~np.isin(space.names, held)]


def _shift_pvalue(space: JointSpace, shift: Floats, influence: Floats) -> float:
    """Test the move from the two-step margins, as Hausman did, by its mean square in u.

    Both estimates are consistent if the whole model is right. Their difference then has the
    covariance that the differences of the blocks' influences give.
    """
    two_step = space.from_vector()[space.size :, space.size :] @ space.margins.influence
    nobs = influence.shape[1]
    weights = np.linalg.svd(influence - two_step, compute_uv=False) ** 2 * nobs / (nobs - 1)
    return mixture_pvalue(float(shift @ shift), weights, nobs - 1)
