# %% [markdown]
# # Has a hot summer become likelier?
#
# This page takes a century of temperatures in the United States to a map of how the chance of a hot
# summer has changed, with intervals. It then asks the same of a heat wave across several stations.
#
# ## The data
#
# They are the highest temperature of each summer, in whole degrees Fahrenheit, at stations of the
# US Historical Climatology Network. The file comes with the R package SpatialExtremes, and
# [`r_bridge`](../docs/r.md) reads it. For files of your own, use
# [`ms.read_maxima("maxima.csv", sites="sites.csv")`](../docs/data.md).

# %%
import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.colors import LogNorm

import maxstable_cy as ms
from maxstable_cy import r_bridge

century = r_bridge.load_dataset("USHCNTemp")
century

# %% [markdown]
# ## Look before choosing a trend
#
# Start with a climate that does not change. Each station gets its own loc and scale, and all share
# one shape. If that were right, the summers in the right-hand panel would scatter about the line.

# %%
steady = ms.SpatialGEV(loc="site", scale="site")
ms.fit_margins(century, margins=steady).plot_margins()

# %% [markdown]
# They do not, but neither do they rise. The hottest summers are those of the Dust Bowl in the
# 1930s, and a straight line through the century would mostly describe their passing. So this page
# asks about the last fifty years. That choice shapes the answer, and belongs in any report of it.
#
# ## Choose the margins
#
# Compare no trend, one trend for the whole country, and a trend at each station. The covariate is
# the year. A series of global mean temperature would go in as a
# [block covariate](../docs/margins.md#a-changing-climate), in the same way.

# %%
data = ms.Maxima(century.values.loc[1961:], century.coords)
formulas = {
    "no trend": steady,
    "one trend": ms.SpatialGEV(loc="site + year", scale="site"),
    "a trend at each station": ms.SpatialGEV(loc="site + site:year", scale="site"),
}
fits = {name: ms.fit_margins(data, margins=formula) for name, formula in formulas.items()}
ms.compare(*fits.values(), names=list(fits))

# %% [markdown]
# A lower TIC is better. One trend is worse than none: the stations share their summers, so it costs
# far more than one parameter, and it explains little. Trends that differ from place to place win.
#
# ## How much likelier?
#
# Call a summer hot if it passes the station's ten-year level of 1961. The *probability ratio* is
# the chance of that in 2010, divided by its chance in 1961.

# %%
margins = fits["a trend at each station"]
now, then = {"year": 2010}, {"year": 1961}
hot = margins.return_level(10, at=then)
ratio = margins.probability_ratio(hot, now, then)

likelier, rarer = ratio["lower"] > 1, ratio["upper"] < 1
print(f"Of {len(ratio)} stations, {likelier.sum()} are clearly likelier and {rarer.sum()} rarer")
print(f"The median ratio is {ratio['estimate'].median():.2f}")

# %%
figure, panels = plt.subplot_mosaic(
    [["estimate", "estimate"], ["lower", "upper"]],
    figsize=(10, 8),
    height_ratios=[2, 1],
    layout="constrained",
)
titles = {
    "estimate": "Chance of a hot summer in 2010, as a multiple of that in 1961",
    "lower": "Lower end of the 95% interval",
    "upper": "Upper end",
}
for column, ax in panels.items():
    dots = ax.scatter(
        *data.coords.T.to_numpy(),
        c=ratio[column].clip(0.1, 10),
        s=60 if column == "estimate" else 16,
        cmap="RdBu_r",
        norm=LogNorm(0.1, 10),
        edgecolors="k",
        linewidths=0.2 + (likelier | rarer) * (1.3 if column == "estimate" else 0),
    )
    ax.set(title=titles[column], xlabel="Longitude", ylabel="Latitude", aspect=1.3)
ticks = [0.1, 0.3, 1, 3, 10]
bar = figure.colorbar(dots, ax=panels.values(), ticks=ticks, format="%g", extend="both")

# %% [markdown]
# A heavy ring marks a station whose interval leaves out 1. Hot summers have become likelier in much
# of the West and the South-east, often by a factor of two or more. In the Midwest and the
# northern plains they have become rarer. The country as a whole shows no rise in these years.
#
# Read the regions, and not single stations. Each interval holds for its own station, so with no
# change anywhere about 20 stations would still be ringed, and in clusters. A station that
# contradicts its neighbours may have been moved, or had its instruments changed, which is what
# the screening warnings above point to. `ms.screen(data)` lists those to look into.
#
# ## A heat wave
#
# A power grid is strained when many places are hot in one summer. That depends on the dependence
# between the stations too, so it takes a max-stable model. Here are the stations of Colorado,
# with one trend for the state, and Brown-Resnick dependence fitted by its full likelihood.

# %%
state = century.covariates.index[century.covariates["state"] == "CO"]
colorado = ms.Maxima(data.values[state], data.coords.loc[state])
res = ms.MaxStable(colorado, margins=formulas["one trend"]).fit(rng=0)
pd.DataFrame({"estimate": res.params, "std err": res.bse})

# %%
levels, half = res.return_level(10, at=then), len(state) // 2
for at in (then, now):
    p = res.exceedance_probability(levels, how=half, at=at)
    print(f"At least {half} of {len(state)} stations are hot in {at['year']}: {p:.1%}")
res.probability_ratio(levels, now, then, how=half)

# %% [markdown]
# One summer in ten at each station made a state-wide heat wave about one in twenty in 1961, and the
# fit puts it near one in five by 2010. The interval carries the errors of the margins and of the
# dependence. It reaches just below 1, and Colorado was chosen after seeing the map, so these fifty
# summers suggest a rise there without proving it.
#
# [`res.plot_diagnostics()`](../docs/diagnostics.md) checks the fit, and
# [the bootstrap](../docs/uncertainty.md) gives an interval for any other quantity.
