"""A doubtful margin is named wherever it is used, and so is a doubtful place."""

import functools

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from networks import network, with_values

import maxstable_cy as ms

SOUND = network(5, 30, 3, dependence=1)
TIED = pd.Series(
    [*[22.0] * 8, 23, 23, 24, 25, 26, 28, 29], SOUND.values["s2"][:15].sort_values().index
)
DATA = with_values(SOUND, SOUND.values.assign(s2=TIED))
DOUBT = "site 's2'.*pooled"


@functools.cache
def result():
    with pytest.warns(UserWarning, match=DOUBT):
        return ms.MaxStable(DATA, family=ms.BrownResnick(smooth=1)).fit("pairwise")


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    result().save(path := tmp_path_factory.mktemp("doubts") / "fit.json")
    return ms.load(path)


@pytest.mark.parametrize(
    "use",
    [
        lambda res: res.return_level(100),
        lambda res: res.return_level_interval(100),
        lambda res: res.exceedance_probability({"s2": 40, "s0": 60}),
        lambda res: res.simulate(2, rng=0),
        lambda res: res.simulate(2, given={"s2": 30}, scale="frechet", rng=0),
        lambda res: res.margins.predict(),
        lambda res: plt.close(res.plot_return_curve("s2").figure),
    ],
)
def test_every_use_of_the_site_warns_even_after_loading(use, loaded):
    with pytest.warns(UserWarning, match=DOUBT):
        use(loaded)


def test_the_other_sites_get_no_warning(loaded):
    assert 0 < loaded.exceedance_probability({"s0": 60, "s1": 60}) < 1
    assert len(loaded.return_level(100, DATA.coords.drop("s2"))) == 4


def test_the_summaries_and_the_bootstrap_name_the_site(loaded):
    assert loaded.margins.warnings[["kind", "site"]].values.tolist() == [["shape at limit", "s2"]]
    assert "'s2'" in str(loaded.summary()) and "'s2'" in str(loaded.margins.summary())
    replicates = loaded.bootstrap(4, rng=0, progress=False)
    assert replicates.doubtful["s2"] >= 2 and "s2" in repr(replicates)


def test_a_level_far_above_the_record_is_doubtful_though_the_shape_is_free():
    x = [21, 27, 20.1, 22.5, 20, 34, 20.6, 24, 20.3, 21.5]
    margins = ms.fit_margins(x)
    assert margins.warnings["kind"].tolist() == ["implausible level"]
    with pytest.warns(UserWarning, match="against a record of 34"):
        assert margins.return_level(100).item() > 34 + 3 * 14


def test_a_site_with_coefficients_of_its_own_and_two_values_is_doubtful():
    short = with_values(SOUND, SOUND.values.assign(s2=SOUND.values["s2"][:2]))
    with pytest.warns(UserWarning, match="'s2' has too few values.*pooled"):
        ms.fit_margins(short, margins=ms.SpatialGEV("site")).return_level_interval(100)
    assert ms.fit_margins(short, margins=ms.SpatialGEV("field()")).warnings.empty


def test_pooling_removes_the_doubt():
    margins = ms.fit_margins(DATA, margins="pooled")
    assert margins.warnings.empty and margins.return_level(100)["s2"] < 1.6 * 29


IN_KM = SOUND.coords * 100 + [650, 200]


@functools.cache
def surfaces(lonlat=False):
    coords = (SOUND.coords + np.array([8, 47])).set_axis(["lon", "lat"], axis=1)
    sites = (coords if lonlat else IN_KM).join(SOUND.covariates)
    margins = ms.SpatialGEV(f"{sites.columns[0]} + altitude")
    model = ms.MaxStable(SOUND.values, sites, ms.BrownResnick(smooth=1), margins)
    return model.fit("pairwise")


ASKED = [
    lambda res, places: res.return_level(100, places),
    lambda res, places: res.return_level_interval(100, places),
    lambda res, places: res.simulate(1, places, rng=0),
    lambda res, places: res.margins.predict(places),
]


@pytest.mark.parametrize("ask", ASKED)
def test_degrees_and_km_are_not_mixed(ask):
    with pytest.raises(ValueError, match=r"degrees.*lie on a plane"):
        ask(surfaces(), pd.DataFrame({"lon": [8.5], "lat": 47.4, "altitude": 100}))
    with pytest.raises(ValueError, match="sites are in degrees"):
        ask(surfaces(lonlat=True), pd.DataFrame({"x": [700], "y": 250, "altitude": 100}))


@pytest.mark.parametrize("ask", ASKED)
@pytest.mark.parametrize(
    ("place", "message"),
    [
        ({"x": 7e5, "y": 2.5e5}, "far outside the network"),
        ({"x": 250, "y": 700}, "far outside the network"),
        ({"altitude": 5000}, "altitude far outside the sites' range"),
    ],
)
def test_a_place_far_from_the_data_gets_a_warning(ask, place, message):
    with pytest.warns(UserWarning, match=message):
        ask(surfaces(), pd.DataFrame([{"x": 700, "y": 250, "altitude": 100} | place]))
