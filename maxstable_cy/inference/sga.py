"""Stochastic gradient ascent with momentum, and its stopping rule.

Damped Newton steps come near the maximum. Then the momentum iterates are averaged over a window
of passes through the data, and the average is corrected by the Newton step of the mean gradient.
The fit has converged when that step and the Monte Carlo error are small against the standard error.
"""

from dataclasses import dataclass

import numpy as np

from .._arguments import number, positive
from .._types import Floats
from .covariance import sandwich
from .curvature import noisy_curvature
from .monitor import Monitor
from .surface import Outcome, Outside, Surface, inverse, principal

TOL = 0.1
LEAST_PASSES = 10  # in a window that is judged
PILOT = 6  # passes, after which the objective is sharpened to need about
AIM = 14  # passes: its bias falls with its noise, at no cost in time
TRUST = 0.7  # the longest step, on the unconstrained scale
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


class Window:
    """Passes through the data: the mean x, value and gradient of each, and the rows' scores."""

    def __init__(self, surface: Surface, hessian: Floats) -> None:
        self.surface, self.hessian, size = surface, hessian, len(hessian)
        self.count, self.value, self.x = 0, 0.0, np.zeros(size)
        self._scores, self._squares = np.zeros((surface.nobs, size)), np.zeros((size, size))
        self._origin: Floats | None = None
        self._pulls, self._pull_squares = np.zeros(size), np.zeros((size, size))

    def add(self, x: Floats, value: float, scores: Floats) -> None:
        self.count += 1
        self.value += (value - self.value) / self.count
        self.x = self.x + (x - self.x) / self.count
        self._scores += scores
        self._squares += scores.T @ scores
        self._origin = x if self._origin is None else self._origin
        pull = scores.sum(axis=0) + self.hessian @ (x - self._origin)  # the gradient at the origin
        self._pulls += pull
        self._pull_squares += np.outer(pull, pull)

    def noise(self) -> Floats:
        """The covariance of one pass's gradient."""
        pull = self._pulls / self.count
        spread = self._pull_squares - self.count * np.outer(pull, pull)
        return spread / max(self.count - 1, 1)

    def judge(self, corrected: bool) -> tuple[Outcome, float, float]:
        """The estimate, then its Monte Carlo error and the Newton step in standard errors."""
        count, means, others = self.count, self._scores / self.count, max(self.count - 1, 1)
        gradient, outer = means.sum(axis=0), means.T @ means
        outer -= (self._squares / count - outer) / others
        outer -= np.outer(gradient, gradient) / len(means)
        step = self.surface.newton_step(self.x, gradient, self.hessian, TRUST)
        bread = inverse(self.hessian)
        noise = bread @ self.noise() @ bread / count
        noise += np.outer(step, step) * (0.2 if corrected else 1) ** 2
        x = self.surface.clip(self.x + step) if corrected else self.x
        # A natural parameter mixes the coordinates, so both kinds are judged.
        both = np.vstack([np.eye(len(x)), self.surface.space.jacobian(x)])
        both /= np.abs(both).max(axis=1, keepdims=True) + 1e-300
        cov = sandwich(self.hessian, outer, len(means), True, rough=count < LEAST_PASSES)
        errors = np.sqrt(((both @ cov) * both).sum(axis=1)) + 1e-300
        error = (np.sqrt(np.abs(((both @ noise) * both).sum(axis=1))) / errors).max()
        outcome = Outcome(x, self.value, self.hessian, outer, noise, None)
        return outcome, float(error), float((np.abs(both @ step) / errors).max())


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

    def run(self, x: Floats, tol: float) -> Outcome:
        """With tol = 0, all the monitor's iterations are used, and judged by the default."""
        surface = self.surface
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
            x, window, done = self._settle(x, tol, patience)
            if window.count:
                outcome = window.judge(self.settings.precondition)[0]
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

    def _settle(self, x: Floats, tol: float, patience: int) -> tuple[Floats, Window, bool]:
        """Iterate until converged, or until the curvature should be measured again."""
        surface, monitor, settings = self.surface, self.monitor, self.settings
        strengths = principal(self.hessian)[0]
        rate = settings.learning_rate or 0.3 * (1 - settings.momentum)
        if not settings.precondition and settings.learning_rate is None:
            rate /= strengths.max()
        scale = rate * (inverse(self.hessian) if settings.precondition else np.eye(len(x)))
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
            outcome, error, step = window.judge(settings.precondition)
            monitor.note(f"Monte Carlo error {error:.2f} s.e.")
            goal, moved = tol or TOL, np.abs(outcome.x - self.anchor).max()
            surface.noise, spare = window.noise(), monitor.left > monitor.maxiter // 4
            needed = window.count * (error / goal) ** 2
            if (
                tol
                and spare
                and needed > 2.5 * AIM
                and surface.objective.sharpen(min(needed / AIM, 8))
            ):
                x, velocity = outcome.x if settings.precondition else x, 0 * velocity
                window, due, surface.noise = Window(surface, self.hessian), LEAST_PASSES, None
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
