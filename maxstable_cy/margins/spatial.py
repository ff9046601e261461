"""Margins from the formulas of a `SpatialGEV`."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from .._base.threads import serial_blas
from .._base.types import Floats
from ..data.maxima import Maxima
from ..data.names import listed
from ..data.screening.findings import Finding
from . import gev
from .base import observed
from .findings import LACK_OF_FIT
from .formula.design import Design
from .formula.fields import Field
from .formula.pooling import fit_fields
from .formula.specification import SpatialGEV, pooled
from .formula.structure import FormulaStructure
from .parametric import REGULAR_ABOVE, ParametricMargins
from .places import Places
from .regression.covariance import Covariance, bias_reduced_root, information_root
from .regression.estimate import Estimate
from .regression.estimation import NoMaximumError, gumbel_start
from .regression.misfit import misfit_covariance
from .regression.model import PREDICTORS, SCALE, SHAPE, Regression

_CHUNK = 2048
"""The number of new places whose rows of the fields' bases are in memory at once."""

_MIN_FIELD_SITES = 3
"""A field has two sizes to estimate from the differences between sites."""


class SpatialMargins(ParametricMargins):
    """Margins whose parameters follow formulas in the sites' and the blocks' covariates."""

    def __init__(
        self,
        data: Maxima,
        structure: FormulaStructure,
        terms: Floats,
        weights: Floats,
        root: Floats | None = None,
    ) -> None:
        vector = structure.terms.vector(terms, weights)
        super().__init__(data, Estimate(observed(data), structure, vector), root)
        self._structure, self._design, self._values = structure, structure.design, terms
        self.kind = "pooled" if self.specification == pooled() else "spatial-gev"
        self._description = "a pooled GEV" if structure.fields else "GEV trend surfaces"
        self.covers_new_places = self._design.covers_new_places

    @property
    def specification(self) -> SpatialGEV:
        """The formulas that were fitted."""
        return self._design.specification

    @property
    def changes_with(self) -> list[str]:
        """The block covariates that the margins use, for which `at` must give values."""
        return list(self._design.block_columns)

    def _table(self) -> pd.DataFrame:
        return self.coefficients

    def _terms(self) -> pd.Series:
        return pd.Series(self._values, self._structure.terms.names, copy=True)

    @serial_blas()
    def _terms_root(self) -> Floats:
        jacobian = self._structure.terms.jacobian(self._estimate.vector)
        return self._sandwich.root_of(jacobian)

    def _refitted_laws(self, x: Floats) -> Floats:
        structure, vector = _maximise(x, self._design)
        return Estimate(x, structure, vector).params

    def _notes(self) -> list[str]:
        notes = [f"{self.specification!r}."]
        unit = " km" if self.data.lonlat else ""
        for k, field in self._structure.fields.items():
            name = "log scale" if k == SCALE and self.specification.log_scale else PREDICTORS[k]
            surface = (
                f"a surface with s.d. {field.surface:.3g} and range {field.range:.3g}{unit}, and "
            )
            notes.append(
                f"The field in {name} has {surface if field.surface else ''}deviations with s.d."
                f" {field.deviation:.3g} at each site."
            )
        if len(self._sites) > 1:
            notes.append("Standard errors allow for the dependence between sites.")
        return notes

    def _findings(self) -> list[Finding]:
        if self._misfit is None:
            return super()._findings()
        message = (
            "the sites differ from the formulas by more than chance, and the intervals of levels"
            ' are wider for it; add field() to the formulas, or use margins="pooled"'
        )
        return [*super()._findings(), Finding(LACK_OF_FIT, None, None, message)]

    # Errors

    @cached_property
    def _sandwich(self) -> Covariance:
        """The covariance that is reported for the coefficients."""
        estimate = self._estimate
        if self._given_root is not None:
            return Covariance(estimate, self._given_root)
        if (estimate.params[..., SHAPE] <= REGULAR_ABOVE).any():
            return Covariance(estimate, np.full((len(estimate.vector), 1), np.nan))
        alone = len(self._sites) == 1  # and so there is no dependence to allow for
        return Covariance(estimate, information_root(estimate) if alone else estimate.influence)

    @cached_property
    def _bias_reduced(self) -> Covariance:
        """The covariance for intervals. The sandwich is too small with a few dozen blocks."""
        if self._given_root is not None or len(self._sites) == 1:
            return self._sandwich
        return Covariance(self._estimate, bias_reduced_root(self._estimate))

    @cached_property
    @serial_blas()
    def _misfit(self) -> Floats | None:
        return misfit_covariance(self._estimate, refit=self._given_root is not None)

    @property
    def _skewed_as(self) -> float:
        alone = len(self._sites) == 1  # and so the covariance is the model's, and not the blocks'
        return np.inf if alone else super()._skewed_as

    def _covariance(self, places: Places, blocks: pd.DataFrame) -> Floats:
        return self._propagated(self._sandwich, 0.0, places, blocks).sum(axis=0)

    def _predictive_covariance(self, places: Places, blocks: pd.DataFrame) -> Floats:
        misfit = 0.0 if self._misfit is None else self._misfit
        return self._propagated(self._bias_reduced, misfit, places, blocks)

    @serial_blas()
    def _propagated(
        self, errors: Covariance, misfit: Floats | float, places: Places, blocks: pd.DataFrame
    ) -> Floats:
        """Carry the sampling covariance, and the rest, to each place's loc, log scale and shape."""
        parts = []
        for regression, local, site in self._regressions(places, blocks):
            if places.table is None:
                covariance = errors.at_sites.copy()
            else:
                covariance = errors.at_places(regression)
                for k in self._structure.fields:
                    covariance[1, :, k, k] += self._structure.own_variance(regression, k)
                covariance[:, site >= 0] = errors.at_sites[:, site[site >= 0]]
            covariance[1] += misfit
            slopes = regression.jacobian(local)
            slopes[:, :, SCALE] /= regression.params(local)[..., SCALE, None]
            slopes = np.concatenate(slopes, axis=1)
            parts.append(slopes @ covariance @ slopes.swapaxes(1, 2))
        return parts[0][:, places.site] if places.table is None else np.concatenate(parts, axis=1)

    # Laws at other blocks and places

    @property
    def _needs_only_coordinates(self) -> bool:
        return self.covers_new_places and set(self._design.site_columns) <= set(self._network.axes)

    def _check_new(self, places: Places) -> None:
        super()._check_new(places)
        if places.table is not None:
            self._network.warn_if_far(places.table, self._design.site_columns)

    @serial_blas()
    def _laws(self, places: Places, blocks: pd.DataFrame) -> Floats:
        parts = [
            regression.params(local) for regression, local, _ in self._regressions(places, blocks)
        ]
        params = (
            np.concatenate(parts, axis=1) if places.table is not None else parts[0][:, places.site]
        )
        if (
            bad := ~((params[..., SCALE] > 0) & np.isfinite(params).all(axis=-1)).all(axis=0)
        ).any():
            raise ValueError(
                f"the fitted scale is not positive at place {listed(places.names[bad])}, or not"
                " finite; stay nearer the data, simplify the scale formula, or use log_scale=True"
            )
        return params

    def _regressions(
        self, places: Places, blocks: pd.DataFrame
    ) -> Iterator[tuple[Regression, Floats, np.ndarray]]:
        """Yield the regression at all the sites, or at each chunk of new places.

        With it come the local coefficients, and the site whose own deviations each place shares.
        """
        estimate, fields = self._estimate, self._structure.fields
        if places.table is None:
            regression = estimate.regression
            if self.changes_with:
                regression = self._design.regression(fields, blocks)
            yield regression, estimate.local, np.arange(len(self._sites))
            return
        for start in range(0, len(places), _CHUNK):
            chunk = places.take(slice(start, start + _CHUNK))
            regression = self._design.regression(fields, blocks, chunk.table)
            local = regression.shared_part(estimate.vector)
            site = chunk.site if fields else np.full(len(chunk), -1)
            local[site >= 0] = estimate.local[site[site >= 0]]
            yield regression, local, site


@serial_blas()
def spatial_margins(
    data: Maxima, structure: FormulaStructure, vector: Floats, root: Floats | None = None
) -> SpatialMargins:
    """Make margins from a vector, by way of what is saved, so that loading changes no digit."""
    terms = structure.terms
    return SpatialMargins(data, structure, terms.values(vector), terms.weights(vector), root)


def fit_spatial(
    data: Maxima, specification: SpatialGEV, fields: Mapping[int, Field] | None = None
) -> SpatialMargins:
    """Maximise the independence likelihood. The fields' sizes are estimated unless given."""
    return spatial_margins(data, *_maximise(observed(data), Design(data, specification), fields))


@serial_blas()
def _maximise(
    x: Floats, design: Design, fields: Mapping[int, Field] | None = None
) -> tuple[FormulaStructure, Floats]:
    structure = FormulaStructure(design, {})
    regression, gauged = structure.regression, np.isfinite(x).any(axis=0)
    structure.check_terms(x, regression.regressors())
    described = max((len(design.triangles[k]) for k in design.with_field), default=0)
    if design.with_field and gauged.sum() < (least := _MIN_FIELD_SITES + max(described - 1, 0)):
        raise ValueError(
            f"field() pools across sites, and with these formulas needs {least} where the data have"
            f' {gauged.sum()}; use margins="gev", or formulas without it'
        )
    try:
        if design.with_field:
            return fit_fields(x, design, fields)
        start = gumbel_start(x, regression, structure.penalty)
        if regression.has_factor:  # whose terms may repeat those of the loc and the scale
            structure.check_terms(x, regression.jacobian(regression.local(start)))
        return structure, structure.maximise(x, start)
    except NoMaximumError as error:
        raise ValueError(_failure(error.params, design)) from None


def _failure(params: Floats, design: Design) -> str:
    """Say why the search stopped at `params` without a maximum."""
    least = params.min(axis=0)
    column = SHAPE if least[:, SHAPE].min() < -0.9 else SCALE
    site = least[:, column].argmin()
    cure = "simplify the formulas" if design.covers_new_places else "put field() in place of site"
    return (
        f"{design.specification} could not be fitted: its likelihood has no maximum, with"
        f" {gev.PARAMETERS[column]} reaching {least[site, column]:.3g} at site"
        f" {listed([design.network.sites.index[site]])}; look for wrong or repeated values there,"
        f" or {cure}"
    )
