"""Fits of the margins alone, and maps with their intervals."""

import numpy as np
import pandas as pd
import pytest
from networks import true_law
from support import benchmark_maxima

import maxstable_cy as ms

CASES = {
    "us_heat, site and a trend": ("us_heat", ms.SpatialGEV("site + year", "site")),
    "us_heat, pooled": ("us_heat", "pooled"),
    "swiss_rainfall, pooled": ("swiss_rainfall", "pooled"),
}


@pytest.fixture(autouse=True)
def formulas_imported():
    ms.fit_margins(ms.datasets.irish_wind(), margins=ms.SpatialGEV("lon"))


def fit(data, margins):
    fitted = ms.fit_margins(data, margins=margins)
    assert fitted.coefficients.notna().all(axis=None)
    return fitted


def grid(data, size=100):
    axes = [np.linspace(column.min(), column.max(), size) for _, column in data.coords.items()]
    return pd.MultiIndex.from_product(axes, names=data.coords.columns).to_frame(index=False)


@pytest.mark.parametrize("case", CASES)
def test_fit(benchmark, once, case):
    benchmark.group, (name, margins) = "Margins, with standard errors", CASES[case]
    once(fit, benchmark_maxima(name), margins)


def test_fit_3000_sites_pooled(benchmark, once):
    """Each of 50 blocks is a grid of independent storms, which reach 30 sites each."""
    benchmark.group, rng = "Margins, with standard errors", np.random.default_rng(0)
    sites = pd.DataFrame(rng.random((3000, 2)), columns=["x", "y"])
    cell = (10 * sites).astype(int) @ [10, 1]
    z = np.maximum(
        1 / rng.exponential(size=(50, 100))[:, cell], 1 / rng.exponential(size=(50, 3000))
    )
    margins = once(fit, ms.Maxima(true_law(sites).ppf(np.exp(-2 / z)), sites), "pooled")
    error = margins.return_level(100) - true_law(sites).isf(0.01)
    benchmark.extra_info["rmse"] = float(np.mean(error**2) ** 0.5)


@pytest.mark.parametrize("name", ["swiss_rainfall", "us_heat"])
def test_map(benchmark, once, name):
    benchmark.group = "100 x 100 pooled return levels, with intervals"
    margins = fit(data := benchmark_maxima(name), "pooled")
    table = once(margins.return_level_interval, 100, grid(data))
    assert ((table["lower"] < table["estimate"]) & (table["estimate"] < table["upper"])).all()
