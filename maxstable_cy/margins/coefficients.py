"""The margins' coefficients as functions of their regression's vector, and one model in another."""

from dataclasses import dataclass

import numpy as np

from .._base.types import Floats
from .formula.structure import FormulaStructure
from .regression.estimate import Estimate
from .regression.model import SCALE, SHAPE

MAX_STEPS = 30
"""Gauss-Newton steps soon end the misfit if one model holds the other, and otherwise never do."""

NESTED_TO = 1e-6
"""The relative misfit that rounding can leave between a model and its copy in a larger one."""


@dataclass(frozen=True)
class Coefficient:
    """The one at `position` in the table of coefficients of margins like `estimate`."""

    estimate: Estimate
    position: int

    def value(self, vector: Floats) -> float:
        return float(coefficient_values(self.estimate, vector)[self.position])

    def gradient(self, vector: Floats) -> Floats:
        if isinstance(structure := self.estimate.structure, FormulaStructure):
            return structure.terms.jacobian(vector)[self.position].toarray()[0]
        entries = np.arange(len(vector), dtype=float)
        return (entries == self.value(entries)).astype(float)


def coefficient_values(estimate: Estimate, vector: Floats) -> Floats:
    """Return the coefficients that a vector stands for, in the order of their table."""
    if isinstance(estimate.structure, FormulaStructure):
        return estimate.structure.terms.values(vector)
    return vector.reshape(-1, 3).T.ravel()


def coefficient_vector(estimate: Estimate, values: Floats) -> Floats:
    """Invert `coefficient_values`, for margins without fields."""
    if isinstance(estimate.structure, FormulaStructure):
        return estimate.structure.terms.vector(values, np.zeros(len(estimate.vector) - len(values)))
    return values.reshape(3, -1).T.ravel()


def has_fields(estimate: Estimate) -> bool:
    """Say whether a formula has a `field()`, whose coefficients are penalised."""
    return bool(estimate.structure.penalty.any())


def embedding(smaller: Estimate, larger: Estimate, basis: Floats) -> Floats | None:
    """Express the smaller model's vector in the columns of `basis`, steps of the larger's vector.

    The models are compared by the laws that they give to the observed values, so it does not matter
    how their formulas are written. Returns None unless the larger can give all that the smaller
    can, near the smaller's estimate.
    """
    unit = np.repeat(smaller.params[..., SCALE, None], 3, axis=-1)
    unit[..., SHAPE] = 1.0
    weight = np.isfinite(smaller.x)[..., None] / unit
    for _ in range(MAX_STEPS):
        miss, slopes = weight * (smaller.params - larger.params), _slopes(larger, weight)
        normal = basis.T @ _products(larger, slopes, larger, slopes) @ basis
        pull = larger.regression.gather(np.einsum("jva,jv->ja", slopes, _by_site(miss)))
        if not np.isfinite(normal).all():
            return None
        if np.abs(miss).max() < NESTED_TO:
            break
        larger = larger.moved(larger.vector + basis @ np.linalg.solve(normal, basis.T @ pull))
    else:
        return None
    own_slopes = _slopes(smaller, weight)
    cross = basis.T @ _products(larger, slopes, smaller, own_slopes)
    found: Floats = np.linalg.solve(normal, cross).astype(float)
    squares = _products(smaller, own_slopes, smaller, own_slopes).diagonal()
    return found if ((found * cross).sum(axis=0) >= (1 - NESTED_TO) * squares).all() else None


def _by_site(array: Floats) -> Floats:
    """Rearrange (blocks, sites, 3, ...) as (sites, 3 blocks, ...)."""
    return array.swapaxes(0, 1).reshape(array.shape[1], -1, *array.shape[3:])


def _slopes(estimate: Estimate, weight: Floats) -> Floats:
    """Return the weighted derivatives of each site's laws in its local coefficients."""
    return _by_site(weight[..., None] * estimate.regression.jacobian(estimate.local))


def _products(first: Estimate, left: Floats, second: Estimate, right: Floats) -> Floats:
    """Return the inner products of two models' `_slopes`, in their vectors."""
    to_local = second.regression.local(np.eye(len(second.vector)))
    return first.regression.gather(left.swapaxes(1, 2) @ right @ to_local)
