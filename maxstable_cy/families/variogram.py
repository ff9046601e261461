"""The Brown-Resnick process with a semivariogram of the user's own."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from .._base.arguments import floats
from .._base.types import Floats
from ..gaussian.field import pivoted_factor
from ..laws.spatial import SpatialLaw
from .brown_resnick import BrownResnick
from .correlations import MAX_POWER, Curve
from .spatial import Stationary

STEP = 1e-5
"""Of the central differences, on the unconstrained scale: about the cube root of rounding error."""

INHERITED = {name: bounds for name, bounds in BrownResnick.bounds.items() if name != "smooth"}


@dataclass(frozen=True)
class Variogram(Stationary):
    """Extend this to make a Brown-Resnick process with a semivariogram of your own.

    Write a frozen dataclass with a field and `bounds` for each parameter of the shape, and the
    method `semivariogram`. It has every fitting method, simulation and risk. The parameters below
    come with it, as keywords; one left as None is estimated.

    Parameters
    ----------
    range : float or None
        The distance that sets the scale, in the coordinates' unit, or km for degrees.
    nugget : float or None
        What is added to the semivariogram between distinct sites, 0 or more.
    ratio : float or None
        The range across the direction `angle`, over that along it. 1 is isotropy.
    angle : float or None
        The direction in which `range` holds, in radians anticlockwise from the first axis.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> import numpy as np
    >>> import maxstable_cy as ms
    >>> @dataclass(frozen=True)
    ... class Logarithmic(ms.Variogram):
    ...     slope: float | None = None
    ...     bounds = {"slope": (0, np.inf)}
    ...     def semivariogram(self, r):
    ...         return self.slope * np.log1p(r)
    >>> round(Logarithmic(slope=2, range=1).extremal_coefficient([0, np.e - 1]), 3)
    1.683
    """

    range: float | None = field(default=None, kw_only=True)
    nugget: float | None = field(default=0.0, kw_only=True)
    ratio: float | None = field(default=1.0, kw_only=True)
    angle: float | None = field(default=0.0, kw_only=True)

    bounds: ClassVar[dict[str, Any]] = INHERITED

    def __init_subclass__(cls) -> None:
        own = {name: bounds for name, bounds in cls.bounds.items() if name not in INHERITED}
        if clash := [n for n in INHERITED if cls.bounds.get(n, INHERITED[n]) != INHERITED[n]]:
            raise ValueError(
                f"{clash[0]} comes with Variogram: leave it out of the bounds of {cls.__name__}"
            )
        cls.bounds = own | INHERITED

    def semivariogram(self, r: Floats) -> Floats:
        """Give half the variance of the Gaussian field's difference between two sites.

        Parameters
        ----------
        r : ndarray, shape (pairs,)
            The sites' distances, divided by `range`. All are positive.

        Returns
        -------
        ndarray, shape (pairs,)
            The semivariogram, without the nugget. It must be a valid one, and tend to 0 with `r`.
        """
        raise NotImplementedError(f"{type(self).__name__} does not define semivariogram")

    def _values(self, r: Floats) -> Floats:
        name = f"{type(self).__name__}.semivariogram"
        values = floats(f"the result of {name}", self.semivariogram(r.copy()))
        if values.shape != r.shape:
            raise ValueError(
                f"{name} must return one value for each of the {len(r)} distances, not shape "
                f"{values.shape}"
            )
        for bad in np.flatnonzero(~(values >= 0))[:1]:
            raise ValueError(
                f"{name} must be 0 or more, but is {values[bad]:g} at r = {r[bad]:g} for {self!r}"
            )
        return np.minimum(values, MAX_POWER)

    def _curve(self, r: Floats) -> Curve:
        def slope(name: str) -> Floats:
            x = (bounds := self._bounds(name)).unconstrain(getattr(self, name))
            low, high = bounds.constrain(x - STEP), bounds.constrain(x + STEP)
            moved: list[dict[str, Any]] = [{name: low}, {name: high}]
            below, above = (dataclasses.replace(self, **end)._values(r) for end in moved)  # noqa: SLF001
            return (above - below) / (high - low)

        def derivatives(free: Sequence[str]) -> tuple[Floats, dict[str, Floats]]:
            below, above = (self._values(r * np.exp(step)) for step in (-STEP, STEP))
            slopes = {name: slope(name) for name in free if name not in INHERITED}
            return (above - below) / (2 * STEP), slopes

        return self._values(r), derivatives

    def _is_power(self) -> bool:
        return False

    def _law(self, sites: Floats | None, free: Sequence[str] = ()) -> SpatialLaw:
        """Without scores it serves a user's question, where a factorisation is worth its cost."""
        law = super()._law(sites, free)
        if not free:
            pivoted_factor(law.process, law.process.matrix)  # which refuses an invalid variogram
        return law
