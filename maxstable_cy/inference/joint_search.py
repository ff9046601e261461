"""The search for the maximum of a joint likelihood, with or without Monte Carlo noise."""

from typing import Any, cast

import numpy as np

from .._base.types import Floats
from ..objectives.joint import JointLikelihood, SpanningTree
from ..optimize.curvature import CURVATURE_DIFFERENCES, CURVATURE_PRECISION
from ..optimize.monitor import Monitor
from ..optimize.newton import maximise
from ..optimize.sga import Ascent, MomentumSGA
from ..optimize.unconstrained import NonFiniteObjectiveError, OptimizeResult, UnconstrainedObjective
from .fitting import (
    BATCH,
    START_GAIN,
    START_LIMIT,
    START_STEPS,
    Problem,
    most_iterations,
    unfinished,
)
from .joint_curvature import joint_curvature
from .joint_space import JointSpace
from .noisy_joint_curvature import noisy_joint_curvature
from .settings import Settings


class JointSearch:
    """The joint likelihood on `space`, and the optimiser that suits its method."""

    def __init__(
        self, problem: Problem, space: JointSpace, settings: Settings, key: int, workers: int
    ) -> None:
        self.problem, self.space, self._settings = problem, space, settings
        self.likelihood = JointLikelihood(problem.objective(settings, workers), space.margins)
        noisy, nobs = settings.method == "vi", len(problem.u)
        batch_size = min(nobs, settings.batch_size or BATCH) if noisy else nobs
        kind = NoisyTarget if noisy else UnconstrainedObjective
        self.target = kind(self.likelihood, space, batch_size, key)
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
        sites, workers = cast(Floats, problem.space.sites), self.likelihood.dependence.workers
        tree = SpanningTree(problem.space.law, problem.u, workers, sites)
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
        if self._settings.method == "vi":
            return self._ascent(monitor, False).run(point, self._settings.tol)
        return maximise(self.target, point, monitor, curvature=joint_curvature)

    def run_for_errors(self, point: Floats, monitor: Monitor) -> OptimizeResult:
        """Do the same, and end with a precise curvature and the blocks' scores."""
        if self._settings.method != "vi":
            result = self.run(point, monitor)
            hessian = joint_curvature(self.target, result.x)
            return result._replace(hessian=hessian, scores=self.target.full_batch(result.x).score)
        ascent = self._ascent(monitor, True)
        result = ascent.run(point, self._settings.tol)
        if (scores := result.scores) is None:
            return unfinished(result.x, result.message or monitor.exhausted())
        if not ascent.is_precise:
            effort = CURVATURE_PRECISION, CURVATURE_DIFFERENCES
            hessian = noisy_joint_curvature(self.target, result.x, result.hessian, *effort)
            result = result.with_hessian(hessian)
        return result._replace(scores=scores - scores.mean(axis=0))

    def _ascent(self, monitor: Monitor, for_errors: bool) -> Ascent:
        settings = self._settings
        optimizer = settings.optimizer or MomentumSGA()
        patient = settings.maxiter is not None or settings.tol == 0
        return Ascent(self.target, optimizer, monitor, patient, noisy_joint_curvature, for_errors)


class NoisyTarget(UnconstrainedObjective):
    """A short step in z can move one site's margin far, and no value shows that it went too far.

    So a step's length is also how far it moves any site's u.
    """

    def length(self, step: Floats) -> float:
        return max(super().length(step), cast(JointSpace, self.space).greatest_site_move(step))

    def newton_step(self, x: Floats, gradient: Floats, hessian: Floats, trust: float) -> Floats:
        step = super().newton_step(x, gradient, hessian, trust)
        return step / max(1, self.length(step) / trust)


class DependenceMonitor(Monitor):
    """It follows a joint search, but shows the trace and the callback only the dependence."""

    def record(self, x: Floats, value: float) -> None:
        try:
            super().record(x[: len(self.target.space.names)], value)
        finally:
            self.x = x
