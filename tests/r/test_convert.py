import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis.extra.numpy import array_shapes, arrays

import maxstable_cy as ms
from maxstable_cy.r_bridge import from_r, to_r


def same_in_r(r, value, code):
    return r["identical"](to_r(value), r(code))[0]


@pytest.mark.parametrize("order", "CF")
def test_a_matrix_keeps_its_orientation_and_nan_becomes_na(r, order):
    array = np.array([[1, 2, np.nan], [4, np.inf, 6]], order=order)
    code = "rbind(c(1, 2, NA), c(4, Inf, 6))"
    assert same_in_r(r, array, code)
    np.testing.assert_array_equal(from_r(r(code)), array)


@pytest.mark.parametrize(
    ("value", "code"),
    [
        (None, "NULL"),
        (3, "3L"),
        (2**40, "2^40"),
        (True, "TRUE"),
        ("Zürich", r'"Z\u00fcrich"'),
        ([1.5, 2], "c(1.5, 2)"),
        (np.empty(0), "numeric()"),
        (np.ma.array([1, 2], mask=[0, 1]), "c(1, NA)"),
        (pd.Series([1, None], ["a", "b"], "Int64"), "c(a = 1L, b = NA)"),
        ({"a": 1.0, "b": [None, "x"]}, 'list(a = 1, b = list(NULL, "x"))'),
        (pd.DataFrame({"a": [1.0, 2.0]}), "data.frame(a = c(1, 2))"),
    ],
)
def test_values_arrive_as_r_would_write_them(r, value, code):
    assert same_in_r(r, value, code)


def test_a_data_frame_keeps_names_types_and_gaps(r):
    code = """data.frame(x = c(1.5, NA), n = 1:2, s = c("NA", NA), f = factor(c(NA, "b")),
        b = c(TRUE, FALSE), d = as.Date(c("1961-01-02", NA)),
        t = as.POSIXct(c("2000-01-01 12:00", NA), tz = "UTC"), row.names = c("p", "q"))"""
    table = from_r(r(code))
    assert table.loc["p", ["x", "n", "s", "b"]].tolist() == [1.5, 1, "NA", True]
    assert table.loc["p", "d"] == pd.Timestamp("1961-01-02")
    assert table.loc["p", "t"] == pd.Timestamp("2000-01-01 12:00", tz="UTC")
    assert table.loc["q", ["x", "s", "d", "t"]].isna().all()
    assert table["f"].tolist()[1] == "b"
    assert same_in_r(r, table, code)


@pytest.mark.parametrize("index", [[1990, 1991], [0, 1], ["a", "b"]])
def test_row_labels_come_back(r, index):
    table = pd.DataFrame({"a": [1.0, np.nan]}, index)
    assert from_r(to_r(table)).index.tolist() == index


def test_integer_and_logical_na_are_not_numbers(r):
    np.testing.assert_array_equal(from_r(r("c(1L, NA)")), [1, np.nan])
    np.testing.assert_array_equal(from_r(r("c(TRUE, NA)")), [1, np.nan])


def test_latin_1_text_is_decoded(r):
    assert from_r(r(r'iconv("Z\u00fcrich", "UTF-8", "latin1")')) == "Zürich"


def test_maxima_come_back_whole(r):
    values = pd.DataFrame([[1, 2], [np.nan, 4], [5, 6]], [1990, 1991, 1993], ["007", "Bern"])
    sites = pd.DataFrame({"lon": [7.0, 8], "lat": [46.0, 47], "alt": [1.0, 2]}, values.columns)
    data = ms.Maxima(values, sites, partitions=[[0, 0], [0, 1], [0, 1]])
    there = to_r(data)
    assert r('function(m) m$data["1993", "Bern"] == 6 && m$coord["007", "lat"] == 46')(there)[0]
    back = from_r(there)
    assert back.lonlat
    for part in ("values", "coords", "covariates", "partitions"):
        pd.testing.assert_frame_equal(getattr(back, part), getattr(data, part))


@settings(derandomize=True, deadline=None, max_examples=30)
@given(arrays(float, array_shapes(min_dims=2, max_dims=3, min_side=0, max_side=3)))
def test_any_array_comes_back(r, array):
    np.testing.assert_array_equal(from_r(to_r(array)), array, strict=True)


def test_the_copy_shares_no_memory_with_r(r):
    matrix = r("matrix(1, 2, 2)")
    from_r(matrix)[0, 0] = 5
    assert r["sum"](matrix)[0] == 4


@pytest.mark.parametrize("value", [object(), np.array([1j]), pd.DataFrame({"a": [1, 2]}, [0, 0])])
def test_what_r_cannot_hold_is_refused(r, value):
    with pytest.raises(ValueError, match=r"\bR\b"):
        to_r(value)


@pytest.mark.parametrize("code", ["sum", "1i", "globalenv()", "data.frame(a = I(diag(2)))"])
def test_what_python_cannot_hold_is_refused(r, code):
    with pytest.raises(ValueError, match=r"no counterpart|is a matrix"):
        from_r(r(code))
