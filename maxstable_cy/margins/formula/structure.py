"""A design together with the sizes of its fields."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ..._base.types import Floats
from ..regression.arrowhead import Arrowhead
from ..regression.estimate import Structure
from ..regression.estimation import gram
from ..regression.model import Regression
from .design import Design
from .fields import Field
from .terms import Terms

_COLLINEAR_BELOW = 1e-11
"""A term is collinear if the terms before it leave less than this share of its sum of squares."""


class FormulaStructure(Structure):
    """The regression that a design gives, with the penalties of its `fields`, by predictor."""

    def __init__(self, design: Design, fields: Mapping[int, Field]) -> None:
        super().__init__(design.regression(fields, design.blocks))
        self.design, self.fields = design, dict(fields)
        for k, field in fields.items():
            surface, own = design.surface_slice(self.regression, k), self.regression.own_slice(k)
            self.prior_variance[surface], self.penalty[surface] = 1.0, field.surface_penalty
            self.prior_variance[own] = self.own_variance(self.regression, k)
            self.penalty[own] = 1 / self.prior_variance[own]

    @cached_property
    def terms(self) -> Terms:
        return Terms(self.design, self.regression)

    def own_variance(self, regression: Regression, predictor: int) -> Floats:
        """Return the prior variance of each place's deviation from a predictor's smooth surface."""
        surface = regression.components[predictor].basis[:, len(self.design.triangles[predictor]) :]
        return self.fields[predictor].own_variance(surface)

    def check_terms(self, x: Floats, slopes: Floats) -> None:
        """Refuse a term that the values `x` cannot tell from the others.

        `slopes` are the derivatives of the predictors, or of the laws, in the local coefficients.
        """
        regression, positions = self.regression, self.terms.positions
        information = gram(x, slopes)
        own = np.einsum("jaa->ja", information)[:, regression.owned].ravel()
        squares = np.r_[np.diag(regression.gather_matrix(information)), own]
        squares[squares == 0] = 1.0
        # The small ridge lets the factorisation finish, and the large one takes fields out of it.
        ridge = squares / _COLLINEAR_BELOW
        ridge[positions] = squares[positions] * _COLLINEAR_BELOW / 10
        left = Arrowhead(regression, information, ridge).pivots() / squares
        for parameter, term in self.terms.names[left[positions] < _COLLINEAR_BELOW][:1]:
            raise ValueError(
                f"the term {term!r} of the {parameter} formula is collinear with the others, so the"
                " data cannot tell them apart; drop a term (before a power, center() a covariate)"
            )
