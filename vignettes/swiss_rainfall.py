# %% [markdown]
# # Swiss rainfall: the full likelihood beside the pairwise one
#
# The summer maxima of daily rainfall around Zurich are the field's standard example. They come with
# the R package SpatialExtremes, and are loaded from it through [`r_bridge`](../docs/r.md). This
# page fits all the sites by the full likelihood, and asks by simulation when that is worth doing.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist

import maxstable_cy as ms
from maxstable_cy import r_bridge

rain = r_bridge.load_dataset("rainfall")
rain

# %% [markdown]
# ## All the sites
#
# The model is Brown-Resnick, with distances in km. The margins are ranks, so that nothing depends
# on a GEV fit.

# %%
model = ms.MaxStable(rain, family="brown-resnick", margins="rank")
res = model.fit(rng=0)
res.summary()

# %% [markdown]
# `r_bridge.compare` adds the two programs' pairwise fits, and evaluates the full log-likelihood at
# each estimate. Those values have a Monte Carlo error like the one in the summary.

# %%
fits = r_bridge.compare(res).drop(columns="seconds")
fits

# %% [markdown]
# The two pairwise estimates agree, so the gap between their `full_loglike` is Monte Carlo error.
# Their standard errors are [defined
# differently](../docs/spatialextremes.md#standard-errors-and-tic): compare the last two rows, which
# share a definition. The full likelihood prefers a somewhat rougher field, and is a few units
# higher there. It gives `smooth` a smaller standard error, but not `range`.

# %%


def coefficients(family, distances):
    """The extremal coefficients of two sites at these distances."""
    return np.array([family.extremal_coefficient([[0, 0], [h, 0]]) for h in distances])


pairwise = ms.BrownResnick(**fits.loc["SpatialExtremes pairwise", model.param_names])
distances = np.linspace(0.5, pdist(rain.coords).max(), 100)

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
res.plot_extremal_coefficients(left)
left.plot(distances, coefficients(pairwise, distances), "k--", label="SpatialExtremes, pairwise")
left.set_xlabel("Distance (km)")
left.legend()
res.plot_qq(ax=right, rng=0)

# %% [markdown]
# The two curves are close. At long distances the full likelihood's is lower, and the pairwise one
# follows the binned estimates better. The QQ plot, of each year's maximum over all the sites, keeps
# to its envelope; its steps come from the ranks.
#
# ## What the full likelihood gains, and what it risks
#
# The simulation uses every fifth Swiss site and as many years as the record has. Both likelihoods
# fit a Brown-Resnick model without a nugget to the same data, in three cases:
#
# | Case | The data come from | Margins |
# |---|---|---|
# | right | The pairwise estimate above | Known |
# | ranks | The same fields | Ranks, as in the analysis above |
# | wrong | A smoother field with a nugget | Known |
#
# A wrong model has no true `range` or `smooth`, so the targets are the extremal coefficients of a
# near and a far pair of sites. The pairwise fits are ours, which
# [match SpatialExtremes'](validation.md).

# %%
coords, years, replications = rain.coords.to_numpy()[::5], len(rain.values), 30
targets = {"10 km": 10, "60 km": 60}
rough = ms.BrownResnick(range=60, smooth=1.5, nugget=0.4)
cases = {"right": (pairwise, "frechet"), "ranks": (pairwise, "rank"), "wrong": (rough, "frechet")}

errors, converged = {}, []
for case, (truth, margins) in cases.items():
    true = coefficients(truth, targets.values())
    for seed in range(replications):
        rng = np.random.default_rng(seed)
        simulated = ms.MaxStable(truth.simulate(coords, years, rng=rng), coords, margins=margins)
        full = simulated.fit(tol=0.25, rng=rng)
        for method, fit in {"full": full, "pairwise": simulated.fit("pairwise")}.items():
            errors[case, method, seed] = coefficients(fit.family, targets.values()) - true
            converged.append(fit.converged)
errors = pd.DataFrame(errors, list(targets)).T.sort_index()
print(f"{len(coords)} sites, {years} years, {replications} replications a case")
print(f"{sum(converged)} of {len(converged)} fits converged, and all are kept")

# %% [markdown]
# The last column is the root mean squared error (RMSE) of the full likelihood over that of the
# pairwise one, so below 1 is a gain. Brackets hold Monte Carlo standard errors, from resampling
# the replications. `tol=0.25` stops the full fits early, which counts a little against them.

# %%


def scores(full, pairs):
    """Statistics of the errors along the last axis."""
    rmse = [np.sqrt(np.mean(one**2, axis=-1)) for one in (full, pairs)]
    return np.array([full.mean(axis=-1), pairs.mean(axis=-1), *rmse, rmse[0] / rmse[1]])


again = np.random.default_rng(0).integers(replications, size=(2000, replications))
rows = {}
for case in cases:
    for target in targets:
        both = [errors.loc[case, method][target].to_numpy() for method in ("full", "pairwise")]
        spread = scores(*(one[again] for one in both)).std(axis=1)
        rows[case, target] = [
            f"{v:.3f} ({e:.3f})" for v, e in zip(scores(*both), spread, strict=True)
        ]
columns = ["bias, full", "bias, pairwise", "RMSE, full", "RMSE, pairwise", "RMSE ratio"]
pd.DataFrame(rows, columns).T

# %%
figure, panels = plt.subplots(1, 2, figsize=(10, 3.8), sharey=True, layout="constrained")
jitter = np.linspace(-0.1, 0.1, replications)
for ax, target in zip(panels, targets, strict=True):
    for method, shift in {"full": -0.17, "pairwise": 0.17}.items():
        places = np.arange(len(cases))[:, None] + shift + jitter
        values = [errors.loc[case, method][target] for case in cases]
        ax.scatter(places, values, s=12, label=method)
    ax.axhline(0, color="black", linewidth=0.8)
    ax.set(xticks=range(len(cases)), xticklabels=list(cases), title=f"Two sites {target} apart")
panels[0].set_ylabel("Error of the extremal coefficient")
panels[0].legend()

# %% [markdown]
# **With the right model and known margins**, the full likelihood has the smaller error, most
# clearly for near sites.
#
# **With rank margins**, both errors roughly double or more, and the gain is too small for these
# replications to show. The margins' error dominates. Neither fit's standard errors include it, so
# on real data use [the bootstrap](../docs/uncertainty.md).
#
# **With the wrong model**, both are biased, in different places. The full likelihood is the better
# for near sites, but overstates the dependence of far ones, where the pairwise fit has no visible
# bias. So fit both, and take a large disagreement as a reason to check the model.
#
# This is one design with few replications. [The simulation study](study.md) has many more of both,
# and [the next page](swiss_rainfall_r.md) repeats the Swiss analysis from R.
