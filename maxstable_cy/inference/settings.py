"""How a model is to be fitted: the checked arguments of `fit`, with "auto" resolved."""

from dataclasses import dataclass
from typing import Any

from .._base.arguments import choice, number, positive, whole
from ..families.base import Family
from ..families.logistic import Logistic
from ..families.smith import Smith
from ..likelihood.exact import EXACT_SITES
from ..objectives.epa import EPA
from ..objectives.sequential import Sequential
from ..optimize.sga import MomentumSGA

METHODS = ("auto", "vi", "exact", "pairwise", "stephenson-tawn")
MOST_SAMPLES = 1 << 16
MOST_SITES = 3000


@dataclass(frozen=True)
class Settings:
    method: str
    guide: EPA | Sequential | None = None
    samples: int | None = None
    batch_size: int | None = None
    optimizer: MomentumSGA | None = None
    maxiter: int | None = None
    tol: float | None = None
    cutoff: float | None = None

    def resolved(self, family: Family, nobs: int, sites: int, together: int) -> "Settings":
        """For `nobs` blocks at `sites` sites, at most `together` of them observed in one block."""
        choice("method", self.method, METHODS)
        of_vi = ("guide", "samples", "batch_size", "optimizer")
        asked = [name for name in of_vi if getattr(self, name) is not None]
        method = self.method
        if method == "auto":
            method = "vi" if asked else _cheapest(family, nobs, together)
        if asked and method != "vi":
            raise ValueError(f"{asked[0]} belongs to method='vi', not to {method!r}")
        if self.cutoff is not None and method != "pairwise":
            raise ValueError(f"cutoff belongs to method='pairwise', not to {method!r}")
        if method == "pairwise" and not has_pairwise(family):
            raise ValueError(f"{type(family).__name__} has no pairwise fit: use 'exact' or 'vi'")
        if self.tol is not None and number("tol", self.tol) < 0:
            raise ValueError(f"tol must not be negative, not {self.tol!r}")
        if self.optimizer is not None and not isinstance(self.optimizer, MomentumSGA):
            raise ValueError(f"optimizer must be a MomentumSGA, not {self.optimizer!r}")
        guide = _guide(self.guide, family) if method == "vi" else None
        _check_size(family, method, guide, sites, together)
        return Settings(
            method,
            guide,
            None if self.samples is None else whole("samples", self.samples, 1, MOST_SAMPLES),
            None if self.batch_size is None else whole("batch_size", self.batch_size),
            self.optimizer,
            None if self.maxiter is None else whole("maxiter", self.maxiter),
            None if self.tol is None else float(self.tol),
            None if self.cutoff is None else positive("cutoff", self.cutoff),
        )


def has_pairwise(family: Family) -> bool:
    return family._spatial or isinstance(family, Logistic)


def _cheapest(family: Family, nobs: int, together: int) -> str:
    if isinstance(family, Smith):
        return "pairwise"
    if not family._spatial:
        return "exact" if isinstance(family, Logistic) or together <= 10 else "vi"
    return "exact" if together <= 4 or (together <= 7 and nobs << together <= 13_000) else "vi"


def _guide(guide: Any, family: Family) -> EPA | Sequential:
    if guide is None:
        return Sequential() if family._spatial else EPA()
    if not isinstance(guide, EPA | Sequential):
        raise ValueError(f"guide must be EPA() or Sequential(), not {guide!r}")
    if isinstance(guide, Sequential) and not family._spatial:
        raise ValueError(
            f"the Sequential guide needs a spatial family, not {type(family).__name__}: use EPA()"
        )
    return guide


def _check_size(
    family: Family, method: str, guide: EPA | Sequential | None, sites: int, together: int
) -> None:
    if isinstance(family, Smith) and method != "pairwise":
        return  # it has a better reason to refuse
    if method == "exact" and not isinstance(family, Logistic) and together > EXACT_SITES:
        raise ValueError(
            f"method='exact' sums over 2^D subsets and takes at most {EXACT_SITES} sites, not "
            f'{together}: use method="vi"'
        )
    what, most, instead = f"method={method!r}", MOST_SITES, "fit a subset of the sites"
    if isinstance(guide, Sequential):
        what, most = "the Sequential guide", 2000
    elif family._spatial and guide is not None:
        what, most, instead = "the EPA guide", 200, "use guide=Sequential()"
    elif guide is not None:
        what, most = "the EPA guide", 1000
    elif family._spatial and method == "stephenson-tawn":
        most = 1000
    if sites > most:
        raise ValueError(f"{what} takes at most {most} sites, not {sites}: {instead}")
