"""The F-madogram."""

import json

import numpy as np
import pandas as pd
import pytest
from support import ROOT

from maxstable_cy.reporting.madogram import fmadogram

PEER = json.loads((ROOT / "tests/margins/spatialextremes.json").read_text())
VALUES, COORDS = np.array(PEER["values"], dtype=float), PEER["coords"]


def test_pairs_match_spatialextremes_with_gaps_and_ties():
    table = fmadogram(VALUES, COORDS)[["distance", "madogram", "extremal_coefficient"]]
    np.testing.assert_allclose(table, PEER["fmadogram"], rtol=1e-10)


def test_classes_match_spatialextremes():
    table = fmadogram(VALUES, COORDS, bins=4)
    ours = np.c_[(table.lower + table.upper) / 2, table.madogram, table.extremal_coefficient]
    np.testing.assert_allclose(ours, PEER["fmadogram_binned"], rtol=1e-10)
    assert table.pairs.tolist() == [7] * 4


@pytest.mark.parametrize("margins", ["rank", "gev", "frechet"])
def test_a_known_coefficient_is_recovered(margins):
    z = 1 / np.random.default_rng(0).exponential(size=(20_000, 3))
    table = fmadogram(np.maximum(0.6 * z[:, :1], 0.4 * z[:, 1:]), margins=margins)
    assert table.extremal_coefficient.item() == pytest.approx(0.6 + 2 * 0.4, abs=0.02)
    assert np.isnan(table.distance.item())


def test_pairs_are_named_and_those_with_nothing_in_common_are_left_out_of_classes():
    nan = np.nan
    values = pd.DataFrame({"a": [1, 2, nan, nan], "b": [nan, nan, 1, 2], "c": [4, 3, 2, 1]})
    table = fmadogram(values, [0, 1, 3])
    assert (table.site1 + table.site2).tolist() == ["ab", "ac", "bc"]
    assert table.blocks.tolist() == [0, 2, 2]
    assert table.madogram.isna().tolist() == [True, False, False]
    classes = fmadogram(values, [0, 1, 3], bins=[0, 1.5, 3, np.inf])
    assert classes.iloc[:, :4].to_numpy().tolist() == [[1.5, 3, 2, 2.5]]
    assert fmadogram(values, [0, 1, 3], bins=[5, 6]).empty


def test_longitude_and_latitude_give_chords_in_km():
    table = fmadogram(VALUES[:, :2], [[0, 0], [90, 0]], lonlat=True)
    assert table.distance.item() == pytest.approx(6371 * 2**0.5)


@pytest.mark.parametrize("bins", [0, 2.5, True, "many", [1], [2, 1], [0, np.nan], np.inf])
def test_bad_bins_are_refused(bins):
    with pytest.raises(ValueError, match="bins must be"):
        fmadogram(VALUES, COORDS, bins=bins)


def test_one_site_and_classes_without_coordinates_are_refused():
    with pytest.raises(ValueError, match="one site"):
        fmadogram(VALUES[:, :1])
    with pytest.raises(ValueError, match="give coords"):
        fmadogram(VALUES, bins=3)


def test_a_missing_value_code_is_not_ranked_as_data():
    with pytest.raises(ValueError, match="-9999"):
        fmadogram(np.nan_to_num(VALUES, nan=-9999), COORDS)


@pytest.mark.parametrize(("sites", "bins"), [(5001, None), (10_001, 8)])
def test_too_many_sites_are_refused(sites, bins):
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match=f"{sites} sites are too many"):
        fmadogram(rng.gumbel(size=(3, sites)), rng.random((sites, 2)), bins=bins)
