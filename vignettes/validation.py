# %% [markdown]
# # Validation against SpatialExtremes
#
# Mathieu Ribatet's R package SpatialExtremes is the field's usual tool. This page runs it beside
# maxstable_cy, through [`r_bridge`](../docs/r.md), wherever the two should agree. It has no full
# likelihood: the tests check ours against other programs.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from rpy2 import robjects

import maxstable_cy as ms
from maxstable_cy import r_bridge


def r(function, *arguments):
    """Call an R function, given as text, on Python values."""
    return r_bridge.from_r(robjects.r(function)(*map(r_bridge.to_r, arguments)))


rain = r_bridge.load_dataset("rainfall")
print(r('function() paste("SpatialExtremes", packageVersion("SpatialExtremes"))'))

# %% [markdown]
# ## Every shared family
#
# Each family has a name for SpatialExtremes' simulator and true parameters. The sites are random
# points in a square.

# %%
truths = {"brown": ms.BrownResnick(range=3, smooth=1), "gauss": ms.Smith(4, 1, 3)}
for shape in ("powexp", "whitmat", "cauchy"):
    truths[shape] = ms.Schlather(range=3, smooth=1, correlation=shape)
    truths[f"t{shape}"] = ms.ExtremalT(range=3, smooth=1, dof=3, correlation=shape)


def unknown(family):
    """The same family, with its parameters left to estimate."""
    shape = {"correlation": family.correlation} if hasattr(family, "correlation") else {}
    return type(family)(**shape)


rng = np.random.default_rng(0)
coords = 10 * rng.random((15, 2))
blocks = 300

# %% [markdown]
# ### SpatialExtremes fits our fields
#
# Both programs fit the same simulated fields by pairwise likelihood. The first table tests the
# likelihood itself: its maximum according to SpatialExtremes, and by how much ours differs at the
# same parameters. The last column is what our optimiser gains over that point.

# %%
models = {
    name: ms.MaxStable(
        truth.simulate(coords, blocks, rng=rng), coords, unknown(truth), margins="frechet"
    )
    for name, truth in truths.items()
}
theirs = {name: r_bridge.fitmaxstab(model) for name, model in models.items()}
ours = {name: model.fit("pairwise") for name, model in models.items()}


def likelihoods(model, their, our):
    same_point = model.loglike(their.params, method="pairwise")
    return {
        "their log-likelihood": their.llf,
        "ours there, less theirs": same_point - their.llf,
        "our maximum, less theirs": our.llf - their.llf,
    }


pd.DataFrame({name: likelihoods(models[name], theirs[name], ours[name]) for name in truths}).T

# %% [markdown]
# The likelihoods agree to rounding, and the two optimisers stop at almost the same height. The
# second table has the estimates. Their distance from the truth tests our simulator.

# %%


def estimates(truth, their, our):
    true = pd.Series({name: getattr(truth, name) for name in our.params.index}, dtype=float)
    columns = {"true": true, "theirs": their.params, "ours": our.params}
    columns |= {"their s.e.": their.bse, "our s.e.": our.bse}
    return pd.DataFrame(columns | {"our error / s.e.": (our.params - true) / our.bse})


pd.concat({name: estimates(truths[name], theirs[name], ours[name]) for name in truths})

# %% [markdown]
# The programs' estimates differ by a small fraction of a standard error, and their errors are of
# the size that the standard errors predict. Those are close but not equal, since the programs
# [estimate the curvature differently](../docs/spatialextremes.md#standard-errors-and-tic).
#
# ### We fit its fields
#
# Now `rmaxstab` simulates and we fit, by pairwise likelihood.

# %%
SIMULATE = """function(n, coord, name, parameters) {
  do.call(SpatialExtremes::rmaxstab, c(list(n, coord, name), parameters))
}"""
robjects.r("set.seed(0)")
fields, rows = {}, {}
for name, truth in truths.items():
    true = pd.Series({key: getattr(truth, key) for key in models[name].param_names}, dtype=float)
    given = true.rename({"dof": "DoF"}).to_dict()
    nugget = {} if name in ("brown", "gauss") else {"nugget": 0.0}
    fields[name] = r(SIMULATE, blocks, coords, name, given | nugget)
    fit = ms.MaxStable(fields[name], coords, unknown(truth), margins="frechet").fit("pairwise")
    columns = {"true": true, "ours": fit.params, "s.e.": fit.bse}
    rows[name] = pd.DataFrame(columns | {"error / s.e.": (fit.params - true) / fit.bse})
pd.concat(rows)

# %% [markdown]
# Again the errors are of the expected size: about one in twenty should pass two standard errors.
#
# The full likelihood uses more of the joint law than pairs do, so it is a further test of both
# sides. Here it is on some of the blocks of SpatialExtremes' Brown-Resnick fields.

# %%
full = ms.MaxStable(fields["brown"][:100], coords, margins="frechet").fit(rng=0)
pd.DataFrame({"true": rows["brown"]["true"], "full likelihood": full.params, "s.e.": full.bse})

# %% [markdown]
# With no fit at all, here are the empirical extremal coefficients of each program's fields, a point
# for each pair of sites, against the true ones by our formulas.

# %%
pairs = np.column_stack(np.triu_indices(len(coords), 1))
figure, panels = plt.subplots(2, 4, figsize=(10, 5.4), sharex=True, sharey=True)
for ax, (name, truth) in zip(panels.flat, truths.items(), strict=True):
    true = [truth.extremal_coefficient(coords[pair]) for pair in pairs]
    for label, z in {"maxstable_cy": models[name].data, "SpatialExtremes": fields[name]}.items():
        ax.plot(true, ms.fmadogram(z)["extremal_coefficient"], ".", markersize=4, label=label)
    ax.axline((1, 1), slope=1, color="black", linewidth=0.8)
    ax.set_title(name)
panels[0, 0].legend(title="Simulated by", fontsize="small")
figure.supxlabel("True extremal coefficient")
figure.supylabel("F-madogram estimate")
figure.tight_layout()

# %% [markdown]
# ## Real data
#
# SpatialExtremes' Swiss rainfall is complete. Its Dutch wind gusts have gaps, and longitudes and
# latitudes. Both get a Brown-Resnick model on rank margins.

# %%
real = {"rainfall": rain, "wind": r_bridge.load_dataset("wind")}
rows = {}
for name, data in real.items():
    ranked = ms.MaxStable(data, margins="rank").margins.frechet  # then taken as known by both
    model = ms.MaxStable(ranked, data.coords, lonlat=data.lonlat, margins="frechet")
    fits = {"theirs": r_bridge.fitmaxstab(model), "ours": model.fit("pairwise")}
    start = fits["ours"].params.to_dict()
    fits["theirs, started at ours"] = r_bridge.fitmaxstab(model, start=start)
    for label, fit in fits.items():
        errors = fit.bse.add_suffix(" s.e.")
        rows[name, label] = {**fit.params, **errors, "log-likelihood": fit.llf}
pd.DataFrame(rows).T

# %% [markdown]
# On the rainfall the estimates agree. On the wind, SpatialExtremes' optimiser stops at a lower
# likelihood from its default start. Started at our estimate, it stays there, warns that it did not
# move, and reports our log-likelihood.
#
# Its standard errors are smaller than ours at the same point. They take the bivariate laws as
# right, and count missing pairs as observed, which matters for the wind.
#
# ## GEV margins
#
# A GEV at each Swiss site, against `gevmle`: the first site's estimates, and the largest
# difference over all the sites.

# %%
margins = ms.MaxStable(rain).margins
GEVMLE = "function(data) unname(t(apply(data, 2, SpatialExtremes::gevmle)))"
their = pd.DataFrame(r(GEVMLE, rain.values.to_numpy()), *margins.params.axes)
gap = (margins.params - their).abs()
pd.DataFrame(
    {
        "first site, theirs": their.iloc[0],
        "first site, ours": margins.params.iloc[0],
        "largest difference": gap.max(),
        "largest, in standard errors": (gap / margins.bse).max(),
    }
).T

# %% [markdown]
# Given the same parameters, the maps to the unit Fréchet scale should agree to rounding.

# %%
GEV2FRECH = """function(data, gev) sapply(seq_len(ncol(data)), function(j) {
  SpatialExtremes::gev2frech(data[, j], gev[j, 1], gev[j, 2], gev[j, 3])
})"""
z = r(GEV2FRECH, rain.values.to_numpy(), margins.params.to_numpy())
print(f"largest relative difference: {np.abs(margins.frechet.to_numpy() / z - 1).max():.1e}")

# %% [markdown]
# Trend surfaces, against `fitspatgev`. The coordinates are centred to help its optimiser.

# %%
centred = rain.coords - rain.coords.mean()
surfaces = ms.SpatialGEV(loc="x + y", scale="x + y", shape="1")
our = ms.MaxStable(rain.values, centred, margins=surfaces).margins.coefficients
FITSPATGEV = """function(data, sites) {
  sites <- cbind(east = sites$x, north = sites$y)
  fit <- SpatialExtremes::fitspatgev(data, sites, y ~ east + north, y ~ east + north, y ~ 1,
                                     control = list(reltol = 1e-14, maxit = 20000))
  unname(fit$fitted.values)
}"""
their = r(FITSPATGEV, rain.values.to_numpy(), centred)
pd.DataFrame({"theirs": their, "ours": our["estimate"], "our s.e.": our["bse"]})
