"""The replicates of a bootstrap."""

import os
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._base.notices import warn
from ..data.names import listed
from ..families.base import is_spatial
from ..inference.bootstrap import Replicates, resampled
from ..inference.fitted import Fitted
from ..inference.fitted_posterior import percentile_intervals
from ..margins import DoubtfulMarginWarning
from ..reporting import saving


class Bootstrap:
    """The replicates of a fit, as `Results.bootstrap` returns them. The constructor is internal.

    Attributes
    ----------
    params : DataFrame of shape (replicates, parameters)
        The estimates, with NaN in the row of a replicate that failed.
    failed : int
        How many failed. They have no part in `bse`, `conf_int` or `cov_params`.
    on_boundary : int
        How many ended on a boundary or a flat likelihood. These count as estimates, because
        leaving them out would shorten the intervals.
    doubtful : Series
        For each site whose margin is doubtful in some replicates, their number. These count as
        estimates too, so an interval for that site's levels may be very wide.
    messages : Series
        The cause, for each replicate that failed or ended on a boundary.
    """

    def __init__(
        self,
        fitted: Fitted,
        replicates: Replicates,
        as_results: Callable[[Fitted], Any],
    ) -> None:
        """`as_results` makes a `Results` from the record of a replicate."""
        self._fitted, self._replicates, self._as_results = fitted, replicates, as_results
        _, fits, doubtful = replicates
        self._fits = {i: fit for i, fit in enumerate(fits) if not isinstance(fit, str)}
        index, estimate = pd.RangeIndex(len(fits), name="replicate"), fitted.params
        values = np.full((len(fits), len(estimate)), np.nan)
        for i, fit in self._fits.items():
            values[i] = fitted.model.problem.space.natural(fit.result.x)
        self.params = pd.DataFrame(values, index, estimate.index)
        if "angle" in estimate and is_spatial(fitted.family):  # the same axis, nearest the estimate
            half_turns = np.round((self.params["angle"] - estimate["angle"]) / np.pi)
            self.params["angle"] -= np.pi * half_turns
        texts = (fit if isinstance(fit, str) else "; ".join(fit.messages) for fit in fits)
        messages = {i: text for i, text in enumerate(texts) if text}
        self.messages = pd.Series(messages, dtype=object).rename_axis("replicate")
        self.failed = len(fits) - len(self._fits)
        counts = {site: doubtful[site] for site in fitted.model.site_names if site in doubtful}
        self.doubtful = pd.Series(counts, dtype=int).sort_values(ascending=False, kind="stable")
        self.on_boundary = sum(bool(fit.undetermined) for fit in self._fits.values())

    def __repr__(self) -> str:
        table = pd.concat([self.bse.rename("std err"), self.conf_int()], axis=1)
        doubts = f"\n{self._doubts()}" if len(self.doubtful) else ""
        return (
            f"Bootstrap: {len(self.params)} replicates, {self.failed} failed, "
            f"{self.on_boundary} on a boundary\n{table.rename(columns={0: '2.5%', 1: '97.5%'})}"
        ) + doubts

    def _doubts(self) -> str:
        return (
            f"The margin at site {listed(self.doubtful.index)} is doubtful in up to "
            f"{self.doubtful.max()} of {len(self.params)} replicates (see .doubtful); "
            'margins="pooled" is steadier'
        )

    @property
    def bse(self) -> pd.Series:
        """The standard deviation of each parameter over the replicates, by name."""
        return self.params.std()

    def cov_params(self) -> pd.DataFrame:
        """Give the covariance of the estimates over the replicates.

        Returns
        -------
        DataFrame of shape (parameters, parameters)
            The sample covariance of `params`.
        """
        return self.params.cov()

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Give percentile intervals.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals have confidence 1 - `alpha`.

        Returns
        -------
        DataFrame of shape (parameters, 2)
            The lower ends in column 0 and the upper ends in column 1.
        """
        return percentile_intervals(self.params, alpha)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the replicates, with the fit and its data, to a JSON file that `load` reads.

        Parameters
        ----------
        path : str or path-like
            The file. One that exists is replaced only once the new one is complete.
        """
        saving.save(self._fitted, path, self._replicates)

    def apply(self, function: Callable[[Any], Any]) -> pd.Series | pd.DataFrame:
        """Compute a statistic of each replicate, so that anything a fit gives gets an interval.

        Parameters
        ----------
        function : callable
            Takes a replicate's `Results`, which has its own margins, and returns a number or a
            row of numbers.

        Returns
        -------
        Series or DataFrame
            A value or a row for each replicate, with NaN where it failed.
        """
        model, rows = self._fitted.model, self._replicates.rows
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", DoubtfulMarginWarning)
            values = {
                i: function(self._as_results(Fitted.of(resampled(model, rows[i]), fit)))
                for i, fit in self._fits.items()
            }
        for other in (w for w in caught if w.category is not DoubtfulMarginWarning):
            warn(str(other.message), other.category)
        if any(w.category is DoubtfulMarginWarning for w in caught):  # once, not for each replicate
            warn(self._doubts(), DoubtfulMarginWarning)
        if all(np.ndim(value) == 0 for value in values.values()):
            return pd.Series({i: float(v) for i, v in values.items()}).reindex(self.params.index)
        return pd.DataFrame(values).T.reindex(self.params.index)
