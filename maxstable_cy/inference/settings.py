"""How a model is to be fitted: the checked arguments of `fit`, with "auto" resolved."""

from dataclasses import dataclass

from .._base.arguments import choice, flag, number, positive, whole
from .._base.types import Floats
from ..families.base import Family, traits
from ..laws.base import EXACT_UP_TO
from ..likelihood.exact import EXACT_SITES
from ..objectives.base import check_sites
from ..objectives.guides import Guide, bound_of, default_guide
from ..optimize.sga import MomentumSGA

METHODS = ("auto", "vi", "exact", "pairwise", "stephenson-tawn")

MAX_SAMPLES = 1 << 16
"""More draws for one block would be a mistake for a count of iterations or of points."""

MAX_SITES, MAX_STEPHENSON_TAWN_SITES = 5000, 1000
"""Memory sets the first, and the dimension of the integrals the second."""

ALWAYS_EXACT, SOMETIMES_EXACT, EXACT_SUBSETS = 4, 7, 13_000
"""A spatial family's exact fit is the quicker up to the first number of sites, and up to the second
while blocks times 2^sites is at most the third."""


@dataclass(frozen=True, eq=False)
class Settings:
    """The arguments of `MaxStable.fit` that shape the estimate. None asks for the default."""

    method: str
    guide: Guide | None = None
    samples: int | None = None
    batch_size: int | None = None
    optimizer: MomentumSGA | None = None
    maxiter: int | None = None
    tol: float | None = None
    cutoff: float | None = None
    weights: Floats | None = None
    joint: bool = False

    @property
    def weight_unit(self) -> float:
        """The largest weight of a pair. Objectives divide by it, and `llf` does not."""
        return 1.0 if self.weights is None else float(self.weights.max())

    def resolved(self, family: Family, nobs: int, sites: int, observed: int) -> "Settings":
        """Check them for `nobs` blocks at `sites` sites, at most `observed` in one block."""
        choice("method", self.method, METHODS)
        of_vi = ("guide", "samples", "batch_size", "optimizer")
        asked = [name for name in of_vi if getattr(self, name) is not None]
        method = self.method
        if method == "auto":
            method = "vi" if asked else _cheapest(family, nobs, observed)
        if asked and method != "vi":
            raise ValueError(f"{asked[0]} belongs to method='vi', not to {method!r}")
        for name in ("cutoff", "weights"):
            if getattr(self, name) is not None and method != "pairwise":
                raise ValueError(f"{name} belongs to method='pairwise', not to {method!r}")
        if method == "pairwise" and not traits(family).pairwise:
            raise ValueError(f"{type(family).__name__} has no pairwise fit: use 'exact' or 'vi'")
        if self.tol is not None and number("tol", self.tol) < 0:
            raise ValueError(f"tol must not be negative, not {self.tol!r}")
        if self.optimizer is not None and not isinstance(self.optimizer, MomentumSGA):
            raise ValueError(f"optimizer must be a MomentumSGA, not {self.optimizer!r}")
        guide = default_guide(family) if self.guide is None and method == "vi" else self.guide
        if (
            flag("joint", self.joint)
            and guide is not None
            and not bound_of(guide).has_data_gradient()
        ):
            raise ValueError(
                "joint=True needs a gradient in the data, which the EPA bound lacks: use "
                "guide=Sequential(), or the exact or the pairwise likelihood"
            )
        _check_size(family, method, guide, sites, observed)
        return Settings(
            method,
            guide,
            None if self.samples is None else whole("samples", self.samples, 1, MAX_SAMPLES),
            None if self.batch_size is None else whole("batch_size", self.batch_size),
            self.optimizer,
            None if self.maxiter is None else whole("maxiter", self.maxiter),
            None if self.tol is None else float(self.tol),
            None if self.cutoff is None else positive("cutoff", self.cutoff),
            self.weights,
            bool(self.joint),
        )


def _cheapest(family: Family, nobs: int, observed: int) -> str:
    can = traits(family)
    if not can.density:
        return "pairwise"
    if not can.spatial:
        return "exact" if can.closed_form or observed <= EXACT_UP_TO else "vi"
    few_subsets = observed <= SOMETIMES_EXACT and nobs << observed <= EXACT_SUBSETS
    return "exact" if observed <= ALWAYS_EXACT or few_subsets else "vi"


def _check_size(
    family: Family, method: str, guide: Guide | None, sites: int, observed: int
) -> None:
    can, bound = traits(family), None if guide is None else bound_of(guide)
    if not can.density and method != "pairwise":
        return  # the family has a better reason to refuse
    if method == "exact" and not can.closed_form and observed > EXACT_SITES:
        raise ValueError(
            f"method='exact' sums over 2^D subsets and takes at most {EXACT_SITES} sites, not "
            f'{observed}: use method="vi"'
        )
    if bound is not None:
        bound.check(family, sites)
    integrals = can.spatial and method == "stephenson-tawn"
    check_sites(f"method={method!r}", MAX_STEPHENSON_TAWN_SITES if integrals else MAX_SITES, sites)
