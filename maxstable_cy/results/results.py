"""The result of a fit. Its methods hand a `Fitted` record to the layers below."""

import functools
import os
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

import pandas as pd

from .._base.arguments import flag
from .._base.threads import serial_blas
from .._base.types import Ints, Seed
from ..inference import uncertainty
from ..inference.bootstrap import failure_messages, refit
from ..inference.fitted import Fitted, Model
from ..inference.profile import profile
from ..margins import Margins, with_gev
from ..optimize.monitor import warn
from ..prediction import fields, partitions, ratio, risk
from ..reporting import comparison, maps, page, plots, profile_plot, saving
from ..reporting.summary import optimiser_report, summarise
from .bootstrap import Bootstrap

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary import Summary


class Results:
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
        seeds, fits, doubtful = refit(self._fitted, reps, rng, executor, progress)
        warn(failure_messages(fits))
        return Bootstrap(self._fitted, seeds, fits, doubtful, self._of_replicate)

    def _of_replicate(self, fitted: Fitted) -> "Results":
        return Results(self._assemble(fitted.model_before_fit), fitted, self._assemble)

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

    # Risk

    def return_level(
        self, period: Any, coords: Any = None, at: Any = None
    ) -> pd.Series | pd.DataFrame:
        """Give the level that a site's maximum exceeds once in `period` blocks, on average.

        Parameters
        ----------
        period : float or sequence of float
            The return period in blocks, above 1.
        coords : DataFrame or array_like of shape (places, axes), optional
            New places, for margins that reach them. By default the model's sites.
        at : mapping, optional
            A value for each block covariate that the margins use, such as ``{"year": 2020}``.

        Returns
        -------
        Series or DataFrame
            Levels on the data's scale: a Series by place for one period, and a DataFrame of
            shape (periods, places) for a sequence.

        Examples
        --------
        >>> import maxstable_cy as ms
        >>> res = ms.MaxStable(ms.datasets.irish_wind()).fit("pairwise")
        >>> res.return_level([10, 100]).iloc[:, :2].round(1)
                 RPT   VAL
        period
        10.0    32.3  29.3
        100.0   35.1  32.9
        """
        return self.margins.return_level(period, coords, at)

    def return_level_interval(
        self, period: float, coords: Any = None, at: Any = None, alpha: float = 0.05
    ) -> pd.DataFrame:
        """Give return levels with their confidence intervals.

        The intervals allow for the dependence between sites, and at a new place for that place's
        own deviation from the fitted surfaces.

        Parameters
        ----------
        period : float
            The return period in blocks, above 1.
        coords : DataFrame or array_like of shape (places, axes), optional
            New places, for margins that reach them. By default the model's sites.
        at : mapping, optional
            A value for each block covariate that the margins use, such as ``{"year": 2020}``.
        alpha : float, default 0.05
            The intervals have confidence 1 - `alpha`.

        Returns
        -------
        DataFrame of shape (places, 3)
            The columns are `estimate`, `lower` and `upper`, on the data's scale.
        """
        margins = with_gev(self.margins, "an interval for a return level")
        return margins.return_level_interval(period, coords, at, alpha)

    def probability_ratio(
        self,
        levels: Any,
        at: Any,
        against: Any,
        how: str = "each",
        alpha: float = 0.05,
        rng: Seed = None,
    ) -> pd.DataFrame:
        """Give how many times likelier an event is in one climate than in another.

        Parameters
        ----------
        levels : float, sequence, mapping or Series
            The levels to exceed, as for `exceedance_probability`.
        at, against : mapping
            The block covariates of the ratio's numerator and of its denominator, such as
            ``{"warming": 1.3}`` and ``{"warming": 0.0}``.
        how : {"each", "any", "all"}, default "each"
            The event. "each" takes the sites one by one. The others are the joint events of
            `exceedance_probability`, whose intervals carry the errors of both the margins and the
            dependence, and cost some twenty probabilities.
        alpha : float, default 0.05
            The intervals have confidence 1 - `alpha`.
        rng : int or numpy.random.Generator, optional
            The seed. "each" needs none.

        Returns
        -------
        DataFrame of shape (sites, 3) or (1, 3)
            The `estimate`, `lower` and `upper`, for each site that has a level or for the joint
            event. The ratio is infinite where only `against` makes the event impossible.
        """
        return ratio.probability_ratio(self._fitted, levels, at, against, how, alpha, rng)

    def exceedance_probability(
        self, levels: Any, how: str = "any", rng: Seed = None, *, at: Any = None
    ) -> risk.Probability:
        """Give the probability that one block's maxima exceed levels at any, or all, of the sites.

        Parameters
        ----------
        levels : float, sequence, mapping or Series
            On the data's scale: one number for every site, a sequence with NaN to leave a site
            out, or a mapping or Series for some sites.
        how : {"any", "all"}, default "any"
            With "all", the maxima may come from different events of the block.
        rng : int or numpy.random.Generator, optional
            The seed. By default the draws follow from the fit's own seed.
        at : mapping, optional
            A value for each block covariate that the margins use, such as ``{"year": 2020}``.

        Returns
        -------
        float
            The probability, with its Monte Carlo standard error as the attribute `error`.

        Examples
        --------
        >>> import maxstable_cy as ms
        >>> res = ms.MaxStable(ms.datasets.irish_wind()).fit("pairwise")
        >>> round(res.exceedance_probability(res.return_level(10), "any"), 2)
        0.36
        """
        return risk.exceedance_probability(self._fitted, levels, how, rng, at)

    def simulate(
        self,
        n: int,
        coords: Any = None,
        given: Any = None,
        rng: Seed = None,
        *,
        scale: str = "auto",
        at: Any = None,
    ) -> pd.DataFrame:
        """Draw independent blocks from the fitted model.

        Parameters
        ----------
        n : int
            The number of blocks.
        coords : DataFrame or array_like of shape (places, axes), optional
            New places, described as the sites were, with any covariates that the margins use. By
            default the model's sites.
        given : sequence, mapping or Series, optional
            One block at the model's sites, always on the data's scale: a sequence with NaN where
            unknown, or a mapping or Series for some sites. The draws are conditional on it, and a
            place at a given site takes its value.
        rng : int or numpy.random.Generator, optional
            The seed.
        scale : {"auto", "data", "frechet"}, default "auto"
            The scale of the result. "auto" is the data's scale where the margins reach. Rank
            margins have no tails, and site-wise ones stop at the sites: then it is unit Frechet,
            with a warning.
        at : mapping or DataFrame, optional
            A value for each block covariate that the margins use, or a table of them with a row
            for each of the `n` blocks.

        Returns
        -------
        DataFrame of shape (n, places)
            The simulated maxima. ``.attrs["scale"]`` records their scale.

        Examples
        --------
        >>> import maxstable_cy as ms
        >>> res = ms.MaxStable(ms.datasets.irish_wind()).fit("pairwise")
        >>> fields = res.simulate(3, given={"DUB": 30}, rng=0)
        >>> fields.shape, fields["DUB"].tolist()
        ((3, 12), [30.0, 30.0, 30.0])
        """
        return fields.simulate(self._fitted, n, coords, given, rng, scale, at)

    # Which maxima came from one event

    def sample_partitions(self, size: int, rng: Seed = None) -> Ints:
        """Draw from the posterior of each block's partition of the sites into events.

        Parameters
        ----------
        size : int
            The number of draws.
        rng : int or numpy.random.Generator, optional
            The seed.

        Returns
        -------
        ndarray of int, of shape (size, blocks, sites)
            Sites share a label where one event set their maxima. A gap has -1.
        """
        return partitions.sample_partitions(self._fitted, size, rng)

    def concurrence(self, size: int = 200, rng: Seed = None) -> pd.DataFrame:
        """Give, for each pair of sites, the share of blocks in which one event set both maxima.

        Parameters
        ----------
        size : int, default 200
            The number of posterior draws to average over.
        rng : int or numpy.random.Generator, optional
            The seed. By default the draws follow from the fit's own seed.

        Returns
        -------
        DataFrame of shape (sites, sites)
            The shares, with NaN for sites that are never observed together.
        """
        return partitions.concurrence(self._fitted, size, rng)

    # Plots

    def plot_diagnostics(self, rng: Seed = None) -> "Figure":
        """Draw the main plots on one page.

        They are the extremal coefficients, QQ plots for all sites and for a few, the trace, two
        maps, and the two checks of `plot_margins`. A panel that cannot be drawn says why.

        Parameters
        ----------
        rng : int or numpy.random.Generator, optional
            The seed of the simulations.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure of eight panels.
        """
        return page.plot_diagnostics(self._fitted, rng)

    def plot_return_level(
        self, period: float, coords: Any = None, at: Any = None, alpha: float = 0.05
    ) -> "Figure":
        """Map a return level, beside a map of the width of its interval.

        Parameters
        ----------
        period : float
            The return period in blocks, above 1.
        coords : DataFrame or array_like of shape (places, axes), optional
            Places to draw beneath the sites, such as a grid with its altitudes. By default a grid
            among the sites, if the margins reach there with no covariate.
        at : mapping, optional
            A value for each block covariate that the margins use, such as ``{"year": 2020}``.
        alpha : float, default 0.05
            The intervals have confidence 1 - `alpha`.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure of two maps. Sites with a doubtful margin are ringed.
        """
        margins = with_gev(self.margins, "a map of return levels")
        return margins.plot_return_level(period, coords, at, alpha)

    def plot_return_curve(
        self, sites: Any = None, at: Any = None, ax: "Axes | None" = None, alpha: float = 0.05
    ) -> "Axes":
        """Plot the return level against the period, with its interval and the site's record.

        Parameters
        ----------
        sites : label, list of labels or DataFrame, optional
            Up to ten of the model's sites, or a table of new places. By default all the sites.
        at : mapping, optional
            A value for each block covariate that the margins use. Each value of the record is then
            drawn as the one that is as rare there.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure.
        alpha : float, default 0.05
            The band has confidence 1 - `alpha` at each period.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return with_gev(self.margins, "a return curve").plot_return_curve(sites, at, ax, alpha)

    def plot_margins(self) -> "Figure":
        """Check the margins against the data, at every site and through time.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure: the sites' QQ plots with the worst three named, and each block's mean,
            which shows a trend that the margins lack.
        """
        return with_gev(self.margins, "a check of the margins").plot_margins()

    def plot_extremal_coefficients(
        self, ax: "Axes | None" = None, bins: Any = plots.BINS
    ) -> "Axes":
        """Plot the pairs' empirical extremal coefficients and the fitted ones, by distance.

        Without coordinates the pairs are in rising order.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure.
        bins : int, sequence of float or None, default 15
            The classes of distance in which to average, as for `fmadogram`.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return plots.plot_extremal_coefficients(self._fitted, ax, bins)

    def plot_qq(
        self,
        sites: Any = None,
        ax: "Axes | None" = None,
        rng: Seed = None,
        *,
        alpha: float = plots.QQ_ALPHA,
        reps: int = plots.QQ_REPS,
    ) -> "Axes":
        """Plot the blocks' maxima over a group of sites against the model's, on the Gumbel scale.

        Parameters
        ----------
        sites : sequence of labels, optional
            The names of the sites in the group. By default all.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure.
        rng : int or numpy.random.Generator, optional
            The seed of the simulations.
        alpha : float, default 0.05
            At each rank, the envelope holds 1 - `alpha` of the simulated data sets.
        reps : int, default 400
            The number of simulated data sets. They have the data's gaps, and are ranked again if
            the margins are ranks.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return plots.plot_qq(self._fitted, sites, ax, rng, alpha, reps)

    def plot_profile(
        self, name: Any, values: Any = None, ax: "Axes | None" = None, *, alpha: float = 0.05
    ) -> "Axes":
        """Plot a parameter's `profile`, adjusted by the sandwich, with its interval.

        Parameters
        ----------
        name : str or tuple
            A parameter of the dependence or a coefficient of the margins, as for `profile`.
        values : sequence of float, optional
            Where to hold it. By default they span 3 standard errors on each side.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure.
        alpha : float, default 0.05
            The curve is above the dashed line in the interval of confidence 1 - `alpha`.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return profile_plot.plot_profile(self._fitted, name, values, ax, alpha)

    def plot_trace(self, ax: "Axes | None" = None, column: str | None = None) -> "Axes":
        """Plot each parameter's distance from its estimate, in standard errors, by iteration.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure.
        column : str, optional
            One column of `trace` to plot instead, on its own scale.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return plots.plot_trace(self._fitted, ax, column)

    def plot_partition(
        self,
        block: Any = None,
        ax: "Axes | None" = None,
        rng: Seed = None,
        *,
        recorded: bool = False,
    ) -> "Axes":
        """Map the sites, coloured by which event set their maximum in one block.

        Parameters
        ----------
        block : label, optional
            The label of a row of the data. By default that of the most extreme block.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure.
        rng : int or numpy.random.Generator, optional
            The seed of the posterior draws.
        recorded : bool, default False
            Whether to show the partition that the data hold. Otherwise it is the posterior draw
            that is nearest to the mean of 100.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return maps.plot_partition(self._fitted, block, ax, rng, recorded)

    def plot_concurrence(
        self, site: Any = None, ax: "Axes | None" = None, rng: Seed = None, *, size: int = 50
    ) -> "Axes":
        """Map the share of blocks in which one event set both each site's maximum and `site`'s.

        Parameters
        ----------
        site : label, optional
            The name of a site. By default the most central one.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure.
        rng : int or numpy.random.Generator, optional
            The seed. By default the draws follow from the fit's own seed.
        size : int, default 50
            The number of posterior draws to average over.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return maps.plot_concurrence(self._fitted, site, ax, rng, size)

    def plot_simulation(
        self,
        ax: "Axes | None" = None,
        rng: Seed = None,
        *,
        given: Any = None,
        size: int = maps.GRID_SIZE,
        at: Any = None,
    ) -> "Axes":
        """Map one simulated block on a grid around the sites.

        It is on the data's scale if the margins reach there with no covariate, and otherwise on
        the Gumbel scale. A third axis is held at the sites' median, and a family that is not
        spatial is drawn at the sites alone.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure.
        rng : int or numpy.random.Generator, optional
            The seed.
        given : sequence, mapping or Series, optional
            Values at the sites to condition on, as for `simulate`.
        size : int, default 40
            The number of places along each side of the grid, from 2 to 100.
        at : mapping, optional
            A value for each block covariate that the margins use, such as ``{"year": 2020}``.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return maps.plot_simulation(self._fitted, ax, rng, given, size, at)


def record_of(res: Results) -> Fitted:
    """Return the record behind a result. As an attribute it would be a promise to users."""
    return res._fitted  # noqa: SLF001


def anova(smaller: Results | Margins, larger: Results | Margins) -> pd.Series:
    """Test a model against a larger one that holds it, by the ratio of their likelihoods.

    The ratio is adjusted by the sandwich, so the test holds for a pairwise likelihood, for a model
    that is not exactly right, and with estimated margins.

    Parameters
    ----------
    smaller, larger : Results or Margins
        Two fits of the same data by the same kind of likelihood, or two results of `fit_margins`.
        The smaller holds fixed some parameters of the larger, or lacks some terms of its margins.
        Only joint fits may differ in both.

    Returns
    -------
    Series
        The adjusted `statistic`, whose mean is `df` if the smaller model is right, and its
        `pvalue`. Also twice the log-likelihood ratio, `unadjusted`, and the statistic's `mc_error`.

    Examples
    --------
    >>> import maxstable_cy as ms
    >>> data = ms.datasets.irish_wind()
    >>> constant = ms.fit_margins(data, margins=ms.SpatialGEV("site", "1"))
    >>> own = ms.fit_margins(data, margins=ms.SpatialGEV("site", "site"))
    >>> int(ms.anova(constant, own)["df"])
    11
    """
    for name, fit in (("smaller", smaller), ("larger", larger)):
        if not isinstance(fit, Results | Margins):
            raise ValueError(f"{name} is a {type(fit).__name__}, not a fit or fitted margins")
    first, second = (record_of(x) if isinstance(x, Results) else x for x in (smaller, larger))
    with serial_blas():
        return comparison.anova(first, second)


def compare(
    *fits: Results | Margins, by: str | None = None, names: Sequence[str] | None = None
) -> pd.DataFrame:
    """Rank fits of the same data, margins and kind of likelihood, the best first.

    Fitted margins of the same data are ranked by TIC.

    Parameters
    ----------
    *fits : Results or fitted margins
        The fits to compare, all of one sort.
    by : {"aic", "bic", "tic"}, optional
        The criterion. By default "aic", or "tic" for pairwise fits, which have no other.
    names : sequence of str, optional
        The labels of the rows. By default each family's name, with what sets the fit apart.

    Returns
    -------
    DataFrame
        A row for each fit: `method`, `params` (how many), `llf`, the criteria, `mc_error` (the
        Monte Carlo error that each criterion takes from `llf`), `delta` (the excess of `by` over
        the best), `delta_error` (its Monte Carlo error) and `converged`. For margins the columns
        are `params`, `effective_params` (half of the TIC's penalty), `llf`, `tic` and `delta`.

    Examples
    --------
    >>> import maxstable_cy as ms
    >>> data = ms.datasets.irish_wind()
    >>> families = "logistic", "brown-resnick"
    >>> fits = [ms.MaxStable(data, family=family).fit("pairwise") for family in families]
    >>> ms.compare(*fits).index.tolist()
    ['Logistic', 'BrownResnick']
    """
    margins = [fit for fit in fits if isinstance(fit, Margins)]
    if margins and len(margins) == len(fits):
        return comparison.compare_margins(margins, by, names)
    records = []
    for number, fit in enumerate(fits, 1):
        if not isinstance(fit, Results):
            raise ValueError(
                f"argument {number} is a {type(fit).__name__}, not a fit: call compare(res1, res2),"
                " or compare(margins1, margins2)"
            )
        records.append(record_of(fit))
    return comparison.compare(records, by, names)
