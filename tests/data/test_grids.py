import numpy as np
import pandas as pd
import pytest

from maxstable_cy.data.maxima import as_maxima
from maxstable_cy.io.block_maxima import block_maxima

xr = pytest.importorskip("xarray")


def grid():
    values = np.random.default_rng(0).random((2, 365, 3))
    values[1, :, 0] = np.nan
    coords = {"lat": [50, 51], "time": pd.date_range("2001", periods=365), "lon": [358, 359, 0]}
    return xr.DataArray(values, coords, name="rain")


def test_each_cell_of_a_grid_keeps_its_place_and_empty_cells_are_left_out():
    array = grid()
    for given in (array, array.to_dataset(), array.expand_dims(height=[2.0])):
        data = as_maxima(given)
        assert data.lonlat and data.values.shape == (365, 5)
        for series, (lon, lat) in zip(
            data.values.to_numpy().T, data.coords.to_numpy(), strict=True
        ):
            np.testing.assert_array_equal(series, array.sel(lon=lon, lat=lat))


def test_a_curved_grid_takes_longitude_and_latitude_over_its_own_axes():
    array = grid().rename(lat="y", lon="x")
    array = array.assign_coords(lon=array.x / 10 + 0 * array.y, lat=array.y + array.x / 100)
    assert as_maxima(array).coords.iloc[1].tolist() == pytest.approx([35.9, 53.59])


def test_stations_keep_their_names_coordinates_and_covariates():
    dataset = xr.Dataset(
        {
            "wind": (("station", "year"), [[1, 2, 3], [4, 5, -9999]], {"_FillValue": -9999}),
            "lat": ("station", [50, 51]),
            "lon": ("station", [1, 2]),
            "alt": ("station", [7, 8]),
        },
        {"station": ["a", "b"], "year": [2001, 2002, 2003]},
    )
    data = as_maxima(dataset)
    np.testing.assert_array_equal(data.values["b"], [4, 5, np.nan])
    assert (data.coords.loc["b"].tolist(), data.covariates.alt["b"]) == ([2, 51], 8)


def test_block_maxima_of_a_grid_are_xarrays():
    expected = grid().groupby("time.month").max().sel(lat=51, lon=359)
    np.testing.assert_array_equal(block_maxima(grid(), "month").values[51, 359], expected)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda a: a.expand_dims(member=2), "select one value"),
        (lambda a: a.isel(lat=0).expand_dims(member=2), "select one value"),
        (lambda a: a.isel(time=0), "is time"),
        (lambda a: xr.Dataset({"a": a, "b": a}), "select one of"),
    ],
)
def test_what_is_not_one_field_in_time_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        as_maxima(change(grid()))
