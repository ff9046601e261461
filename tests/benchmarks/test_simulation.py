"""Simulation from a fit: on a grid, and given every Swiss site."""

import numpy as np
import pytest
from support import benchmark_maxima

import maxstable_cy as ms

FAMILIES = {"brown-resnick": ms.BrownResnick(), "extremal-t": ms.ExtremalT(dof=4)}


def grid(data, side):
    low, high = data.coords.min().to_numpy(), data.coords.max().to_numpy()
    return np.stack(np.meshgrid(*np.linspace(low, high, side).T), -1).reshape(-1, 2)


@pytest.mark.parametrize("fields", [1, 10])
@pytest.mark.parametrize("family", FAMILIES)
def test_fields_on_a_50_by_50_grid(benchmark, family, fields):
    data = ms.datasets.irish_wind()
    res = ms.MaxStable(data, family=FAMILIES[family]).fit("pairwise")
    benchmark.group = f"50 x 50 grid, {fields} at a time"
    draws = benchmark(res.simulate, fields, grid(data, 50), rng=0, scale="frechet")
    assert draws.shape == (fields, 2500) and (draws > 0).all(axis=None)


@pytest.mark.parametrize("family", FAMILIES)
def test_100_fields_at_400_places_given_79_sites(benchmark, family):
    data = benchmark_maxima("swiss_rainfall")
    model = ms.MaxStable(data, family=FAMILIES[family], margins=ms.SpatialGEV("x + y"))
    res, block = model.fit("pairwise"), data.values.iloc[0]
    benchmark.group = "100 conditional fields"
    draws = benchmark(res.simulate, 100, grid(data, 20), block, rng=0)
    assert block.min() < draws.to_numpy().mean() < block.max()
