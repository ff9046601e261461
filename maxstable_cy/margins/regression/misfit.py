"""How far the sites lie from formulas that give them no coefficients of their own.

Trend surfaces are seldom the whole truth. The sandwich measures how well the data fix the surfaces,
but a place also differs from them, and an interval for its return level must allow for that.
"""

import dataclasses

import numpy as np

from ..._base.types import Floats
from .estimate import Estimate, Structure
from .estimation import NoMaximumError
from .model import SHAPE, Regression

_MIN_SITES = 3
"""The spread about the surfaces needs this many sites beyond the surfaces' own coefficients."""

_FREEDOM = np.array([1.0, 0.5, 0.1])
"""The prior standard deviations of a site's loc, scale and shape about the surfaces, in
`Regression.units`. They only steady the fit that is linearised, so they are wide."""

_SIGNIFICANT = 3.0
"""A misfit counts if it is this many standard errors from none. The statistic is skewed, and with
the right formulas exceeds this in a few data sets of a hundred."""


def misfit_covariance(estimate: Estimate, refit: bool) -> Floats | None:
    """Return the covariance, (m, m), of a place's local coefficients about the formulas.

    It is None if the sites have coefficients of their own, or differ no more than chance allows.
    With `refit` the estimate is not yet the independence likelihood's.
    """
    regression, x = estimate.regression, estimate.x
    widths = [component.basis.shape[1] for component in regression.components[: SHAPE + 1]]
    if regression.owned or regression.sites < max(widths) + _MIN_SITES:
        return None
    levels = [k for k, width in enumerate(widths) if width]
    try:
        estimate = estimate.without([]) if refit else estimate
        freed = _freed(estimate, levels)
    except NoMaximumError:
        return None
    influence, variance = freed.site_steps(levels)
    count = np.isfinite(x).sum(axis=0)[:, None]
    step = influence.sum(axis=0) / count
    residual = (freed.local - estimate.local)[:, levels] + step
    # What each block adds to the error of a residual: through the site, less through the surfaces.
    error = (
        (influence - step) * np.isfinite(x)[..., None] / np.sqrt(count * np.maximum(count - 1, 1))
    )
    error -= np.moveaxis(regression.local(estimate.influence)[:, levels], -1, 0)

    unit = np.sqrt(np.median(variance, axis=0))
    weight = np.sqrt(count * (count > 1) / count[count > 1].sum())
    residual, error = weight * residual / unit, weight * error / unit
    excess = residual.T @ residual - np.einsum("ija,ijb->ab", error, error)
    # With no misfit, the trace is a sum over pairs of independent blocks of their errors' products.
    products = np.einsum("ija,kja->ik", error, error, optimize=True)
    np.fill_diagonal(products, 0.0)
    if np.trace(excess) <= _SIGNIFICANT * np.sqrt(2 * (products**2).sum()):
        return None
    variances, axes = np.linalg.eigh(excess)
    covariance = np.zeros((len(regression.components),) * 2)
    # Fitting the surfaces has taken up some of the deviations, and is itself in error by as much.
    inflation = (regression.sites + max(widths)) / (regression.sites - max(widths))
    positive = (axes * np.maximum(variances, 0)) @ axes.T
    covariance[np.ix_(levels, levels)] = inflation * positive * np.outer(unit, unit)
    return covariance


def _freed(estimate: Estimate, levels: list[int]) -> Estimate:
    """Refit with a deviation at each site in each of these levels."""
    old = estimate.regression
    components = list(old.components)
    for k in levels:
        components[k] = dataclasses.replace(components[k], own=np.ones(old.sites))
    structure = Structure(Regression(components, old.log_scale))
    spread = old.units(estimate.local)[:, levels] * _FREEDOM[levels]
    structure.penalty[old.size :] = spread.ravel() ** -2.0
    start = np.r_[estimate.vector, np.zeros(spread.size)]
    return Estimate(estimate.x, structure, structure.maximise(estimate.x, start))
