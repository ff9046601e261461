"""From formulas and data to a `Regression`, and from its coefficients to those that users see."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular

from ..._base.types import Floats, Ints
from ...data.maxima import Maxima
from ..places import Network, block_table
from ..regression.model import FACTOR, SCALE, Component, Regression
from .fields import Field, choose_knots
from .model_matrix import ModelMatrix
from .specification import SpatialGEV, formulas


class Design:
    """The bases of a specification's formulas, learnt once from the data.

    Two changes of basis keep Newton's method well conditioned. The columns that describe the sites
    are made orthonormal, since coordinates in metres and their squares would leave it no digits.
    The factor's columns are centred, since exp(b year) would tie the loc to b along a sharp curve.

    Attributes
    ----------
    matrices : list of ModelMatrix
        One for each predictor.
    with_field : list of int
        The predictors that have a `field()`.
    knots : ndarray
        The sites that carry the fields' surfaces.
    triangles : list of ndarray
        For each predictor, R in the QR decomposition of its columns that describe the sites.
    centre : ndarray
        What is taken from each of the factor's columns.
    block_columns, site_columns : list of str
        The covariates that the formulas read.
    """

    def __init__(self, data: Maxima, specification: SpatialGEV, knots: Ints | None = None) -> None:
        self.specification, self.network = specification, Network(data)
        sites, self.blocks = self.network.sites, block_table(data)
        parsed = formulas(specification)
        self.matrices = [
            ModelMatrix(formula, sites, self.blocks, intercept=k != FACTOR)
            for k, formula in enumerate(parsed)
        ]
        self.block_columns = sorted({name for m in self.matrices for name in m.block_columns})
        self.site_columns = sorted({name for m in self.matrices for name in m.site_columns})
        self.with_field = [k for k, formula in enumerate(parsed) if formula.has_field]
        for k in self.with_field:
            if has_levels(self.matrices[k]):
                raise ValueError(f"{parsed[k].label} has both site and field(): keep one")
        if knots is None:
            knots = choose_knots(self.network.points) if self.with_field else np.empty(0, dtype=int)
        self.knots = knots

        columns = [matrix.at(sites, self.blocks) for matrix in self.matrices]
        self.centre = np.zeros(0)
        if specification.factor is not None:
            # A log scale takes up the centring in its intercept, so it needs one.
            centred = not specification.log_scale or "Intercept" in self.matrices[SCALE].names
            self.centre = (
                columns[FACTOR].mean(axis=(0, 1)) * ~self.matrices[FACTOR].by_site * centred
            )
            columns[FACTOR] = columns[FACTOR] - self.centre
        self.triangles = [
            _triangle(matrix, values[0][:, describes_sites(matrix)])
            for matrix, values in zip(self.matrices, columns, strict=True)
        ]

    @property
    def covers_new_places(self) -> bool:
        """Whether the formulas say anything of a place that is not one of the sites."""
        return not any(matrix.by_site.any() for matrix in self.matrices)

    def regression(
        self, fields: Mapping[int, Field], blocks: pd.DataFrame, places: pd.DataFrame | None = None
    ) -> Regression:
        """The regression at some blocks, and at the sites or else at new places.

        New places have no own coefficients. A predictor that is absent from `fields` gets no
        surface, though its sites keep their own deviations.
        """
        table = self.network.sites if places is None else places
        ones, none = np.ones(len(table)), np.empty((len(table), 0))
        points = self.network.points
        if places is not None and fields and len(self.knots):
            points = self.network.locate(places)
        levels, slopes = [], []
        for k, matrix in enumerate(self.matrices):
            columns = matrix.at(table, blocks) - (self.centre if k == FACTOR else 0.0)
            basis = columns[0][:, describes_sites(matrix)]
            if basis.shape[1]:
                basis = solve_triangular(self.triangles[k], basis.T, trans="T").T
            if k in fields and len(self.knots):
                basis = np.hstack([basis, fields[k].basis(points, self.network.points[self.knots])])
            own = ones if places is None and (k in self.with_field or has_levels(matrix)) else None
            if k == FACTOR and has_levels(matrix):
                own = np.r_[0.0, ones[1:]]
            levels.append(Component(k, None, basis, own))
            for column in np.flatnonzero(matrix.varying):
                shared = (none, ones) if matrix.by_site[column] else (ones[:, None], None)
                slopes.append(Component(k, columns[:, :, column], *shared))
        return Regression(levels + slopes, self.specification.log_scale)

    def surface_slice(self, regression: Regression, predictor: int) -> slice:
        """Where the weights of a predictor's smooth surface lie in a coefficient vector."""
        whole = regression.slices[predictor]
        return slice(whole.start + len(self.triangles[predictor]), whole.stop)


def has_levels(matrix: ModelMatrix) -> bool:
    """Whether a formula gives each site a level."""
    return bool((matrix.by_site & ~matrix.varying).any())


def describes_sites(matrix: ModelMatrix) -> np.ndarray:
    """Which columns are the same in every block, and have one coefficient for all sites."""
    return ~matrix.varying & ~matrix.by_site


def _triangle(matrix: ModelMatrix, columns: Floats) -> Floats:
    sites, count = columns.shape
    norms = np.linalg.norm(columns, axis=0)
    if count and (not norms.all() or np.linalg.matrix_rank(columns / norms) < count):
        raise ValueError(
            f"{matrix.label} has collinear terms, which these {sites} sites cannot tell apart;"
            " drop a term"
        )
    triangle = np.asarray(np.linalg.qr(columns, mode="r") if count else np.empty((0, 0)))
    return triangle * np.sign(np.diag(triangle))[:, None]  # so that the basis is unique
