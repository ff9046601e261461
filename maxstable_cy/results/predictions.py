"""The methods of `Results` that give levels, probabilities and draws."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import pandas as pd

from .._base.types import Ints, Seed
from ..inference.fitted import Fitted
from ..margins import Margins, with_gev
from ..prediction import areal, fields, partitions, ratio, risk
from ..prediction.estimates import Simulated

if TYPE_CHECKING:
    pass


class Predictions:
    """A part of `Results`."""

    _fitted: Fitted
    margins: Margins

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
        how: str | int = "each",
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
        how : {"each", "any", "all"} or int, default "each"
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
        self,
        levels: Any,
        how: str | int = "any",
        rng: Seed = None,
        *,
        coords: Any = None,
        at: Any = None,
        progress: bool | None = None,
    ) -> Simulated:
        """Give the probability that one block's maxima exceed levels at several sites.

        The maxima of a block need not be simultaneous: they may come from different events.

        Parameters
        ----------
        levels : float, sequence, mapping or Series
            On the data's scale: one number for every site, a sequence with NaN to leave a site
            out, or a mapping or Series for some sites.
        how : {"any", "all"} or int, default "any"
            At how many of the sites that have a level. A whole number k means at least k.
        rng : int or numpy.random.Generator, optional
            The seed. By default the draws follow from the fit's own seed.
        coords : DataFrame or array_like of shape (places, axes), optional
            New places to take the sites' part, for margins that reach them.
        at : mapping, optional
            A value for each block covariate that the margins use, such as ``{"year": 2020}``.
        progress : bool, optional
            Whether to show a bar while counting k sites. By default a slow count shows one on a
            terminal or in a notebook.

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
        >>> round(res.exceedance_probability(res.return_level(10), 6), 1)
        0.1
        """
        return risk.exceedance_probability(self._fitted, levels, how, rng, at, coords, progress)

    def return_level_of(
        self,
        statistic: Callable[[pd.DataFrame], Any],
        period: float,
        coords: Any = None,
        at: Any = None,
        rng: Seed = None,
        *,
        progress: bool | None = None,
    ) -> Simulated:
        """Give the return level of a function of one block's maxima, such as a mean or a loss.

        The maxima of a block need not be simultaneous, so their mean over a basin is at least the
        basin mean of any one event in the block, and usually more.

        Parameters
        ----------
        statistic : callable
            Takes a DataFrame of simulated blocks by places, on the data's scale, and returns a
            number for each row. It is called many times, and must treat each row alone.
        period : float
            The return period in blocks, above 1.
        coords : DataFrame or array_like of shape (places, axes), optional
            New places, for margins that reach them. By default the model's sites.
        at : mapping, optional
            A value for each block covariate that the margins use, such as ``{"year": 2020}``.
        rng : int or numpy.random.Generator, optional
            The seed. By default the draws follow from the fit's own seed.
        progress : bool, optional
            Whether to show a bar. By default a slow simulation shows one on a terminal or in a
            notebook.

        Returns
        -------
        float
            The level, with its Monte Carlo standard error as the attribute `error`.

        Examples
        --------
        >>> import maxstable_cy as ms
        >>> res = ms.MaxStable(ms.datasets.irish_wind()).fit("pairwise")
        >>> round(res.return_level_of(lambda fields: fields.mean(axis=1), 100, rng=0))
        31
        """
        return areal.return_level_of(self._fitted, statistic, period, coords, at, rng, progress)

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
