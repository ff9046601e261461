"""Workbooks and NetCDF files keep their types, and the latter follow the CF conventions."""

import datetime
import warnings

import numpy as np
import pandas as pd
import pytest

import maxstable_cy as ms

openpyxl, xr = pytest.importorskip("openpyxl"), pytest.importorskip("xarray")
with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # of the NumPy against which it was built
    pytest.importorskip("netCDF4")


@pytest.fixture
def book(tmp_path):
    def write(*rows):
        workbook = openpyxl.Workbook()
        for row in rows:
            workbook.active.append(row)
        workbook.save(tmp_path / "maxima.xlsx")
        return tmp_path / "maxima.xlsx"

    return write


@pytest.mark.parametrize("decimal", [None, ","])
def test_a_cell_typed_as_text_leaves_the_numbers_alone(book, decimal):
    path = book(
        ["year", 7, "B"], [2000, 12.345, 30.512], [2001, 11.251, "28,5"], [2002, None, 1e-5]
    )
    values = ms.read_maxima(path, decimal=decimal).values
    assert values.fillna(0).to_dict("list") == {"7": [12.345, 11.251, 0], "B": [30.512, 28.5, 1e-5]}


def test_a_formula_with_no_stored_value_is_named(book):
    with pytest.raises(ValueError, match="cell B3 holds a formula"):
        ms.read_maxima(book(["year", "A", "B"], [2000, 1.5, 2], [2001, "=B2*2", 3]))


def test_dates_and_numbered_sites_of_a_workbook_need_no_parsing(book):
    days = [datetime.datetime(2001, 1, 2), datetime.datetime(2001, 2, 1), "2001-03-04"]
    rows = [[site, day, site + k / 8] for site in (7, 30) for k, day in enumerate(days)]
    data = ms.block_maxima(book(["site", "when", "flow"], *rows), "month", min_coverage=0)
    assert data.values.to_dict("list") == {"7": [7, 7.125, 7.25], "30": [30, 30.125, 30.25]}


VALUES = np.random.default_rng(0).uniform(10, 40, (6, 3)).round(2)
NAMES = ["Ayr", "Birr", "Zürich"]


def stations(lon="lon", lat="lat", marks=({"units": "degrees_east"}, {"units": "degree_N"})):
    return xr.Dataset(
        {
            "wind": (("t", "station"), VALUES.copy(), {"ancillary_variables": "flag"}),
            "flag": (("t", "station"), np.zeros(VALUES.shape, "i1")),
            "label": ("station", np.char.encode(NAMES), {"cf_role": "timeseries_id"}),
            lon: ("station", [1.0, 2, 3], marks[0]),
            lat: ("station", [50.0, 51, 52], marks[1]),
        },
        {"t": pd.date_range("2001", periods=6, freq="YS")},
    )


def assert_stations(data, values=VALUES):
    np.testing.assert_allclose(data.values[NAMES], values, atol=1e-5)
    assert data.lonlat and data.coords.loc["Birr"].tolist() == [2, 51]


@pytest.mark.parametrize(
    "names", [("x", "y"), ("nav_lon", "nav_lat"), ("XLONG", "XLAT"), ("y", "x")]
)
def test_degrees_are_known_by_their_units_or_standard_names(names):
    assert_stations(ms.Maxima(stations(*names)))
    standard = ({"standard_name": "longitude"}, {"standard_name": "latitude"})
    assert_stations(ms.Maxima(stations(*names, standard)))


def test_lon_and_lat_in_metres_are_a_plane():
    assert not ms.Maxima(stations(marks=({"units": "m"}, {"units": "m"}))).lonlat


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("limits", [np.array([-1000, 2500], "i2"), np.array([10.0, 45.0])])
def test_a_packed_file_is_unpacked_and_masked_outside_its_valid_range(tmp_path, form, limits):
    dataset, expected = stations(), VALUES.copy()
    dataset.wind[0, :] = [np.nan, 45.01, 45]
    expected[0] = [np.nan, np.nan, 45]
    dataset.wind.attrs["valid_range"] = limits
    packing = {"dtype": "int16", "scale_factor": 0.01, "add_offset": 20.0, "_FillValue": -32767}
    dataset.to_netcdf(path := tmp_path / "wind.dat", format=form, encoding={"wind": packing})
    data = ms.read_maxima(path)
    assert_stations(data, expected)
    assert "variable 'wind'" in repr(data) and "1 values outside" in repr(data)
    for options in ({}, {"mask_and_scale": False}, {"decode_cf": False}):
        assert_stations(ms.Maxima(xr.load_dataset(path, **options)), expected)


def test_a_valid_range_left_from_other_units_gives_a_warning():
    dataset = stations()
    dataset.wind.attrs["valid_max"] = 20
    with pytest.warns(UserWarning, match="valid range"):
        ms.Maxima(dataset)


def test_one_of_several_variables_is_chosen_with_value(tmp_path):
    dataset = stations()
    dataset.assign(gust=dataset.wind * 2).to_netcdf(path := tmp_path / "wind.nc")
    with pytest.raises(ValueError, match=r"wind\.nc: .*'wind', 'gust'.*value="):
        ms.read_maxima(path)
    assert_stations(ms.read_maxima(path, value="gust"), 2 * VALUES)


@pytest.mark.parametrize("indexed", [False, True])
def test_ragged_records_of_stations_are_read(tmp_path, indexed):
    full = stations()
    ragged = full.drop_dims("t").assign(
        wind=("obs", VALUES.T.ravel()[:-1]), time=("obs", np.tile(full.t, 3)[:-1])
    )
    if indexed:
        ragged["which"] = (
            "obs",
            np.repeat([0, 1, 2], [6, 6, 5]),
            {"instance_dimension": "station"},
        )
    else:
        ragged["size"] = ("station", [6, 6, 5], {"sample_dimension": "obs"})
    ragged.to_netcdf(tmp_path / "ragged.nc")
    expected = VALUES.copy()
    expected[-1, -1] = np.nan
    assert_stations(ms.read_maxima(tmp_path / "ragged.nc"), expected)


def test_years_since_a_date_are_years(tmp_path):
    dataset = stations().assign_coords(t=("t", np.arange(6), {"units": "years since 1961-1-1"}))
    dataset.to_netcdf(tmp_path / "wind.nc")
    assert ms.read_maxima(tmp_path / "wind.nc").values.index.tolist() == [*range(1961, 1967)]


@pytest.mark.parametrize("calendar", ["360_day", "noleap", "all_leap", "julian", "standard"])
def test_every_day_of_every_calendar_counts(tmp_path, calendar):
    time = xr.date_range("2299-12-01", "2301-12-01", calendar=calendar, use_cftime=True)[:-1]
    rain = np.random.default_rng(0).gamma(2, 3, (len(time), 2))
    array = xr.DataArray(rain, {"time": time, "site": ["a", "b"]}, name="pr")
    array.to_netcdf(tmp_path / "pr.nc")
    expected = pd.DataFrame(rain).groupby((12 * time.year + time.month) // 3).max()
    for source in (array, tmp_path / "pr.nc"):
        data = ms.block_maxima(source, "season", min_coverage=1)
        np.testing.assert_array_equal(data.values, expected)
    assert data.values.index[0] == "2300-DJF"
    short = ms.block_maxima(array.drop_isel(time=5), "season", min_coverage=1)
    assert short.values.a.isna().tolist() == [True] + [False] * 7


def test_a_cover_sheet_leads_to_the_argument_that_skips_it(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as writer:
        pd.DataFrame({"About": ["Made up"]}).to_excel(writer, sheet_name="Cover", index=False)
        table = pd.DataFrame({"year": [2001, 2002], "A": [1.5, 2.5]})
        table.to_excel(writer, sheet_name="Rain", index=False)
    with pytest.raises(ValueError, match="first sheet: name another with sheet="):
        ms.read_maxima(path)
    assert ms.read_maxima(path, sheet="Rain").values["A"].tolist() == [1.5, 2.5]
