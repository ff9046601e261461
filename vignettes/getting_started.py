# %% [markdown]
# # Getting started
#
# This page fits a max-stable process by its full likelihood, checks the fit, compares it with
# another, and asks it a question. It needs the extra `[plot]`.
#
# ## The data
#
# The bundled data are the largest daily mean wind speed of each winter month at stations in
# Ireland, in knots ([source](../maxstable_cy/io/irish_wind/CREDIT.md)). Rows are blocks and
# columns are sites. [`ms.read_maxima`](../docs/data.md) reads your own.

# %%
import matplotlib.pyplot as plt
import pandas as pd

import maxstable_cy as ms

data = ms.datasets.irish_wind()
print(data)
data.values.head(3)

# %% [markdown]
# ## A fit
#
# By default each site gets its own GEV margin, and the dependence is Brown-Resnick, with
# semivariogram (distance / `range`) ^ `smooth`. The full likelihood is a sum over every partition
# of the sites into events, which the fit estimates by sampling, so give `rng` to repeat a result.

# %%
model = ms.MaxStable(data, family="brown-resnick")
res = model.fit(rng=0)
res.summary()

# %% [markdown]
# `MC error` is how far another `rng` would move the estimate. It matters only if it comes near the
# standard error. The margins are part of the result; a negative shape is a bounded tail.

# %%
res.margins.params.T.round(2)

# %% [markdown]
# ## Does it fit?
#
# The extremal coefficient of two sites runs from 1, complete dependence, to 2, independence. The
# first panel sets the fitted curve against estimates that use no model. The second is a QQ plot of
# each month's maximum over all the sites, which tests their joint law.
# [`res.plot_diagnostics()`](../docs/diagnostics.md) draws these and more on one page.

# %%
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
res.plot_extremal_coefficients(left)
res.plot_qq(ax=right, rng=0)

# %% [markdown]
# The QQ plot follows its envelope. The curve lies a little above most of the binned estimates, so
# pairs of sites are somewhat more dependent than this fit says.
#
# ## Another model
#
# A family's parameter is held if it is given, and estimated if it is `None`. A nugget lets even the
# closest sites differ.

# %%
nugget = ms.MaxStable(data, family=ms.BrownResnick(nugget=None)).fit(rng=0)
pd.DataFrame({"estimate": nugget.params, "std err": nugget.bse})

# %%
ms.compare(res, nugget, names=["no nugget", "nugget"])

# %% [markdown]
# The best fit comes first, and `delta` is each fit's excess AIC. The nugget wins by more than the
# Monte Carlo error, `delta_error`, and it changes `range` and `smooth` a good deal: they describe
# the sites' distances only together. To keep things simple, the rest of this page stays with the
# first fit.
#
# ## Another likelihood
#
# `method="pairwise"` is the usual composite likelihood. These data also hold the day of each
# maximum, so the Stephenson-Tawn likelihood, which takes the partition as observed, applies too.

# %%
fits = {"full": res} | {name: model.fit(name, rng=0) for name in ("pairwise", "stephenson-tawn")}
pd.DataFrame({name: [*fit.params, *fit.bse] for name, fit in fits.items()}).set_axis(
    [*model.param_names, *(f"{name} std err" for name in model.param_names)]
).T

# %% [markdown]
# The estimates differ, some by more than a standard error. The Stephenson-Tawn errors are the
# smallest, but that fit takes one day for one event, and a storm can span two.
#
# ## Storms
#
# Without using the dates, the fit infers which maxima came from one event. Here is its partition of
# the most extreme month, beside the one that the dates record.

# %%
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4.5), layout="constrained")
res.plot_partition(ax=left, rng=0)
res.plot_partition(ax=right, recorded=True)

# %% [markdown]
# ## Risk and simulation
#
# A period counts blocks, and a winter has three, so these are the levels that each site exceeds
# once in ten winters.

# %%
levels = res.return_level(30)
levels.to_frame("knots").T.round(1)

# %%
for how in ("any", "all"):
    p = res.exceedance_probability(levels, how=how)
    print(f"exceeded at {how} of the sites in a month: {p:.2g} (Monte Carlo error {p.error:.0e})")

# %% [markdown]
# Simulated months are in knots too.

# %%
res.simulate(3, rng=0).round(1)

# %% [markdown]
# These take the fit as known. [The page on hot summers](us_heat.md) adds intervals, and a trend.
