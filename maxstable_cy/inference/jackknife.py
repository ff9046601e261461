"""How a likelihood's score changes when a group of blocks is left out and the margins refitted.

Scores are in the unconstrained coordinates x of the parameters at `known`.
"""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .._base.types import Floats, Ints
from ..objectives.base import Likelihood
from ..optimize.curvature import FORWARD_STEP
from ..optimize.matrices import positive_eigh
from .fitting import Problem
from .space import Space

MAX_GROUPS = 100
"""More blocks are left out in this many groups, as each costs a refit of the margins. A standard
error from 100 groups is good to about 7%."""

STEP_IN_ERRORS, SHORT_STEP, LONG_STEP = 6, 0.2, 0.45
"""A difference of a Monte Carlo gradient is so many standard errors long, between two limits. Its
bias, about step^2 / 6, is then at most 3%."""

PRECISION, MAX_REPEATS = 0.07, 12
"""Monte Carlo differences are repeated until a standard error has this relative error."""


def jackknife_groups(nobs: int) -> list[Ints]:
    """Return the blocks to leave out together. A group is spread over the whole record."""
    return [np.arange(first, nobs, MAX_GROUPS) for first in range(min(nobs, MAX_GROUPS))]


@dataclass(frozen=True)
class Jackknife:
    """The estimate x, the groups, and by how much leaving out each changes the other blocks' u."""

    space: Space
    u: Floats
    x: Floats
    known: Ints
    groups: list[Ints]
    changes: np.ndarray  # (groups, blocks, sites), in single precision to halve the memory

    @classmethod
    def of(
        cls, problem: Problem, x: Floats, known: Ints, refitted: Iterable[Floats]
    ) -> "Jackknife":
        groups = jackknife_groups(len(problem.u))
        changes = np.empty((len(groups), *problem.u.shape), np.float32)
        for change, rows, u in zip(changes, groups, refitted, strict=True):
            change[:] = np.nan_to_num(u - problem.u, nan=0, posinf=0, neginf=0)
            change[rows] = 0
        return cls(problem.space, problem.u, x, known, groups, changes)

    def at(self, sites: Ints) -> "Jackknife":
        """Return the same for an objective that reads only these columns of the data."""
        if len(sites) == self.u.shape[1]:
            return self
        u, changes = self.u.take(sites, axis=1), self.changes.take(sites, axis=2)
        return dataclasses.replace(self, u=u, changes=changes)

    def smooth_scores(self, objective: Likelihood) -> Floats:
        """Return what each group adds to the score: (direct or through the margins, groups, x).

        By the symmetry of second derivatives, the score's derivative in the data is the
        derivative in x of the gradient in the data. So one difference serves all the groups.
        """
        direct, here = self._gradients(objective, np.zeros(len(self.known)), 0)
        steps = FORWARD_STEP * np.eye(len(self.known))
        ahead = [self._gradients(objective, step, 0)[1] for step in steps]
        terms = [self._through_margins((there - here) / FORWARD_STEP) for there in ahead]
        return np.array([direct, np.sum(terms, axis=2).T])

    def noisy_scores(
        self, objective: Likelihood, hessian: Floats, scores: Floats | None, key: int
    ) -> Floats:
        """Do the same for a Monte Carlo objective, by long differences along H's eigenvectors.

        `scores` are the blocks' own in x, if the fit has kept them.
        """
        eigenvalues, eigenvectors = positive_eigh(hessian)
        rng = np.random.default_rng(key)
        along = [
            self._noisy_difference(objective, axis, curvature, rng)
            for axis, curvature in zip(eigenvectors.T, eigenvalues, strict=True)
        ]
        if scores is None:
            direct = self._gradients(objective, np.zeros(len(self.known)), key)[0]
        else:
            direct = np.array([scores[rows].sum(axis=0)[self.known] for rows in self.groups])
        return np.array([direct, np.transpose(along) @ eigenvectors.T])

    def _noisy_difference(
        self, objective: Likelihood, axis: Floats, curvature: float, rng: np.random.Generator
    ) -> Floats:
        """Return what each group adds to the score through the margins, along one axis.

        The repeats come in a row, so that a Markov chain has to settle only once at each end.
        """
        length = np.clip(STEP_IN_ERRORS / np.sqrt(curvature), SHORT_STEP, LONG_STEP)
        ends, terms = [self._moved(h * axis)[0] for h in (-length, length)], []
        for repeats in range(1, MAX_REPEATS + 1):
            key = int(rng.integers(1 << 63))
            below, above = (objective.data_gradient(params, key) for params in ends)
            terms.append(self._through_margins((above - below) / (2 * length)))
            if repeats > 1 and _precise(np.array(terms), curvature):
                break
        return np.mean(terms, axis=0).sum(axis=1)

    def curvature(self, objective: Likelihood) -> Floats:
        """Return minus the Hessian of an objective without noise."""
        rows, steps = np.arange(objective.nobs), FORWARD_STEP * np.eye(len(self.known))
        here = self._scores(objective, 0 * steps[0], rows).sum(axis=0)
        ahead = np.array([self._scores(objective, step, rows).sum(axis=0) for step in steps])
        slopes = (here - ahead) / FORWARD_STEP
        return (slopes + slopes.T) / 2

    def score_changes(self, objective: Likelihood, influence: Floats) -> Floats:
        """Return the change in the whole score as each group and its `influence` on x are removed.

        It is evaluated, where the methods above give it only to first order.
        """
        blocks, count, scores = np.arange(len(self.u)), len(self.groups), []
        whole = self._scores(objective, 0 * influence[0], blocks).sum(axis=0)
        room = (self.space.lower - self.x)[self.known], (self.space.upper - self.x)[self.known]
        for rows, change, move in zip(self.groups, self.changes, influence, strict=True):
            objective.set_data(self.u + change)
            step = np.clip(-move * count / (count - 1), *room)
            scores.append(self._scores(objective, step, np.delete(blocks, rows)).sum(axis=0))
        objective.set_data(self.u)
        return np.array(scores) - whole

    def _through_margins(self, slope: Floats) -> Floats:
        """Return what each group adds to each block's score, given that score's slope in u."""
        return -np.array([np.einsum("jt,jt->j", change, slope) for change in self.changes])

    def _moved(self, step: Floats) -> tuple[Floats, Floats]:
        """Return the parameters at a step from x, and their derivatives along the known axes."""
        x, space = self.x.copy(), self.space
        x[self.known] += step
        return space.natural(x), space.jacobian(x)[:, self.known]

    def _scores(self, objective: Likelihood, step: Floats, rows: Ints) -> Floats:
        params, jacobian = self._moved(step)
        return objective(params, rows, 0).score @ jacobian

    def _gradients(self, objective: Likelihood, step: Floats, key: int) -> tuple[Floats, Floats]:
        """Return each group's score in x, and each block's gradient in the data."""
        params, jacobian = self._moved(step)
        _, score, in_data = objective.derivatives(params, np.arange(objective.nobs), key)
        return np.array([score[rows].sum(axis=0) for rows in self.groups]) @ jacobian, in_data


def _precise(terms: Floats, curvature: float) -> bool:
    """Say whether the variance that comes from `terms`, (repeats, groups, blocks), is good enough.

    The noise both inflates that sum of squares and scatters it. The blocks' noises are mostly
    independent, so a few repeats measure the scatter block by block. Their sum shows the rest.
    """
    by_group = terms.sum(axis=2)
    mean = by_group.mean(axis=0) - by_group.mean()
    along = mean @ terms
    scatter = max(along.var(axis=0, ddof=1).sum(), along.sum(axis=1).var(ddof=1)) / len(terms)
    inflation = by_group.var(axis=0, ddof=1).sum() / len(terms)
    return max(np.sqrt(scatter), inflation / 2) <= PRECISION * (curvature + mean @ mean)
