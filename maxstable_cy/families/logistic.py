"""The logistic model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from .._base.bounds import Bounds
from .._base.types import Floats
from ..laws.logistic import LogisticLaw
from .base import Family, Traits


@dataclass(frozen=True)
class Logistic(Family):
    """The logistic model, V(z) = (sum z^(-1/theta))^theta, in which all sites are alike.

    Parameters
    ----------
    theta : float or None
        Near 0 is complete dependence, and 1 independence. If None, it is estimated.

    References
    ----------
    Gumbel (1960), "Distributions des valeurs extremes en plusieurs dimensions", Publications de
    l'Institut de Statistique de l'Universite de Paris 9, 171-173.

    Examples
    --------
    >>> import maxstable_cy as ms
    >>> round(ms.Logistic(0.5).extremal_coefficient(9), 3)
    3.0
    """

    theta: float | None = None

    bounds: ClassVar[dict[str, Any]] = {"theta": Bounds(0, 1, (1,), (1e-3, 1 - 1e-5))}
    _traits: ClassVar[Traits] = Traits(pairwise=True, closed_form=True)

    def _law(self, sites: Floats | None, free: Sequence[str] = ()) -> LogisticLaw:
        assert self.theta is not None
        return LogisticLaw(self.theta)
