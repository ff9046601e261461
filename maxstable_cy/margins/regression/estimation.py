"""The maximum of a regression's penalised independence likelihood, by Newton's method."""

import numpy as np

from ..._base.types import Floats
from .. import gev
from ..newton import MAX_HALVINGS, MAX_STEPS, SETTLED, SETTLED_IF_STUCK
from .arrowhead import Arrowhead, made_positive
from .model import FACTOR, LOC, SCALE, SHAPE, Regression


class NoMaximumError(ValueError):
    """The search ended without a maximum, at the loc, scale and shape in `params`."""

    def __init__(self, params: Floats) -> None:
        super().__init__("the likelihood has no maximum")
        self.params = params


def maximise_penalised(
    x: Floats, regression: Regression, penalty: Floats, start: Floats, last_step: float = 0.0
) -> Floats:
    """The vector that maximises the log-likelihood less half of `penalty` times its squares.

    The search ends early after a step that is shorter than `last_step` standard errors.
    """

    def objective(vector: Floats) -> float:
        params = regression.params(regression.local(vector))
        if not (params[..., SHAPE] > -1).all():  # below that the likelihood is unbounded
            return -np.inf
        return gev.loglike(x, params).sum() - penalty @ vector**2 / 2

    vector, best, decrement = start, objective(start), np.inf
    for _ in range(MAX_STEPS if np.isfinite(best) else 0):
        scores, information = regression.derivatives(x, regression.local(vector))
        gradient = regression.gather(scores.sum(axis=0)) - penalty * vector
        try:
            step = curvature(regression, information, penalty).solve(gradient)
        except np.linalg.LinAlgError:
            break
        if (decrement := float(gradient @ step)) <= SETTLED:
            break
        trials = (vector + step / 2**halvings for halvings in range(MAX_HALVINGS))
        better = next(((v, value) for v in trials if (value := objective(v)) > best), None)
        if better is None:
            break
        vector, best = better
        if decrement < last_step**2:
            return vector
    if not decrement < SETTLED_IF_STUCK:
        raise NoMaximumError(regression.params(regression.local(vector)))
    return vector


def curvature(regression: Regression, information: Floats, penalty: Floats) -> Arrowhead:
    """The penalised information, or where that is not positive definite a matrix that is."""
    try:
        return Arrowhead(regression, information, penalty)
    except np.linalg.LinAlgError:
        with np.errstate(all="ignore"):
            return Arrowhead(regression, made_positive(information), penalty)


def gram(x: Floats, slopes: Floats) -> Floats:
    """Each site's sum of slopes' slopes over its values, from (blocks, sites, rows, m)."""
    seen = ~np.isnan(x)
    weights = seen.sum(axis=0)[None] if len(slopes) == 1 else seen
    return np.einsum("ij,ijpa,ijpb->jab", weights.astype(float), slopes, slopes, optimize=True)


def gumbel_start(x: Floats, regression: Regression, ridge: Floats) -> Floats:
    """Gumbel laws, which have no end for a value to lie beyond, by least squares.

    `ridge` is positive for the coefficients that will be penalised, and otherwise zero.
    """
    regressors, seen = regression.regressors(), ~np.isnan(x)
    gauged = seen.any(axis=0)
    normal = Arrowhead(regression, gram(x, regressors), ridge)

    def nearest(predictor: int, levels: Floats) -> Floats:
        """The vector whose predictor is nearest to a level for each gauged site."""
        target = np.zeros(regression.sites)
        target[gauged] = levels
        moments = ((seen * target)[..., None] * regressors[:, :, predictor]).sum(axis=0)
        return normal.solve(regression.gather(moments))

    def fitted(vector: Floats, predictor: int) -> Floats:
        return regression.params(regression.local(vector))[:, gauged, predictor]

    values = x[:, gauged]
    centres = np.nanquantile(values, np.exp(-1), axis=0)
    factor = np.zeros(regression.size)
    if regression.has_factor and (centres > 0).all() and regression.components[LOC].own is None:
        factor = nearest(FACTOR, np.log(centres) - np.log(centres).mean())
    multiplier = np.exp(np.einsum("ija,ja->ij", regressors[:, :, FACTOR], regression.local(factor)))
    multiplier = multiplier.mean(axis=0)[gauged]
    start = factor + nearest(LOC, centres / multiplier)

    # The scale must cover the lowest values too, as the Gumbel density falls fastest there.
    residuals = values - fitted(start, LOC)
    spread = np.maximum(np.nanmedian(np.abs(residuals), axis=0), -np.nanmin(residuals, axis=0) / 3)
    spread = np.maximum(spread, np.median(spread) / 3)
    with np.errstate(divide="ignore", invalid="ignore"):
        link = np.log if regression.log_scale else np.asarray
        scale = nearest(SCALE, link(spread / multiplier))
        if not (fitted(start + scale, SCALE) > spread / 3).all():
            widest = np.nanmax(np.abs(residuals) / multiplier)
            scale = nearest(SCALE, link(np.full_like(spread, widest)))
    return start + scale
