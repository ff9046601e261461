# %% [markdown]
# # A joint risk, with an interval
#
# A grid operator has wind farms along Ireland's west coast. Each station sees a month of damaging
# wind now and then. How often do all of them see one in the same month, and how sure can we be?
#
# ## The question
#
# The [bundled data](getting_started.md) hold the largest daily mean wind speed of each winter
# month. A max-stable model at some of the sites is the same model, so we fit only the western
# stations. With so few, the full likelihood is computed exactly.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

import maxstable_cy as ms

wind = ms.datasets.irish_wind()
west = ["VAL", "SHA", "CLA", "BEL", "MAL"]  # Valentia, Shannon, Claremorris, Belmullet, Malin Head
values = wind.values[west]
res = ms.MaxStable(values, wind.coords.loc[west]).fit(rng=0)
res.summary()

# %% [markdown]
# Suppose that each farm is built for its station's five-winter level, to the nearest knot. A period
# counts blocks, and a winter has three. From here on the levels are fixed numbers.

# %%
months = 3
levels = res.return_level(5 * months).round()
pd.DataFrame({"level (knots)": levels, "months above it": (values > levels).sum()})

# %% [markdown]
# ## Can the model be trusted with it?
#
# The answer rests on the joint law of these stations, so check that first. The second panel counts
# the stations above their levels in a month, in the record and in the model.

# %%
counts = (values > levels).sum(axis=1)
simulated = (res.simulate(200_000, rng=0) > levels).sum(axis=1)
numbers = np.arange(1, len(west) + 1)

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
res.plot_qq(ax=left, rng=0)
right.bar(numbers - 0.2, [(counts >= k).mean() for k in numbers], 0.4, label="Record")
right.bar(numbers + 0.2, [(simulated >= k).mean() for k in numbers], 0.4, label="Model")
right.set(xlabel="At least this many stations above their levels", ylabel="Share of months")
right.legend()

# %% [markdown]
# The QQ plot follows its envelope. The right-hand bars rest on very few months, so they could show
# only a gross misfit. That is also why a model is needed: the record holds next to nothing of the
# event itself.
#
# ## The estimate
#
# `how="all"` asks for every station in one month, though not necessarily in one storm. Counting
# simulated months checks it, and the two extremes of dependence bracket it.

# %%
risk = res.exceedance_probability(levels, how="all")
alone = [res.exceedance_probability({site: levels[site]}) for site in west]
hits = simulated == len(west)
pd.DataFrame(
    {
        "the model": [risk, risk.error],
        "the model, by counting": [hits.mean(), hits.sem()],
        "independent stations": [np.prod(alone), np.nan],
        "completely dependent stations": [min(alone), np.nan],
    },
    ["probability in a month", "Monte Carlo error"],
).T

# %% [markdown]
# Taking the stations as independent would understate the risk by orders of magnitude, and taking
# them as one would overstate it severalfold.
#
# ## The interval
#
# The Monte Carlo error is only that of the arithmetic. What matters is the error of the fit. The
# bootstrap resamples months, refits the margins and the dependence, and puts the same question to
# each replicate. It takes the months as independent. `executor=` [spreads the
# work](../docs/uncertainty.md#executors-and-dask) over processes or machines.

# %%
boot = res.bootstrap(200, rng=0)
risks = boot.apply(lambda fit: fit.exceedance_probability(levels, how="all"))
print(f"{len(risks)} replicates, {risks.isna().sum()} without an answer")
print(f"{(risks == 0).sum()} give a probability of 0, and {len(boot.messages)} report trouble")

# %% [markdown]
# A probability of 0 is no failure. These GEV tails are bounded, and a resample that misses a
# station's windiest months can end its tail below the level. Such replicates stay in. Here is the
# percentile interval, beside what counting the record alone would give.

# %%
seen = stats.binomtest(int((counts == len(west)).sum()), len(counts))
answers = pd.DataFrame(
    {
        "model and bootstrap": [risk, *risks.quantile([0.05, 0.95])],
        "record alone, exact binomial": [seen.statistic, *seen.proportion_ci(0.9)],
    },
    ["probability in a month", "5%", "95%"],
).T
answers

# %%
figure, ax = plt.subplots(figsize=(6.5, 3.6), layout="constrained")
ax.hist(100 * risks, bins=25, color="lightgrey")
estimate, low, high = answers.loc["model and bootstrap"]
ax.axvline(100 * estimate, color="C3", label="Estimate")
ax.axvspan(100 * low, 100 * high, alpha=0.15, label="90% interval")
ax.set(xlabel="Chance that all exceed their levels in a month (%)", ylabel="Replicates")
ax.legend()

# %% [markdown]
# ## The answer
#
# Over a planning horizon the months multiply up.

# %%
winters = 10
chance = 1 - (1 - answers.loc["model and bootstrap"]) ** (winters * months)
print(f"Chance of such a month within {winters} winters: {chance.iloc[0]:.0%}")
print(f"90% interval: {chance['5%']:.1%} to {chance['95%']:.1%}")

# %% [markdown]
# The interval is narrower than that of counting alone, but it is wide, and its lower end says
# little: it rests on a few replicates and on where the tails end. Plan on the upper end, and take
# more replicates than this page does before quoting either. The interval also assumes the
# Brown-Resnick family and a climate that does not change.
