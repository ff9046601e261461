"""Stochastic gradient ascent with momentum, and its stopping rule.

Damped Newton steps come near the maximum. Then the momentum iterates are averaged over a window
of passes through the data, and the average is corrected by the Newton step of the mean gradient.
The fit has converged when that step and the Monte Carlo error are small against the standard error.
"""

from dataclasses import dataclass

import numpy as np

from .._base.arguments import number, positive
from .._base.types import Floats
from .averaging import LEAST_PASSES, TRUST, Verdict, Window
from .curvature import noisy_curvature
from .monitor import Monitor
from .unconstrained import Outcome, Outside, Surface, inverse, principal

TOL = 0.1
PILOT = 6  # passes, after which the objective is sharpened to need about
AIM = 14  # passes: its bias falls with its noise, at no cost in time
BIASED = 0.5  # standard errors of bias that are reported
SHARPEST = 16  # the most that its effort grows at once
STALE = 0.4  # how far x may go from where the curvature was measured
MOST_FAILURES = 30


@dataclass(frozen=True)
class MomentumSGA:
    """velocity = momentum * velocity + learning_rate * gradient, on unconstrained parameters.

    With `precondition`, the gradient is divided by the measured curvature, and no rate needs to
    be given. Without it, and with both rates, this is the paper's optimiser. The guide follows
    plain stochastic gradient ascent.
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
    def __init__(
        self, surface: Surface, settings: MomentumSGA, monitor: Monitor, patient: bool = False
    ) -> None:
        """Unless `patient`, it gives up when the objective says that there is no hope."""
        self.surface, self.settings, self.monitor = surface, settings, monitor
        self._patient, self._failures = patient, 0

    def _obstacle(self) -> str | None:
        """Why it cannot go on."""
        if self._failures >= MOST_FAILURES:
            return (
                "the likelihood is not finite next to the estimate, as when the model is too "
                "smooth for sites this close: estimate a nugget"
            )
        if not self.monitor.left:
            return self.monitor.exhausted()
        return None if self._patient else self.surface.objective.hopeless()

    def run(self, x: Floats, tol: float, bias_tol: float | None = None) -> Outcome:
        """With tol = 0, all the monitor's iterations are used, and judged by the default.

        The objective is sharpened until its bias is below `bias_tol`, which is `tol` if not given.
        """
        surface, bias_tol = self.surface, bias_tol or tol or TOL
        self._prepare(x)
        value, score = surface.all(x)
        self.anchor, self.hessian = x, score.T @ score
        outcome = Outcome(x, value.sum(), self.hessian, self.hessian, self.hessian * np.nan, None)
        patience = 4 * LEAST_PASSES
        while not self._obstacle():
            if self.settings.precondition:
                x = self._approach(x)
                self._prepare(x)
            self._measure(x, 6)
            x, window, done = self._settle(x, tol, bias_tol, patience)
            if window.count:
                outcome, *_, bias = window.judge(self.settings.precondition)
                if done and bias > max(BIASED, 2 * bias_tol):
                    return outcome._replace(
                        trouble=f"too few samples bias the estimate by {bias:.1f} standard errors "
                        "or more: raise samples, or estimate a nugget"
                    )
                if done:
                    return outcome
                x = outcome.x if self.settings.precondition else x
            else:
                outcome = outcome._replace(x=x, hessian=self.hessian)
            patience = max(patience, 2 * window.count)
        return outcome._replace(trouble=self._obstacle())

    def _prepare(self, x: Floats) -> None:
        self.surface.objective.prepare(self.surface.space.natural(x), self.surface.key())

    def _measure(self, x: Floats, most: int) -> None:
        self.anchor, self.hessian = x, noisy_curvature(self.surface, x, self.hessian, 0.3, most)

    def _approach(self, x: Floats) -> Floats:
        """Newton steps on all rows, until noise turns them back or they are short."""
        surface, monitor = self.surface, self.monitor
        trust, last = TRUST, np.zeros(len(x))
        self._measure(x, 1)
        for _ in range(min(50, monitor.left // 2)):
            try:
                value, score = surface.all(x)
            except Outside:
                self._failures += 1
                x, last, trust = x - last / 2, last / 2, trust / 2
                continue
            surface.objective.adapt()
            monitor.record(x, value.sum())
            if np.abs(x - self.anchor).max() > 1.5 * STALE:
                self._measure(x, 1)
            step = surface.newton_step(x, score.sum(axis=0), self.hessian, trust)
            turned, length = step @ self.hessian @ last < 0, np.abs(step).max()
            if turned:
                step, trust = step / 2, trust / 2
            x, last = surface.clip(x + step), step
            if length < 0.03 or (turned and length < STALE):
                break
        return x

    def _scale(self) -> Floats:
        """From a gradient to a change of velocity."""
        settings = self.settings
        rate = settings.learning_rate or 0.3 * (1 - settings.momentum)
        if settings.precondition:
            return rate * inverse(self.hessian)
        if settings.learning_rate is None:
            rate /= principal(self.hessian)[0].max()
        return rate * np.eye(len(self.hessian))

    def _review(self, window: Window, goal: float, bias_tol: float) -> tuple[Verdict, float, float]:
        """The verdict, how far it lies from the anchor, and the factor to sharpen by, or 0."""
        verdict = window.judge(self.settings.precondition)
        self.surface.noise = window.noise()
        needed = window.count * (verdict.error / goal) ** 2
        factor = needed / AIM if needed > 2.5 * AIM else 0
        if verdict.bias > bias_tol:
            factor = max(factor, 2 * verdict.bias / bias_tol)
        return verdict, np.abs(verdict.outcome.x - self.anchor).max(), min(factor, SHARPEST)

    def _settle(
        self, x: Floats, tol: float, bias_tol: float, patience: int
    ) -> tuple[Floats, Window, bool]:
        """Iterate until converged, or until the curvature should be measured again."""
        surface, monitor, settings = self.surface, self.monitor, self.settings
        goal, scale, sharpened = tol or TOL, self._scale(), False
        velocity, safe, due, window = np.zeros(len(x)), x, PILOT, Window(surface, self.hessian)
        while not self._obstacle():
            batches = surface.batches(shuffled=True)
            centre, total, scores = np.zeros(len(x)), 0.0, np.empty((surface.nobs, len(x)))
            whole = len(batches) <= monitor.left
            for rows in batches[: monitor.left]:
                try:
                    value, scores[rows] = surface.some(x, rows, surface.key())
                except Outside:
                    self._failures += 1
                    x, velocity, whole = safe, 0 * velocity, False
                    break
                surface.objective.adapt()
                share = len(rows) / surface.nobs
                monitor.record(x, value.sum() / share)
                centre, total, safe = centre + share * x, total + value.sum(), x
                velocity = settings.momentum * velocity + scale @ scores[rows].sum(axis=0) / share
                velocity *= TRUST / max(TRUST, np.abs(velocity).max())
                x = surface.clip(x + velocity)
                velocity = x - safe
            if whole:
                window.add(centre, total, scores)
            if window.count < due and (monitor.left or window.count < 3):
                continue
            due = window.count + 1 + window.count // (16 if tol else 2)
            (outcome, error, step, _), moved, factor = self._review(window, goal, bias_tol)
            spare = monitor.left > monitor.maxiter // 4
            # A curvature from before the sharpening can be far off, and its error passes for noise.
            if sharpened and spare and (moved > STALE or (factor and step > 2 * error)):
                self._measure(window.x, 6)
                window.hessian, scale, sharpened = self.hessian, self._scale(), False
                (outcome, error, step, _), moved, factor = self._review(window, goal, bias_tol)
            monitor.note(f"Monte Carlo error {error:.2f} s.e.")
            if tol and spare and factor and surface.objective.sharpen(factor):
                x, velocity = outcome.x if settings.precondition else x, 0 * velocity
                window, due, surface.noise = Window(surface, self.hessian), PILOT, None
                sharpened = True
                continue
            if window.count < LEAST_PASSES and monitor.left:
                continue
            near = step <= 3 * max(goal, min(error, TOL)) and not surface.objective.settling()
            if near and error <= goal and (tol or not monitor.left):
                return x, window, True
            lost = not near and step > 2 * error and window.count >= patience
            if (moved > STALE or lost) and spare:
                break
        return x, window, False
