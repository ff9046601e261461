"""Screening names each planted fault with its site and block, and little else."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import stats
from scipy.special import boxcox
from support import shared_maxima

import maxstable_cy as ms
from maxstable_cy.data.screening import outliers
from maxstable_cy.data.screening.findings import ScreeningWarning


def rain(sites=15, blocks=50, seed=0, reach=60):
    """Maxima in mm from 1961 on, and their sites in km."""
    rng, names = np.random.default_rng(seed), [f"G{k}" for k in range(sites)]
    coords = pd.DataFrame(rng.uniform([650, 210], [760, 290], (sites, 2)), names, ["x", "y"])
    z = ms.BrownResnick(reach, 1).simulate(coords.to_numpy(), blocks, rng=rng)
    years = pd.Index(1961 + np.arange(blocks), name="year")
    return pd.DataFrame(30 + 8 * boxcox(z, 0.1), years, names).round(1), coords


def found(values, coords=None):
    return [tuple(row) for row in ms.screen(values, coords)[["kind", "site", "block"]].to_numpy()]


def test_clean_data_give_an_empty_table_with_its_columns():
    findings = ms.screen(*rain())
    assert (findings.shape, list(findings)) == ((0, 4), ["kind", "site", "block", "message"])
    assert repr(findings) == "Nothing was found."


@pytest.mark.parametrize(("sites", "blocks"), [(3, 12), (12, 40)])
def test_clean_data_seldom_give_a_finding(sites, blocks):
    flagged = sum(not ms.screen(*rain(sites, blocks, seed)).empty for seed in range(60))
    assert flagged <= stats.binom.ppf(0.9, 60, 0.05)


@pytest.mark.parametrize("factor", [100, 10, 0.01, -1])
def test_a_value_out_of_line_is_named_and_left_as_it_is(factor):
    values, coords = rain()
    values.loc[1980, "G3"] *= factor
    before = values.copy()
    assert found(values, coords) == [("outlier", "G3", 1980)]
    assert values.equals(before)


def test_a_printed_finding_shows_its_whole_message():
    values, _ = rain()
    right = values.loc[1980, "G3"]
    values.loc[1980, "G3"] *= 100
    assert f"decimal mark ({right:g}?)" in " ".join(repr(ms.screen(values)).split())


def test_a_code_for_a_gap_is_called_one_unless_it_is_declared_real():
    values, _ = rain()
    values.loc[[1970, 1971], "G2"] = values.loc[1990, "G5"] = -9999
    assert found(values) == [("missing code", "G2", 1970), ("missing code", "G5", 1990)]
    assert "missing code" not in set(ms.screen(ms.Maxima(values, real_values=-9999))["kind"])


@pytest.mark.parametrize(("factor", "guess"), [(10, "tenths"), (1 / 25.4, "inches"), (3.6, "km/h")])
def test_a_site_in_other_units(factor, guess):
    values, coords = rain()
    values["G4"] *= factor
    assert found(values, coords) == [("units", "G4", None)]
    assert guess in ms.screen(values)["message"][0]


def test_a_change_of_units_within_a_record():
    values, coords = rain()
    values.loc[1990:, "G4"] *= 10
    assert found(values, coords) == [("units", "G4", 1990)]


def test_a_block_in_other_units():
    values, coords = rain()
    values.loc[1975] *= 25.4
    assert found(values, coords) == [("outlier", None, 1975)]


def test_rivers_of_many_sizes_are_not_in_other_units():
    values, coords = rain()
    assert found(values * np.geomspace(1, 300, 15), coords) == []


def test_zeros_for_gaps_are_told_from_a_dry_site():
    values, _ = rain()
    values.loc[[1965, 1966], "G1"] = 0
    values["G2"] = (values["G2"] - values["G2"].quantile(0.3)).clip(lower=0)
    assert found(values) == [("zeros", "G1", 1965), ("dry site", "G2", None)]


def test_zero_is_an_ordinary_temperature():
    assert found((rain()[0] / 4 - 8).round()) == []


def test_a_constant_site():
    values, _ = rain()
    assert found(values.assign(G6=12.5)) == [("constant", "G6", None)]


@pytest.mark.parametrize(
    ("copied", "block"),
    [
        (lambda own, other: other.where(other.index % 3 > 0), None),
        (lambda own, other: own.where(own.index < 2000, other), 2000),
        (lambda own, other: (1.1 * other + 2).round(1), None),
    ],
)
def test_a_copied_series(copied, block):
    values, coords = rain()
    values["G9"] = copied(values["G9"], values["G0"])
    assert found(values, coords) == [("copy", "G9", block)]


def test_a_record_that_does_not_suit_its_place():
    values, coords = rain(25)
    values["G7"] = np.random.default_rng(0).permutation(values["G7"])
    assert found(values, coords) == [("misplaced", "G7", None)]


@pytest.mark.parametrize(("lag", "way"), [(1, "earlier"), (-1, "later")])
def test_a_record_whose_years_are_one_out(lag, way):
    values, coords = rain()
    values["G7"] = values["G7"].shift(lag)
    assert found(values, coords) == [("misplaced", "G7", None)]
    assert f"one block {way}" in ms.screen(values, coords)["message"][0]


@pytest.mark.parametrize("sites", [5, 25])
def test_a_gauge_listed_beside_another_that_it_is_unlike(sites):
    values, coords = rain(sites)
    far = np.hypot(*(coords - coords.loc["G0"]).to_numpy().T).argmax()
    coords.iloc[far] = coords.loc["G0"] + [0.02, 0]
    assert f"'G0' and 'G{far}' are at almost" in ms.screen(values, coords)["message"][0]
    z = ms.BrownResnick(60, 1).simulate(coords.to_numpy(), 50, rng=0)
    assert found(np.log(z), coords.to_numpy()) == []


def test_coordinates_that_belong_to_other_sites():
    values, coords = rain(25)
    assert found(values, np.roll(coords.to_numpy(), 1, axis=0)) == [("misplaced", None, None)]


def test_swapped_degrees_and_degrees_on_a_plane():
    data = ms.datasets.irish_wind()
    values, (lon, lat) = data.values, data.coords.to_numpy().T
    (swapped,) = ms.screen(values, pd.DataFrame({"lon": lat, "lat": lon}))["message"]
    (planar,) = ms.screen(values, np.c_[lon, lat])["message"]
    assert "swapped" in swapped
    assert f"{1 / np.cos(np.radians(np.median(lat))):.2f} times too long" in planar
    data.coords.loc["DUB", "lon"] *= -1
    assert found(data) == [("coordinates", "DUB", None)]


def test_a_trend_is_found_in_any_order_of_rows_and_goes_once_it_is_modelled():
    values, coords = rain(6)
    values = values.add(np.linspace(0, 25, 50), axis=0)
    assert found(values.sample(frac=1, random_state=0)) == [("trend", None, None)]
    assert list(ms.fit_margins(values).warnings["kind"]) == ["trend"]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        model = ms.MaxStable(values, coords, margins=ms.SpatialGEV("site + year", "site"))
    assert model.margins.warnings.empty


def test_serial_dependence_and_daily_values():
    values, _ = rain(6, 100)
    assert found(values.rolling(3).max().dropna()) == [("serial dependence", None, None)]
    days = pd.date_range("2001-01-01", periods=100)
    assert found(values.set_axis(days)) == [("daily values", None, None)]


def test_a_model_warns_once_and_its_saved_fit_remembers(tmp_path):
    values, coords = rain(8)
    values.loc[1980, "G3"] *= 100
    values["G5"] *= 10
    with pytest.warns(ScreeningWarning, match="'G3'.*'1980'.*units at 'G5'") as caught:
        res = ms.MaxStable(values, coords, margins="rank").fit("pairwise")
    assert [warning.filename for warning in caught] == [__file__]
    res.save(tmp_path / "fit.json")
    again = ms.load(tmp_path / "fit.json")
    assert again.margins.warnings.equals(ms.screen(values, coords))
    assert "Screening: site 'G5'" in str(again.summary())


def test_margins_that_cannot_be_fitted_still_give_the_findings():
    values, coords = rain(8)
    values["G5"] *= 10
    with pytest.warns(ScreeningWarning, match="G5"), pytest.raises(ValueError, match="too little"):
        ms.MaxStable(values.assign(G0=values["G0"][:3]), coords)


@pytest.mark.parametrize(("distance", "shape"), [(3, 0.1), (6, 0.4), (-1.2, -0.2)])
def test_the_chance_of_an_outlier_is_that_of_plain_simulation(distance, shape):
    x = np.sort(stats.genextreme.rvs(-shape, size=(40_000, 30), random_state=0))
    away = (x - x[:, [15]]) / (x[:, [23]] - x[:, [6]])
    share = np.mean(away[:, -1] > distance if distance > 0 else away[:, 0] < distance)
    assert outliers._tail(distance, 30, shape) == pytest.approx(share, rel=0.2)


@settings(max_examples=60, deadline=None, derandomize=True, phases=[Phase.generate])
@given(
    arrays(
        float,
        array_shapes(min_dims=2, max_dims=2, max_side=25),
        elements=st.sampled_from([np.nan, 0, 1, -1, 2.5]) | st.floats(-1e6, 1e6, width=32),
    ),
    st.booleans(),
)
def test_any_table_is_screened_without_an_error_or_a_warning(values, coincide):
    coords = np.random.default_rng(0).random((values.shape[1], 2)).round(0 if coincide else 6)
    findings = ms.screen(values, coords)
    assert set(findings["site"]) <= {None, *range(values.shape[1])}
    assert not findings["message"].str.contains(r"\b(?:nan|inf)\b").any()


@pytest.mark.parametrize(
    ("name", "kinds"),
    [("swiss_rainfall", []), ("dutch_wind", []), ("colorado_rain", []), ("us_heat", ["trend"])],
)
def test_the_real_sets(name, kinds):
    assert list(ms.screen(shared_maxima(name))["kind"]) == kinds
