"""Fitted margins to and from strict JSON. docs/saving.md describes the keys."""

from contextlib import suppress
from dataclasses import asdict
from typing import Any

import numpy as np

from .._base.threads import serial_blas
from .._base.types import Floats
from ..data.maxima import Maxima
from .base import Margins
from .formula.design import Design
from .formula.fields import Field
from .formula.specification import SpatialGEV
from .formula.structure import FormulaStructure
from .frechet import FrechetMargins
from .parametric import (
    ParametricMargins,
    by_full_likelihood,
    estimate_of,
    given_root,
    mark_full_likelihood,
)
from .rank import RankMargins
from .regression.model import PREDICTORS
from .sitewise import sitewise_margins
from .spatial import SpatialMargins

_FIELD_KEYS = ("surface", "deviation", "range", "surface_penalty")


def encode_margins(margins: Margins) -> dict[str, Any]:
    """Return what `restore_margins` needs beside the data."""
    state: dict[str, Any] = {"kind": margins.kind}
    if not isinstance(margins, ParametricMargins):
        return state
    estimate, root = estimate_of(margins), given_root(margins)
    if root is not None:
        state["covariance_root"] = np.where(np.isfinite(root), root, None).tolist()  # type: ignore[call-overload]
    if by_full_likelihood(margins):
        state["full_likelihood"] = True
    if not isinstance(structure := estimate.structure, FormulaStructure):
        return state | {"params": margins.params.to_numpy().tolist()}
    state["formulas"] = asdict(margins.specification)
    state["coefficients"] = margins.coefficients["estimate"].tolist()
    if structure.fields:
        state["fields"] = {
            PREDICTORS[k]: {key: getattr(field, key) for key in _FIELD_KEYS}
            for k, field in structure.fields.items()
        }
        state["knots"] = structure.design.knots.tolist()
        state["weights"] = structure.terms.weights(estimate.vector).tolist()
    return state


def restore_margins(data: Maxima, state: Any) -> Margins:
    """Undo `encode_margins`, without fitting or warning again."""
    margins = _restore(data, state)
    if isinstance(margins, ParametricMargins) and state.get("full_likelihood") is True:
        mark_full_likelihood(margins)
    return margins


def _restore(data: Maxima, state: Any) -> Margins:
    with suppress(TypeError, OverflowError, LookupError):
        match state:
            case {"kind": "rank"}:
                return RankMargins(data)
            case {"kind": "frechet"}:
                return FrechetMargins(data)
            case {"kind": "gev", "params": saved}:
                params = _numbers(saved, (data.values.shape[1], 3))
                return sitewise_margins(data, params, _root(state, params.size))
            case {"kind": "spatial-gev" | "pooled"}:
                return _restore_formulas(data, state)
    raise ValueError("the saved margins are damaged; fit the model again")


@serial_blas()
def _restore_formulas(data: Maxima, state: dict[str, Any]) -> SpatialMargins:
    knots = np.arange(data.values.shape[1])[state.get("knots", [])]
    design = Design(data, SpatialGEV(**state["formulas"]), knots)
    fields = {
        k: Field(
            *_numbers([state["fields"][PREDICTORS[k]][key] for key in _FIELD_KEYS], (4,)).tolist()
        )
        for k in design.with_field
    }
    structure = FormulaStructure(design, fields)
    size, count = structure.regression.size, len(structure.terms.names)
    terms = _numbers(state["coefficients"], (count,))
    weights = _numbers(state.get("weights", [0.0] * (size - count)), (size - count,))
    return SpatialMargins(data, structure, terms, weights, _root(state, size))


def _root(state: dict[str, Any], size: int) -> Floats | None:
    if "covariance_root" not in state:
        return None
    return np.array(state["covariance_root"], dtype=float).reshape(size, -1)


def _numbers(saved: Any, shape: tuple[int, ...]) -> Floats:
    """Return the array that a state holds as lists."""
    with suppress(ValueError):
        numbers = np.array(saved, dtype=float)
        if numbers.shape == shape and np.isfinite(numbers).all():
            return numbers
    raise ValueError("the saved margins do not match the data; fit the model again")
