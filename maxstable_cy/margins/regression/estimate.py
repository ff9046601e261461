"""A GEV regression at given coefficients, and how the data determine them.

This is also what the dependence model sees of parametric margins. It is fitted to u = log z, the
data on the standard Gumbel scale, so an `Estimate` gives u, its derivatives in the coefficients,
and each block's influence on both.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._base.types import Floats, Ints
from .. import gev
from .arrowhead import Arrowhead, made_positive
from .estimation import NoMaximumError, curvature, maximise_penalised
from .model import SHAPE, Regression

MAX_LEAVE_OUT_ERROR = 0.005
"""The error allowed in a fit without some blocks, in standard errors. A jackknife adds up these
errors, but most are far smaller, and their signs differ."""

_STIFF = 1e30
"""A penalty that holds a coefficient still, whatever the information beside it."""


class Structure:
    """All that is fixed while the coefficients are sought.

    Attributes
    ----------
    regression : Regression
        At the data's blocks and sites.
    prior_variance, penalty : ndarray
        For each entry of a coefficient vector; both are zero except for the weights of fields.
    """

    def __init__(self, regression: Regression) -> None:
        self.regression = regression
        self.prior_variance, self.penalty = np.zeros((2, regression.size))

    def maximise(self, x: Floats, start: Floats) -> Floats:
        """Return the best vector for the values `x`, which must be possible under `start`."""
        return maximise_penalised(x, self.regression, self.penalty, start)

    def held(self, x: Floats, vector: Floats) -> np.ndarray:
        """Tell which entries of a vector lie at a limit of the search."""
        return np.zeros(len(vector), dtype=bool)

    def finish_leave_out(
        self, x: Floats, groups: Sequence[Ints], vector: Floats, guesses: Floats, error: Floats
    ) -> Floats:
        """Mend guesses of the maximum without each group of blocks, (size, groups).

        `vector` is the maximum for all blocks, and stays if there is no other. `error` is that of
        each guess at each site, (sites, groups), in the site's standard errors.
        """
        # A Newton step about squares the error, so one this short leaves no more than is allowed.
        last_step = np.sqrt(MAX_LEAVE_OUT_ERROR * np.sqrt(self.regression.sites))
        for k, rows in enumerate(groups):
            rest = x.copy()
            rest[rows] = np.nan
            possible = Estimate(rest, self, guesses[:, k]).in_support
            if not (possible and np.sqrt(np.mean(error[:, k] ** 2)) < MAX_LEAVE_OUT_ERROR):
                start = guesses[:, k] if possible else vector
                try:
                    guesses[:, k] = maximise_penalised(
                        rest, self.regression, self.penalty, start, last_step
                    )
                except NoMaximumError:
                    guesses[:, k] = vector
        return guesses


@dataclass(frozen=True, eq=False)
class Estimate:
    """The values `x`, blocks by sites, with a regression and a vector of its coefficients.

    The vector has `regression.size` entries, on a basis chosen for its conditioning.
    """

    x: Floats
    structure: Structure
    vector: Floats

    @property
    def regression(self) -> Regression:
        return self.structure.regression

    def moved(self, vector: Floats) -> "Estimate":
        """Return the same regression at other coefficients. Nothing is computed until asked for."""
        return Estimate(self.x, self.structure, vector)

    def without(self, blocks: Any) -> "Estimate":
        """Refit without a block, or several, by position. Their rows of `x` and `u` become NaN.

        Newton's method starts here, and the fields' sizes are held. It raises a `ValueError` if
        what is left has no maximum.
        """
        x = self.x.copy()
        x[blocks] = np.nan
        return Estimate(x, self.structure, self.structure.maximise(x, self.vector))

    # The laws

    @cached_property
    def local(self) -> Floats:
        """Each site's local coefficients: (sites, m)."""
        return self.regression.local(self.vector)

    @cached_property
    def params(self) -> Floats:
        """The loc, scale and shape: (blocks, sites, 3), with one block if all are alike."""
        return self.regression.params(self.local)

    @cached_property
    def loglike(self) -> float:
        """The independence log-likelihood, with no penalty."""
        return float(gev.loglike(self.x, self.params).sum())

    @property
    def in_support(self) -> bool:
        """Whether every value is possible, and every shape above -1, where a maximum can exist."""
        return bool(np.isfinite(self.loglike) and (self.params[..., SHAPE] > -1).all())

    # The transformed data. What follows needs `in_support`.

    @cached_property
    def u(self) -> Floats:
        """The log of the unit Frechet values: (blocks, sites), NaN at gaps."""
        return gev.log_frechet(self.x, self.params)

    @cached_property
    def log_jacobian(self) -> Floats:
        """log(du/dx) for each value, NaN at gaps. Add `u` for log(dz/dx)."""
        return -np.log(self.params[..., 1]) - self.params[..., SHAPE] * self.u

    @cached_property
    def u_gradient(self) -> Floats:
        """The derivatives of u in its site's local coefficients: (blocks, sites, m), 0 at gaps."""
        slopes = gev.log_frechet_gradient(self.x, self.params)
        slopes[np.isnan(self.x)] = 0.0
        return np.einsum("...p,...pa->...a", slopes, self._jacobian)

    @cached_property
    def log_jacobian_gradient(self) -> Floats:
        """The derivatives of `log_jacobian`, laid out like `u_gradient`."""
        _, scale, shape = np.moveaxis(self.params[..., None], -2, 0)
        slopes = -self._jacobian[:, :, 1] / scale - shape * self.u_gradient
        slopes -= self.u[..., None] * self._jacobian[:, :, SHAPE]
        return np.where(np.isnan(self.x)[..., None], 0.0, slopes)

    @cached_property
    def _jacobian(self) -> Floats:
        return self.regression.jacobian(self.local)

    def u_change(self, step: Floats) -> Floats:
        """Multiply by du/dvector: (size, ...) to (blocks, sites, ...), with 0 at gaps."""
        return np.einsum("ija,ja...->ij...", self.u_gradient, self.regression.local(step))

    def pull_back(self, in_u: Floats, in_log_jacobian: Floats | float = 0.0) -> Floats:
        """Turn derivatives in each u, and in each log-Jacobian, into each block's in the vector.

        Both are blocks by sites, and their gaps are ignored. The result is (size, blocks), and its
        sum over blocks is the transpose of `u_change`. For the log-density of the data, pass that
        of u, and as `in_log_jacobian` the number of times that each value enters the likelihood.
        """
        seen = ~np.isnan(self.x)
        local = np.where(seen, in_u, 0.0)[..., None] * self.u_gradient
        if np.any(in_log_jacobian):
            local += np.where(seen, in_log_jacobian, 0.0)[..., None] * self.log_jacobian_gradient
        return self.regression.gather(np.moveaxis(local, 0, -1))

    # The independence likelihood's derivatives

    @cached_property
    def derivatives(self) -> tuple[Floats, Floats]:
        """Each value's score and each site's information, in the local coefficients."""
        return self.regression.derivatives(self.x, self.local)

    @cached_property
    def held(self) -> np.ndarray:
        """Which entries of the vector lie at a limit. They have no influence."""
        return self.structure.held(self.x, self.vector)

    @cached_property
    def hessian(self) -> Arrowhead:
        """H, the penalised information. Its `solve` takes time linear in the number of sites."""
        penalty = self.structure.penalty + _STIFF * self.held
        return curvature(self.regression, self.derivatives[1], penalty)

    @cached_property
    def block_scores(self) -> Floats:
        """Each block's score in the vector: (size, blocks)."""
        return self.regression.gather(np.moveaxis(self.derivatives[0], 0, -1))

    @cached_property
    def influence(self) -> Floats:
        """H^-1 times each block's score: (size, blocks).

        To first order, leaving a block out takes its column from `vector`, and so takes `u_change`
        of that column from `u`. The outer square of the columns is the sandwich covariance.
        """
        return self.hessian.solve(self.block_scores)

    def site_steps(self, levels: list[int]) -> tuple[Floats, Floats]:
        """Find how each value would move some of its site's levels, were those the site's alone.

        Returns the values' influences, (blocks, sites, levels), whose mean over a site's record is
        one step of Fisher scoring, and each site's variance of one such influence. A short record
        has a poor information of its own, so this uses the network's mean, in `Regression.units`.
        """
        scores, information = self.derivatives
        units = self.regression.units(self.local)[:, levels]
        standard = information[:, levels][:, :, levels] * units[:, :, None] * units[:, None, :]
        inverse = np.linalg.inv(made_positive(standard.sum(axis=0) / np.isfinite(self.x).sum()))
        return (scores[..., levels] * units) @ inverse * units, np.diag(inverse) * units**2
