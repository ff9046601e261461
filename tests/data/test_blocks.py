"""The years of blocks, and the matching of covariates to them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import maxstable_cy as ms
from maxstable_cy.data.blocks import years
from maxstable_cy.data.maxima import decode_maxima, encode_maxima, take_blocks

WARMING = pd.DataFrame({"year": range(1999, 2005), "warming": [0.0, 0.1, 0.2, 0.3, 0.4, 0.5]})


def maxima(labels=(2001, 2002, 2003)):
    return pd.DataFrame({"A": [3.0, 1.0, 2.0], "B": [5.0, 7.0, 4.0]}, pd.Index(labels))


def warming_of(values, table):
    return ms.Maxima(values, block_covariates=table).block_covariates["warming"].tolist()


@pytest.mark.parametrize(
    "labels",
    [
        [2001, 2002, 2003],
        ["2001-DJF", "2002-DJF", "2003-DJF"],
        ["31/01/2001", "31/01/2002", "31/01/2003"],
        pd.to_datetime(["2001-06-30", "2002-06-30", "2003-06-30"]),
        pd.PeriodIndex(["2001-01", "2002-01", "2003-01"], freq="M"),
    ],
)
@pytest.mark.parametrize("table", [WARMING, WARMING.set_index("year")["warming"]])
def test_a_yearly_table_serves_any_label_that_gives_a_year(labels, table):
    assert years(pd.Index(labels)).tolist() == [2001, 2002, 2003]
    assert warming_of(maxima(labels), table) == [0.2, 0.3, 0.4]


@pytest.mark.parametrize("labels", [range(3), ["a", "b", "c"], ["2001/2002", "2002/2003"]])
def test_other_labels_give_no_year(labels):
    assert years(pd.Index(labels)) is None


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.permutations(range(6)))
def test_the_order_of_labelled_rows_does_not_matter(order):
    assert warming_of(maxima(), WARMING.iloc[order]) == [0.2, 0.3, 0.4]


def test_months_are_matched_by_columns_of_years_and_months():
    table = pd.DataFrame({"year": 2001, "month": [3, 2, 1], "warming": [0.3, 0.2, 0.1]})
    months = pd.period_range("2001-01", periods=3, freq="M")
    assert warming_of(maxima(months), table) == [0.1, 0.2, 0.3]


def test_rows_are_taken_in_order_only_where_a_side_has_no_labels():
    assert warming_of(maxima(), {"warming": [7, 8, 9]}) == [7, 8, 9]
    assert warming_of(maxima().to_numpy(), WARMING.iloc[:3]) == [0.0, 0.1, 0.2]


def test_a_block_with_no_data_needs_no_row():
    values = maxima([2001, 2002, 2050])
    values.loc[2050] = np.nan
    np.testing.assert_array_equal(warming_of(values, WARMING), [0.2, 0.3, np.nan])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (WARMING.iloc[:3], "block '2002' has no row in block_covariates"),
        (pd.concat([WARMING, WARMING]), "block '2001' matches several rows"),
        ({"warming": [1, 2]}, "has 2 rows and the data have 3 blocks"),
        (np.ones((3, 1)), "has no names"),
        ({"warming": ["0.1", "O.2", "0.3"]}, "'warming', row 2, has 'O.2'"),
        ("warming.csv", "pass the file to read_maxima"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(table, message):
    with pytest.raises(ValueError, match=message):
        ms.Maxima(maxima(), block_covariates=table)


def test_both_readers_take_a_file(tmp_path):
    path = tmp_path / "warming.csv"
    path.write_text("Year;warming;phase\n2003;-999;cold\n2002;0,3;warm\n2001;0,2;cold\n")
    daily = pd.DataFrame({"A": 1.0}, pd.date_range("2001-01-01", "2003-12-31"))
    for read, source in ((ms.read_maxima, maxima()), (ms.block_maxima, daily)):
        table = read(source, block_covariates=path, na_values=-999).block_covariates
        np.testing.assert_array_equal(table["warming"], [0.2, 0.3, np.nan])
        assert table["phase"].tolist() == ["cold", "warm", "cold"]
    with pytest.raises(ValueError, match=r"warming\.csv: block '2004' has no row"):
        ms.read_maxima(maxima([2002, 2003, 2004]), block_covariates=path)


def test_covariates_follow_their_blocks_through_resampling_and_saving():
    data = take_blocks(ms.Maxima(maxima(), block_covariates=WARMING), np.array([2, 2, 0]))
    table = decode_maxima(encode_maxima(data)).block_covariates
    assert table["warming"].tolist() == [0.4, 0.4, 0.2]
    assert table.index.tolist() == [2003, 2003, 2001]


@pytest.mark.parametrize("time", [[0, 0.5, 1], [1, 2, 3], [-1, 0, 1]])
def test_elapsed_time_is_a_covariate_and_not_a_label(time):
    values = pd.DataFrame({"a": [1.0, 2, 3]}, [1990, 1991, 1992])
    data = ms.Maxima(values, block_covariates={"time": time})
    assert data.block_covariates["time"].tolist() == time
    with pytest.raises(ValueError, match="has no row"):
        ms.Maxima(values, block_covariates={"time": [1890, 1891, 1892], "x": time})
