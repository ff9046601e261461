"""A fitted model."""

import contextlib
import functools
import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .._base.arguments import draws, probability, whole
from .._base.random_keys import key
from .._base.threads import serial_blas, threads
from .._base.types import Floats, Ints, Seed
from ..gaussian.field import NoDensity
from ..inference.covariance import sandwich
from ..inference.fitting import Fit
from ..inference.settings import Settings
from ..laws.user import UserLaw
from ..likelihood import evaluate
from ..likelihood.exact import EXACT_SITES
from ..objectives.epa_bound import EPABound
from ..optimize.unconstrained import inverse
from ..prediction import fields, risk
from ..reporting import maps, page, plots, saving
from ..reporting.summary import summarise
from .bootstrap import bootstrap

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary

    from ..model import MaxStable


class Results:
    """What `MaxStable.fit` returns. `llf` and the covariance are computed on first use.

    Attributes
    ----------
    params : Series
        The estimated parameters. `family` has them all.
    family : Family
        The model's family, filled in.
    method : str
    converged : bool
        False if the fit cannot be trusted; `mle_retvals["message"]` says why.
    guide : EPA, Sequential or None
        As trained.
    bound : float or None
        The variational bound, averaged over the late iterations.
    trace : DataFrame
        The parameters and the objective at each iteration.
    mle_retvals : dict
        The optimiser's report.
    model, margins, nobs
    """

    def __init__(self, model: "MaxStable", fit: Fit, workers: int = -1) -> None:
        self.model, self.margins, self.nobs = model, model.margins, len(model.data.values)
        self._fit, self._workers, self._space = fit, workers, model._problem.space
        values = self._space.natural(fit.outcome.x)
        self.params = pd.Series(values, self._space.names)
        self.family = self._space.family(values)
        self.method, self.guide, self.trace = fit.settings.method, fit.guide, fit.trace
        self.bound = float(fit.outcome.value) if self.method == "vi" else None
        self.converged = not fit.troubles
        self.mle_retvals: dict[str, Any] = {
            "converged": self.converged,
            "message": "; ".join(fit.troubles) or "converged",
            **fit.counts,
        }

    def __repr__(self) -> str:
        state = "" if self.converged else ", not converged"
        return f"<Results: {self.family!r}, method={self.method!r}{state}>"

    save = saving.save

    # Uncertainty

    bootstrap = bootstrap

    @functools.cached_property
    def _information(self) -> tuple[Ints, Floats, Floats]:
        """The coordinates that have a standard error, and H and J on them."""
        with serial_blas():
            hessian, outer = self._fit.hessian(), self._fit.outcome.outer
        known = ~np.isin(self._space.names, self._fit.undetermined) & np.isfinite(hessian).all()
        return np.flatnonzero(known), hessian[np.ix_(known, known)], outer[np.ix_(known, known)]

    def _natural(self, known: Ints, cov: Floats) -> pd.DataFrame:
        names = self._space.names
        jacobian = self._space.jacobian(self._fit.outcome.x)[np.ix_(known, known)]
        out = np.full((len(names), len(names)), np.nan)
        with np.errstate(over="ignore", invalid="ignore"):
            out[np.ix_(known, known)] = jacobian @ cov @ jacobian.T
        return pd.DataFrame((out + out.T) / 2, names, names)

    def cov_params(self) -> pd.DataFrame:
        """The sandwich covariance, with the margins taken as known.

        It is NaN for a parameter on a boundary or a flat likelihood, which is then held fixed.
        """
        known, hessian, outer = self._information
        return self._natural(known, sandwich(hessian, outer, self.nobs, self.method != "pairwise"))

    @property
    def bse(self) -> pd.Series:
        """Standard errors."""
        return pd.Series(np.sqrt(np.diag(self.cov_params())), self.params.index)

    @property
    def mc_error(self) -> pd.Series:
        """The Monte Carlo standard errors of `params`: 0 unless the method is "vi"."""
        noise = self._natural(np.arange(len(self.params)), self._fit.outcome.noise)
        return pd.Series(np.sqrt(np.abs(np.diag(noise))), self.params.index)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Intervals in columns 0 and 1, built on the unconstrained scale of each parameter."""
        reach, ends = -ndtri(probability("alpha", alpha) / 2) * self.bse, []
        for name, value in self.params.items():
            bounds = self.family._bounds(name)
            x, half = bounds.unconstrain(value), reach[name] * bounds.rate(value)
            ends.append([bounds.constrain(x - half), bounds.constrain(x + half)])
        return pd.DataFrame(ends, self.params.index)

    # Likelihood

    @functools.cached_property
    def _loglike(self) -> tuple[float, float]:
        fit = self._fit
        if self.method == "pairwise" and math.isfinite(fit.outcome.value):
            return fit.outcome.value, 0.0
        if self._beyond_exact():
            return math.nan, math.nan
        large = self.method == "exact" and self.model._together > evaluate.EXACT_UP_TO
        settings = Settings("vi") if large else fit.settings
        with serial_blas(), contextlib.suppress(NoDensity):  # which the fit has reported
            return self.model._problem.loglike(
                self._space.natural(fit.outcome.x), settings, 1, fit.key, threads(self._workers)
            )
        return math.nan, math.nan

    def _beyond_exact(self) -> bool:
        """Whether this is a user's family at a size where only the EPA guide reaches."""
        own = isinstance(self.family._law(self._space.sites), UserLaw)
        return own and self.method == "vi" and self.model._together > EXACT_SITES

    @property
    def llf(self) -> float:
        """The log-likelihood of the unit Frechet values: the full one for "vi" and "exact".

        NaN for a family of your own at more than 14 sites, where there is only `bound`.
        """
        return self._loglike[0]

    @property
    def llf_se(self) -> float:
        """The Monte Carlo standard error of `llf`."""
        return self._loglike[1]

    def _penalised(self, name: str, each: float) -> float:
        if self.method == "pairwise":
            raise AttributeError(f"a pairwise likelihood has no {name}: use tic")
        return -2 * self.llf + each * len(self.params)

    @property
    def aic(self) -> float:
        return self._penalised("aic", 2)

    @property
    def bic(self) -> float:
        return self._penalised("bic", math.log(self.nobs))

    @property
    def tic(self) -> float:
        """Takeuchi's criterion, -2 llf + 2 tr(H^-1 J)."""
        known, hessian, outer = self._information
        if not np.isfinite(self._fit.outcome.hessian).all():
            return math.nan
        penalty = np.trace(inverse(hessian) @ outer) + len(self.params) - len(known)
        return float(-2 * self.llf + 2 * penalty)

    def summary(self, alpha: float = 0.05) -> "Summary":
        """The fit as statsmodels' tables."""
        return summarise(self, alpha)

    # Risk

    return_level = risk.return_level
    exceedance_probability = risk.exceedance_probability
    simulate = fields.simulate

    # Plots

    plot_diagnostics = page.plot_diagnostics
    plot_extremal_coefficients = plots.plot_extremal_coefficients
    plot_qq = plots.plot_qq
    plot_trace = plots.plot_trace
    plot_partition = maps.plot_partition
    plot_concurrence = maps.plot_concurrence
    plot_simulation = maps.plot_simulation

    # Which maxima came from one event

    def sample_partitions(self, size: int, rng: Seed = None) -> Ints:
        """Posterior draws of each block's partition: (size, blocks, sites) labels, -1 at gaps."""
        return self._partitions(slice(None), draws("size", size, self.model._problem.u.size), rng)

    def _partitions(self, rows: slice | list[int], size: int, rng: Seed) -> Ints:
        problem, workers = self.model._problem, threads(self._workers)
        with serial_blas():
            if self._beyond_exact():
                bound = problem.objective(Settings("vi", self.guide), workers)
                assert isinstance(bound, EPABound)
                return bound.partitions(self.params.to_numpy(), size, key(rng))[:, rows]
            self.model._check_density(self.family, Settings("vi"))
            law = self.family._law(self._space.sites)
            return evaluate.partitions(law, problem.u[rows], size, key(rng), workers)

    def concurrence(self, size: int = 200, rng: Seed = None) -> pd.DataFrame:
        """For each pair of sites, the share of blocks in which one event set both maxima.

        It is a mean over `size` posterior draws, and NaN for sites never observed together.
        Without `rng`, the draws follow from the fit's own seed.
        """
        labels = self.sample_partitions(whole("size", size), self._fit.key if rng is None else rng)
        seen, sites = (labels[0] >= 0).astype(float), self.model.data.values.columns
        labels = np.ascontiguousarray(labels.reshape(-1, len(sites)).T)
        same = np.array([((labels == row) & (row >= 0)).sum(axis=1) for row in labels])
        with np.errstate(invalid="ignore"):
            return pd.DataFrame(same / (seen.T @ seen * size), sites, sites)
