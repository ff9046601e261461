"""What the plots of the margins draw, read back from their axes."""

import functools
import io

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from networks import NOW, network, with_values
from scipy import stats

import maxstable_cy as ms
from maxstable_cy.margins.plots.residuals import anderson_darling

matplotlib.use("agg")
DATA = network(8, 40, 0, warms=True)
TREND = ms.SpatialGEV("x + y", factor="warming")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@functools.cache
def fit(margins=TREND):
    return ms.fit_margins(DATA, margins=margins)


def test_the_map_shows_each_cells_level_and_width():
    x, y = np.meshgrid(np.linspace(0.1, 0.9, 5), np.linspace(0.1, 0.9, 4))
    grid = pd.DataFrame({"x": x.ravel(), "y": y.ravel()})
    levels, widths = fit().plot_return_level(50, grid.sample(frac=1, random_state=0), NOW).axes[:2]
    for drawn, places in enumerate((grid, None)):
        table = fit().return_level_interval(50, places, NOW)
        np.testing.assert_allclose(levels.collections[drawn].get_array().ravel(), table["estimate"])
        np.testing.assert_allclose(
            widths.collections[drawn].get_array().ravel(), table["upper"] - table["lower"]
        )
    assert levels.get_title() == "50-block level (warming 1)"


@pytest.mark.parametrize(
    ("margins", "layers"),
    [("pooled", 2), (ms.SpatialGEV("bs(x, df=3)"), 2), ("gev", 1), (ms.SpatialGEV("altitude"), 1)],
    ids=str,
)
def test_the_default_map_has_a_surface_where_the_margins_reach(margins, layers):
    assert len(fit(margins).plot_return_level(50).axes[0].collections) == layers


@pytest.mark.parametrize("coords", [None, DATA.coords[["x"]]])
def test_sites_that_span_no_area_make_a_profile(coords):
    margins = ms.fit_margins(DATA.values, coords)
    drawn = margins.plot_return_level(50).axes[0].lines[0].get_ydata()
    np.testing.assert_allclose(drawn, margins.return_level(50))


def test_the_curve_shows_the_levels_and_the_record_in_that_climate():
    curve, record = fit().plot_return_curve("s1", NOW).lines
    np.testing.assert_allclose(
        curve.get_ydata(), fit().return_level(curve.get_xdata(), at=NOW)["s1"]
    )
    rate = fit().coefficients.loc[("factor", "warming"), "estimate"]
    moved = DATA.values["s1"] * np.exp(rate * (1 - DATA.block_covariates["warming"]))
    np.testing.assert_allclose(record.get_ydata(), np.sort(moved)[::-1])


def test_too_many_curves_are_refused_before_a_figure_opens():
    with pytest.raises(ValueError, match="1 to 10 curves, not 11"):
        ms.fit_margins(network(11, 40, 0)).plot_return_curve()
    assert not plt.get_fignums()


def test_the_check_names_the_site_that_fits_worst():
    data = with_values(DATA, DATA.values.assign(s6=DATA.values["s6"] + 25))
    ax = ms.fit_margins(data, margins=ms.SpatialGEV()).plot_margins().axes[0]
    assert ax.get_legend_handles_labels()[1][1] == "site s6"


def test_the_statistic_is_scipys():
    u = np.sort(np.random.default_rng(0).gumbel(0.3, 1.2, 30))
    known = {"loc": 0, "scale": 1}
    found = stats.goodness_of_fit(stats.gumbel_r, u, known_params=known, n_mc_samples=1)
    assert anderson_darling(u) == pytest.approx(found.statistic)


def test_no_plot_reads_a_name_as_mathematics():
    def odd(name):
        return rf"$\no_{name}$"

    values = DATA.values.iloc[:, :4].rename(index=odd, columns=odd)
    res = ms.MaxStable(values, DATA.coords.rename(index=odd), margins=ms.SpatialGEV("x")).fit(
        "pairwise"
    )
    for drawn in (res.plot_diagnostics(0), res.plot_return_level(9), res.plot_return_curve()):
        drawn.figure.savefig(io.BytesIO(), dpi=20)
    ax = res.plot_concurrence(odd("s1"), rng=0, size=5)
    ax.figure.savefig(io.BytesIO(), dpi=20)
    assert ax.get_title() == r"Concurrence with \$\no_s1\$"
