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
from ..margins.parametric import REGULAR_ABOVE
from ..margins.regression.model import SHAPE
from ..objectives.joint import JointLikelihood, SpanningTree
from ..optimize.curvature import CURVATURE_DIFFERENCES, CURVATURE_PRECISION
from ..optimize.monitor import Monitor, Stop, progress_bar
from ..optimize.newton import maximise
from ..optimize.sga import Ascent, MomentumSGA
from ..optimize.unconstrained import NonFiniteObjectiveError, OptimizeResult, UnconstrainedObjective
from .covariance import undetermined
from .fitting import (
    BATCH,
    START_GAIN,
    START_LIMIT,
    START_STEPS,
    Fit,
    Interrupted,
    Problem,
    most_iterations,
)
from .joint_curvature import joint_curvature
from .joint_record import Information, JointRecord, matrix_root
from .joint_space import JointSpace
from .mixture import mixture_pvalue
from .noisy_joint_curvature import noisy_joint_curvature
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


class JointSearch:
    """The joint likelihood on `space`, and the optimiser that suits its method."""

    def __init__(
        self, problem: Problem, space: JointSpace, settings: Settings, key: int, workers: int
    ) -> None:
        self.problem, self.space, self._settings = problem, space, settings
        self.likelihood = JointLikelihood(problem.objective(settings, workers), space.margins)
        noisy, nobs = settings.method == "vi", len(problem.u)
        batch_size = min(nobs, settings.batch_size or BATCH) if noisy else nobs
        self.target = UnconstrainedObjective(self.likelihood, space, batch_size, key)
        self.maxiter = most_iterations(settings, self.target)

    def monitor(self, point: Floats, bar: Any = None, callback: Any = None) -> "DependenceMonitor":
        dependence, space = self.likelihood.dependence, self.problem.space
        target = UnconstrainedObjective(dependence, space, self.target.batch_size, 0)
        return DependenceMonitor(target, point, self.maxiter, bar, callback)

    def start(self, x: Floats) -> Floats:
        """Return the point to start from. A noisy search gets the maximum of a cheap likelihood."""
        problem, point = self.problem, self.space.start(x)
        if self._settings.method != "vi":
            return point
        tree = SpanningTree(
            problem.space.law, problem.u, self.likelihood.dependence.workers, problem.space.sites
        )
        likelihood = JointLikelihood(tree, self.space.margins)
        target = UnconstrainedObjective(likelihood, self.space, tree.nobs, 0)
        try:
            found = maximise(
                target, point, Monitor(target, point, START_STEPS), START_GAIN, joint_curvature
            )
        except NonFiniteObjectiveError:
            return point
        return found.x if np.abs(found.x[: len(x)]).max() < START_LIMIT else point

    def run(self, point: Floats, monitor: Monitor) -> OptimizeResult:
        """Climb from `point` to the maximum."""
        settings = self._settings
        if settings.method != "vi":
            return maximise(self.target, point, monitor, curvature=joint_curvature)
        optimizer = settings.optimizer or MomentumSGA()
        patient = settings.maxiter is not None or settings.tol == 0
        ascent = Ascent(self.target, optimizer, monitor, patient, noisy_joint_curvature)
        return ascent.run(point, settings.tol)

    def with_errors(self, result: OptimizeResult) -> tuple[OptimizeResult, Floats]:
        """Give the result of `run` a precise curvature, and return the blocks' scores too."""
        if self._settings.method != "vi":
            hessian = joint_curvature(self.target, result.x)
            return result._replace(hessian=hessian), self.target.full_batch(result.x).score
        if result.scores is None:  # it ended before a whole pass
            return _without_errors(result.x, self.target.nobs, result.message)
        hessian = noisy_joint_curvature(
            self.target, result.x, result.hessian, CURVATURE_PRECISION, CURVATURE_DIFFERENCES
        )
        return result.with_hessian(hessian), result.scores - result.scores.mean(axis=0)


class DependenceMonitor(Monitor):
    """It follows a joint search, but shows the trace and the callback only the dependence."""

    def record(self, x: Floats, value: float) -> None:
        try:
            super().record(x[: len(self.target.space.names)], value)
        finally:
            self.x = x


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
    began, space = time.perf_counter(), JointSpace(problem.space, estimate_of(margins))
    search, interrupted = JointSearch(problem, space, settings, key, workers), False
    x = problem.start(workers) if start is None else problem.space.unconstrained(start)
    point = search.start(x) if start is None else space.start(x)
    with progress_bar(progress, desc="Fitting") as bar:
        monitor = search.monitor(point, None if bar.disable else bar, callback)
        try:
            result, scores = search.with_errors(search.run(point, monitor))
        except NonFiniteObjectiveError as error:
            if not monitor.iterations:
                raise ValueError(
                    f"the likelihood of row {error.args[0]} is not finite where the fit starts: "
                    "give other start_params, or estimate a nugget if the model is very smooth"
                ) from None
            cause = "the likelihood is not finite next to the estimate"
            result, scores = _without_errors(monitor.x, len(problem.u), cause)
        except (Stop, KeyboardInterrupt) as error:
            interrupted = not isinstance(error, Stop)
            cause = "it was interrupted" if interrupted else "the callback stopped it"
            result, scores = _without_errors(monitor.x, len(problem.u), f"{cause} early")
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
    _add_errors(
        found, search, margins, Information(result.hessian, scores, settings.method != "pairwise")
    )
    found.counts["seconds"] = time.perf_counter() - began
    if interrupted:
        raise Interrupted(found)
    return found


def _without_errors(point: Floats, nobs: int, message: str | None) -> tuple[OptimizeResult, Floats]:
    unknown, scores = np.full((len(point), len(point)), np.nan), np.full((nobs, len(point)), np.nan)
    return OptimizeResult(point, np.nan, unknown, unknown, unknown, message), scores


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
        x=result.x[:size], hessian=hessian, opg=opg, mc_cov=result.mc_cov[:size, :size]
    )
    found.joint = JointRecord(
        with_vector(two_step, vector, root),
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
