"""Risk over an area, for the Swiss rainfall. Each records its relative Monte Carlo error."""

import numpy as np
import pytest
from support import benchmark_maxima

import maxstable_cy as ms


@pytest.fixture(scope="module")
def res():
    model = ms.MaxStable(
        benchmark_maxima("swiss_rainfall"), margins=ms.SpatialGEV("x + y", "x + y")
    )
    return model.fit("pairwise")


@pytest.mark.parametrize("period", [100, 10_000])
def test_the_basin_mean_over_400_places(benchmark, once, res, period):
    coords = res.model.data.coords.to_numpy()
    grid = np.stack(np.meshgrid(*np.linspace(coords.min(0), coords.max(0), 20).T), -1)
    benchmark.group = "level of a basin mean"
    level = once(res.return_level_of, lambda x: x.mean(axis=1), period, grid.reshape(-1, 2))
    benchmark.extra_info["error"] = level.error / level
    assert level.error < 0.02 * level


@pytest.mark.parametrize("how", ["any", 5, 40, "all"])
def test_sites_above_their_100_block_level(benchmark, once, res, how):
    benchmark.group = "joint exceedance at 79 sites"
    p = once(res.exceedance_probability, res.return_level(100), how)
    benchmark.extra_info["error"] = p.error / p
    assert p.error < 0.1 * p
