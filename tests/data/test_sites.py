import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from maxstable_cy.data.sites import as_coords, cartesian


@pytest.mark.parametrize(
    ("first", "second", "degrees"),
    [
        ("lon", "lat", True),
        ("LONGITUDE", "Latitude", True),
        ("Long (deg)", "lat_N", True),
        ("X", "y", False),
        ("Easting", "Northing", False),
    ],
)
def test_axes_are_known_in_any_case_and_order_and_altitude_is_a_covariate(first, second, degrees):
    table = pd.DataFrame({"Altitude": [5, 6], second: [50, 51], "Site": ["a", "b"], first: [1, 2]})
    coords, lonlat, covariates = as_coords(table)
    assert lonlat is degrees
    assert list(coords) == (["lon", "lat"] if degrees else ["x", "y"])
    assert coords.loc["b"].tolist() == [2, 51]
    assert covariates.to_dict() == {"Altitude": {"a": 5, "b": 6}}


@pytest.mark.parametrize("shape", [(4,), (4, 1), (4, 2), (4, 3)])
def test_every_column_of_an_array_is_an_axis_and_stays_one(shape):
    array = np.random.default_rng(0).random(shape)
    coords, lonlat, _ = as_coords(as_coords(array)[0])
    assert not lonlat
    np.testing.assert_array_equal(cartesian(coords, lonlat), array.reshape(4, -1))


def test_lonlat_chooses_between_two_sets_of_axes_or_overrides_the_names():
    table = pd.DataFrame({"lon": [1.0], "lat": [2.0], "x": [3.0], "y": [4.0]})
    assert as_coords(table)[0].iloc[0].tolist() == [1, 2]
    assert as_coords(table, False)[0].iloc[0].tolist() == [3, 4]
    assert as_coords(table[["lon", "lat"]] * 300, False)[0].iloc[0].tolist() == [300, 600]
    assert as_coords(table[["x", "y"]], True)[0].iloc[0].to_dict() == {"lon": 3, "lat": 4}


def test_degrees_west_are_negative():
    assert as_coords({"lon_W": [8.0], "lat": [53.0]})[0].iloc[0].tolist() == [-8, 53]


@pytest.mark.parametrize(
    ("coords", "lonlat", "message"),
    [
        (np.ones((3, 4)), None, "shape"),
        (np.ones((3, 3)), True, "two columns"),
        (np.ones((3, 2)), "yes", "lonlat must"),
        (np.ones((3, 2), complex), None, "real numbers"),
        ([[0, 1], [2]], None, "real numbers"),
        (np.ma.masked_equal([[0, 1], [2, 3]], 3), None, "site '1' has no coordinates"),
        ({"site": ["a"], "x": [np.inf], "y": [0]}, None, "site 'a' has 'inf'"),
        ({"site": ["a"], "lon": [661], "lat": [233]}, None, "site 'a' has lat 233.*lonlat=False"),
        ({"breite": [1], "laenge": [2]}, None, "name them lon and lat"),
        ({"lon": [1], "altitude": [2]}, None, "name them lon and lat"),
        ({"lon": [1], "longitude": [1], "lat": [2]}, None, "both 'lon' and 'longitude'"),
    ],
)
def test_bad_coordinates_are_refused(coords, lonlat, message):
    with pytest.raises(ValueError, match=message):
        as_coords(coords, lonlat)


places = st.tuples(st.floats(-180, 360), st.floats(-90, 90))


@settings(derandomize=True, deadline=None, max_examples=60)
@given(places, places, places)
def test_distances_are_the_haversine_chords_whatever_the_reference(a, b, reference):
    (lon1, lat1), (lon2, lat2) = np.radians([a, b])
    haversine = np.sin((lat2 - lat1) / 2) ** 2
    haversine += np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    distance = pdist(cartesian([a, b], True, [reference]))[0]
    assert distance == pytest.approx(2 * 6371 * np.sqrt(haversine), abs=1e-6)


def test_axes_point_east_north_and_up_across_the_date_line():
    points = cartesian([[-179, 0], [180, 1]], True, reference=[[179, 0], [-179, 0]])
    side, down = 6371 * np.sin(np.radians(1)), 6371 * (np.cos(np.radians(1)) - 1)
    np.testing.assert_allclose(points, [[side, 0, down], [0, side, down]], atol=1e-8)


def test_one_place_written_two_ways_is_at_distance_zero():
    points = cartesian([[-8.3, 50], [351.7, 50], [10, 90], [70, 90]], True)
    np.testing.assert_array_equal(points[::2], points[1::2])


@pytest.mark.parametrize(
    ("lon", "lat"),
    [
        ("-000:30:36", "+56:15:00"),
        ("0°30'36\"W", "56°15'N"),
        ("W 0° 30.6'", "N56 15"),
        ("0 30 36 W", "56d15m00s"),
        ("0.51W", "56,25 N"),
        ("0°30\u203236\u2033 W", "56-15-00"),
    ],
)
def test_degrees_may_come_with_minutes_seconds_and_hemispheres(lon, lat):
    coords = as_coords({"lon": [lon], "lat": [lat]})[0]
    assert coords.iloc[0].tolist() == pytest.approx([-0.51, 56.25])


def test_minutes_in_columns_of_their_own_are_added():
    table = {"lat_deg": [56], "lat_min": [15], "lon_deg": [0], "lon_min": [30.6], "lon_dir": ["W"]}
    coords, _, covariates = as_coords(table)
    assert coords.iloc[0].tolist() == pytest.approx([-0.51, 56.25]) and covariates.shape == (1, 0)


@pytest.mark.parametrize("lat", ["56:75:00", "56°15'E", "-56 15 S", "56.5:10", 561500])
def test_what_is_no_latitude_is_refused_with_the_forms_that_are(lat):
    with pytest.raises(ValueError, match="degrees and minutes"):
        as_coords({"lon": [1], "lat": [lat]})
