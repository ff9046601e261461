"""The unconstrained coordinates in which a family's free parameters are searched for."""

import functools
import math
from typing import Protocol

import numpy as np
from scipy.spatial.distance import pdist

from .._base.types import Floats
from ..families.base import Family
from ..laws.base import Law


class Coordinates(Protocol):
    """What an optimiser needs: a box, and the map from it to an objective's parameters."""

    names: list[str]
    lower: Floats
    upper: Floats

    def natural(self, x: Floats) -> Floats: ...

    def jacobian(self, x: Floats) -> Floats: ...


class Space:
    """x is unconstrained, of order 1 and free of the sites' unit; `params` are the family's own."""

    def __init__(self, template: Family, sites: Floats | None) -> None:
        self.template, self.sites, self.names = template, sites, template._free()
        boxes = np.array([template._box(name) for name in self.names], float).reshape(-1, 2)
        self.lower, self.upper = boxes[:, 0], boxes[:, 1]

    @functools.cached_property
    def length(self) -> float:
        """A typical distance between sites."""
        if self.sites is None:
            return 1.0
        distances = pdist(self.sites[:: -(-len(self.sites) // 1000)])
        return float(np.median(distances[distances > 0])) if distances.any() else 1.0

    def start(self) -> Floats:
        return np.array([self.template._start()[name] for name in self.names])

    def natural(self, x: Floats) -> Floats:
        values = self.template._decode(dict(zip(self.names, x.tolist(), strict=True)), self.length)
        return np.array([values[name] for name in self.names])

    def unconstrained(self, params: Floats) -> Floats:
        """The inverse of `natural`, moved into the box."""
        x = self.template._encode(dict(zip(self.names, params.tolist(), strict=True)), self.length)
        return np.clip([x[name] for name in self.names], self.lower, self.upper)

    def jacobian(self, x: Floats) -> Floats:
        """d params / d x, by central differences, which cost nothing beside an objective."""
        steps = 1e-6 * np.eye(len(x))
        change = np.array([self.natural(x + step) - self.natural(x - step) for step in steps]).T
        if "angle" in self.names and self.template._spatial:  # which wraps around
            turn = change[self.names.index("angle")]
            turn -= math.pi * np.round(turn / math.pi)
        return change / 2e-6

    def family(self, params: Floats) -> Family:
        return self.template._with(dict(zip(self.names, params.tolist(), strict=True)))

    def law(self, params: Floats) -> Law:
        return self.family(params)._law(self.sites, self.names)
