"""What a user asks of a regression of the margins."""

from dataclasses import dataclass

import numpy as np

from ..regression.model import PREDICTORS
from .grammar import Formula


@dataclass(frozen=True)
class SpatialGEV:
    """GEV margins with a formula for each parameter, in the sites' and the blocks' covariates.

    Besides covariates, a formula may hold `year` (the block's), `site` (a level for each site) and
    `field()` (a smooth random surface, and each site's own deviation from it).

    Parameters
    ----------
    loc, scale, shape : str
        Formulas such as ``"x + y + log(altitude)"``, ``"site + warming"`` or
        ``"altitude + field()"``. ``"1"`` is a constant, and ``shape="0"`` the Gumbel law.
    log_scale : bool
        Whether the formula `scale` is that of log(scale).
    factor : str, optional
        A formula with no intercept. The loc and the scale are both multiplied by its exponential.

    Examples
    --------
    >>> import maxstable_cy as ms
    >>> margins = ms.SpatialGEV(loc="lon + lat + year")
    >>> ms.MaxStable(ms.datasets.irish_wind(), margins=margins).margins.coefficients.shape
    (6, 2)
    """

    loc: str = "1"
    scale: str = "1"
    shape: str = "1"
    log_scale: bool = False
    factor: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.log_scale, bool | np.bool_):
            raise ValueError(f"log_scale must be True or False, not {self.log_scale!r}")
        object.__setattr__(self, "log_scale", bool(self.log_scale))
        _, scale, _, *factor = formulas(self)
        if not (scale.terms or scale.has_field):
            raise ValueError(f'{scale.label} has no terms; "1" is a constant')
        if factor and not (factor[0].columns or factor[0].has_field):
            raise ValueError(f"{factor[0].label} has no terms; leave factor as None")

    def __repr__(self) -> str:
        shown = [f"{name}={getattr(self, name)!r}" for name in PREDICTORS[:3]]
        shown += ["log_scale=True"] if self.log_scale else []
        shown += [] if self.factor is None else [f"factor={self.factor!r}"]
        return f"SpatialGEV({', '.join(shown)})"


def formulas(specification: SpatialGEV) -> list[Formula]:
    """The checked formula of each predictor: three, or four with a factor."""
    names = PREDICTORS[: 3 if specification.factor is None else 4]
    return [Formula(getattr(specification, name), name) for name in names]


def pooled() -> SpatialGEV:
    """What margins="pooled" stands for."""
    return SpatialGEV("field()", "field()", "field()", log_scale=True)
