"""The posterior of a model's dependence parameters."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from .._base.arguments import draws
from .._base.random_keys import generator
from .._base.types import Floats, Seed
from ..inference.fitted_posterior import FittedPosterior
from ..reporting.posterior_plot import plot_posterior
from ..reporting.summary import optimiser_report, summarise_posterior

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary import Summary


class Posterior:
    """A variational posterior, as `MaxStable.fit_posterior` returns it.

    It is Gaussian on unconstrained coordinates, and is reported on the parameters' own scale.
    Only `sample` and `to_dict` are random. The constructor is internal.

    Attributes
    ----------
    priors : dict
        The prior of each parameter, the defaults included.
    elbo : float
        The bound on the log evidence. It is low by the log of the priors' mass that was cut off.
    converged : bool
        False if the fit cannot be trusted; ``retvals["message"]`` says why.
    retvals : dict
        The optimiser's report.
    method : str
        The likelihood that was used, with "auto" resolved.
    model : MaxStable
        The model that was fitted.
    nobs : int
        The number of blocks.
    """

    def __init__(self, model: Any, fitted: FittedPosterior) -> None:
        found = fitted.approximation
        self.model, self.nobs, self._fitted = model, fitted.model.nobs, fitted
        self.method, self.priors, self.elbo = found.method, dict(found.prior.laws), found.elbo
        self.converged = not found.messages
        self.retvals = optimiser_report(found.messages, found.counts)

    def __repr__(self) -> str:
        figures = [f"{k} = {self.mean[k]:.4g} +/- {sd:.2g}" for k, sd in self.std.items()]
        state = "" if self.converged else ", not converged"
        return f"<Posterior: {type(self.model.family).__name__}, {', '.join(figures)}{state}>"

    def sample(self, size: int, rng: Seed = None) -> pd.DataFrame:
        """Draw independently from the posterior.

        Parameters
        ----------
        size : int
            The number of draws.
        rng : int or numpy.random.Generator, optional
            The seed.

        Returns
        -------
        DataFrame of shape (size, parameters)
            A draw in each row.
        """
        shape = draws("size", size, len(self.priors)), len(self.priors)
        return self._fitted.transform(generator(rng).standard_normal(shape))

    def to_dict(self, size: int = 4000, rng: Seed = None) -> dict[str, Floats]:
        """Draw from the posterior, in the layout of ArviZ's posterior group.

        Parameters
        ----------
        size : int, default 4000
            The number of draws.
        rng : int or numpy.random.Generator, optional
            The seed.

        Returns
        -------
        dict of ndarray
            The draws of each parameter by name, as one chain of shape (1, size).
        """
        sample = self.sample(size, rng)
        return {str(name): column.to_numpy(copy=True)[None] for name, column in sample.items()}

    @property
    def mean(self) -> pd.Series:
        """The posterior mean of each parameter, by name. `params` is the same."""
        return self._fitted.points.mean()

    @property
    def median(self) -> pd.Series:
        """The posterior median of each parameter, by name."""
        return self._fitted.points.median()

    @property
    def std(self) -> pd.Series:
        """The posterior standard deviation of each parameter, by name. `bse` is the same."""
        return self._fitted.points.std()

    params, bse = mean, std

    def cov_params(self) -> pd.DataFrame:
        """Give the posterior covariance.

        Returns
        -------
        DataFrame of shape (parameters, parameters)
            The covariance on the parameters' own scale.
        """
        return self._fitted.points.cov()

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Give equal-tailed credible intervals.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals have probability 1 - `alpha`. It must be at least 0.001.

        Returns
        -------
        DataFrame of shape (parameters, 2)
            The lower ends in column 0 and the upper ends in column 1.
        """
        return self._fitted.credible_intervals(alpha)

    def summary(self, alpha: float = 0.05) -> "Summary":
        """Report the posterior as statsmodels' tables.

        Parameters
        ----------
        alpha : float, default 0.05
            The credible intervals have probability 1 - `alpha`.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            The facts of the fit, a row for each parameter, and the priors. Print it to read it.
        """
        return summarise_posterior(self._fitted, alpha)

    def plot(self, alpha: float = 0.05) -> "Figure":
        """Plot each marginal with its prior and credible interval, and each pair's draws below.

        Parameters
        ----------
        alpha : float, default 0.05
            The credible intervals have probability 1 - `alpha`.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure, with a row and a column of panels for each parameter.
        """
        return plot_posterior(self._fitted, alpha)
