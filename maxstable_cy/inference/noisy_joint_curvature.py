"""The curvature of the full joint likelihood, whose gradient has Monte Carlo noise.

Differences measure it in the dependence and in the margins' flattest directions, which make most of
a return level's error. In the others it is that of a Gaussian field with a like dependence, brought
to the measured size. docs/math/joint.md has the method, and its accuracy.
"""

from typing import cast

import numpy as np
from scipy.linalg import block_diag
from scipy.spatial.distance import squareform

from .._base.types import Floats, Ints
from ..objectives.joint import JointLikelihood
from ..objectives.sequential_bound import USUAL_SWEEPS, SequentialBound
from ..optimize.curvature import MAX_RETREATS, ROUGH, difference
from ..optimize.matrices import positive_eigh
from ..optimize.unconstrained import NonFiniteObjectiveError, UnconstrainedObjective
from .joint_curvature import within_sites
from .joint_space import JointSpace

MEASURED, MEASURED_ROUGHLY = 24, 3
"""The margins' directions that are measured one by one: for standard errors, which are then within
about 10% of those from all directions, and for a curvature that only sets the steps."""

BAND, ROUGH_BAND = 2, 8
"""Each further band of directions ends at this multiple of the number before it."""

STEP_IN_ERRORS, SHORT_STEP, LONG_STEP = 12, 0.05, 0.6
"""A difference is so many standard errors long, between two limits. The longest moves u by 0.3,
about as far as the curvature stays the same."""

MAX_BENDING, MIN_BENT_REPEATS = 2, 6
"""Where `bending` is this many times the curvature, that is a small difference of two terms, and
is measured as a whole. The gradient's variance at the centre then understates the noise, so there
are at least enough repeats to show it."""

LEVEL_POWER = 0.15
"""High values constrain the margins less than low ones, so each u enters that field times
exp(-u times this). Without that, return levels' errors are up to 30% too small."""

MIN_VARIANCE = 1e-3
"""That of the Gaussian field in any direction. It keeps sites that nearly coincide from making the
field's precision singular."""


def noisy_joint_curvature(
    target: UnconstrainedObjective,
    x: Floats,
    guess: Floats,
    precision: float,
    most: int,
    blocks: Ints | None = None,
) -> Floats:
    """Return minus the Hessian, as `noisy_curvature` does."""
    tangent = _Tangent(target, x, np.arange(target.nobs) if blocks is None else blocks)
    size, (model, modes) = tangent.space.size, positive_eigh(tangent.gaussian_curvature())
    basis = block_diag(np.eye(size), modes)
    measured, band = (MEASURED_ROUGHLY, ROUGH_BAND) if precision > ROUGH else (MEASURED, BAND)
    count = min(len(x), size + measured)
    eigenvalues, rotation = positive_eigh(basis[:, :count].T @ guess @ basis[:, :count])
    basis[:, :count] = basis[:, :count] @ rotation
    bending = basis.T @ tangent.bending() @ basis

    hessian, weights, noise = np.zeros(guess.shape), np.zeros(len(x)), np.zeros(len(x))
    variances, most = tangent.variances(basis[:, :count]), most * tangent.parts
    for i, length in enumerate(_length(eigenvalues)):
        step = length * basis[:, i]
        draws: list[Floats] = []
        bent = abs(bending[i, i]) > MAX_BENDING * eigenvalues[i] and tangent.has_room(step)
        least = MIN_BENT_REPEATS if bent and precision <= ROUGH else 1
        while len(draws) < most:
            if bent:
                draws.append(tangent.bent_difference(step) @ basis - bending[i])
            else:
                draws.append(tangent.difference(step) @ basis)
            hessian[i], seen = np.mean(draws, axis=0), np.var(draws, axis=0)[i]
            noise[i] = np.sqrt(max(variances[i] / (2 * length**2), seen) / len(draws))
            if len(draws) >= least and noise[i] <= precision * (hessian[i, i] + bending[i, i]):
                break
        weights[i] = len(draws) * length**2 * eigenvalues[i]
    # An entry is measured along both of its axes, and leans on the less noisy measurement.
    hessian[:count] *= weights[:count, None] / (weights[:count, None] + weights)
    hessian += hessian.T
    rest = np.arange(count, len(x))
    hessian[rest, rest] = _calibrated(
        tangent, basis[:, count:], model[count - size :], measured, band
    )

    # A direction whose curvature is lost in the noise is given the size of the noise.
    eigenvalues, rotation = positive_eigh(hessian + bending)
    axes = basis @ rotation
    return (axes * np.maximum(eigenvalues, np.sqrt(noise**2 @ rotation**4))) @ axes.T


def _length(curvature: Floats) -> Floats:
    return np.clip(STEP_IN_ERRORS / np.sqrt(curvature), SHORT_STEP, LONG_STEP)


def _calibrated(
    tangent: "_Tangent", axes: Floats, model: Floats, before: int, growth: int
) -> Floats:
    """Scale the `model` curvature along `axes` band by band, by a difference across each band.

    Every block takes its own random signs, so that the terms between two axes average out.
    """
    out, start = model.copy(), 0
    while start < len(model):
        band = slice(start, growth * (before + start) - before)
        signs = tangent.rng.choice([-1.0, 1.0], (len(model[band]), tangent.nobs))
        steps = axes[:, band] @ (signs / np.sqrt(len(signs) * model[band, None]))
        length = float(_length(1 / np.square(steps).sum(axis=0).mean()))
        out[band] *= abs(tangent.curvature_along(steps, length))
        start = band.stop
    return out


class _Tangent:
    """The likelihood of some `rows` near a point, with u taken as linear in the margins.

    No step can then leave a GEV's support. `bending` supplies what the line leaves out.
    """

    def __init__(self, target: UnconstrainedObjective, point: Floats, rows: Ints) -> None:
        self.space, self._target = cast(JointSpace, target.space), target
        self._likelihood = cast(JointLikelihood, target.objective)
        self._dependence = cast(SequentialBound, self._likelihood.dependence)
        self._theta, self._margins = self._likelihood.split(self.space.natural(point))
        if not self._margins.in_support:
            raise NonFiniteObjectiveError(0)
        self._point, self._rows, self.nobs, self.rng = point, rows, target.nobs, target.rng
        self._basis, self._whole = self.space.vector_jacobian(point), target.nobs / len(rows)
        self.parts = max(1, self._dependence.samples // USUAL_SWEEPS)

    def variances(self, axes: Floats) -> Floats:
        """Return that of the gradient along each axis at one end of a difference, or 0 if unknown.

        Most directions need little work, so a difference takes one of an iteration's `parts`.
        """
        if (cov := self._target.gradient_cov) is None:
            return np.zeros(axes.shape[1])
        return self.parts * np.abs((cov @ axes * axes).sum(axis=0))

    def gaussian_curvature(self) -> Floats:
        """Return that in z of a Gaussian field whose correlation is 1 - (theta - 1)^2.

        Here theta is the pair's extremal coefficient. At short distances, that is the spectral
        functions' own variogram but for a factor.
        """
        margins, sites = self._margins, self._margins.regression.sites
        law = self._dependence.laws(self._theta)
        coefficients = law.pair_coefficients(*np.triu_indices(sites, 1), sites)
        correlation, seen = 1 - squareform((coefficients - 1) ** 2), ~np.isnan(margins.x)
        to_local, total = margins.regression.local(self._basis), np.zeros(2 * self._basis.shape[1:])
        weights = np.exp(-LEVEL_POWER * np.nan_to_num(margins.u))
        weighted = weights[..., None] * margins.u_gradient
        patterns, pattern_of = np.unique(seen, axis=0, return_inverse=True)
        for k, pattern in enumerate(patterns):
            variances, axes = np.linalg.eigh(correlation[np.ix_(pattern, pattern)])
            whitener = (axes / np.sqrt(np.maximum(variances, MIN_VARIANCE))).T
            for slopes in weighted[pattern_of.ravel() == k]:
                white = whitener @ np.einsum("ta,taz->tz", slopes, to_local)[pattern]
                total += white.T @ white
        return total

    def bending(self) -> Floats:
        """Return the curvature that comes from the second derivatives of u and the Jacobian."""
        margins, size = self._margins, self.space.size
        in_data = self._gradients(np.zeros(size), 0.0, self._target.key())[1]
        multiplicity = np.zeros(in_data.shape)
        multiplicity[self._rows] = self._whole * self._likelihood.multiplicity[self._rows]
        to_local = margins.regression.local(self._basis)
        moved = within_sites(margins, in_data, multiplicity) @ to_local
        bending = np.tensordot(to_local, moved, ((0, 1), (0, 1)))
        return block_diag(np.zeros((size, size)), (bending + bending.T) / 2)

    def difference(self, step: Floats) -> Floats:
        """Return minus the gradient's change per unit length along `step`."""
        size, margins = self.space.size, self._margins
        in_x, in_data = self._change(step[:size], margins.u_change(self._basis @ step[size:]))
        in_z = margins.pull_back(in_data).sum(axis=1) @ self._basis
        return np.r_[in_x, in_z] / np.linalg.norm(step)

    def has_room(self, step: Floats) -> bool:
        """Say whether the data are possible under the margins at both ends of a difference."""
        ends = (self.space.vector(self._point + h * step) for h in (-1, 1))
        return all(self._margins.moved(vector).in_support for vector in ends)

    def bent_difference(self, step: Floats) -> Floats:
        """Return `difference` with its bending, by moving the margins themselves."""
        with self._dependence.with_sweeps(self._dependence.samples // self.parts):
            return difference(self._target, self._point, step, self._rows)

    def curvature_along(self, steps: Floats, length: float) -> float:
        """Return the sum of the blocks' curvatures in z, each along its own column of `steps`."""
        size, margins = self.space.size, self._margins
        local = margins.regression.local(self._basis @ steps[size:])
        move = np.einsum("jta,taj->jt", margins.u_gradient, local)
        factor = length / np.sqrt(np.square(steps).sum(axis=0).mean())
        return float(np.vdot(self._change(np.zeros(size), factor * move)[1], move) / factor)

    def _change(self, in_x: Floats, in_u: Floats) -> tuple[Floats, Floats]:
        """Return half the fall of both gradients from one side of the point to the other."""
        key = self._target.key()
        for shrink in 0.25 ** np.arange(MAX_RETREATS):
            try:
                below, above = (self._gradients(h * in_x, h * in_u, key) for h in (-shrink, shrink))
                return (below[0] - above[0]) / (2 * shrink), (below[1] - above[1]) / (2 * shrink)
            except NonFiniteObjectiveError as error:
                failure = error
        raise failure

    def _gradients(self, in_x: Floats, in_u: Floats | float, key: int) -> tuple[Floats, Floats]:
        """Return the gradient in x and that in every block's u, after these moves of both."""
        dependence, size, rows = self._dependence, self.space.size, self._rows
        point = np.r_[self._point[:size] + in_x, self._point[size:]]
        dependence.set_data(self._margins.u + in_u)
        self._target.evaluations += 1
        in_data = np.zeros(self._margins.u.shape)
        theta = self._likelihood.split(self.space.natural(point))[0]
        with np.errstate(all="ignore"), dependence.with_sweeps(dependence.samples // self.parts):
            _, score, in_data[rows] = dependence.derivatives(theta, rows, key)
        in_data[np.isnan(self._margins.u)] = 0
        if not np.isfinite(score.sum() + in_data.sum()):
            raise NonFiniteObjectiveError(int(rows[0]))
        score = score.sum(axis=0) @ self.space.jacobian(point)[:size, :size]
        return self._whole * score, self._whole * in_data
