"""The methods of `Results` that draw."""

from typing import TYPE_CHECKING, Any

from .._base.types import Seed
from ..inference.fitted import Fitted
from ..margins import Margins, with_gev
from ..reporting import counts_plot, maps, page, plots, profile_plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Plots:
    """A part of `Results`."""

    _fitted: Fitted
    margins: Margins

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
            A new figure of nine panels.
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

    def plot_exceedance_counts(
        self,
        period: float = counts_plot.PERIOD,
        ax: "Axes | None" = None,
        rng: Seed = None,
        *,
        alpha: float = plots.QQ_ALPHA,
    ) -> "Axes":
        """Plot how many sites passed their return level in each block, beside the model's counts.

        Points outside the envelope mean that the model's joint risks cannot be trusted.

        Parameters
        ----------
        period : float, default 10
            The level's return period. A site passes it in the top 1 / `period` of its record, once
            any trend of the margins is taken out.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure.
        rng : int or numpy.random.Generator, optional
            The seed of the simulations.
        alpha : float, default 0.05
            At each rank, the envelope holds 1 - `alpha` of the simulated records.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        return counts_plot.plot_exceedance_counts(self._fitted, period, ax, rng, alpha)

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
