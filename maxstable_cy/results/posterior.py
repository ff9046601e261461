"""The posterior of a model's dependence parameters."""

import functools
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._base.arguments import draws, probability
from .._base.random_keys import generator
from .._base.types import Floats, Seed
from ..inference.elbo import spread_normals
from ..inference.posterior import Approximation
from ..inference.priors import describe
from ..reporting.summary import TITLES, tables

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from statsmodels.iolib.summary import Summary

    from ..model import MaxStable

POWER = 15  # summaries are taken over 2^POWER evenly spread points


class Posterior:
    """What `MaxStable.fit_posterior` returns: a Gaussian on unconstrained coordinates.

    Everything is reported on the parameters' own scale. Only `sample` and `to_dict` are random.

    Attributes
    ----------
    priors : dict
        The prior of each parameter, the defaults included.
    elbo : float
        The bound on the log evidence. It is low by the log of the priors' mass that was cut off.
    converged : bool
        False if the fit cannot be trusted; `retvals["message"]` says why.
    retvals : dict
        The optimiser's report.
    method, model, nobs
    """

    def __init__(self, model: "MaxStable", found: Approximation) -> None:
        self.model, self.nobs, self._found = model, len(model.data.values), found
        self.method, self.priors, self.elbo = found.method, dict(found.prior.laws), found.elbo
        self.converged = not found.troubles
        self.retvals: dict[str, Any] = {
            "converged": self.converged,
            "message": "; ".join(found.troubles) or "converged",
            **found.counts,
        }

    def __repr__(self) -> str:
        figures = [f"{k} = {self.mean[k]:.4g} +/- {sd:.2g}" for k, sd in self.std.items()]
        state = "" if self.converged else ", not converged"
        return f"<Posterior: {type(self.model.family).__name__}, {', '.join(figures)}{state}>"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_points"}

    def sample(self, size: int, rng: Seed = None) -> pd.DataFrame:
        """Independent draws, one a row."""
        count = len(self._found.prior.names)
        return self._at(generator(rng).standard_normal((draws("size", size, count), count)))

    def to_dict(self, size: int = 4000, rng: Seed = None) -> dict[str, Floats]:
        """Draws by name, as one chain shaped (1, size): the posterior group of ArviZ."""
        return {
            str(k): column.to_numpy(copy=True)[None] for k, column in self.sample(size, rng).items()
        }

    @property
    def mean(self) -> pd.Series:
        return self._points.mean()

    @property
    def median(self) -> pd.Series:
        return self._points.median()

    @property
    def std(self) -> pd.Series:
        return self._points.std()

    params, bse = mean, std

    def cov_params(self) -> pd.DataFrame:
        return self._points.cov()

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Equal-tailed credible intervals, in columns 0 and 1."""
        tail = probability("alpha", alpha) / 2
        if alpha < 0.001:
            raise ValueError(f"alpha must be at least 0.001 for a credible interval, not {alpha!r}")
        return self._points.quantile([tail, 1 - tail]).T.set_axis([0, 1], axis=1)

    def summary(self, alpha: float = 0.05) -> "Summary":
        """The posterior as statsmodels' tables."""
        model, ends = self.model, self.conf_int(alpha)
        facts = [
            ("Family", type(model.family).__name__),
            ("Margins", model.margins.kind),
            ("Sites", str(model.data.values.shape[1])),
            ("Blocks", str(self.nobs)),
            ("ELBO", f"{self.elbo:.1f}"),
            ("Iterations", str(self.retvals["iterations"])),
            ("Converged", str(self.converged)),
        ]
        columns = {"mean": self.mean, "std dev": self.std, "median": self.median}
        columns |= {f"[{alpha / 2:g}": ends[0], f"{1 - alpha / 2:g}]": ends[1]}
        rows = {name: [column[name] for column in columns.values()] for name in ends.index}
        notes = [f"Not converged: {text}." for text in self._found.troubles]
        notes += [f"Prior of {name}: {describe(prior)}." for name, prior in self.priors.items()]
        widths = self.conf_int().diff(axis=1)[1]
        for name in widths.index[self.std > widths / 3]:  # a normal law's is 3.9 of them wide
            notes.append(f"The mean and std dev of {name} hang on its far tail: use the quantiles.")
        if model.data.lonlat and model.family._spatial:
            notes.append("Distances are in km.")
        notes.append(
            "The posterior takes the model as true and the margins as known. The standard errors "
            "of fit() allow for a wrong model, and bootstrap() for the margins too."
        )
        return tables(f"Posterior. {TITLES[self.method]}", facts, list(columns), rows, notes)

    def plot(self, alpha: float = 0.05) -> "Figure":
        """Each marginal with its prior and credible interval, and each pair's draws below them."""
        import matplotlib.pyplot as plt

        points, ends, view = self._points, self.conf_int(alpha), self.conf_int(0.002)
        names, side = list(points), max(4.5, 2.4 * points.shape[1])
        figure, axes = plt.subplots(
            len(names), len(names), figsize=(side, side), sharex="col", squeeze=False,
            layout="constrained",
        )  # fmt: skip
        for i, name in enumerate(names):
            self._plot_marginal(axes[i, i], name, view.loc[name], ends.loc[name], alpha)
            axes[-1, i].set_xlabel(self._label(name))
            for j, other in enumerate(names[:i]):
                axes[i, j].plot(points[other][:2048], points[name][:2048], ".", ms=2, alpha=0.4)
                axes[i, j].set(ylim=view.loc[name], ylabel="" if j else self._label(name))
                axes[j, i].remove()
        where: Any = "upper right" if len(names) > 1 else "outside upper center"
        figure.legend(*axes[0, 0].get_legend_handles_labels(), loc=where, frameon=False)
        return figure

    def _plot_marginal(
        self, ax: Any, name: str, view: pd.Series, ends: pd.Series, alpha: float
    ) -> None:
        edges = np.linspace(view[0], view[1], 41)
        x, counts = (edges[1:] + edges[:-1]) / 2, np.histogram(self._points[name], edges)[0]
        ax.plot(x, counts / np.diff(edges) / len(self._points), label="posterior")
        ax.plot(x, np.exp(self.priors[name].logpdf(x)), "--", color="0.4", label="prior")
        ax.axvspan(*ends, alpha=0.12, linewidth=0, label=f"{100 * (1 - alpha):g}% interval")
        ax.set(xlim=view, ylim=(0, None), yticks=[])

    def _label(self, name: str) -> str:
        units = {"angle": " (radians)", "range": " (km)" if self.model.data.lonlat else ""}
        return name + (units.get(name, "") if self.model.family._spatial else "")

    @functools.cached_property
    def _points(self) -> pd.DataFrame:
        return self._at(spread_normals(len(self._found.prior.names), POWER))

    def _at(self, normals: Floats) -> pd.DataFrame:
        prior = self._found.prior
        values = [prior.natural(y) for y in self._found.gaussian.at(normals)]
        return pd.DataFrame(np.reshape(values, normals.shape), columns=prior.names)
