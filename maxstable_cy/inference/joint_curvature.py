"""The curvature of a joint likelihood without noise, by at most one difference a site."""

import dataclasses
from typing import cast

import numpy as np

from .._base.types import Floats
from ..margins import Estimate
from ..margins.regression.estimate import Structure
from ..margins.regression.model import Regression
from ..objectives.joint import JointLikelihood
from ..optimize.curvature import smooth_curvature
from ..optimize.unconstrained import NonFiniteObjectiveError, UnconstrainedObjective
from .joint_space import JointSpace

STEP = 1e-6
"""That of a forward difference. It is short, because the curvature along a shift of all the sites
is a small difference of large terms."""


def joint_curvature(
    target: UnconstrainedObjective, point: Floats, gradient: Floats | None = None
) -> Floats:
    """Return minus the Hessian, as `smooth_curvature` does."""
    space, likelihood = cast(JointSpace, target.space), cast(JointLikelihood, target.objective)
    if space.basis.shape[1] <= space.margins.regression.sites:
        return smooth_curvature(target, point, gradient)
    size, hessian = space.size, np.empty((len(point), len(point)))
    gradient = target.gradient(point) if gradient is None else gradient
    for i, axis in enumerate(np.eye(size, len(point))):
        hessian[i] = hessian[:, i] = (gradient - target.gradient(point + STEP * axis)) / STEP
    theta, margins = likelihood.split(space.natural(point))
    to_local = margins.regression.local(space.vector_jacobian(point))
    to_local = to_local.reshape(-1, len(point) - size)
    with np.errstate(all="ignore"):
        hessian[size:, size:] = to_local.T @ _in_local(likelihood, theta, margins) @ to_local
    if not np.isfinite(hessian).all():
        raise NonFiniteObjectiveError(0)
    return (hessian + hessian.T) / 2


def _in_local(likelihood: JointLikelihood, theta: Floats, margins: Estimate) -> Floats:
    """Return the curvature in all the sites' local coefficients, site by site.

    Blocks are independent, so moving one site's u in all of them at once gives a column of every
    block's Hessian in u. The rest comes from the second derivatives of u and of the Jacobian.
    """
    dependence, slopes, rows = likelihood.dependence, margins.u_gradient, np.arange(len(margins.u))

    def in_data(u: Floats) -> Floats:
        dependence.set_data(u)
        return dependence.derivatives(theta, rows, 0).in_data

    here, sites = in_data(margins.u), np.arange(slopes.shape[1])
    hessian = np.empty(2 * slopes.shape[1:])
    for t in sites:
        column = (here - in_data(margins.u + STEP * (sites == t))) / STEP
        hessian[t] = np.tensordot(slopes[:, t], column[..., None] * slopes, (0, 0))
    hessian[sites, :, sites] += within_sites(margins, here, likelihood.multiplicity)
    return hessian.reshape(slopes[0].size, -1)


def within_sites(margins: Estimate, in_data: Floats, multiplicity: Floats) -> Floats:
    """Return each site's curvature, (sites, m, m), with the gradient in the data held fixed."""
    regression, local = margins.regression, margins.local
    none, ones = np.empty((regression.sites, 0)), np.ones(regression.sites)
    components = [dataclasses.replace(one, basis=none, own=ones) for one in regression.components]
    structure = Structure(Regression(components, regression.log_scale))

    def gradient(local: Floats) -> Floats:
        moved = Estimate(margins.x, structure, local.ravel())
        return moved.pull_back(in_data, multiplicity).sum(axis=1).reshape(local.shape)

    largest = np.abs(margins.u_gradient).max(axis=0)
    steps, here = STEP / np.where(largest > 0, largest, 1.0), gradient(local)
    changes = [here - gradient(local + steps * axis) for axis in np.eye(local.shape[1])]
    return np.stack(changes, axis=1) / steps[..., None]
