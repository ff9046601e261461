"""The class that every model extends, and what the rest of the package may ask of one.

A family's hooks have private names, so that they cannot clash with the fields of a user's own
family. Other modules reach them through the functions at the end of this one.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .._base.arguments import draws, positive, whole
from .._base.bounds import Bounds
from .._base.random_keys import key
from .._base.threads import serial_blas, threads
from .._base.types import Floats, Ints, Seed
from ..data import arrays
from ..laws.base import Law
from ..laws.user import UserLaw
from ..likelihood.weights import max_observed
from .parametrisation import Parametrisation

MAX_EFFORT = 1000
"""Beyond this an `effort` is more likely a count of points given by mistake."""


class Traits(NamedTuple):
    """What decides which methods can fit a family."""

    spatial: bool = False
    pairwise: bool = False
    """Whether its law has a pairwise likelihood."""
    closed_form: bool = False
    """Whether its full likelihood is exact and cheap at any number of sites."""
    density: bool = True
    """Whether more than a few sites have a joint density."""


@dataclasses.dataclass(frozen=True)
class Family:
    """A max-stable model. A parameter left as None is estimated; one that is given is fixed.

    To add a model, write a frozen dataclass that extends this one with a field for each
    parameter, `bounds`, `exponent_measure` and `log_partial`. The exact, Stephenson-Tawn and EPA
    fits then work on it.

    Attributes
    ----------
    bounds : mapping
        The (low, high) of each parameter, by name. Either may be infinite.

    References
    ----------
    de Haan (1984), "A spectral representation for max-stable processes", Annals of Probability
    12, 1194-1204.
    """

    bounds: ClassVar[Mapping[str, tuple[Any, ...]]] = {}

    _traits: ClassVar[Traits] = Traits()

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
        """Give the exponent measure V. A family of your own defines this; users call `exponent`.

        Parameters
        ----------
        z : ndarray, shape (n, D)
            Unit Frechet values. A missing site comes as infinity.
        coords : ndarray of shape (D, axes), or None
            The sites' Cartesian coordinates, if the data have any.

        Returns
        -------
        ndarray, shape (n,)
            V of each row.
        """
        raise NotImplementedError(f"{type(self).__name__} does not define exponent_measure")

    def log_partial(self, z: Floats, tau: Ints, coords: Floats | None) -> Floats:
        """Give the log of minus a partial derivative of V. A family of your own defines this.

        Parameters
        ----------
        z : ndarray, shape (n, D)
            Unit Frechet values. A missing site comes as infinity.
        tau : ndarray of int
            The columns in which V is differentiated, once each.
        coords : ndarray of shape (D, axes), or None
            The sites' Cartesian coordinates, if the data have any.

        Returns
        -------
        ndarray, shape (n,)
            The value of log(-V_tau) at each row.
        """
        raise NotImplementedError(f"{type(self).__name__} does not define log_partial")

    def simulate(
        self, coords: Any, n: int, rng: Seed = None, return_partitions: bool = False
    ) -> Floats | tuple[Floats, Ints]:
        """Draw exact fields on the unit Frechet scale.

        Parameters
        ----------
        coords : array_like or DataFrame of shape (D, axes), or int
            The sites. A family that is not spatial also takes their number.
        n : int
            The number of independent fields.
        rng : int, Generator or None
            The seed.
        return_partitions : bool
            Whether also to say which sites took their value from one event.

        Returns
        -------
        z : ndarray, shape (n, D)
            The fields.
        partitions : ndarray of int, shape (n, D)
            Only if asked for. Sites with one label in a row share an event.

        Examples
        --------
        >>> import maxstable_cy as ms
        >>> ms.BrownResnick(range=1, smooth=1).simulate([[0, 0], [0, 1], [1, 1]], 5, rng=0).shape
        (5, 3)
        """
        sites, size = self._sites(coords)
        with serial_blas():
            u, labels = self._law(sites).draw(size, draws("n", n, size), key(rng), threads())
        return (np.exp(u), labels) if return_partitions else np.exp(u)

    def exponent(
        self, z: Any, coords: Any = None, rng: Seed = None, *, effort: float = 1.0
    ) -> Floats:
        """Compute the exponent measure V(z) = -log P(Z <= z).

        Parameters
        ----------
        z : array_like or DataFrame, shape (n, D)
            Unit Frechet values. NaN and infinity leave a site out of its row.
        coords : array_like or DataFrame of shape (D, axes), optional
            The sites, which a spatial family needs.
        rng : int, Generator or None
            The seed of the integration.
        effort : float
            Multiplies the number of integration points.

        Returns
        -------
        ndarray, shape (n,)
            V of each row.

        Examples
        --------
        >>> import maxstable_cy as ms
        >>> ms.Logistic(0.5).exponent([1, 1, 1, 1])
        array([2.])
        """
        u, sites = self._inputs(z, coords, infinite=True)
        effort = checked_effort(effort)
        with serial_blas():
            return self._law(sites).evaluate_exponent(u, effort, key(rng), threads())[0]

    def logpdf(
        self,
        z: Any,
        coords: Any = None,
        partitions: Any = None,
        rng: Seed = None,
        *,
        effort: float = 1.0,
    ) -> Floats:
        """Compute the log-density of unit Frechet values.

        Parameters
        ----------
        z : array_like or DataFrame, shape (n, D)
            Unit Frechet values. NaN leaves a site out of its row.
        coords : array_like or DataFrame of shape (D, axes), optional
            The sites, which a spatial family needs.
        partitions : array_like of int, shape (n, D) or (D,), optional
            Labels of the events. With them the density is Stephenson and Tawn's joint one.
        rng : int, Generator or None
            The seed of the integration.
        effort : float
            Multiplies the number of points or particles.

        Returns
        -------
        ndarray, shape (n,)
            The log-density of each row.

        Examples
        --------
        >>> import maxstable_cy as ms
        >>> ms.Logistic(1).logpdf([1, 1])  # two independent sites
        array([-2.])
        """
        u, sites = self._inputs(z, coords, infinite=False)
        self._check_density(sites, max_observed(u))
        labels = None if partitions is None else arrays.labels(partitions, u)
        effort = checked_effort(effort)
        with serial_blas():
            return self._law(sites).evaluate_loglike(u, labels, effort, key(rng), threads())[0]

    def logpdf_gradient(
        self, z: Any, coords: Any = None, rng: Seed = None, *, effort: float = 1.0
    ) -> Floats:
        """Differentiate the log-density of unit Frechet values in those values.

        Parameters
        ----------
        z : array_like or DataFrame, shape (n, D)
            Unit Frechet values. NaN leaves a site out of its row.
        coords : array_like or DataFrame of shape (D, axes), optional
            The sites, which a spatial family needs.
        rng : int, Generator or None
            The seed of the integration.
        effort : float
            Multiplies the number of points or draws.

        Returns
        -------
        ndarray, shape (n, D)
            The derivative of each row's `logpdf` in each of its values, and NaN where z is.

        Examples
        --------
        >>> import maxstable_cy as ms
        >>> ms.Logistic(1).logpdf_gradient([1, 2])  # independent sites: 1 / z^2 - 2 / z
        array([[-1.  , -0.75]])
        """
        u, sites = self._inputs(z, coords, infinite=False)
        self._check_density(sites, max_observed(u))
        effort = checked_effort(effort)
        with serial_blas():
            in_data = self._law(sites).data_gradient(u, effort, key(rng), threads())
        return (in_data - 1) * np.exp(-u)

    def extremal_coefficient(self, coords: Any) -> float:
        """Compute V(1, ..., 1), the effective number of independent sites in a set.

        Parameters
        ----------
        coords : array_like or DataFrame of shape (D, axes), or int
            The sites. A family that is not spatial also takes their number.

        Returns
        -------
        float
            From 1 for complete dependence to D for independence.
        """
        size = self._sites(coords)[1]
        return float(self.exponent(np.ones(size), coords, rng=0)[0])

    def _sites(self, coords: Any) -> tuple[Floats | None, int]:
        """Return Cartesian coordinates, if there are any, and the number of sites."""
        require_values(self)
        if self._traits.spatial and np.ndim(coords) == 0:
            raise ValueError(f"{type(self).__name__} needs coords: an array of sites by axes")
        if np.ndim(coords) == 0:
            return None, whole("coords, as the number of sites,", coords, 1, arrays.MAX_SITES)
        sites = arrays.places(coords)
        return sites, len(sites)

    def _inputs(self, z: Any, coords: Any, infinite: bool) -> tuple[Floats, Floats | None]:
        u = arrays.log_values(z, coords, infinite)
        sites, size = self._sites(u.shape[1] if coords is None else coords)
        if size != u.shape[1]:
            raise ValueError(f"z has {u.shape[1]} columns, but coords has {size} sites")
        return u, sites

    # What a built-in family overrides.

    def _law(self, sites: Floats | None, free: Sequence[str] = ()) -> Law:
        return UserLaw(self, sites, {name: self._bounds(name) for name in free})

    def _bounds(self, name: str) -> Bounds:
        bounds = self.bounds[name]
        return bounds if isinstance(bounds, Bounds) else Bounds(*bounds)

    def _check_density(
        self, sites: Floats | None, observed: int, names: Sequence[Any] | None = None
    ) -> None:
        pass

    def _parametrisation(self, bounds: Mapping[str, Bounds]) -> Parametrisation:
        return Parametrisation(vars(self), bounds)


def traits(family: Family) -> Traits:
    return family._traits


def is_spatial(family: Family) -> bool:
    return family._traits.spatial


def parameter_bounds(family: Family, name: str) -> Bounds:
    return family._bounds(name)


def parametrisation(family: Family) -> Parametrisation:
    return family._parametrisation({name: family._bounds(name) for name in family.bounds})


def law_at(family: Family, sites: Floats | None, free: Sequence[str] = ()) -> Law:
    """Return the law at these sites, with scores in the parameters `free`."""
    return family._law(sites, free)


def check_density(
    family: Family, sites: Floats | None, observed: int, names: Sequence[Any] | None = None
) -> None:
    """Refuse if a block with `observed` of these sites has no joint density."""
    family._check_density(sites, observed, names)


def free_parameters(family: Family) -> list[str]:
    return [name for name in family.bounds if getattr(family, name) is None]


def require_values(family: Family) -> None:
    if free := free_parameters(family):
        raise ValueError(f"{type(family).__name__} needs a value for {' and '.join(free)}")


def checked_effort(effort: float) -> float:
    if positive("effort", effort) > MAX_EFFORT:
        raise ValueError(f"effort must be at most {MAX_EFFORT}, not {effort!r}")
    return effort
