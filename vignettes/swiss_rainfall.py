# %% [markdown]
# # Swiss rainfall: the full likelihood beside the pairwise one
#
# The summer maxima of daily rainfall around Zurich are the field's standard example. They come with
# the R package SpatialExtremes, and are loaded from it through [`r_bridge`](../docs/r.md). This
# page fits all the sites by the full likelihood, and sets that beside the pairwise fit.

# %%
import matplotlib.pyplot as plt
import numpy as np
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
# These standard errors take the margins as known, as SpatialExtremes does, so they are smaller
# than the summary's, which are the ones to publish. The programs also [define them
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
# One data set cannot say which fit is nearer the truth.
# [The study](study.md#when-is-the-full-likelihood-worth-it) measures that, and
# [the next page](swiss_rainfall_r.md) repeats this analysis from R.
