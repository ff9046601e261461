"""How a likelihood ratio is adjusted where the likelihood is composite, wrong, or of two steps.

With H minus the Hessian, a true likelihood's estimate has the covariance H^-1, and twice its log
ratio is chi-square. Otherwise that ratio is a weighted sum of chi-squares, whose weights compare
the real covariance of the tested quantities with theirs under H^-1 (Rotnitzky and Jewell 1990).
"""

import math
from typing import NamedTuple

import numpy as np

from .._base.types import Floats
from ..margins import ParametricMargins, estimate_of
from ..optimize.matrices import inverse
from . import uncertainty
from .fitted import Fitted
from .joint import free_axes
from .joint_record import Information
from .joint_space import JointSpace, local_map
from .mixture import mixture_pvalue


class Spread(NamedTuple):
    """The covariance of some estimates by H^-1 and by the sandwich, and their bias.

    `dof` is the degrees of freedom of the sandwich, infinite where that is taken as exact.
    """

    nominal: Floats
    sandwich: Floats
    bias: Floats
    dof: float

    def test(self, ratio: float, difference: Floats) -> tuple[float, float]:
        """Return the adjusted statistic and its p-value, from twice the log-likelihood ratio.

        `difference` points from the tested values to the estimates. The ratio gives the length of
        that step, and the bias is taken from it. Where what is left points the way of the bias,
        that counts as a standard error too, as in `uncertainty.corrected_ends`.
        """
        whiten = np.linalg.inv(np.linalg.cholesky(self.nominal))
        step, bias = whiten @ difference, whiten @ self.bias
        step = step / np.linalg.norm(step) if step.any() else np.eye(len(step))[0]
        left, cov = math.sqrt(max(ratio, 0)) * step - bias, whiten @ self.sandwich @ whiten.T
        form, weights = float(left @ left), np.linalg.eigvalsh(cov).astype(float)
        if left @ bias > 0:
            form /= 1 + float((left @ bias) ** 2 / (left @ cov @ left))
        return form / weights.mean(), mixture_pvalue(form, weights, self.dof)

    @property
    def inflation(self) -> float:
        """The mean weight of the chi-squares, by which the ratio is divided."""
        return float(np.trace(np.linalg.solve(self.nominal, self.sandwich)) / len(self.nominal))


def dependence_spread(fitted: Fitted, names: list[str]) -> Spread:
    """Return that of some parameters of the dependence, as `cov_params` and `bias` have it."""
    cov = uncertainty.cov_params(fitted).loc[names, names].to_numpy()
    _require_errors(fitted, np.isfinite(cov).all())
    known, hessian, _ = fitted.information
    at = fitted.params.index.get_indexer(names)
    slopes = fitted.model.problem.space.jacobian(fitted.fit.result.x)[np.ix_(at, known)]
    nominal = slopes @ inverse(hessian) @ slopes.T / fitted.fit.settings.weight_unit
    bias = uncertainty.bias(fitted)[names].fillna(0).to_numpy()
    estimated = fitted.model.margins.kind != "frechet"
    return Spread(nominal, cov, bias, fitted.model.nobs - 1 if estimated else math.inf)


class Quadratic(NamedTuple):
    """The quadratic approximation of a likelihood of the margins, joint or on their own.

    `information` is in the coordinates of `space`. `unit` multiplies the log-likelihood.
    """

    space: JointSpace
    information: Information
    free: Floats
    unit: float = 1.0

    def spread(self, slopes: Floats) -> Spread:
        """Return that of the quantities whose gradients in the point are the rows of `slopes`."""
        information, slopes = self.information.along(self.free), slopes @ self.free
        nominal = slopes @ inverse(information.hessian) @ slopes.T
        if self.space.margins.regression.sites == 1:  # a true likelihood, as its errors assume
            return Spread(nominal, nominal, np.zeros(len(slopes)), math.inf)
        root, nobs = slopes @ information.covariance_root(), len(information.scores)
        return Spread(nominal / self.unit, root @ root.T, np.zeros(len(slopes)), nobs - 1)

    def ridge(self, slope: Floats) -> Floats:
        """Return the move of the point that changes a quantity by 1, and loses least."""
        move = self.free @ inverse(self.information.along(self.free).hessian) @ (slope @ self.free)
        return move / (slope @ move)


def joint_quadratic(fitted: Fitted) -> Quadratic:
    """Return that of a joint fit."""
    joint, settings = fitted.fit.joint, fitted.fit.settings
    assert joint is not None
    _require_errors(fitted, np.isfinite(joint.hessian).all())
    space = JointSpace(fitted.model.problem.space, estimate_of(joint.margins))
    information = Information(joint.hessian, joint.scores, settings.method != "pairwise")
    free = free_axes(space, fitted.fit.undetermined)
    return Quadratic(space, information.along(space.to_vector()), free, settings.weight_unit)


def margins_quadratic(margins: ParametricMargins) -> Quadratic:
    """Return that of the independence likelihood, by which the margins were fitted."""
    estimate = estimate_of(margins)
    space = JointSpace(None, estimate)
    hessian = estimate.regression.gather(estimate.derivatives[1] @ local_map(estimate))
    information = Information(hessian, estimate.block_scores.T, False).along(space.basis)
    return Quadratic(space, information, np.eye(len(space.names)))


def _require_errors(fitted: Fitted, present: bool | np.bool_) -> None:
    if not present:
        cause = "; ".join(fitted.fit.messages) or "they are not finite"
        raise ValueError(f"the likelihood ratio is adjusted by standard errors, but {cause}")
