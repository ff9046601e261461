"""A max-stable model of some data, and the loading of a saved fit."""

import functools
import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ._base import notices
from ._base.arguments import choice, floats
from ._base.random_keys import key
from ._base.threads import serial_blas, threads
from ._base.types import Floats, Seed
from .data.checks import check_fittable
from .data.maxima import as_maxima
from .families.base import Family, check_density, checked_effort, free_parameters, is_spatial
from .families.names import FAMILIES
from .inference import fitting
from .inference.fitted import Fitted, Model, fit_model, site_points
from .inference.fitted_posterior import FittedPosterior
from .inference.pair_weights import pair_weights
from .inference.posterior import approximate
from .inference.settings import MAX_SITES, Settings
from .margins import Margins, SpatialGEV, fit_and_screen
from .objectives.epa import EPA
from .objectives.sequential import Sequential
from .optimize.monitor import warn
from .optimize.sga import MomentumSGA
from .reporting import saving
from .results.bootstrap import Bootstrap
from .results.posterior import Posterior
from .results.results import Results, results_of


class MaxStable:
    """Block maxima, their margins, and a family for their dependence.

    The margins are fitted at once, and the data are screened as by `screen`. `fit` then estimates
    the dependence.

    Parameters
    ----------
    data : Maxima, DataFrame or array_like of shape (blocks, sites)
        The block maxima, with NaN where one is missing.
    coords : DataFrame or array_like of shape (sites, axes), optional
        The sites' coordinates, if `data` carries none.
    family : Family or str, default "brown-resnick"
        A `Family`, or "logistic", "brown-resnick", "extremal-t", "schlather",
        "geometric-gaussian" or "smith".
    margins : str or SpatialGEV, default "gev"
        One of "gev" (fitted at each site), "pooled" (each site borrows from the others), "rank"
        and "frechet" (already unit Frechet), or formulas.
    lonlat : bool, optional
        Whether `coords` are degrees, which makes distances km. By default, whether so named.
    partitions : array_like of int, of shape (blocks, sites), optional
        Labels that say which maxima of a block came from one event, for the method
        "stephenson-tawn".
    block_covariates : DataFrame, Series or dict, optional
        One row a block, for the formulas of the margins. It is matched as by `Maxima`.

    Attributes
    ----------
    data : Maxima
        The maxima and their sites.
    family : Family
        The family, with None for each parameter that is to be estimated.
    margins : Margins
        The fitted margins.
    interrupted : Results or None
        Where the last fit stood, if Ctrl-C ended it.

    Examples
    --------
    >>> import maxstable_cy as ms
    >>> model = ms.MaxStable(ms.datasets.irish_wind(), family=ms.BrownResnick(smooth=1))
    >>> model.param_names
    ['range']
    >>> model.margins.frechet.shape
    (54, 12)
    """

    def __init__(
        self,
        data: Any,
        coords: Any = None,
        family: Family | str = "brown-resnick",
        margins: str | SpatialGEV = "gev",
        lonlat: bool | None = None,
        partitions: Any = None,
        block_covariates: Any = None,
    ) -> None:
        if not isinstance(family, Family):
            family = FAMILIES[choice("family", family, FAMILIES)]()
        self.data = as_maxima(data, coords, lonlat, partitions, block_covariates)
        self.family = family
        self.interrupted: Results | None = None
        if (sites := self.data.values.shape[1]) > MAX_SITES:
            raise ValueError(
                f"a model takes at most {MAX_SITES} sites, not {sites}: fit a subset of the sites"
            )
        check_fittable(self.data)
        if is_spatial(family) and self.data.coords is None:
            raise ValueError(f"{type(family).__name__} needs the sites' coordinates: give coords")
        check_density(family, site_points(self.data), 2, self.data.values.columns.tolist())
        self.margins: Margins = fit_and_screen(self.data, margins)

    @property
    def param_names(self) -> list[str]:
        """The parameters to estimate: those that the family leaves as None."""
        return free_parameters(self.family)

    def loglike(
        self,
        params: Any,
        method: str = "auto",
        rng: Seed = None,
        *,
        cutoff: float | None = None,
        effort: float = 1.0,
        weights: Any = None,
    ) -> float:
        """Evaluate the log-likelihood of the unit Frechet values.

        Parameters
        ----------
        params : mapping or sequence of float
            The free parameters, by name or in the order of `param_names`.
        method : {"auto", "vi", "exact", "pairwise", "stephenson-tawn"}, default "auto"
            The likelihood, as for `fit`. "vi" gives an estimate of the full one, not a bound.
        rng : int or numpy.random.Generator, optional
            The seed.
        cutoff : float, optional
            For "pairwise", the greatest distance of a pair.
        effort : float, default 1
            Multiplies the number of integration points or particles.
        weights : array_like or DataFrame, optional
            For "pairwise", the weights of the pairs, as for `fit`.

        Returns
        -------
        float
            The sum over the blocks.

        Examples
        --------
        >>> import maxstable_cy as ms
        >>> model = ms.MaxStable(ms.datasets.irish_wind(), family="logistic")
        >>> round(model.loglike({"theta": 0.5}), 1)
        -1325.1
        """
        weights = pair_weights(weights, self._record.site_names)
        settings = self._resolve(Settings(method, cutoff=cutoff, weights=weights))
        values = self._params(params)
        self._record.check_density(self._record.problem.space.family(values), settings.method)
        with serial_blas():
            return self._record.problem.loglike(
                values, settings, checked_effort(effort), key(rng), threads()
            )[0]

    def fit(
        self,
        method: str = "auto",
        start_params: Any = None,
        guide: EPA | Sequential | None = None,
        samples: int | None = None,
        batch_size: int | None = None,
        optimizer: MomentumSGA | None = None,
        maxiter: int | None = None,
        tol: float | None = None,
        rng: Seed = None,
        workers: int = -1,
        progress: bool | None = None,
        callback: Callable[[pd.Series], Any] | None = None,
        *,
        cutoff: float | None = None,
        weights: Any = None,
        joint: bool = False,
    ) -> Results:
        """Estimate the dependence parameters. Nothing needs to be given.

        Parameters
        ----------
        method : {"auto", "vi", "exact", "pairwise", "stephenson-tawn"}, default "auto"
            The full likelihood by variational inference or by the exact sum, the pairwise
            likelihood, or the full one with known partitions. "auto" is "exact" where that is
            cheap, and otherwise "vi" ("pairwise" for Smith).
        start_params : mapping or sequence of float, optional
            Where the search starts. By default a pairwise estimate.
        guide : Sequential or EPA, optional
            How "vi" draws partitions. By default `Sequential()` for a spatial family, and `EPA()`
            for any other.
        samples : int, optional
            For "vi", the work on each block in an iteration: sweeps of the Gibbs sampler, or
            partitions from the EPA guide. By default it grows as needed.
        batch_size : int, optional
            For "vi", the number of blocks in each iteration.
        optimizer : MomentumSGA, optional
            For "vi", the settings of the stochastic gradient ascent.
        maxiter : int, optional
            The greatest number of iterations.
        tol : float, optional
            A variational fit stops once its Monte Carlo error is below `tol` standard errors. The
            default is 0.1 where that is cheap, and at most 0.25. With 0 it runs `maxiter`
            iterations.
        rng : int or numpy.random.Generator, optional
            The seed.
        workers : int, default -1
            The number of threads, or -1 for every core. It changes no number.
        progress : bool, optional
            Whether to show a bar. By default one is shown on a terminal or in a notebook.
        callback : callable, optional
            Called with a Series of the parameters at each iteration. It may raise StopIteration.
        cutoff : float, optional
            For "pairwise", the greatest distance of a pair.
        weights : array_like or DataFrame, optional
            For "pairwise", what each pair's log-density is multiplied by: a symmetric table of
            sites by sites, or a vector over the pairs (1, 2), (1, 3), ..., (2, 3), ...
        joint : bool, default False
            Whether to refit the margins in the same likelihood. That narrows the intervals of
            return levels if the family is right, and can bias them if it is not.

        Returns
        -------
        Results
            The fit. If it cannot be trusted, a `ConvergenceWarning` says why.

        Examples
        --------
        >>> import maxstable_cy as ms
        >>> res = ms.MaxStable(ms.datasets.irish_wind()).fit(rng=0)
        >>> res.method, res.converged
        ('vi', True)
        >>> res.params.index.tolist()
        ['range', 'smooth']
        """
        weights = pair_weights(weights, self._record.site_names)
        settings = self._fittable(
            Settings(
                method, guide, samples, batch_size, optimizer, maxiter, tol, cutoff, weights, joint
            )
        )
        start = None if start_params is None else self._params(start_params, "start_params")
        if callback is not None and not callable(callback):
            raise ValueError(f"callback must be a function, not {callback!r}")
        self.interrupted = None
        try:
            with serial_blas():
                found = fit_model(
                    self._record,
                    settings,
                    start,
                    key(rng),
                    threads(workers),
                    progress,
                    callback,
                )
        except fitting.Interrupted as error:
            self.interrupted = Results(
                self, Fitted.of(self._record, error.args[0], workers), _assemble
            )
            raise KeyboardInterrupt("the fit so far is in model.interrupted") from None
        warn(found.messages)
        for text in [] if found.joint is None else found.joint.warnings:
            notices.warn(text)
        return Results(self, Fitted.of(self._record, found, workers), _assemble)

    def fit_posterior(
        self,
        priors: Mapping[str, Any] | None = None,
        rng: Seed = None,
        *,
        method: str = "auto",
        samples: int | None = None,
        maxiter: int | None = None,
        tol: float | None = None,
        workers: int = -1,
        progress: bool | None = None,
    ) -> Posterior:
        """Fit a variational posterior of the dependence, with the margins taken as known.

        Parameters
        ----------
        priors : mapping, optional
            Frozen scipy.stats distributions by parameter name, each cut to its parameter's range.
            A parameter left out gets a weak one; that of `range` follows the sites' distances.
        rng : int or numpy.random.Generator, optional
            The seed.
        method : {"auto", "vi", "exact", "stephenson-tawn"}, default "auto"
            The likelihood, as for `fit`.
        samples : int, optional
            For "vi", the work on each block in an iteration: sweeps of the Gibbs sampler, or
            partitions from the EPA guide. By default it grows as needed.
        maxiter : int, optional
            The greatest number of iterations.
        tol : float, optional
            It stops once its Monte Carlo error is below `tol` posterior standard deviations, by
            default 0.12 for "vi" and otherwise 0.06. With 0 it runs `maxiter` iterations.
        workers : int, default -1
            The number of threads, or -1 for every core. It changes no number.
        progress : bool, optional
            Whether to show a bar. By default one is shown on a terminal or in a notebook.

        Returns
        -------
        Posterior
            The approximation, with its moments, intervals and draws.

        Examples
        --------
        >>> import maxstable_cy as ms
        >>> model = ms.MaxStable(ms.datasets.irish_wind(), family="logistic")
        >>> posterior = model.fit_posterior(rng=0)
        >>> print(f"{posterior.mean['theta']:.1f}")
        0.7
        """
        settings = self._fittable(Settings(method, samples=samples, maxiter=maxiter, tol=tol))
        with serial_blas():
            found = approximate(
                self._record.problem, settings, priors, key(rng), threads(workers), progress
            )
        warn(found.messages)
        return Posterior(self, FittedPosterior(self._record, found))

    def __repr__(self) -> str:
        return f"<MaxStable: {self.family!r}, {self.margins.kind} margins, {self.data!r}>"

    @functools.cached_property
    def _record(self) -> Model:
        return Model(self.data, self.family, self.margins)

    def _resolve(self, settings: Settings) -> Settings:
        blocks, sites = self.data.values.shape
        return settings.resolved(self.family, blocks, sites, self._record.max_observed)

    def _fittable(self, settings: Settings) -> Settings:
        """Resolve the settings, and refuse a model that they cannot fit."""
        settings = self._resolve(settings)
        self._record.check_density(self.family, settings.method)
        if not self.param_names:
            raise ValueError(
                f"there is nothing left to estimate in {self.family!r}: leave a parameter as None"
            )
        return settings

    def _params(self, params: Any, argument: str = "params") -> Floats:
        """Check the parameters, and return their values in the order of `param_names`."""
        names = self.param_names
        if isinstance(params, Mapping | pd.Series):
            if set(dict(params)) != set(names):
                raise ValueError(f"{argument} must name exactly {names}, not {list(dict(params))}")
            params = [params[name] for name in names]
        values = np.atleast_1d(floats(argument, params))
        if values.shape != (len(names),):
            raise ValueError(f"{argument} must hold one value for each of {names}")
        self._record.problem.space.family(values)
        return values


def _assemble(record: Model) -> MaxStable:
    """Make a model from parts that have already been checked and fitted."""
    model = MaxStable.__new__(MaxStable)
    model.data, model.family, model.margins = record.data, record.family, record.margins
    model.interrupted = None
    return model


# With `Bootstrap` in place of `Any`, every caller who loads a fit would have to narrow the type.
def load(path: str | os.PathLike[str], family: type[Family] | None = None) -> Results | Any:
    """Read what `Results.save` or `Bootstrap.save` wrote. No code in the file is run.

    Parameters
    ----------
    path : str or path-like
        The JSON file.
    family : type, optional
        The class of the family, if the fit is of a family of your own.

    Returns
    -------
    Results or Bootstrap
        What was saved, with its data and margins. It can do all that the original could.

    Raises
    ------
    ValueError
        If the file is damaged, edited, or from a newer format.

    Examples
    --------
    >>> import maxstable_cy as ms
    >>> res = ms.MaxStable(ms.datasets.irish_wind()).fit("pairwise")
    >>> res.save("fit.json")
    >>> ms.load("fit.json").params.equals(res.params)
    True
    """
    fitted, replicates = saving.load(path, family)
    as_results = functools.partial(results_of, _assemble)
    return as_results(fitted) if replicates is None else Bootstrap(fitted, replicates, as_results)
