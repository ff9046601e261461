"""What the families with a choice of correlation function share."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from .._base.arguments import choice
from .._base.bounds import Bounds
from .._base.types import Floats
from .correlations import CORRELATIONS, Correlation, Curve
from .spatial import Stationary

NUGGET = Bounds(0, 1, (0, 1), (1e-6, 0.999))


class WithShapes:
    """Stands as a family's `bounds`, in which its correlation decides the shapes."""

    def __init__(self, before: Mapping[str, Bounds], after: Mapping[str, Bounds]) -> None:
        self._before, self._after = before, after

    def __get__(self, family: Any, owner: type) -> dict[str, Bounds]:
        shapes = CORRELATIONS["powexp" if family is None else family.correlation].shapes
        return {**self._before, **shapes, **self._after}


@dataclasses.dataclass(frozen=True, repr=False)
class Correlated(Stationary):
    """The correlation of distinct sites is (1 - nugget) times the named function."""

    _at_zero: ClassVar[float] = 1.0

    def __post_init__(self) -> None:
        name = choice("correlation", vars(self)["correlation"], CORRELATIONS)
        if vars(self)["smooth2"] is not None and "smooth2" not in self.bounds:
            raise ValueError(f"smooth2 belongs to the correlation 'caugen', not to {name!r}")
        super().__post_init__()

    def __repr__(self) -> str:
        names = (field.name for field in dataclasses.fields(self))
        shown = (name for name in names if name != "smooth2" or name in self.bounds)
        return f"{type(self).__name__}({', '.join(f'{n}={getattr(self, n)!r}' for n in shown)})"

    def _correlation(self) -> Correlation:
        return CORRELATIONS[vars(self)["correlation"]]

    def _is_power(self) -> bool:
        return vars(self)["correlation"] == "powexp"

    def _pairs(self, lags: Floats, free: Sequence[str]) -> tuple[Floats, dict[str, Floats]]:
        self._correlation().check(vars(self)["smooth"], len(lags))
        return super()._pairs(lags, free)

    def _curve(self, r: Floats) -> Curve:
        function, shapes, _ = self._correlation()
        return function(r, *(getattr(self, name) for name in shapes))

    def _add_nugget(self, value: Floats) -> tuple[Floats, float, Floats]:
        sill = 1 - vars(self)["nugget"]
        return sill * value, sill, -value
