"""What margins with a GEV at every site share, however they were fitted."""

from abc import abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from .._base.arguments import choice, number, probability
from .._base.notices import warn
from .._base.random_keys import generator
from .._base.types import Floats, Seed
from ..data.maxima import Maxima
from ..data.names import listed
from ..data.screening.findings import Finding
from . import gev, intervals, validation
from .base import Margins, doubt_notes, return_periods
from .findings import doubtful_sites, short_records, warn_of
from .places import Places, site_levels
from .plots import levels as level_plots
from .plots import residuals
from .plots.frame import site_points
from .regression.estimate import Estimate
from .regression.model import SHAPE
from .summary import summarise

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary import Summary

REGULAR_ABOVE = -0.5
"""Below this shape the maximum-likelihood estimate is not asymptotically normal (Smith 1985)."""


class ParametricMargins(Margins):
    """Margins that are a GEV regression.

    `root`, if given, is a matrix whose outer square is the covariance of the estimate's vector. It
    stands in for the independence likelihood's, where the vector was fitted in some other way.
    """

    def __init__(self, data: Maxima, estimate: Estimate, root: Floats | None = None) -> None:
        super().__init__(data)
        self._estimate, self._given_root, self._by_full_likelihood = estimate, root, False
        impossible = np.isinf(gev.loglike(estimate.x, estimate.params))
        if impossible.any():
            raise ValueError(
                f"the data at site {listed(self._sites[impossible])} are impossible under the"
                " saved margins; fit the model again"
            )

    # What each kind provides

    @abstractmethod
    def _laws(self, places: Places, blocks: pd.DataFrame) -> Floats:
        """The loc, scale and shape: (blocks, places, 3), with one block if all are alike."""

    @abstractmethod
    def _covariance(self, places: Places, blocks: pd.DataFrame) -> Floats:
        """That of each place's loc, log scale and shape in all B blocks: (places, 3 B, 3 B)."""

    @abstractmethod
    def _terms(self) -> pd.Series:
        """The coefficients, by parameter and term."""

    @abstractmethod
    def _terms_root(self) -> Floats:
        """A matrix whose outer square is the covariance of `_terms`."""

    @abstractmethod
    def _refitted_laws(self, x: Floats) -> Floats:
        """The laws at all of the data's blocks and sites, fitted afresh to some of the values."""

    @abstractmethod
    def _notes(self) -> list[str]:
        """What the summary says of the model and of its errors."""

    # The fit

    @property
    def params(self) -> pd.DataFrame:
        """The GEV `loc`, `scale` and `shape` by site. If they change by block, use `predict`."""
        self._check_stationary("params")
        return pd.DataFrame(self._estimate.params[0], self._sites, list(gev.PARAMETERS), copy=True)

    @property
    def bse(self) -> pd.DataFrame:
        """The standard errors of `params`; NaN where the estimate is not regular."""
        self._check_stationary("bse")
        errors = np.sqrt(self._site_variances())
        errors[:, 1] *= self._estimate.params[0, :, 1]
        return pd.DataFrame(errors, self._sites, list(gev.PARAMETERS))

    def _site_variances(self) -> Floats:
        covariance = self._covariance(self._at_coords(None), self._one_block(None))
        return np.einsum("jaa->ja", covariance)

    def _check_stationary(self, name: str) -> None:
        if self.changes_with:
            raise ValueError(
                f"the margins change with {listed(self.changes_with)}, so they have no fixed"
                f" {name}: see coefficients, or call predict(at={...})"
            )

    @property
    def coefficients(self) -> pd.DataFrame:
        """The `estimate` and its standard error `bse`, by parameter and term."""
        table = self._terms().to_frame("estimate")
        return table.assign(bse=np.linalg.norm(self._terms_root(), axis=1))

    def cov_params(self) -> pd.DataFrame:
        """Estimate the covariance of `coefficients`, allowing for the dependence between sites.

        Returns
        -------
        DataFrame of shape (coefficients, coefficients)
            Its rows and columns are labelled by parameter and term.
        """
        root, names = self._terms_root(), self._terms().index
        return pd.DataFrame(root @ root.T, names, names)

    @property
    def llf(self) -> float:
        """The log-likelihood of the data, with the sites taken as independent."""
        return self._estimate.loglike

    @property
    def tic(self) -> float:
        """The Takeuchi criterion, -2 llf + 2 tr(H^-1 J), which allows for dependence and fields."""
        estimate = self._estimate
        return -2 * self.llf + 2 * float(np.vdot(estimate.block_scores, estimate.influence))

    def _findings(self) -> list[Finding]:
        return list(self._doubts.values())

    @property
    def _has_own_shapes(self) -> bool:
        """Whether each site's shape rests on its own record alone."""
        structure = self._estimate.structure
        if SHAPE in structure.regression.owned:
            return not structure.penalty[structure.regression.own_slice(SHAPE)].any()
        return len(self._sites) == 1

    @cached_property
    def _doubts(self) -> dict[int, Finding]:
        """The findings by the site's position. Only a site's own coefficients raise one."""
        estimate, regression = self._estimate, self._estimate.regression
        if not self._has_own_shapes:
            unpooled = (estimate.structure.penalty[regression.shared :] == 0).any()
            return short_records(estimate.x, self._sites) if unpooled else {}
        held = regression.local(estimate.held.astype(float))[:, SHAPE] != 0
        return doubtful_sites(estimate.x, estimate.params, held, self._sites)

    def _warn_of_doubts(self, places: Places) -> None:
        super()._warn_of_doubts(places)
        warn_of([finding for j, finding in self._doubts.items() if j in places.site])

    def summary(self, alpha: float = 0.05) -> "Summary":
        """Report the margins as statsmodels' tables.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals have confidence 1 - `alpha`.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            The facts of the fit, a row for each coefficient, and notes. Print it to read it.
        """
        missing = int(np.isnan(self._estimate.x).sum())
        facts = {
            "Margins": self.kind,
            "Sites": len(self._sites),
            "Blocks": f"{len(self._blocks)}" + (f" ({missing} gaps)" if missing else ""),
            "Coefficients": len(self._terms()),
            "Log-likelihood": f"{self.llf:.2f}",
            "TIC": f"{self.tic:.1f}",
        }
        return summarise(facts, self.coefficients, self._notes() + doubt_notes(self), alpha)

    def cross_validate(self, by: str = "block", folds: int = 5, rng: Seed = None) -> pd.DataFrame:
        """Score margins like these on values that they were not fitted to.

        Parameters
        ----------
        by : {"block", "site"}, default "block"
            What is held out: blocks, to judge the margins at the sites, or sites, to judge them
            at ungauged places.
        folds : int, default 5
            The number of random groups, each of which is held out once.
        rng : int or numpy.random.Generator, optional
            The seed. Give the same one to margins that are to be compared.

        Returns
        -------
        DataFrame of shape (folds, 5)
            Mean scores, of which lower is better: `crps` (the continuous ranked probability
            score), `quantile_score` (the quantile loss of the 20-block level) and `log_score`
            (minus the log-density). `count` is the number of held-out values, and `impossible`
            the number outside their GEV's support, which make `log_score` infinite.
        """
        if choice("by", by, ("block", "site")) == "site" and not self.covers_new_places:
            raise ValueError(
                'these margins exist only at their sites, so none can be held out; use by="block"'
            )
        x = self._estimate.x
        return validation.cross_validate(x, self._refitted_laws, by, folds, generator(rng))

    # Questions on the data's scale

    def predict(self, places: Any = None, at: Any = None) -> pd.DataFrame:
        """Give the GEV loc, scale and shape at the sites, or at new places.

        Parameters
        ----------
        places : DataFrame or array_like, optional
            The columns that the formulas use, or an array of coordinates if those are all. By
            default the model's sites.
        at : mapping, optional
            A value for each block covariate that the margins use.

        Returns
        -------
        DataFrame of shape (places, 3)
            The columns are `loc`, `scale` and `shape`.
        """
        where = self._at_coords(None) if places is None else self._new_places(places)
        params = self._laws(where, self._one_block(at))[0]
        self._warn_of_doubts(where)
        return pd.DataFrame(params, where.names, list(gev.PARAMETERS), copy=True)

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
        places, block = self._at_coords(coords), self._one_block(at)
        (table,) = self._level_tables([number("period", period)], places, block, alpha)
        return table

    def _level_tables(
        self, periods: Any, places: Places, block: pd.DataFrame, alpha: float
    ) -> list[pd.DataFrame]:
        levels, alpha = gev.gumbel_level(return_periods(periods)), probability("alpha", alpha)
        params = self._laws(places, block)[0]
        bounds = self._level_bounds(levels, params, places, block, alpha)
        self._warn_of_doubts(places)
        _warn_if_irregular(bounds)
        estimates = gev.quantile(levels[:, None], params)
        return [
            _interval_table(*pair, places.names) for pair in zip(estimates, bounds, strict=True)
        ]

    def _level_bounds(
        self, levels: Floats, params: Floats, places: Places, block: pd.DataFrame, alpha: float
    ) -> list[Floats]:
        """The ends of the intervals, (2, places), for each of some values of u."""
        parts, radius = self._predictive_covariance(places, block), self._radius(alpha)
        records = self._skewed_as
        return [intervals.level_bounds(u, params, parts, radius, records) for u in levels]

    @property
    def _skewed_as(self) -> float:
        """The number of independent values whose mean is as skewed as a level's estimate."""
        if self._has_own_shapes:
            return self._count
        if self._by_full_likelihood:  # which learns from the sites' differences too
            return len(self._sites) * self._count
        return intervals.effective_sites(self._estimate.u) * self._count

    def _predictive_covariance(self, places: Places, blocks: pd.DataFrame) -> Floats:
        """What intervals use, in two stacked parts: sampling error, and the places' deviations."""
        sampling = self._covariance(places, blocks)
        return np.stack([sampling, 0 * sampling])

    @property
    def _count(self) -> float:
        """The mean length of the sites' records."""
        return float(np.isfinite(self._estimate.x).sum(axis=0).mean())

    def _radius(self, alpha: float) -> float:
        """Student's quantile, since the covariance is estimated from a few dozen blocks."""
        return -stdtrit(max(self._count - 1, 1), alpha / 2)

    def probability_ratio(
        self, levels: Any, at: Any, against: Any, alpha: float = 0.05
    ) -> pd.DataFrame:
        """Give how many times likelier each site is to exceed a level in one climate than another.

        Parameters
        ----------
        levels : float, sequence, mapping or Series
            On the data's scale: one number for every site, a sequence with NaN to leave a site
            out, or a mapping or Series for some sites.
        at, against : mapping
            The block covariates of the ratio's numerator and of its denominator, such as
            ``{"warming": 1.3}`` and ``{"warming": 0.0}``.
        alpha : float, default 0.05
            The intervals have confidence 1 - `alpha`.

        Returns
        -------
        DataFrame of shape (sites, 3)
            The `estimate`, `lower` and `upper`, for each site that has a level. The ratio is
            infinite where only `against` makes the level impossible, and NaN where both do.
        """
        blocks = pd.concat([self._one_block(at), self._one_block(against, "against")])
        if not self.changes_with:
            raise ValueError(
                "the margins use no block covariate, so every ratio is 1: fit them with one, as in"
                ' SpatialGEV(loc="site + warming")'
            )
        x, alpha = site_levels(levels, self._sites), probability("alpha", alpha)
        places = self._at_coords(None).take(np.flatnonzero(~np.isnan(x)))
        x, params = x[places.site], self._laws(places, blocks)
        ratio = intervals.probability_ratio(x, params)
        covariance = self._predictive_covariance(places, blocks).sum(axis=0)
        stretch = self._radius(alpha) / -ndtri(alpha / 2)
        bounds = intervals.ratio_bounds(x, params, covariance, alpha, stretch)
        self._warn_of_doubts(places)
        _warn_if_irregular(covariance)
        if (undefined := np.isnan(ratio)).any():
            warn(
                f"the level at site {listed(places.names[undefined])} is above the upper end of"
                " both fitted laws, so its ratio is NaN"
            )
        return _interval_table(ratio, np.where(undefined, np.nan, bounds), places.names)

    # Plots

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
        period, block = number("period", period), self._one_block(at)
        (sites,), layer = self._level_tables([period], self._at_coords(None), block, alpha), None
        if coords is None and self._needs_only_coordinates:
            coords = level_plots.default_places(self.data, self._reaches)
        if coords is not None:
            places = self._at_coords(coords)
            (table,) = self._level_tables([period], places, block, alpha)
            points = site_points(self.data)[places.site]
            if places.table is not None:
                self._network.locate(places.table)  # which asks for the coordinates
                points = places.table[self._network.axes].to_numpy(float)
            layer = level_plots.Layer(points, table)
        titles = [
            f"{period:g}-block level{level_plots.climate(block, self.changes_with)}",
            f"Width of its {100 * (1 - alpha):g}% interval",
        ]
        return level_plots.plot_map(self.data, sites, layer, list(self._doubts), titles)

    def _reaches(self, coords: pd.DataFrame) -> bool:
        """Whether the formulas give a law at all of these places."""
        try:
            self._laws(self._network.places(coords), self._blocks[:1])
        except ValueError:
            return False
        return True

    @property
    def _needs_only_coordinates(self) -> bool:
        """Whether the margins reach a new place of which nothing else is known."""
        return False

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
        places, block = self._at_sites(sites), self._one_block(at)
        if not 0 < len(places) <= level_plots.MAX_CURVES:
            raise ValueError(
                f"one plot holds 1 to {level_plots.MAX_CURVES} curves, not {len(places)}: name some"
                f" of the sites, as in plot_return_curve({self._sites[:2].tolist()})"
            )
        tables = self._level_tables(level_plots.PERIODS, places, block, alpha)
        u = np.where(places.site >= 0, self._estimate.u[:, places.site], np.nan)
        records = gev.quantile(u, self._laws(places, block))
        title = f"Return levels{level_plots.climate(block, self.changes_with)}"
        title += f", with {100 * (1 - alpha):g}% intervals"
        return level_plots.plot_curves(tables, list(records.T), ax, title)

    def plot_margins(self) -> "Figure":
        """Check the margins against the data, at every site and through time.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure: the sites' QQ plots with the worst three named, and each block's mean,
            which shows a trend that the margins lack.
        """
        return residuals.plot_margins(self.frechet)

    # The maps to and from unit Frechet

    def _own_frechet(self) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(self._estimate.u)

    def _to_frechet(self, x: Floats, places: Places, blocks: pd.DataFrame) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(gev.log_frechet(x, self._laws(places, blocks))).reshape(x.shape)

    def _from_frechet(self, z: Floats, places: Places, blocks: pd.DataFrame) -> Floats:
        with np.errstate(divide="ignore"):
            return gev.quantile(np.log(z), self._laws(places, blocks)).reshape(z.shape)


def _warn_if_irregular(values: Any) -> None:
    if np.isnan(values).any():
        warn(
            f"some intervals are NaN, as a shape of {REGULAR_ABOVE} or less has no standard error:"
            ' look for values that are capped or rounded, or use margins="gev" or "pooled"'
        )


def _interval_table(estimate: Floats, bounds: Floats, names: pd.Index) -> pd.DataFrame:
    return pd.DataFrame({"estimate": estimate, "lower": bounds[0], "upper": bounds[1]}, names)


def with_gev(margins: Margins, wanted: str) -> ParametricMargins:
    """Return margins that have a fitted GEV, or say that what is `wanted` needs one."""
    if not isinstance(margins, ParametricMargins):
        raise ValueError(
            f"{wanted} needs a fitted GEV, which {margins.kind!r} margins lack: fit with"
            ' margins="gev", "pooled" or a SpatialGEV(...)'
        )
    return margins


def estimate_of(margins: ParametricMargins) -> Estimate:
    """Return the regression behind margins. As an attribute it would be a promise to users."""
    return margins._estimate  # noqa: SLF001


def given_root(margins: ParametricMargins) -> Floats | None:
    """Return the root of the vector's covariance, if the margins were made with one."""
    return margins._given_root  # noqa: SLF001


def site_doubts(margins: Margins) -> list[Finding]:
    """Return the findings that concern single sites. Unlike `warnings`, these cost nothing."""
    return list(margins._doubts.values()) if isinstance(margins, ParametricMargins) else []  # noqa: SLF001


def by_full_likelihood(margins: ParametricMargins) -> bool:
    """Say whether they were fitted in the joint density of all the sites."""
    return margins._by_full_likelihood  # noqa: SLF001


def mark_full_likelihood(margins: ParametricMargins) -> None:
    """Record that new margins were so fitted."""
    margins._by_full_likelihood = True  # noqa: SLF001
