"""The unconstrained coordinates in which a family's free parameters are searched for.

Saved fits hold their estimate and curvature in these coordinates, so they must never change.
"""

from collections.abc import Mapping
from typing import Any, TypeAlias

from .._base.bounds import Bounds

Values: TypeAlias = dict[str, float]


class Parametrisation:
    """Each parameter's own logit or log. A family may extend it to straighten a ridge.

    `fields` holds the family's values, None where free, and `bounds` each parameter's range.
    """

    def __init__(self, fields: Mapping[str, Any], bounds: Mapping[str, Bounds]) -> None:
        self.fields, self.bounds = dict(fields), bounds

    def box(self, name: str) -> tuple[float, float]:
        """Return the limits of the search in one coordinate."""
        return self.bounds[name].box()

    def start(self, name: str) -> float:
        """Return where the search begins in one coordinate."""
        return 0.0

    def decode(self, x: Values, length: float) -> Values:
        """Return the free parameters at x. `length` is a typical distance between the sites."""
        return {name: self.bounds[name].constrain(value) for name, value in x.items()}

    def encode(self, values: Values, length: float) -> Values:
        """Invert `decode`."""
        return {name: self.bounds[name].unconstrain(value) for name, value in values.items()}
