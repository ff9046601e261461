import datetime
import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis.extra import numpy as arrays

from maxstable_cy.data.maxima import Maxima, as_maxima, decode_maxima, encode_maxima

VALUES = np.array([[1.5, 2, 3], [4, np.nan, 6], [7, 8.5, 9], [2, 1, 0.5]])
YEARS = [2001, 2002, 2003, 2004]


def wide(names="abc"):
    return pd.DataFrame(VALUES, pd.Index(YEARS, name="year"), list(names))


def long():
    table = wide().reset_index().melt("year", var_name="station", value_name="rain").dropna()
    return table.assign(x=table.station.map({"a": 0, "b": 1, "c": 2}), y=5.0, alt=9)


def sites(names):
    return pd.DataFrame({"site": list(names), "x": np.arange(len(names)), "y": 0})


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    arrays.arrays(
        arrays.integer_dtypes() | arrays.unsigned_integer_dtypes() | arrays.floating_dtypes(),
        arrays.array_shapes(min_dims=2, max_dims=2),
        elements={"allow_infinity": False},
    )
)
def test_any_dtype_and_layout_is_copied(array):
    array.flags.writeable = False
    for view in (array, array.T, array[::-1, ::2]):
        values = as_maxima(view).values.to_numpy()
        np.testing.assert_array_equal(values, view.astype(float), strict=True)
        assert not np.shares_memory(values, array)


def test_masked_cells_and_nullable_columns_are_missing():
    masked = np.ma.masked_equal([[1, -9999], [3, 4]], -9999)
    nullable = pd.DataFrame([[1, None], [3, 4]], dtype="Int64")
    for data in (masked, nullable, [[1, None], [3, "4"]]):
        np.testing.assert_array_equal(as_maxima(data).values, [[1, np.nan], [3, 4]])


def test_changing_a_maxima_leaves_the_callers_tables_alone():
    table, coords = wide(), sites("abc").astype({"x": float})
    data = Maxima(table, coords)
    data.values.iloc[0, 0] = data.coords.iloc[0, 0] = -1
    assert (table.iloc[0, 0], coords.x[0]) == (1.5, 0)


@pytest.mark.parametrize("name", ["year", "Water Year", "Unnamed: 0", "winter"])
def test_a_column_of_years_is_not_a_site(name):
    values = Maxima(wide().rename_axis(name).reset_index()).values
    assert (list(values.index), list(values)) == (YEARS, ["a", "b", "c"])


def test_row_numbers_and_years_with_gaps_are_not_sites_whatever_their_names():
    table = pd.DataFrame({"X": range(1, 6), "Rok": [1990, 1993, 1999, 2001, 2005], "a": 1.5})
    assert Maxima(table).values.to_dict() == {"a": dict.fromkeys(table.Rok, 1.5)}


def test_row_numbers_left_by_filtering_are_not_names():
    assert Maxima(wide(), sites("uvwxy")[["x", "y"]][2:]).coords.x.tolist() == [2, 3, 4]


def test_sites_may_be_called_what_other_columns_are():
    assert list(Maxima(wide(["MO", "ID", "a"]).add(0.25).reset_index()).values) == ["MO", "ID", "a"]


@pytest.mark.parametrize("index", [None, "year", "station", ["station", "year"]])
def test_a_long_table_gives_the_wide_one_with_its_coordinates(index):
    table = long().sample(frac=1, random_state=0)
    data = as_maxima(table if index is None else table.set_index(index))
    np.testing.assert_array_equal(data.values[["a", "b", "c"]], VALUES)
    assert list(data.values.index) == YEARS
    assert data.coords.loc["c"].tolist() == [2, 5]
    assert list(data.covariates) == ["alt"]


@pytest.mark.parametrize(
    ("columns", "names", "rows"),
    [
        ("abc", "cxab", [2, 3, 0]),
        (["013816", "2", "3"], [3, 2, 13816], [2, 1, 0]),
        (["01", "1", "2"], ["2", "1", "01"], [2, 1, 0]),
        (["X013", "De.Kooy", "Zu\u0308rich"], ["zürich ", "De Kooy", "013"], [2, 1, 0]),
        ([0, 1, 2], [2, 0, 1], [1, 2, 0]),
    ],
)
def test_sites_are_matched_by_name(columns, names, rows):
    for coords in (sites(names), sites(names).set_index("site")):
        data = Maxima(wide(columns), coords)
        assert data.coords.x.tolist() == rows
        assert list(data.coords.index) == list(data.values) == list(columns)


def test_the_column_that_matches_names_the_sites():
    coords = sites(["Cork", "Birr", "Ayr"]).assign(abbreviation=list("cba"))
    assert Maxima(wide(), coords).coords.x.tolist() == [2, 1, 0]


def test_an_array_takes_the_names_of_its_coordinates():
    assert list(Maxima(VALUES, sites("cab")).values) == list("cab")


def test_partitions_and_covariates_follow_the_labels():
    labels = pd.DataFrame([[0, 1, 2]] * 4, YEARS, list("cba"))
    data = Maxima(
        wide(), partitions=labels, covariates=pd.DataFrame({"h": {"c": 1, "b": 2, "a": 3}})
    )
    assert data.partitions.to_numpy()[:2].tolist() == [[2, 1, 0], [2, -1, 0]]
    assert data.covariates.h.tolist() == [3, 2, 1]


def test_arguments_override_what_a_maxima_carries():
    data = Maxima(wide(), sites("abc").assign(alt=1), lonlat=True, partitions=np.zeros((4, 3)))
    assert repr(as_maxima(data)) == "<Maxima: 4 blocks x 3 sites, 1 missing, lon/lat, partitions>"
    moved = as_maxima(data, sites("cba"))
    assert (moved.lonlat, moved.coords.x.tolist()) == (False, [2, 1, 0])
    assert list(moved.covariates) == ["alt"]


dated = pd.DataFrame({"site": list("aabbcc"), "date": pd.date_range("2001", periods=6), "v": 1})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((VALUES[0],), "shape"),
        (([[1, 2], [3]],), "differ in length"),
        ((VALUES + 0j,), "real numbers"),
        ((np.empty((0, 3)),), "0 blocks"),
        (("maxima.csv",), "read_maxima"),
        ((wide().replace(6, np.inf),), "site 'c', row '2002', has 'inf'"),
        ((wide().replace(6, "trace"),), "site 'c', row '2002', has 'trace'"),
        ((wide("aab"),), "two columns are named 'a'"),
        ((wide().T,), "sites are in rows"),
        ((wide().T.rename_axis("site").reset_index(),), "sites in rows"),
        ((VALUES.T, np.ones((3, 2))), "transpose"),
        ((VALUES, np.ones((2, 2))), "2 sites but the data have 3"),
        ((wide(), sites("abd")), "site 'c' has no coordinates"),
        ((wide(), sites("xyz")), "site 'a' has no coordinates"),
        ((wide(), sites("abcc")), "site 'c' matches two rows"),
        ((wide(["013", "0013", "c"]), sites(["13", "c"])), "site '013' has no coordinates"),
        ((wide(), None, True), "no coordinates"),
        ((pd.concat([long(), long()[-1:]]),), "site 'c', year 2004, is in the table twice"),
        ((long().assign(x=range(11)),), "site 'a' has x '0' and also '1'"),
        ((long().assign(snow=range(11)),), "value="),
        ((dated,), "add a column 'year'"),
        (({"site": range(2000), "year": range(2000), "v": 1.0},), "nearly every value"),
        ((wide(), None, None, None, np.zeros((3, 3))), "shape"),
        ((wide(), None, None, None, VALUES), "1.5 for site 'a', row '2001'"),
    ],
)
def test_bad_data_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        Maxima(*arguments)


@pytest.mark.parametrize(
    "labels",
    [
        pd.RangeIndex(3),
        pd.Index(["013", "é", "nan"], name="name"),
        pd.Index([0.1, 1 / 3, 2.0]),
        pd.Index([1, "1", datetime.date(2000, 1, 2)]),
        pd.Index([(1, "a"), (2.5, "b"), (3, "c")], tupleize_cols=False),
        pd.date_range("2000-01-01", periods=3),
        pd.date_range("2000-03-25", periods=3, tz="Europe/Dublin"),
        pd.period_range("2000-01", periods=3, freq="Q-NOV"),
        pd.MultiIndex.from_tuples([(1, "a"), (1, "b"), (2, "a")], names=["p", "q"]),
        pd.CategoricalIndex(["b", "a", "c"], ordered=True),
    ],
)
def test_state_and_pickle_keep_everything(labels):
    values = pd.DataFrame(VALUES[:3] / 7, labels.set_names([None] * labels.nlevels), labels)
    covariates = pd.DataFrame(
        {"h": [1, np.nan, np.inf], "n": [1, 2, 3], "s": list("uvw"), "b": True}
    ).assign(c=pd.Categorical(["k", None, "j"]))
    data = Maxima(values, np.eye(3)[:, :2] / 3, True, covariates, np.eye(3))
    text = json.dumps(encode_maxima(data), allow_nan=False)
    for copy in (decode_maxima(json.loads(text)), pickle.loads(pickle.dumps(data))):
        assert copy.lonlat is True
        for name in ("values", "coords", "covariates", "partitions"):
            pd.testing.assert_frame_equal(
                getattr(copy, name), getattr(data, name), check_exact=True
            )


def test_a_damaged_state_is_refused():
    state = encode_maxima(Maxima(wide()))
    state["values"]["rows"].pop()
    with pytest.raises(ValueError, match="damaged"):
        decode_maxima(state)


@pytest.mark.parametrize(
    "labels",
    [
        pd.date_range("2000", periods=4, freq=pd.offsets.YearEnd()),
        pd.period_range("2000", periods=4, freq="Y"),
        pd.period_range("2000", periods=4, freq=pd.offsets.Hour(6)),
        pd.Index(list("abcd")),
    ],
)
def test_state_holds_none_of_the_words_that_pandas_has_changed(labels):
    state = encode_maxima(Maxima(pd.DataFrame(VALUES, labels)))
    assert not re.search(
        r'"(str|string|(A|Y|YE)-DEC|6[hH])"|period\[|datetime64', json.dumps(state)
    )
    assert decode_maxima(state).values.index.equals(labels)


@pytest.mark.parametrize("year", ["A-DEC", "Y-DEC", "YE-DEC"])
def test_state_in_the_words_of_any_pandas_opens(year):
    state = encode_maxima(Maxima(wide()))
    state["values"]["sites"]["dtype"] = "str"
    ends = [{"timestamp": f"{y}-12-31T00:00:00"} for y in YEARS]
    periods = [{"period": [y - 1970, year.replace("YE", "Y")]} for y in YEARS]
    for dtype, items in (("datetime64[ns]", ends), (f"period[{year}]", periods)):
        state["values"]["blocks"] = {"name": None, "dtype": dtype, "freq": year, "items": items}
        values = decode_maxima(state).values
        assert (values.index.year.tolist(), list(values)) == (YEARS, ["a", "b", "c"])
