"""The guides that a variational fit accepts, each with its bound."""

from typing import Any, TypeAlias

from ..families.base import Family, is_spatial
from .base import Bound
from .epa import EPA
from .epa_bound import EPABound
from .sequential import Sequential
from .sequential_bound import SequentialBound

Guide: TypeAlias = EPA | Sequential

BOUNDS: dict[type, type[Bound]] = {EPA: EPABound, Sequential: SequentialBound}


def default_guide(family: Family) -> Guide:
    return Sequential() if is_spatial(family) else EPA()


def bound_of(guide: Any) -> type[Bound]:
    for kind in type(guide).__mro__:
        if kind in BOUNDS:
            return BOUNDS[kind]
    names = " or ".join(f"{kind.__name__}()" for kind in BOUNDS)
    raise ValueError(f"guide must be {names}, not {guide!r}")
