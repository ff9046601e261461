"""What estimating the margins first does to the estimate of the dependence.

The method is a jackknife over blocks that refits the margins but not the dependence, whose change
follows from derivatives. docs/math/two_step.md derives it. Everything is in the unconstrained
coordinates x of the parameters that have a standard error; the others are held fixed.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._base.types import Floats, Ints
from ..likelihood.weights import max_observed
from ..objectives.guides import bound_of
from ..optimize.matrices import inverse, positive_eigh
from .fitting import Fit, Problem
from .jackknife import Jackknife
from .settings import Settings
from .surrogate import surrogate

MIN_CURVATURE = 0.5
"""The least curvature that a surrogate is granted in any direction, as a share of the fit's own.
Where it has less it knows too little of the parameters, and would magnify its noise."""


class MarginEffect(NamedTuple):
    """How each group of blocks moves the estimate, and the bias that results.

    `direct` is the move through the group's own score, and `through_margins` that through the
    other blocks' transformed values. Both are (groups, parameters), and sum to 0 over the groups.
    """

    direct: Floats
    through_margins: Floats
    bias: Floats

    @property
    def influence(self) -> Floats:
        return self.direct + self.through_margins

    @property
    def added_variance(self) -> Floats:
        """What the margins add to the covariance of x."""
        return self.influence.T @ self.influence - self.direct.T @ self.direct


def margin_effect(
    problem: Problem, fit: Fit, known: Ints, refitted: Iterable[Floats], workers: int
) -> MarginEffect:
    """Measure it for the parameters at `known`.

    `refitted` holds the log unit Frechet values under margins fitted without each group.
    """
    jackknife = Jackknife.of(problem, fit.result.x, known, refitted)
    hessian = fit.hessian()[np.ix_(known, known)]
    cheap, sites, share = surrogate(problem, fit.settings, fit.key, workers)
    of_cheap = jackknife.at(sites)
    curvature, cheap_scores = of_cheap.curvature(cheap), of_cheap.smooth_scores(cheap)
    cheap_inverse = inverse(_floored(curvature, share * hessian))

    own = _own_scores(problem, fit, jackknife, hessian, workers)
    moves = cheap_scores @ cheap_inverse if own is None else own @ inverse(hessian)
    direct, through_margins = moves - moves.mean(axis=1, keepdims=True)

    influence = direct + through_margins
    changes = of_cheap.score_changes(cheap, influence)
    second_order = (changes + cheap_scores.sum(axis=0) - influence @ curvature) @ cheap_inverse
    through_margins = through_margins - (second_order - second_order.mean(axis=0))
    # The direct scores sum to the whole score, which is not 0 for a surrogate.
    bias = (changes.sum(axis=0) + cheap_scores[0].sum(axis=0)) @ cheap_inverse
    return MarginEffect(direct, through_margins, bias)


def _own_scores(
    problem: Problem, fit: Fit, jackknife: Jackknife, hessian: Floats, workers: int
) -> Floats | None:
    """Return what each group adds to the fit's own score, if that has a gradient in the data."""
    settings = _differentiable(problem, fit.settings)
    if settings is None:
        return None
    objective = problem.objective(settings, workers)
    objective.prepare(problem.space.natural(fit.result.x), fit.key)
    if settings.method == "vi":
        return jackknife.noisy_scores(objective, hessian, fit.result.scores, fit.key)
    return jackknife.smooth_scores(objective)


def _differentiable(problem: Problem, settings: Settings) -> Settings | None:
    """Return settings for the same likelihood that give its gradient in the data, if any do."""
    if settings.guide is None or bound_of(settings.guide).has_data_gradient():
        return settings
    family, (nobs, sites) = problem.space.template, problem.u.shape
    usual = Settings("auto").resolved(family, nobs, sites, max_observed(problem.u))
    return usual if usual.guide is None or bound_of(usual.guide).has_data_gradient() else None


def _floored(curvature: Floats, reference: Floats) -> Floats:
    """Raise `curvature` to MIN_CURVATURE times `reference` in each direction where it is less."""
    eigenvalues, eigenvectors = positive_eigh(reference)
    whiten, restore = eigenvectors / np.sqrt(eigenvalues), eigenvectors * np.sqrt(eigenvalues)
    ratios, rotation = np.linalg.eigh(whiten.T @ curvature @ whiten)
    return (restore @ rotation * np.maximum(ratios, MIN_CURVATURE)) @ (restore @ rotation).T
