"""The result of a fit. Its methods hand a `Fitted` record to the layers below."""

import functools
import os
from collections.abc import Callable
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

import pandas as pd

from .._base.arguments import flag
from .._base.types import Seed
from ..inference import uncertainty
from ..inference.bootstrap import failure_messages, refit
from ..inference.fitted import Fitted, Model
from ..inference.profile import profile
from ..optimize.monitor import warn
from ..reporting import saving
from ..reporting.summary import optimiser_report, summarise
from .bootstrap import Bootstrap
from .plots import Plots
from .predictions import Predictions

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary


class Results(Predictions, Plots):
    """A fitted model, as `MaxStable.fit` and `load` return it.

    The class is exported for annotations and `isinstance`; its constructor is internal. The
    log-likelihood and the standard errors are computed on first use.

    Attributes
    ----------
    params : Series
        The estimates of the free parameters, by name.
    family : Family
        The model's family with the estimates filled in, so that it has every parameter.
    method : str
        The method that was used, with "auto" resolved.
    converged : bool
        False if the fit cannot be trusted; ``mle_retvals["message"]`` says why.
    guide : EPA, Sequential or None
        The guide of a variational fit, as trained.
    mle_retvals : dict
        The optimiser's report: "converged", "message", "iterations", "evaluations", "samples",
        "batch_size" and "seconds".
    model : MaxStable
        The model that was fitted.
    margins : Margins
        The model's fitted margins, or after a joint fit the refitted ones.
    nobs : int
        The number of blocks.

    Examples
    --------
    >>> import maxstable_cy as ms
    >>> res = ms.MaxStable(ms.datasets.irish_wind(), family="logistic").fit()
    >>> res.method, res.converged
    ('exact', True)
    >>> print(f"{res.params['theta']:.2f} +/- {res.bse['theta']:.2f}")
    0.70 +/- 0.03
    """

    def __init__(self, model: Any, fitted: Fitted, assemble: Callable[[Model], Any]) -> None:
        """`model` is a `MaxStable`, and `assemble` makes another for a bootstrap replicate."""
        self._fitted, self._assemble = fitted, assemble
        self.model, self.margins, self.nobs = model, fitted.model.margins, fitted.model.nobs
        self.params, self.family, self.method = fitted.params.copy(), fitted.family, fitted.method
        self.guide, self.converged = fitted.fit.guide, fitted.converged
        self.mle_retvals = optimiser_report(fitted.fit.messages, fitted.fit.counts)

    def __repr__(self) -> str:
        state = "" if self.converged else ", not converged"
        return f"<Results: {self.family!r}, method={self.method!r}{state}>"

    @functools.cached_property
    def trace(self) -> pd.DataFrame:
        """The parameters and the objective, with a row for each iteration."""
        return self._fitted.trace

    @functools.cached_property
    def bound(self) -> float | None:
        """The variational bound, or None unless `method` is "vi".

        That of `EPA` is averaged over the late iterations. That of `Sequential` equals `llf`.
        """
        return self._fitted.bound

    def summary(self, alpha: float = 0.05) -> "Summary":
        """Report the fit as statsmodels' tables.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals have confidence 1 - `alpha`.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            The facts of the fit, a row for each parameter, and notes. Print it to read it.
        """
        return summarise(self._fitted, alpha)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result, with its data, to a JSON file that `load` reads.

        Parameters
        ----------
        path : str or path-like
            The file. One that exists is replaced only once the new one is complete.
        """
        saving.save(self._fitted, path)

    # Uncertainty

    def cov_params(self, known_margins: bool = False) -> pd.DataFrame:
        """Estimate the covariance of `params`, with the error of the estimated margins.

        Parameters
        ----------
        known_margins : bool, default False
            Whether to leave out the margins' error, as other programs do.

        Returns
        -------
        DataFrame of shape (parameters, parameters)
            A parameter on a boundary or a flat likelihood has NaN, and the other entries take it
            as fixed.
        """
        return uncertainty.cov_params(self._fitted, flag("known_margins", known_margins))

    @property
    def bse(self) -> pd.Series:
        """The standard errors of `params` by name, from `cov_params`."""
        return uncertainty.standard_errors(self._fitted)

    @property
    def bias(self) -> pd.Series:
        """The estimated bias of `params` by name, which comes from estimating the margins.

        ``params - bias`` is the corrected estimate. It is 0 for unit Frechet data, and NaN where
        `bse` is, or for a fit saved in format version 1.
        """
        return uncertainty.bias(self._fitted)

    @property
    def mc_error(self) -> pd.Series:
        """The Monte Carlo standard errors of `params` by name: 0 unless the method is "vi"."""
        return uncertainty.mc_error(self._fitted)

    def conf_int(self, alpha: float = 0.05, known_margins: bool = False) -> pd.DataFrame:
        """Give confidence intervals for `params`.

        They allow for the margins' error and for `bias`, so they are not centred on `params`. Each
        is made on the log or logit scale of its parameter, and so stays in its range.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals have confidence 1 - `alpha`.
        known_margins : bool, default False
            Whether to take the margins as known, which gives intervals that are too short.

        Returns
        -------
        DataFrame of shape (parameters, 2)
            The lower ends in column 0 and the upper ends in column 1. They are NaN where `bse` is.
        """
        return uncertainty.conf_int(self._fitted, alpha, flag("known_margins", known_margins))

    def bootstrap(
        self,
        reps: int,
        rng: Seed = None,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> Bootstrap:
        """Resample the blocks, and fit both the margins and the dependence to each resample.

        Parameters
        ----------
        reps : int
            The number of replicates. An interval takes several hundred.
        rng : int or numpy.random.Generator, optional
            The seed.
        executor : concurrent.futures.Executor or Dask client, optional
            Runs the replicates, each on one thread. The numbers do not depend on it.
        progress : bool, optional
            Whether to show a bar. By default one is shown on a terminal or in a notebook.

        Returns
        -------
        Bootstrap
            The replicates. A `ConvergenceWarning` counts any that failed.

        Examples
        --------
        >>> import maxstable_cy as ms
        >>> res = ms.MaxStable(ms.datasets.irish_wind()).fit("pairwise")
        >>> boot = res.bootstrap(5, rng=0)
        >>> boot.params.shape, boot.failed
        ((5, 2), 0)
        """
        replicates = refit(self._fitted, reps, rng, executor, progress)
        warn(failure_messages(replicates.fits))
        return Bootstrap(self._fitted, replicates, functools.partial(results_of, self._assemble))

    # Likelihood

    @property
    def llf(self) -> float:
        """The log-likelihood of the unit Frechet values: the full one for "vi" and "exact".

        After a joint fit it is that of the data themselves, and the criteria count the margins'
        coefficients. It is NaN for a family of your own at more than 14 sites, where there is only
        `bound`.
        """
        return self._fitted.loglike[0]

    @property
    def llf_se(self) -> float:
        """The Monte Carlo standard error of `llf`."""
        return self._fitted.loglike[1]

    @property
    def aic(self) -> float:
        """The Akaike criterion, -2 llf + 2 k for k parameters. A pairwise fit has none."""
        return uncertainty.criterion(self._fitted, "aic")

    @property
    def bic(self) -> float:
        """The Schwarz criterion, -2 llf + k log(nobs) for k parameters. A pairwise fit has none."""
        return uncertainty.criterion(self._fitted, "bic")

    @property
    def tic(self) -> float:
        """The Takeuchi criterion, -2 llf + 2 tr(H^-1 J), with H and J those of the sandwich."""
        return uncertainty.criterion(self._fitted, "tic")

    def profile(self, name: Any, values: Any = None) -> pd.DataFrame:
        """Hold one parameter at each of some values, and maximise the likelihood over the others.

        The values whose `pvalue` is above 0.05 make a 95% interval that follows the likelihood's
        own shape. Each value takes a fit.

        Parameters
        ----------
        name : str or tuple
            A parameter of the dependence, or a coefficient of the margins, as in "loc:warming" or
            ``("loc", "warming")``. In a two-step fit a coefficient is profiled in the likelihood
            that estimated it, which takes the sites as independent.
        values : sequence of float, optional
            By default they span 3 standard errors on each side.

        Returns
        -------
        DataFrame with a row for each value
            The other parameters, `llf` with its Monte Carlo error `llf_se`, and the `statistic`
            and `pvalue` that `anova` would give for that value.

        Examples
        --------
        >>> import maxstable_cy as ms
        >>> res = ms.MaxStable(ms.datasets.irish_wind()).fit("pairwise")
        >>> res.profile("smooth", [0.5, 1.0]).columns.tolist()
        ['range', 'llf', 'llf_se', 'statistic', 'pvalue']
        """
        return profile(self._fitted, name, values)


def results_of(assemble: Callable[[Model], Any], fitted: Fitted) -> Results:
    """Make a result, with a model of its own, from the record of a replicate or of a file."""
    return Results(assemble(fitted.model_before_fit), fitted, assemble)


def record_of(res: Results) -> Fitted:
    """Return the record behind a result. As an attribute it would be a promise to users."""
    return res._fitted  # noqa: SLF001
