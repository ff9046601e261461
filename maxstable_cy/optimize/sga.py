"""Stochastic gradient ascent with momentum, and its stopping rule.

Damped Newton steps come near the maximum. Then the momentum iterates are averaged over a window
of passes through the data, and the average is corrected by the Newton step of the mean gradient.
The fit has converged when that step and the Monte Carlo error are small against the standard error.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._base.arguments import number, positive
from .._base.types import Floats, Ints
from .averaging import MIN_PASSES, TRUST, Average, ConvergenceCheck
from .curvature import CURVATURE_DIFFERENCES, CURVATURE_PRECISION, difference_error, noisy_curvature
from .matrices import inverse, positive_eigh
from .monitor import Monitor
from .unconstrained import (
    Iteration,
    NonFiniteObjectiveError,
    OptimizeResult,
    UnconstrainedObjective,
)

TOL, MAX_TOL = 0.1, 0.25
"""The default Monte Carlo error in standard errors is the first where that is cheap, and at most
the second. They add 1% and 6% to the estimate's variance."""

PILOT_PASSES, AIMED_PASSES, MAX_GROWTH = 6, 14, 16
"""After the pilot, the sample size grows until about AIMED_PASSES more will do."""

STALE = 0.4
"""The curvature is measured again once x is this far from where it was measured."""

WARM_UP_ROWS = 16
"""The curvature that steers the warm-up is taken from so many rows."""

STEERING_PRECISION, STEERING_DIFFERENCES = 0.3, 6
"""The curvature that only sets the steps can be rough, and so cheap."""

MAX_WARM_UP, SHORT_STEP = 50, 0.03
"""The Newton warm-up ends after so many steps, or after one that is shorter."""

NEWTON_SHARE = 0.3
"""The default rate makes the steady velocity this share of a Newton step, which damps noise."""

STEP_NOISE = 0.3
"""Where noise alone would make a Newton step longer than this, the step is shrunk."""

NEARLY_DONE = 1.5
"""The precise curvature is measured once the error is within this factor of the goal."""

MAX_STEP_IN_TOLS = 3
"""A last Newton step longer than this many Monte Carlo errors is more than noise."""

MAX_FAILURES = 30
"""After so many steps to where the objective is not finite, the maximum is taken to lie there."""


@dataclass(frozen=True)
class MomentumSGA:
    """Stochastic gradient ascent with momentum, on the unconstrained parameters.

    Each step is velocity = momentum * velocity + learning_rate * gradient. Without `precondition`,
    and with both rates given, it is the optimiser of Andersson and Engberg (arXiv 2212.07210).

    Parameters
    ----------
    learning_rate : float, optional
        By default it follows from the measured curvature.
    momentum : float
        The share of the velocity that is kept, at least 0 and below 1.
    guide_learning_rate : float, optional
        That of the EPA guide, which follows plain stochastic gradient ascent.
    precondition : bool
        Whether to divide the gradient by the measured curvature, so that no rate need be given.

    Examples
    --------
    >>> import maxstable_cy as ms
    >>> paper = ms.MomentumSGA(1e-3, 0.9, 1e-4, precondition=False)
    """

    learning_rate: float | None = None
    momentum: float = 0.9
    guide_learning_rate: float | None = None
    precondition: bool = True

    def __post_init__(self) -> None:
        if self.learning_rate is not None:
            positive("learning_rate", self.learning_rate)
        rate = self.guide_learning_rate
        if rate is not None and number("guide_learning_rate", rate) < 0:
            raise ValueError(f"guide_learning_rate must not be negative, not {rate!r}")
        if not 0 <= number("momentum", self.momentum) < 1:
            raise ValueError(f"momentum must lie in [0, 1), not {self.momentum!r}")


class Ascent:
    """One run of the optimiser. Unless `patient`, it stops when the objective's budget is spent.

    `hessian` is the latest curvature, which was measured at `anchor`. With `for_errors`, the run
    converges only on one that is good enough for standard errors, and then `is_precise` is true.
    A rough one can overstate a flat direction's curvature severalfold, and so hide its noise.
    """

    def __init__(
        self,
        target: UnconstrainedObjective,
        settings: MomentumSGA,
        monitor: Monitor,
        patient: bool = False,
        curvature: Callable[..., Floats] = noisy_curvature,
        for_errors: bool = False,
    ) -> None:
        self.target, self.settings, self.monitor = target, settings, monitor
        self._patient, self._failures, self._curvature = patient, 0, curvature
        self._for_errors, self.is_precise = for_errors, False

    def run(self, x: Floats, tol: float | None) -> OptimizeResult:
        """Climb from x. With tol = 0, all the iterations are used, and judged by the default."""
        self._tol, self._may_stop, self._goal = tol, tol != 0, tol or TOL
        self._expect(PILOT_PASSES + AIMED_PASSES)
        self._prepare(x)
        first = self.target.iterate_all(x)
        self._note_noise(first)
        known: Iteration | None = first
        self.anchor, self.hessian = x, first.score.T @ first.score
        unknown = self.hessian * np.nan
        result = OptimizeResult(x, first.value.sum(), self.hessian, self.hessian, unknown, None)
        patience = 4 * MIN_PASSES
        while not self._stop_message():
            if self.settings.precondition:
                x, known = self._warm_up(x, known), None
                self._prepare(x)
            if not (self.settings.precondition and self._can_steer(x)):
                self._measure(x, STEERING_DIFFERENCES)
            x, average, converged = self._average(x, patience)
            if average.count:
                result = average.check(self.settings.precondition).result
                if converged:
                    return result
                x = result.x if self.settings.precondition else x
            else:
                result = result._replace(x=x, hessian=self.hessian)
            patience = max(patience, 2 * average.count)
        return result._replace(message=self._stop_message())

    def _stop_message(self) -> str | None:
        """Say why it cannot go on, if it cannot."""
        if self._failures >= MAX_FAILURES:
            return (
                "the likelihood is not finite next to the estimate, as when the model is too "
                "smooth for sites this close: estimate a nugget"
            )
        if not self.monitor.left:
            return self.monitor.exhausted()
        return None if self._patient else self.target.objective.budget_exhausted(self._goal)

    def _expect(self, passes: float) -> None:
        self.monitor.expect(passes if self._may_stop else self.monitor.left)

    def _prepare(self, x: Floats) -> None:
        self.target.objective.prepare(self.target.space.natural(x), self.target.key())

    def _measure(self, x: Floats, most: int, rows: Ints | None = None) -> None:
        self.anchor, self.is_precise = x, False
        self.hessian = self._curvature(self.target, x, self.hessian, STEERING_PRECISION, most, rows)

    def _measure_precisely(self, x: Floats) -> None:
        self.monitor.note("measuring the curvature")
        self.hessian = self._curvature(
            self.target, x, self.hessian, CURVATURE_PRECISION, CURVATURE_DIFFERENCES
        )
        self.anchor, self.is_precise = x, True

    def _measure_roughly(self, x: Floats) -> None:
        few = self.target.nobs > WARM_UP_ROWS
        rows = np.sort(self.target.rng.permutation(self.target.nobs)[:WARM_UP_ROWS])
        self._measure(x, 1, rows if few else None)

    def _note_noise(self, whole_pass: Iteration) -> None:
        """Two chains show the gradient's noise after a single pass."""
        if whole_pass.half_difference.any():
            self.target.gradient_cov = whole_pass.half_difference.T @ whole_pass.half_difference

    def _can_steer(self, x: Floats) -> bool:
        """Say whether the warm-up's rough curvature is known to be good enough at x."""
        cov, share = self.target.gradient_cov, min(1, WARM_UP_ROWS / self.target.nobs)
        if cov is None or self.target.length(x - self.anchor) > STALE:
            return False
        return difference_error(self.hessian, cov / share) <= STEERING_PRECISION

    def _warm_up(self, x: Floats, found: Iteration | None) -> Floats:
        """Take Newton steps on all rows, until noise turns them back or they are short.

        `found` is an evaluation at x, if there is one already.
        """
        target, monitor = self.target, self.monitor
        trust, last = TRUST, np.zeros(len(x))
        self._measure_roughly(x)
        for _ in range(min(MAX_WARM_UP, monitor.left // 2)):
            try:
                here, found = found or target.iterate_all(x), None
            except NonFiniteObjectiveError:
                self._failures += 1
                x, last, trust = x - last / 2, last / 2, trust / 2
                continue
            self._note_noise(here)
            monitor.record(x, here.value.sum())
            if self.target.length(x - self.anchor) > 1.5 * STALE:
                self._measure_roughly(x)
            gradient = self._shrinkage() @ here.score.sum(axis=0)
            step = target.newton_step(x, gradient, self.hessian, trust)
            turned, length = step @ self.hessian @ last < 0, self.target.length(step)
            if turned:
                step, trust = step / 2, trust / 2
            x, last = target.clip(x + step), step
            if length < SHORT_STEP or (turned and length < STALE):
                break
        return x

    def _average(self, x: Floats, patience: int) -> tuple[Floats, Average, bool]:
        """Iterate until converged, or until the curvature should be measured again."""
        self._x, self._last_finite, self._velocity = x, x, np.zeros(len(x))
        average, due, grown = Average(self.target, self.hessian), PILOT_PASSES, False
        while not self._stop_message():
            self._take_pass(average)
            if average.count < due and (self.monitor.left or average.count < PILOT_PASSES // 2):
                continue
            due = average.count + 1 + average.count // (16 if self._may_stop else 2)
            check = self._check(average)
            if grown and self._has_time() and self._doubts_curvature(check, average):
                self._measure(average.x, STEERING_DIFFERENCES)
                average.hessian, grown = self.hessian, False
                check = self._check(average)
            if self._needs_precise_curvature(check, average):
                self._measure_precisely(check.result.x)
                average.hessian = self.hessian
                check = self._check(average)
            if self._grow(check, average):
                average, due, grown = Average(self.target, self.hessian), PILOT_PASSES, True
            elif average.count >= MIN_PASSES or not self.monitor.left:
                if self._has_converged(check):
                    return self._x, average, True
                if self._has_time() and self._should_restart(check, average.count >= patience):
                    break
        return self._x, average, False

    def _take_pass(self, average: Average) -> None:
        """Take a momentum step for each minibatch, and add the pass to `average` if it is whole."""
        target, batches, gain = self.target, self.target.batches(shuffled=True), self._gain()
        centre, values = np.zeros(len(self._x)), np.empty(target.nobs)
        scores, halves = np.empty((2, target.nobs, len(centre)))
        for rows in batches:
            if not self.monitor.left:
                return
            x, share = self._x, len(rows) / target.nobs
            try:
                values[rows], scores[rows], halves[rows] = target.iterate(x, rows)
            except NonFiniteObjectiveError:
                self._failures += 1
                self._x, self._velocity = self._last_finite, 0 * self._velocity
                return
            self.monitor.record(x, values[rows].sum() / share)
            centre = centre + share * x
            push = gain @ scores[rows].sum(axis=0) / share
            velocity = self.settings.momentum * self._velocity + push
            self._x = target.clip(x + velocity * (TRUST / max(TRUST, self.target.length(velocity))))
            self._last_finite, self._velocity = x, self._x - x
        average.add(centre, Iteration(values, scores, halves))

    def _gain(self) -> Floats:
        """Return the matrix that takes a gradient to a change of velocity."""
        settings = self.settings
        rate = settings.learning_rate or NEWTON_SHARE * (1 - settings.momentum)
        if settings.precondition:
            gain = rate * inverse(self.hessian)
            return gain if settings.learning_rate else gain @ self._shrinkage()
        if settings.learning_rate is None:
            rate /= positive_eigh(self.hessian)[0].max()
        return rate * np.eye(len(self.hessian))

    def _shrinkage(self) -> Floats:
        """Return the matrix that keeps of a gradient what is unlikely to be noise.

        The Newton step of the result is the posterior mean of the true step, under a normal prior
        with the deviation STEP_NOISE. So noise cannot carry x to where the curvature is another.
        """
        cov, bread = self.target.gradient_cov, inverse(self.hessian)
        if cov is None:
            return np.eye(len(bread))
        variances, axes = positive_eigh(bread @ cov @ bread)
        return self.hessian @ (axes / (1 + variances / STEP_NOISE**2)) @ axes.T @ bread

    def _check(self, average: Average) -> ConvergenceCheck:
        check = average.check(self.settings.precondition)
        self.target.gradient_cov = average.gradient_cov()
        self.monitor.note(f"Monte Carlo error {check.mc_error:.2f} s.e.")
        if self._tol is None:  # the error that cheap work would leave, within the limits
            spent = average.count * self.target.objective.cost()
            self._goal = float(np.clip(check.mc_error * np.sqrt(spent), TOL, MAX_TOL))
        self._expect(max(self._passes_needed(check, average), MIN_PASSES) - average.count)
        return check

    def _passes_needed(self, check: ConvergenceCheck, average: Average) -> float:
        """Return how many passes, with those so far, would bring the error down to the goal."""
        return average.count * (check.mc_error / self._goal) ** 2

    def _has_time(self) -> bool:
        """Say whether enough iterations are left to start the average again."""
        return self.monitor.left > self.monitor.maxiter // 4

    def _is_stale(self, check: ConvergenceCheck) -> bool:
        """Say whether the estimate is far from the anchor, by more than its noise explains.

        To restart from estimates that are only noisy would be a random walk.
        """
        move = check.result.x - self.anchor
        noise = np.sqrt(np.abs(np.diag(check.result.mc_cov))).clip(max=STALE)
        return self.target.length(move - np.clip(move, -noise, noise)) > STALE

    def _doubts_curvature(self, check: ConvergenceCheck, average: Average) -> bool:
        """One from a smaller sample size can be far off, and its error passes for noise."""
        misled = check.step > 2 * check.mc_error and self._growth(check, average) > 0
        return misled or self._is_stale(check)

    def _needs_precise_curvature(self, check: ConvergenceCheck, average: Average) -> bool:
        if self.is_precise or not (self._for_errors and self._may_stop) or self._is_stale(check):
            return False
        nearly_done = check.mc_error <= NEARLY_DONE * self._goal and self._is_near(check)
        return nearly_done and average.count >= MIN_PASSES

    def _growth(self, check: ConvergenceCheck, average: Average) -> float:
        """Return the factor by which the sample size should grow, or 0."""
        needed = self._passes_needed(check, average)
        worth_it = needed - average.count > 2 * AIMED_PASSES
        return min(needed / AIMED_PASSES, MAX_GROWTH) if worth_it else 0

    def _grow(self, check: ConvergenceCheck, average: Average) -> bool:
        """Raise the sample size if that is due, and go on from the average."""
        factor = self._growth(check, average) if self._may_stop and self._has_time() else 0
        if not (factor and self.target.objective.increase_sample_size(factor)):
            return False
        self._x = check.result.x if self.settings.precondition else self._x
        self._velocity, self.target.gradient_cov = 0 * self._velocity, None
        self._expect(AIMED_PASSES)
        return True

    def _is_near(self, check: ConvergenceCheck) -> bool:
        noise = max(self._goal, min(check.mc_error, TOL))
        return check.step <= MAX_STEP_IN_TOLS * noise and not self.target.objective.settling()

    def _has_converged(self, check: ConvergenceCheck) -> bool:
        may_stop = self._may_stop or not self.monitor.left
        return may_stop and self._is_near(check) and check.mc_error <= self._goal

    def _should_restart(self, check: ConvergenceCheck, overdue: bool) -> bool:
        adrift = overdue and not self._is_near(check) and check.step > 2 * check.mc_error
        return adrift or self._is_stale(check)
