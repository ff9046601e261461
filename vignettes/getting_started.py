# %% [markdown]
# # Getting started
#
# This page goes from a table of maxima to return levels with intervals, and then to the chance that
# many sites are hit together. It needs the extra `[plot]`. [The R page](../docs/r.md) takes the
# same steps in R.
#
# ## The data
#
# The bundled data are the highest daily mean wind speed of each winter month at stations in
# Ireland, in knots ([source](../maxstable_cy/io/irish_wind/CREDIT.md)). Each row is a *block*, the
# stretch of time that gives one maximum. In most studies that is a year; here it is a month.
# [`ms.read_maxima`](../docs/data.md) reads your own file.

# %%
import matplotlib.pyplot as plt

import maxstable_cy as ms

data = ms.datasets.irish_wind()
data.values.head(3)

# %% [markdown]
# Before any fit, screen the data for what looks like a mistake, such as a code for a missing value
# or a station in the wrong place. It gives a row for each finding.

# %%
len(ms.screen(data))

# %% [markdown]
# ## A fit
#
# A model has two parts. The *margins* are a GEV for each site; `"pooled"` lets each borrow from the
# others, which steadies short records. The *dependence* says how often sites have their extremes
# together. The default for it is the Brown-Resnick model. The fit draws random numbers, so give
# `rng` to be able to repeat it.

# %%
res = ms.MaxStable(data, margins="pooled").fit(rng=0)
res.summary()

# %% [markdown]
# `range` says how far a storm reaches, in km, and `smooth` how alike close stations are, on a scale
# from 0 to 2. `MC error` is how far another `rng` would move an estimate. It matters only if it
# comes near the standard error.
#
# ## Return levels
#
# A period counts blocks, and a winter has three, so 150 blocks are 50 winters.

# %%
res.return_level_interval(150).round(1)

# %%
res.plot_return_level(150)

# %% [markdown]
# The map has no coastline or terrain in it: between the stations it only interpolates, and the
# intervals there are wider. A [covariate](../docs/margins.md) such as the distance from the sea
# would sharpen it.
#
# ## Does the dependence fit?
#
# On the left, the *extremal coefficient* of two stations runs from 1, if their extremes always come
# together, to 2, if they are independent. The curve is the model, and the dots need no model. On
# the right, each month has the number of stations that passed their own 10-month level, and the
# grey band is what the model expects. [`res.plot_diagnostics()`](../docs/diagnostics.md) draws
# these and more on one page.

# %%
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
res.plot_extremal_coefficients(left)
res.plot_exceedance_counts(ax=right, rng=0)

# %% [markdown]
# The counts lie in their band, so the model has the extent of storms about right. The curve lies a
# little above most of the blue averages: pairs are somewhat more dependent than this fit says.
#
# ## Another model
#
# A parameter is held if it is given, and estimated if it is `None`. A *nugget* lets even the
# closest sites differ.

# %%
nugget = ms.MaxStable(data, family=ms.BrownResnick(nugget=None), margins="pooled").fit(rng=0)
ms.compare(res, nugget, names=["no nugget", "nugget"])[["llf", "aic", "delta", "delta_error"]]

# %% [markdown]
# The best fit comes first, and `delta` is each fit's excess AIC. The nugget does a little better,
# by more than the Monte Carlo error `delta_error`. What counts is whether that changes the answers.
#
# ## Many sites at once
#
# Each station passes its 10-winter level in one month out of 30. How often do several?

# %%
levels = res.return_level(30)
for how in ("any", 6, "all"):
    months = [1 / fit.exceedance_probability(levels, how) for fit in (res, nugget)]
    print(f"{how} of the 12: once in {months[0]:.0f} months, or {months[1]:.0f} with the nugget")

# %% [markdown]
# The two models nearly agree, whereas six independent stations would do so only about once in a
# million months. The maxima of one month need not come from one storm, so these are not the chances
# of a single event.
#
# Any function of a month's maxima has a return level too, such as a loss, or here their mean.

# %%
together = res.return_level_of(lambda fields: fields.mean(axis=1), 150)
print(f"The 50-winter level of the mean is {together:.1f} knots")
print(f"The mean of the 50-winter levels is {res.return_level(150).mean():.1f} knots")

# %% [markdown]
# The first is lower, because the stations do not all have their worst month together.
#
# These risks take the fit as true. [Risk and prediction](../docs/risk.md) adds their intervals, and
# simulation. [The next vignette](us_heat.md) adds a changing climate.
