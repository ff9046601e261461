"""The unconstrained coordinates in which a family's free parameters are searched for."""

import dataclasses
import functools
import math

import numpy as np
from scipy.spatial.distance import pdist

from .._base.types import Floats
from ..families.base import Family, free_parameters, is_spatial, law_at, parametrisation
from ..laws.base import Law

SAMPLED_SITES = 1000
"""So many sites are enough for their median distance."""

STEP = 1e-6
"""That of the Jacobian's central differences, which are then good to about 1e-10."""


class Space:
    """x is unconstrained, of order 1 and free of the sites' unit; `params` are the family's own."""

    def __init__(self, template: Family, sites: Floats | None) -> None:
        self.template, self.sites, self.names = template, sites, free_parameters(template)
        self.parametrisation = parametrisation(template)
        boxes = np.array([self.parametrisation.box(name) for name in self.names], float).reshape(
            -1, 2
        )
        self.lower, self.upper = boxes[:, 0], boxes[:, 1]

    @functools.cached_property
    def length(self) -> float:
        """A typical distance between sites."""
        if self.sites is None:
            return 1.0
        distances = pdist(self.sites[:: -(-len(self.sites) // SAMPLED_SITES)])
        return float(np.median(distances[distances > 0])) if distances.any() else 1.0

    def start(self) -> Floats:
        return np.array([self.parametrisation.start(name) for name in self.names])

    def natural(self, x: Floats) -> Floats:
        values = self.parametrisation.decode(self._named(x), self.length)
        return np.array([values[name] for name in self.names])

    def unconstrained(self, params: Floats) -> Floats:
        """Invert `natural`, and move the result into the box."""
        x = self.parametrisation.encode(self._named(params), self.length)
        return np.clip([x[name] for name in self.names], self.lower, self.upper)

    def jacobian(self, x: Floats) -> Floats:
        """Return d params / d x, by central differences, which cost nothing beside an objective."""
        steps = STEP * np.eye(len(x))
        change = np.array([self.natural(x + step) - self.natural(x - step) for step in steps]).T
        if "angle" in self.names and is_spatial(self.template):  # which wraps around
            turn = change[self.names.index("angle")]
            turn -= math.pi * np.round(turn / math.pi)
        return change / (2 * STEP)

    def family(self, params: Floats) -> Family:
        return dataclasses.replace(self.template, **self._named(params))

    def law(self, params: Floats) -> Law:
        return law_at(self.family(params), self.sites, self.names)

    def _named(self, values: Floats) -> dict[str, float]:
        return dict(zip(self.names, values.tolist(), strict=True))
