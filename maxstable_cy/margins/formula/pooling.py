"""The sizes and ranges of fields, estimated from the data.

One step of Fisher scoring from a fit gives each site an estimate y of its own level, which is
nearly normal (as in Max-and-Smooth, Hrafnkelsson et al., arXiv 1907.04763). For each field,

    y = X b + surface + deviation + error,

and the sizes and the range maximise the restricted likelihood of y times a weak prior. Sites share
their storms, so the errors are correlated, and would pass for a surface if taken as independent.
Their correlation is measured from the blocks' scores.
"""

import dataclasses
from collections.abc import Mapping

import numpy as np
import scipy
from scipy.linalg import lapack
from scipy.spatial.distance import cdist

from ..._base.types import Floats
from ..regression.estimate import Estimate
from ..regression.estimation import gumbel_start
from ..regression.model import SHAPE
from .design import Design
from .fields import Field, matern
from .structure import FormulaStructure

_ROUNDS = 2
"""The first round linearises about a barely pooled fit, and the second about the pooled one."""

_MAX_SITES = 500
"""Three numbers need no more sites than this, and the cost grows with the cube of their count."""

_SHAPE_SPREAD = 0.05
"""The prior mean of each of the shape's two standard deviations. It gives a chance of 5% that one
exceeds 0.15, which would mix bounded and very heavy tails in one network."""

_RANGE_SHARE, _RANGE_SPREAD = 0.7, 1.0
"""The range is log-normal about this share of the network's diagonal, with this standard deviation
of its log. The data say little of a range beyond the network, or below the sites' spacing."""

_MAX_LOG_FACTOR = 8.0
"""The search keeps each size within exp(8) of its prior's centre, where all is well conditioned."""

_ERROR_RANGES = 2.0 ** np.arange(-7, 3)
"""The errors' correlation is a mixture of exponentials with these shares of the diagonal."""

_MIN_OWN_ERROR = 0.02
"""The least share of a site's error variance that is its own, which keeps their matrix regular."""


def fit_fields(
    x: Floats, design: Design, fields: Mapping[int, Field] | None = None
) -> tuple[FormulaStructure, Floats]:
    """Fit the coefficients, and in turn with them the fields' sizes unless those are given."""
    structure, vector = _barely_pooled(x, design)
    for _ in range(_ROUNDS if fields is None else 1):
        estimate = Estimate(x, structure, vector)
        new = FormulaStructure(design, fields or _estimate_fields(estimate, design))
        # The search starts where every site keeps the law that it has, through its deviation.
        start = np.zeros(new.regression.size)
        start[new.terms.positions] = vector[structure.terms.positions]
        gap = estimate.local - new.regression.local(start)
        for k in new.fields:
            start[new.regression.own_slice(k)] = gap[:, k]
        structure, vector = new, new.maximise(x, start)
    return structure, vector


def _barely_pooled(x: Floats, design: Design) -> tuple[FormulaStructure, Floats]:
    """A fit with no surfaces, and deviations so wide that only the shape is much shrunk."""
    structure = FormulaStructure(design, {})
    regression, owned = structure.regression, np.zeros(structure.regression.size)
    for k in design.with_field:
        owned[regression.own_slice(k)] = 1.0
    # With a ridge of 1 / 100, even a site with one value keeps nearly its own level.
    start = gumbel_start(x, regression, owned / 100)
    local = regression.local(start)
    own = local - regression.shared_part(start)
    units = np.median(regression.units(local), axis=0)
    for k in design.with_field:
        width = _SHAPE_SPREAD if k == SHAPE else np.hypot(own[:, k].std(), units[k] / 3)
        structure.penalty[regression.own_slice(k)] = width**-2
    return structure, structure.maximise(x, start)


def _estimate_fields(estimate: Estimate, design: Design) -> dict[int, Field]:
    regression = estimate.regression
    levels = [k for k in regression.owned if regression.components[k].regressor is None]
    influences, variances = estimate.site_steps(levels)
    sites = np.flatnonzero(np.isfinite(estimate.x).any(axis=0))
    if len(sites) > _MAX_SITES:  # at random, so that near pairs remain
        sites = np.sort(np.random.default_rng(0).choice(sites, _MAX_SITES, replace=False))
    seen, network = np.isfinite(estimate.x[:, sites]), design.network
    count, diagonal = seen.sum(axis=0), network.diagonal or 1.0
    distance = cdist(network.points[sites], network.points[sites]) / diagonal
    fields = {}
    for k in design.with_field:
        influence, variance = (
            influences[:, sites, levels.index(k)],
            variances[sites, levels.index(k)],
        )
        step, error = influence.sum(axis=0) / count, np.sqrt(variance / count)
        correlation = _error_correlation((influence - step) * seen, seen, distance)
        fixed = regression.components[k].basis[sites, : len(design.triangles[k])]
        y = estimate.local[sites, k] + step
        residuals = y - fixed @ np.linalg.lstsq(fixed, y, rcond=None)[0]
        unit = _SHAPE_SPREAD if k == SHAPE else np.hypot(residuals.std(), np.median(error))
        error = error / unit
        field = _fit_field(residuals / unit, fixed, correlation * np.outer(error, error), distance)
        fields[k] = dataclasses.replace(
            field,
            surface=field.surface * unit * bool(len(design.knots)),
            deviation=field.deviation * unit,
            range=field.range * diagonal,
        )
    return fields


def _error_correlation(influence: Floats, seen: np.ndarray, distance: Floats) -> Floats:
    """The correlation between the sites' mean influences.

    That of one block's influences is smoothed over distance, as a few dozen blocks cannot fill a
    matrix. It counts for two sites in proportion to the blocks that they share.
    """
    count, shared = seen.sum(axis=0), seen.T.astype(float) @ seen
    spread = np.sqrt((influence**2).sum(axis=0) / count)
    standard = np.divide(influence, spread, out=np.zeros_like(influence), where=spread > 0)
    pairs = np.triu(shared > 0, 1)
    ranges = [*_ERROR_RANGES, np.inf]
    weights = np.zeros(len(ranges))
    if pairs.any():
        root = np.sqrt(shared[pairs])
        kernels = np.exp(-distance[pairs][:, None] / ranges) * root[:, None]
        products = (standard.T @ standard)[pairs] / root
        weights = scipy.optimize.nnls(kernels, products, maxiter=1000)[0]
    weights /= max(1, weights.sum() / (1 - _MIN_OWN_ERROR))
    correlation = sum(w * np.exp(-distance / r) for w, r in zip(weights, ranges, strict=True) if w)
    correlation = correlation * shared / np.sqrt(np.outer(count, count))
    np.fill_diagonal(correlation, 1.0)
    return correlation


def _fit_field(y: Floats, fixed: Floats, errors: Floats, distance: Floats) -> Field:
    """The posterior mode of the logs of a field's sizes and range, in units of their priors.

    Each size is exponential with mean 1. On the log scale the mode is never at zero, so a field
    that the data cannot rule out still widens the intervals.
    """
    identity = np.eye(len(y))

    def cost(logs: Floats) -> tuple[float, Floats]:
        surface, deviation, range_ = np.exp(logs) * [1, 1, _RANGE_SHARE]
        smooth = surface**2 * matern(distance / range_)
        precision, log_determinant = _restricted(smooth + deviation**2 * identity + errors, fixed)
        weighted = precision @ y
        slope = (precision - np.outer(weighted, weighted)) / 2  # in the covariance matrix
        h = np.sqrt(12) * distance / range_
        gradient = [
            2 * np.vdot(slope, smooth) + surface - 1,
            2 * deviation**2 * np.trace(slope) + deviation - 1,
            np.vdot(slope, smooth * h * h / (1 + h)) + logs[2] / _RANGE_SPREAD**2,
        ]
        prior = surface + deviation - logs[0] - logs[1] + (logs[2] / _RANGE_SPREAD) ** 2 / 2
        return (log_determinant + y @ weighted) / 2 + prior, np.array(gradient)

    bounds = [(-_MAX_LOG_FACTOR, _MAX_LOG_FACTOR / 2)] * 3
    logs = scipy.optimize.minimize(cost, [-0.5, -1.0, 0.0], jac=True, bounds=bounds, tol=1e-7).x
    surface, deviation, range_ = np.exp(logs) * [1, 1, _RANGE_SHARE]
    smooth, own = surface**2 * matern(distance / range_), deviation**2 * identity
    penalty = _surface_penalty(smooth, own, fixed, errors)
    return Field(float(surface), float(deviation), float(range_), penalty)


def _surface_penalty(smooth: Floats, own: Floats, fixed: Floats, errors: Floats) -> float:
    """Find the multiple of the surface's prior precision that gives the least expected error.

    The coefficients are fitted as if the errors were independent. With N the diagonal of `errors`
    and P the restricted precision under that assumption, the fitted levels are y - N P y, and
    their mean squared error under the true covariances has a closed form.
    """
    variance, total = np.diag(errors), smooth + own + errors

    def risk(log_penalty: float) -> float:
        working = smooth * np.exp(-log_penalty) + own + np.diag(variance)
        shrinkage = variance[:, None] * _restricted(working, fixed)[0]
        return float(np.vdot(shrinkage, shrinkage @ total - 2 * errors))

    bounds = 0.0, np.log(len(errors))  # at worst, all sites together know as much as one
    best = scipy.optimize.minimize_scalar(risk, bounds=bounds, options={"xatol": 0.1})
    return float(np.exp(best.x))


def _restricted(covariance: Floats, fixed: Floats) -> tuple[Floats, float]:
    """The precision of what the columns `fixed` leave unexplained, and the log-determinant."""
    root = np.linalg.cholesky(covariance)
    lower = np.tril(lapack.dpotri(root, lower=True)[0])
    precision = lower + np.tril(lower, -1).T
    weighted = precision @ fixed
    normal = fixed.T @ weighted
    log_determinant = 2 * np.log(np.diag(root)).sum() + np.linalg.slogdet(normal)[1]
    return precision - weighted @ np.linalg.solve(normal, weighted.T), log_determinant
