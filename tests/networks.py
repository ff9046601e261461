"""Simulated networks whose true margins are known, for the tests of the margins."""

import numpy as np
import pandas as pd
from scipy import stats

import maxstable_cy as ms

NOW, THEN = {"warming": 1.0}, {"warming": 0.0}
SHAPE = 0.1


def true_law(places, warming=0.0):
    """SciPy's GEV at each place: curved surfaces, which grow by 20% with a degree of warming."""
    x, y = places["x"].to_numpy(), places["y"].to_numpy()
    growth = 1.2**warming
    loc, scale = 28 + 5 * np.sin(4 * x) + 6 * y**2, 9 + 2 * np.cos(3 * y)
    return stats.genextreme(-SHAPE, loc * growth, scale * growth)


def network(sites, blocks, seed, warms=False, dependence=0.2):
    """Brown-Resnick maxima on the unit square, from 1961 on, with the block covariate `warming`."""
    rng = np.random.default_rng(seed)
    places = pd.DataFrame(rng.random((sites, 2)), [f"s{j}" for j in range(sites)], ["x", "y"])
    places["altitude"] = rng.uniform(0, 500, sites)
    warming = pd.Series(np.linspace(0, 1, blocks) ** 2, range(1961, 1961 + blocks), name="warming")
    z = ms.BrownResnick(dependence, 1).simulate(places[["x", "y"]].to_numpy(), blocks, rng=rng)
    values = true_law(places, warms * warming.to_numpy()[:, None]).ppf(np.exp(-1 / z))
    return ms.Maxima(
        pd.DataFrame(values, warming.index, places.index), places, block_covariates=warming
    )


def with_values(data, values):
    """The same sites and blocks, with other values."""
    sites = data.coords.join(data.covariates)
    return ms.Maxima(values, sites, block_covariates=data.block_covariates)
