"""What the plots draw, read back from their axes."""

import io

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from fits import fitted, sample

import maxstable_cy as ms

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def line(ax, label):
    return next(line for line in ax.lines if line.get_label() == label).get_xydata()


def outside(ax):
    """The share of a QQ plot's points that its envelope misses."""
    points, corners = line(ax, "blocks"), ax.collections[0].get_paths()[0].vertices
    bands = [corners[corners[:, 0] == x, 1] for x in points[:, 0]]
    inside = [
        b.min() - 1e-9 <= y <= b.max() + 1e-9 for b, y in zip(bands, points[:, 1], strict=True)
    ]
    return 1 - np.mean(inside)


@pytest.mark.parametrize(
    ("options", "absent"),
    [
        ({"margins": "surface", "method": "vi", "maxiter": 3}, 0),
        ({"family": "extremal-t", "margins": "rank", "axes": 1}, 0),
        ({"family": "logistic", "method": "stephenson-tawn", "axes": 0}, 0),
        ({"family": "smith", "margins": "altitude", "axes": 3}, 1),
        ({"family": "own", "margins": "rank", "method": "exact"}, 1),
    ],
    ids=str,
)
def test_the_page_is_drawn_and_labelled_for_any_fit(options, absent):
    figure = fitted(**options).plot_diagnostics(rng=0)
    drawn = [ax for ax in figure.axes[:6] if ax.axison]
    assert len(drawn) == 6 - absent
    assert all(ax.get_xlabel() and ax.get_ylabel() and ax.get_title() for ax in drawn)
    if options.get("axes") == 3:
        figure.savefig(io.BytesIO(), dpi=30)


@pytest.mark.parametrize("family", ["anisotropic", "extremal-t", "smith", "logistic", "own"])
def test_fitted_coefficients_are_those_of_each_pair(family):
    res = fitted(family, method="exact") if family == "own" else fitted(family)
    ax, pairs = res.plot_extremal_coefficients(), ms.fmadogram(sample()).sort_values("distance")
    expected = [
        res.family.extremal_coefficient(sample().coords.loc[[a, b]])
        for a, b in zip(pairs.site1, pairs.site2, strict=True)
    ]
    np.testing.assert_allclose(line(ax, "fitted")[:, 1], expected, atol=2e-3)
    np.testing.assert_allclose(line(ax, "pairs"), pairs[["distance", "extremal_coefficient"]])


@pytest.mark.parametrize("margins", ["frechet", "rank"])
def test_the_qq_envelope_holds_the_true_model_and_not_a_wrong_one(margins):
    rng = np.random.default_rng(0)
    z = ms.Logistic(0.4).simulate(12, 100, rng)
    z[:50, 2:] = np.nan
    res = ms.MaxStable(z, family="logistic", margins=margins).fit()

    def stop(params):
        raise StopIteration

    with pytest.warns(match="callback stopped"):
        wrong = res.model.fit(start_params=[0.95], callback=stop)
    assert outside(res.plot_qq(rng=0, alpha=0.01)) < 0.15
    assert outside(wrong.plot_qq(rng=0, alpha=0.01)) > 0.5


def test_the_qq_plot_takes_the_named_sites_and_their_observed_blocks():
    expected = np.log(fitted().margins.frechet[["b", "d"]].max(axis=1).dropna().sort_values())
    np.testing.assert_allclose(line(fitted().plot_qq(["d", "b"]), "blocks")[:, 1], expected)


def test_the_trace_is_in_standard_errors_or_one_column():
    res, ax = fitted(), plt.subplots()[1]
    assert res.plot_trace(ax) is ax
    np.testing.assert_allclose(
        line(ax, "range")[:, 1] * res.cov_params(known_margins=True).iloc[0, 0] ** 0.5
        + res.params["range"],
        res.trace["range"],
    )
    drawn = res.plot_trace(column="objective").lines[0].get_ydata()
    np.testing.assert_array_equal(drawn, res.trace["objective"])


def groups(ax):
    names = {tuple(point): name for name, point in sample().coords.iterrows()}
    return {"".join(names[tuple(p)] for p in dots.get_offsets()) for dots in ax.collections}


def test_the_partition_map_groups_the_sites_by_event():
    res, labels = fitted(), sample().partitions.loc[1983]
    expected = {"".join(group.index) for _, group in labels.groupby(labels.to_numpy())}
    assert "bd" in expected and groups(res.plot_partition(1983, recorded=True)) == expected
    draws = pd.DataFrame(res.sample_partitions(100, rng=0)[:, 5], columns=list("abcde"))
    for group in groups(res.plot_partition(1986, rng=1)):
        assert (draws[group[0]] == draws[group[-1]]).mean() > 0.3


def test_the_concurrence_map_shows_that_sites_row():
    drawn = fitted().plot_concurrence("c", rng=0, size=20).collections[0].get_array()
    np.testing.assert_allclose(drawn, fitted().concurrence(20, 0)["c"])


def test_a_conditional_field_is_high_around_a_high_site():
    ax = fitted(margins="surface").plot_simulation(rng=0, given={"a": 45, "e": 20}, size=30)
    mesh = ax.collections[0]
    corners, values = mesh.get_coordinates()[:-1, :-1].reshape(-1, 2), mesh.get_array().ravel()
    for site, value in (("a", 45), ("e", 20)):
        gaps = np.abs(corners + 0.1 - sample().coords.loc[site].to_numpy()).sum(axis=1)
        assert values[gaps.argmin()] == pytest.approx(value, abs=5)
    assert "units of the data" in mesh.colorbar.ax.get_ylabel()


def test_a_map_across_the_date_line_is_in_one_piece():
    coords = pd.DataFrame({"lon": [179, -179, 178, -178.5], "lat": [0, 1, 2, 0.5]})
    z = ms.BrownResnick(300, 1).simulate(coords, 60, rng=0)
    ax = ms.MaxStable(z, coords, margins="frechet").fit("pairwise").plot_simulation(rng=0, size=6)
    assert np.ptp(ax.dataLim.intervalx) < 6 and "degrees" in ax.get_xlabel()


@pytest.mark.parametrize(
    ("plot", "arguments", "message"),
    [
        ("plot_partition", {"block": 3}, "no single block is named '3'"),
        ("plot_concurrence", {"site": "zz"}, "no single site is named 'zz'"),
        ("plot_qq", {"sites": []}, "no single site"),
        ("plot_trace", {"column": "dof"}, "column must be"),
        ("plot_trace", {"ax": "left"}, "ax must be"),
        ("plot_simulation", {"size": 1}, "size must be"),
    ],
)
def test_bad_arguments_are_refused_before_a_figure_opens(plot, arguments, message):
    with pytest.raises(ValueError, match=message):
        getattr(fitted(), plot)(**arguments)
    assert not plt.get_fignums()
