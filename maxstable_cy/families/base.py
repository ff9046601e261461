"""The class that every model extends."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, TypeVar

import numpy as np

from .._base.arguments import draws, positive, whole
from .._base.bounds import Bounds
from .._base.random_keys import key
from .._base.threads import serial_blas, threads
from .._base.types import Floats, Ints, Seed
from ..data import arrays as inputs
from ..laws.base import Law
from ..laws.user import UserLaw
from ..likelihood import evaluate

F = TypeVar("F", bound="Family")
Values = dict[str, float]


@dataclasses.dataclass(frozen=True)
class Family:
    """A max-stable model. A parameter left as None is estimated; one that is given is fixed.

    To add a model, write a frozen dataclass that extends this one with a field for each
    parameter, `bounds`, `exponent_measure` and `log_partial`. The exact, Stephenson-Tawn and EPA
    fits then work on it.
    """

    bounds: ClassVar[Mapping[str, tuple[Any, ...]]] = {}
    """(low, high) for each parameter; either may be infinite."""

    _spatial: ClassVar[bool] = False

    def __post_init__(self) -> None:
        fields = vars(self)
        for name in self.bounds:
            if name not in fields:
                raise ValueError(
                    f"{type(self).__name__} has bounds for {name} but no such field: declare it as "
                    f"`{name}: float | None = None`, under @dataclass(frozen=True)"
                )
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, self._bounds(name).check(name, value))

    def exponent_measure(self, z: Floats, coords: Floats | None) -> Floats:
        """For subclasses: V of each row of z. A missing site comes as infinity."""
        raise NotImplementedError(f"{type(self).__name__} does not define exponent_measure")

    def log_partial(self, z: Floats, tau: Ints, coords: Floats | None) -> Floats:
        """For subclasses: log(-V_tau) of each row of z, where tau lists column numbers."""
        raise NotImplementedError(f"{type(self).__name__} does not define log_partial")

    def simulate(
        self, coords: Any, n: int, rng: Seed = None, return_partitions: bool = False
    ) -> Floats | tuple[Floats, Ints]:
        """n exact draws on the unit Frechet scale, (n, D), and their partitions if asked.

        A family that is not spatial takes the number of sites for `coords`.
        """
        sites, size = self._sites(coords)
        with serial_blas():
            u, labels = self._draw(sites, size, draws("n", n, size), key(rng))
        return (np.exp(u), labels) if return_partitions else np.exp(u)

    def exponent(
        self, z: Any, coords: Any = None, rng: Seed = None, *, effort: float = 1.0
    ) -> Floats:
        """V(z) = -log P(Z <= z) for each row of z. NaN and infinity leave a site out.

        `effort` multiplies the number of integration points.
        """
        u, sites = self._inputs(z, coords, infinite=True)
        with serial_blas():
            return evaluate.exponent(
                self._law(sites), u, checked_effort(effort), key(rng), threads()
            )[0]

    def logpdf(
        self,
        z: Any,
        coords: Any = None,
        partitions: Any = None,
        rng: Seed = None,
        *,
        effort: float = 1.0,
    ) -> Floats:
        """The log-density of each row of z; with `partitions`, Stephenson and Tawn's joint one.

        NaN leaves a site out. `effort` multiplies the number of points or particles.
        """
        u, sites = self._inputs(z, coords, infinite=False)
        self._check_density(sites, int((~np.isnan(u)).sum(1).max(initial=0)))
        labels = None if partitions is None else inputs.labels(partitions, u)
        with serial_blas():
            law = self._law(sites)
            return evaluate.loglike(law, u, labels, checked_effort(effort), key(rng), threads())[0]

    def extremal_coefficient(self, coords: Any) -> float:
        """V(1, ..., 1) of this set of sites: 1 for complete dependence, D for independence."""
        size = self._sites(coords)[1]
        return float(self.exponent(np.ones(size), coords, rng=0)[0])

    def _bounds(self, name: str) -> Bounds:
        bounds = self.bounds[name]
        return bounds if isinstance(bounds, Bounds) else Bounds(*bounds)

    def _free(self) -> list[str]:
        return [name for name in self.bounds if getattr(self, name) is None]

    def _with(self: F, values: Mapping[str, Any]) -> F:
        return dataclasses.replace(self, **values)

    def _require_values(self) -> None:
        if free := self._free():
            raise ValueError(f"{type(self).__name__} needs a value for {' and '.join(free)}")

    def _sites(self, coords: Any) -> tuple[Floats | None, int]:
        """Cartesian coordinates, if there are any, and the number of sites."""
        self._require_values()
        if self._spatial and np.ndim(coords) == 0:
            raise ValueError(f"{type(self).__name__} needs coords: an array of sites by axes")
        if np.ndim(coords) == 0:
            return None, whole("coords, as the number of sites,", coords, 1, inputs.MOST_SITES)
        sites = inputs.places(coords)
        return sites, len(sites)

    def _inputs(self, z: Any, coords: Any, infinite: bool) -> tuple[Floats, Floats | None]:
        u = inputs.log_values(z, coords, infinite)
        sites, size = self._sites(u.shape[1] if coords is None else coords)
        if size != u.shape[1]:
            raise ValueError(f"z has {u.shape[1]} columns, but coords has {size} sites")
        return u, sites

    # What a built-in family overrides.

    def _law(self, sites: Floats | None, free: Sequence[str] = ()) -> Law:
        """The law at these sites, with scores in the parameters `free`."""
        return UserLaw(self, sites, tuple(free))

    def _draw(self, sites: Floats | None, size: int, n: int, key: int) -> tuple[Floats, Ints]:
        raise NotImplementedError(f"{type(self).__name__} does not define simulate")

    def _check_density(
        self, sites: Floats | None, together: int, names: Sequence[Any] | None = None
    ) -> None:
        """Refuse if `together` of these sites have no joint density."""

    def _box(self, name: str) -> tuple[float, float]:
        return self._bounds(name).box()

    def _decode(self, x: Values, length: float) -> Values:
        """The free parameters from unconstrained ones; `length` is a typical distance."""
        return {name: self._bounds(name).constrain(value) for name, value in x.items()}

    def _encode(self, values: Values, length: float) -> Values:
        return {name: self._bounds(name).unconstrain(value) for name, value in values.items()}

    def _start(self) -> Values:
        """Where the search begins, unconstrained."""
        return dict.fromkeys(self._free(), 0.0)


def checked_effort(effort: float) -> float:
    if positive("effort", effort) > 1000:
        raise ValueError(f"effort must be at most 1000, not {effort!r}")
    return effort
