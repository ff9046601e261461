"""The spectral functions of a spatial model, as transforms of a Gaussian field.

Brown-Resnick and extremal-t differ only in the methods of `SpectralProcess`. The algorithms on
spatial laws call those, and never ask which of the two they have.
"""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple, TypeAlias, TypeVar

import numpy as np
from scipy.linalg import cho_factor

from .._base.types import Floats, Ints

P = TypeVar("P", bound="SpectralProcess")

Kriging: TypeAlias = Callable[[Floats, Floats, float, np.random.Generator], Floats]
"""Extends functions from the first sites to the others, where it returns their log values.

It takes the functions, a Gaussian field at all sites for each, their `Ceilings.levels` and `rng`.
"""


class NoDensity(ValueError):
    """The field's covariance is singular to working precision."""

    def __init__(self) -> None:
        super().__init__(
            "the sites have no joint density at these parameters, because the model is too smooth "
            "for sites this close: lower smooth or add a nugget"
        )


class Ceilings(NamedTuple):
    """The data on the scale of the functions x, which none may pass. Rows are blocks."""

    values: Floats
    """They are infinite at gaps."""
    levels: Floats
    """An extremal-t function x stands for the values exp(level) x^dof, so that x is near 1."""
    log_jacobian: Floats
    """The log of d value / d u, which is 0 at gaps."""
    d_log_dof: Floats | None
    """The derivative of log value in dof, if that is free."""


@dataclasses.dataclass(frozen=True, eq=False)
class SpectralProcess(ABC):
    """A spatial model at given parameters and sites.

    `matrix` is the semivariogram or the correlation, and `d_matrix` holds its derivatives in the
    free parameters other than dof. If dof is free, `dof_column` is its place among them. `sites`
    are the coordinates, if known. The kernels know Brown-Resnick by `dof` = 0.
    """

    matrix: Floats
    d_matrix: Floats
    sites: Floats | None = None
    dof: float = 0.0
    dof_column: int | None = None

    matrix_name: ClassVar[str]
    diagonal: ClassVar[float]
    """The matrix's value between a site and itself."""
    first_innovation: ClassVar[int]
    """The first site at which the field is random."""

    def at(self: P, order: Ints) -> P:
        """Return the process at some of the sites, in that order."""
        return dataclasses.replace(
            self,
            matrix=self.matrix.take(order, 0).take(order, 1),
            d_matrix=self.d_matrix.take(order, 1).take(order, 2),
            sites=None if self.sites is None else self.sites[order],
        )

    def by_parameter(self, score: Floats) -> Floats:
        """Turn a kernel's columns (those of `d_matrix`, then dof) into the free parameters'."""
        if self.dof_column is None:
            return score[:, :-1]
        return np.insert(score[:, :-1], self.dof_column, score[:, -1], axis=1)

    @abstractmethod
    def covariances(self, matrices: Floats) -> Floats:
        """Return the field's covariance and its derivatives, from a stack of the matrix's."""

    @abstractmethod
    def regular_covariance(self, matrix: Floats) -> Floats:
        """Return the covariance of a field with this matrix that is random at every site."""

    @abstractmethod
    def add_drift(self, matrices: Floats, whiteners: Floats, offsets: Floats) -> None:
        """Make the field's whiteners and offsets those of a spectral function, in place."""

    @abstractmethod
    def ceilings(self, u: Floats) -> Ceilings:
        """Bring the log unit Frechet values to the scale of the functions."""

    @abstractmethod
    def log_weight_constant(self, size: Ints) -> tuple[Floats, Floats]:
        """Return what the kernel leaves out of log(-V_tau), and its derivative in dof."""

    @abstractmethod
    def pair_coefficients(self, first: Ints, second: Ints) -> Floats:
        """Return the extremal coefficients of these pairs of sites."""

    @abstractmethod
    def kriging(self, known: int) -> Kriging:
        """Return the law of a function at the later sites, given it at the first `known`."""

    @abstractmethod
    def tilted_functions(
        self, fields: Callable[[], Floats], mixture: "Mixture", rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Draw log Y from the mixture, with the log of the broad law's density over P_t's.

        `fields` draws a Gaussian field for each row.
        """


class Mixture(NamedTuple):
    """By row, a spectral function from P_t, which is 1 at `target`, or else a `broad` one.

    A broad function is tilted along `share`, which spreads a unit mass over the sites to reach.
    """

    target: Ints
    broad: np.ndarray
    share: Floats
    square: Floats
    """It is share' matrix share."""
    drift: Floats
    """It is the matrix's row at the target, or for a broad function share' matrix."""


def mid_ranges(u: Floats) -> Floats:
    """Return the middle of each row's range, counting a gap as 0."""
    known = np.nan_to_num(u)
    return (known.max(axis=1) + known.min(axis=1)) / 2


def cholesky(cov: Floats) -> tuple[Floats, bool]:
    """Return SciPy's `cho_factor`, or raise `NoDensity`."""
    try:
        return cho_factor(cov)
    except np.linalg.LinAlgError:
        raise NoDensity from None
