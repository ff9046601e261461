"""What the likelihoods share as objectives, and what a guide's bound adds to that."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias

import numpy as np

from .._base.types import Derivatives, Floats, Ints
from ..families.base import Family
from ..laws.base import Law
from ..optimize.objective import Objective
from ..optimize.sga import MomentumSGA

Laws: TypeAlias = Callable[[Floats], Law]
"""From the free parameters, on their natural scale, to the law."""


class Likelihood(Objective):
    """A sum over the rows of `u`, which holds log unit Frechet values, NaN at gaps."""

    samples: int | None = None
    """The Monte Carlo draws for each row, if it makes any."""

    neighbours: int | None = None
    """If it uses Vecchia's approximation, the number of neighbours of a site."""

    guide: Any = None
    """The guide as trained so far, if it has one."""

    def __init__(self, laws: Laws, u: Floats, workers: int) -> None:
        super().__init__(len(u))
        self.laws, self.u, self.workers = laws, u, workers

    def derivatives(self, params: Floats, rows: Ints, key: int) -> Derivatives:
        """Return what a call does, and the gradient of each row's value in its own data."""
        raise ValueError(
            "the EPA bound has no gradient in the data: use guide=Sequential(), or the exact or "
            "the pairwise likelihood"
        )

    def data_gradient(self, params: Floats, key: int) -> Floats:
        """Return only the gradient in the data of `derivatives`, for all rows."""
        return self.derivatives(params, np.arange(self.nobs), key).in_data

    def multiplicity(self) -> Floats:
        """Return the weight with which each value's density enters: rows by sites, 0 at gaps."""
        return (~np.isnan(self.u)).astype(float)

    def track_derivatives(self, params: Floats, rows: Ints, key: int) -> Derivatives:
        """Return what `derivatives` does, for an iteration. See `track`."""
        return self.derivatives(params, rows, key)

    def half_difference_in_data(self) -> Floats | None:
        """Return for the last `track_derivatives` what `half_difference` does, in the data."""
        return None

    def set_data(self, u: Floats) -> None:
        """Go on with other values, which must have the same gaps."""
        if u.shape != self.u.shape or not np.array_equal(np.isnan(u), np.isnan(self.u)):
            raise ValueError("the new data must have the same shape and gaps as the old")
        self.u = u


@dataclass(frozen=True)
class GuideOptions:
    """What a user's call and the data tell a guide's bound."""

    guide: Any
    samples: int | None = None
    optimizer: MomentumSGA | None = None
    sites: Floats | None = None
    joint: bool = False


class Bound(Likelihood):
    """The objective of a variational fit with one kind of guide."""

    may_be_loose: ClassVar[bool] = False
    """Whether it can lie so far below the likelihood that a fit must compare the two."""

    @classmethod
    def has_data_gradient(cls) -> bool:
        return cls.derivatives is not Likelihood.derivatives

    @abstractmethod
    def __init__(self, laws: Laws, u: Floats, workers: int, options: GuideOptions) -> None:
        super().__init__(laws, u, workers)

    @staticmethod
    @abstractmethod
    def check(family: Family, sites: int) -> None:
        """Refuse a family or a number of sites that the guide cannot serve."""


def check_sites(
    what: str, most: int, sites: int, instead: str = "fit a subset of the sites"
) -> None:
    if sites > most:
        raise ValueError(f"{what} takes at most {most} sites, not {sites}: {instead}")
