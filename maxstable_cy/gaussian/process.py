"""The spectral functions of a spatial model, as transforms of a Gaussian field.

Brown-Resnick and extremal-t differ only in the methods of `SpectralProcess`. The algorithms on
spatial laws call those, and never ask which of the two they have.
"""

import dataclasses
import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple, TypeAlias, TypeVar

import numpy as np
from scipy.linalg import cho_factor
from scipy.spatial.distance import squareform

from .._base.types import Floats, Ints
from .whitener import Whitener

P = TypeVar("P", bound="SpectralProcess")

CHUNK_PAIRS = 1 << 15
"""Pairs are evaluated so many at a time, which keeps the intermediate arrays in the cache."""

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


@dataclasses.dataclass(frozen=True, eq=False)
class SpectralProcess(ABC):
    """A spatial model at given parameters and sites.

    `dependence` gives the semivariogram or the correlation, and its derivatives in the free
    parameters other than dof. If dof is free, `dof_column` is its place among them. The kernels
    know Brown-Resnick by `dof` = 0. Matrices over all the sites are made only when asked for.
    """

    dependence: Callable[[Floats], Floats]
    """From the lags between sites, (axis, pair), to the values and derivatives, (layer, pair)."""
    sites: Floats
    dof: float = 0.0
    dof_column: int | None = None

    matrix_name: ClassVar[str]
    diagonal: ClassVar[float]
    """The matrix's value between a site and itself."""
    first_innovation: ClassVar[int]
    """The first site at which the field is random."""
    has_scales: ClassVar[bool]
    """Whether a spectral function is Gaussian only given a random scale."""

    def at(self: P, order: Ints) -> P:
        """Return the process at some of the sites, in that order."""
        return dataclasses.replace(self, sites=self.sites[order])

    def pairs(self, first: Ints, second: Ints) -> Floats:
        """Return the matrix's entries and their derivatives for pairs of distinct sites."""
        axes = np.ascontiguousarray(self.sites.T)
        parts = (slice(i, i + CHUNK_PAIRS) for i in range(0, max(len(first), 1), CHUNK_PAIRS))
        lags = (axes.take(second[part], 1) - axes.take(first[part], 1) for part in parts)
        return np.concatenate([self.dependence(lag) for lag in lags], axis=1)

    @functools.cached_property
    def matrices(self) -> Floats:
        """The matrix over all the sites, followed by its derivatives."""
        size = len(self.sites)
        values = self.pairs(*np.triu_indices(size, 1))
        out = np.empty((len(values), size, size))
        for matrix, condensed in zip(out, values, strict=True):
            matrix[:] = squareform(condensed, checks=False)
        np.fill_diagonal(out[0], self.diagonal)
        return out

    @property
    def matrix(self) -> Floats:
        return self.matrices[0]

    @property
    def d_matrix(self) -> Floats:
        return self.matrices[1:]

    def by_parameter(self, score: Floats) -> Floats:
        """Turn a kernel's columns (those of `d_matrix`, then dof) into the free parameters'."""
        if self.dof_column is None:
            return score[:, :-1]
        return np.insert(score[:, :-1], self.dof_column, score[:, -1], axis=1)

    @abstractmethod
    def covariances(self, matrices: Floats) -> Floats:
        """Return the field's covariance and its derivatives, from a stack of the matrix's."""

    @abstractmethod
    def implied(self, whitener: Whitener, roots: Floats, covariances: Floats) -> Floats:
        """Turn the covariances that a sparse whitener implies into this kind of matrix, in place.

        Return the offsets of the innovations. The whitener and the roots may be rescaled to suit.
        """

    @abstractmethod
    def regular_covariance(self, matrix: Floats) -> Floats:
        """Return the covariance of a field with this matrix that is random at every site."""

    @abstractmethod
    def whole_rows(self, rows: Floats) -> Floats:
        """Extend rows of a whitener from the sites at which the field is random to all of them."""

    @abstractmethod
    def add_drift(self, matrices: Floats, whiteners: Floats, offsets: Floats) -> None:
        """Make the field's whiteners and offsets those of a spectral function, in place."""

    @abstractmethod
    def ceilings(self, u: Floats) -> Ceilings:
        """Bring the log unit Frechet values to the scale of the functions."""

    @abstractmethod
    def gradient_in_data(self, u: Floats, in_ceilings: Floats) -> Floats:
        """Turn the gradient of the ceilings' log-density in them into that of u's in u."""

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
