"""The log posterior and the evidence lower bound of a Gaussian, as objectives."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, solve_triangular
from scipy.special import ndtri

from .._base.types import Estimate, Floats, Ints
from ..optimize.objective import Objective
from ..optimize.unconstrained import UnconstrainedObjective
from .priors import Prior

STRIDE = 3.0
"""A unit of the mean's coordinates is so many of the first guess's standard deviations."""

LOG2_PAIRS = 12
"""The quasi-random sequence has 2^this points, more than the default maxiter."""

MAX_SHIFT, MAX_LOG_SCALE = 100.0, 7.0
"""The search stays this near to the first guess, which is far wider than it needs."""


@dataclass
class Box:
    """Coordinates that are an objective's parameters as they stand."""

    names: list[str]
    lower: Floats
    upper: Floats

    def natural(self, x: Floats) -> Floats:
        return x

    def jacobian(self, x: Floats) -> Floats:
        return np.eye(len(x))


class Gaussian(NamedTuple):
    """The law of mean + root @ e, for standard normal e. `root` is lower triangular."""

    mean: Floats
    root: Floats

    def at(self, normals: Floats) -> Floats:
        return self.mean + normals @ self.root.T


def spread_normals(size: int, power: int, shift: Floats | float = 0.0) -> Floats:
    """Return 2^power standard normal vectors, from Sobol' points rotated by `shift`."""
    from scipy.stats import qmc

    points = qmc.Sobol(size, scramble=False).random_base2(power)
    return ndtri((points + 0.5 ** (power + 1) + shift) % 1)


class LogPosterior(Objective):
    """A likelihood in the prior's coordinates, with an equal share of the prior in each row."""

    def __init__(self, likelihood: Objective, prior: Prior) -> None:
        super().__init__(likelihood.nobs)
        self.likelihood, self.prior, self.has_values = likelihood, prior, likelihood.has_values

    def __call__(self, params: Floats, rows: Ints, key: int) -> Estimate:
        return self._add_prior(self.likelihood, params, rows, key)

    def track(self, params: Floats, rows: Ints, key: int) -> Estimate:
        return self._add_prior(self.likelihood.track, params, rows, key)

    def _add_prior(
        self, evaluate: Callable[..., Estimate], params: Floats, rows: Ints, key: int
    ) -> Estimate:
        natural, jacobian, density, slope = self.prior.expand(params)
        self._jacobian = jacobian
        if not math.isfinite(density):
            return Estimate(np.full(len(rows), np.nan), np.full((len(rows), len(params)), np.nan))
        value, score = evaluate(natural, rows, key)
        return Estimate(value + density / self.nobs, score @ jacobian + slope / self.nobs)

    def prepare(self, params: Floats, key: int) -> None:
        self.likelihood.prepare(self.prior.natural(params), key)
        self.planned = self.likelihood.planned

    def adapt(self) -> None:
        self.likelihood.adapt()

    def increase_sample_size(self, factor: float) -> bool:
        return self.likelihood.increase_sample_size(factor)

    def half_difference(self) -> Floats | None:
        half = self.likelihood.half_difference()
        return None if half is None else half @ self._jacobian

    def budget_exhausted(self, tol: float) -> str | None:
        return self.likelihood.budget_exhausted(tol)


class ELBO(Objective):
    """E_q[log p(y, data) - log q(y)] for a Gaussian q, as one row.

    The parameters are q's mean and the lower triangle of its root (the diagonal in logs), both
    relative to `guess`. Each call takes the next antithetic pair of a quasi-random sequence.
    The likelihood stays as it was tuned at the mode: it would take the draws' spread for noise.
    """

    def __init__(self, joint: UnconstrainedObjective, guess: Gaussian, min_pairs: int) -> None:
        super().__init__(1)
        size = len(guess.mean)
        self._joint, self._guess, self._pairs = joint, guess, 0
        self._min_pairs = min_pairs
        self._normals = spread_normals(size, LOG2_PAIRS, joint.rng.random(size))
        self._columns, self._lines = np.triu_indices(size)  # the lower triangle, by columns
        names = joint.space.names
        cells = zip(self._lines, self._columns, strict=True)
        names = [*names, *(f"{names[i]}, {names[j]}" for i, j in cells)]
        of_root = np.where(self._lines == self._columns, MAX_LOG_SCALE, MAX_SHIFT)
        reach = np.r_[np.full(size, MAX_SHIFT), of_root]
        self.box = Box(names, -reach, reach)

    def gaussian(self, params: Floats) -> Gaussian:
        mean, root = self._relative(params)
        return Gaussian(self._guess.at(mean), self._guess.root @ root)

    def information(self, params: Floats) -> Floats:
        """Return q's Fisher information, the bound's curvature at its top for a normal target."""
        root = self._relative(params)[1]
        precision = np.linalg.inv(root @ root.T)
        columns = [precision[j:, j:].copy() for j in range(len(root))]
        for block, diagonal in zip(columns, np.diag(root), strict=True):
            block[0] *= diagonal
            block[:, 0] *= diagonal
            block[0, 0] += 1
        return block_diag(STRIDE**2 * precision, *columns)

    def __call__(self, params: Floats, rows: Ints, key: int) -> Estimate:
        q, root, joint = self.gaussian(params), self._relative(params)[1], self._joint
        e = self._normals[self._pairs % len(self._normals)]
        self._pairs += 1
        values, gradients = np.zeros(2), np.zeros((2, len(e)))
        for i, batch in enumerate(joint.batches()):
            for side, y in enumerate((q.at(e), q.at(-e))):  # on common random numbers
                value, score = joint.minibatch(y, batch, key ^ i)
                values[side] += value.sum()
                gradients[side] += score.sum(axis=0) @ self._guess.root
        # Minus log q is differentiated through the draw alone, so it cancels the target's slope.
        odd = (gradients[0] - gradients[1]) / 2 + solve_triangular(root.T, e)
        by_root = np.outer(odd, e) * np.where(np.eye(len(e)), root, 1)
        entropy = np.log(np.diag(q.root)).sum() + (e @ e + len(e) * math.log(2 * math.pi)) / 2
        gradient = np.r_[STRIDE * gradients.mean(axis=0), by_root[self._lines, self._columns]]
        return Estimate(np.array([values.mean() + entropy]), gradient[None])

    def settling(self) -> bool:
        return self._pairs < self._min_pairs

    def _relative(self, params: Floats) -> Gaussian:
        size = len(self._guess.mean)
        root = np.zeros((size, size))
        root[self._lines, self._columns] = params[size:]
        np.fill_diagonal(root, np.exp(np.diag(root)))
        return Gaussian(STRIDE * params[:size], root)
