"""What a joint fit adds to the record of a fit, and the covariance that follows from it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from .._base.types import Floats, Ints
from ..margins import ParametricMargins, estimate_of
from ..optimize.matrices import inverse, positive_eigh, sandwich
from .joint_space import JointSpace

FLOORED_DIRECTIONS = 10
"""A likelihood's J is raised to H in only so many of the flattest directions, which make most of a
return level's error. With more coefficients than blocks J is singular, and raising it everywhere
would nearly double every variance."""

SHIFT_LEVEL = 0.05
"""A joint fit warns if chance would move the margins so far less often than this."""


@dataclass(frozen=True, eq=False)
class JointRecord:
    """The margins of a joint fit, those of the two-step fit, and the likelihood's derivatives.

    `hessian` (negated) and `scores` (a row a block) are in the dependence's x and then the margins'
    vector. `log_jacobian` turns the log-likelihood of the unit Frechet values into that of the
    data. `shift_pvalue` tests the difference between the two margins.
    """

    margins: ParametricMargins
    two_step_margins: ParametricMargins
    hessian: Floats
    scores: Floats
    log_jacobian: float
    shift_pvalue: float

    def effective_size(self) -> float:
        """Return the margins' part of tr(H^-1 J). The rest is that of the profiled dependence."""
        information = self._information(np.arange(0))
        return float(np.vdot(information.scores.T, information.influence()))

    def influence(self, known: Ints) -> Floats:
        """Return each block's effect on x at `known`, a row a block, with the rest of x held."""
        return self._information(known).influence()[: len(known)].T

    def covariance_root(self, known: Ints, is_likelihood: bool) -> Floats:
        """Return a root of the covariance of x and the vector, with x held but for `known`."""
        return self._steps(known) @ self._information(known, is_likelihood).covariance_root()

    def _steps(self, known: Ints) -> Floats:
        basis = JointSpace(None, estimate_of(self.margins)).basis
        return block_diag(np.eye(len(self.hessian) - len(basis))[:, known], basis)

    def _information(self, known: Ints, is_likelihood: bool = False) -> "Information":
        """Return that of x at `known` and of the margins."""
        return Information(self.hessian, self.scores, is_likelihood).along(self._steps(known))

    @property
    def warnings(self) -> list[str]:
        """What to say if the margins have moved further than chance allows."""
        if not self.shift_pvalue < SHIFT_LEVEL:
            return []
        return [
            "the joint fit has moved the margins further from the two-step ones than chance allows "
            f"(p = {self.shift_pvalue:.1g}), so the model of the dependence or of the margins is "
            "wrong, and may bias the return levels: improve it, or fit without joint=True"
        ]


class Information(NamedTuple):
    """H and the blocks' scores in well-scaled coordinates, and whether they are a likelihood's."""

    hessian: Floats
    scores: Floats
    is_likelihood: bool

    def influence(self) -> Floats:
        """Return each block's effect on the estimate, a column a block."""
        return inverse(self.hessian) @ self.scores.T

    def covariance_root(self) -> Floats:
        """Return a matrix whose outer square is the sandwich covariance."""
        root, nobs = self.influence(), len(self.scores)
        if not self.is_likelihood:
            return root
        eigenvalues, axes = positive_eigh(self.hessian)
        flattest = np.argsort(eigenvalues)[:FLOORED_DIRECTIONS]
        axes = axes[:, flattest] / np.sqrt(eigenvalues[flattest])
        opg, factor = (self.scores @ axes).T @ (self.scores @ axes), nobs / max(nobs - 1, 1)
        raised = sandwich(np.eye(len(opg)), opg, nobs, True) - factor * opg
        return np.hstack([np.sqrt(factor) * root, axes @ matrix_root(raised)])

    def profiled(self, size: int) -> tuple[Floats, Floats]:
        """Return H and J of the first `size` coordinates, with the others at their best."""
        follow = inverse(self.hessian[size:, size:]) @ self.hessian[size:, :size]
        scores = self.scores[:, :size] - self.scores[:, size:] @ follow
        return self.hessian[:size, :size] - self.hessian[:size, size:] @ follow, scores.T @ scores

    def along(self, steps: Floats) -> "Information":
        """Return the same for coordinates that make the moves in the columns of `steps`."""
        return Information(steps.T @ self.hessian @ steps, self.scores @ steps, self.is_likelihood)


def matrix_root(cov: Floats) -> Floats:
    """Return a matrix whose outer square is `cov`, with a column for each unit of its rank."""
    variances, axes = np.linalg.eigh(cov)
    kept = variances > len(cov) * np.finfo(float).eps * variances.max(initial=0)
    return axes[:, kept] * np.sqrt(variances[kept])
