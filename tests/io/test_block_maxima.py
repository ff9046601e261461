import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from maxstable_cy.io.block_maxima import block_maxima

DAYS = pd.date_range("1967-01-01", "1971-12-31", name="date")


def daily(seed=0):
    values = np.random.default_rng(seed).gamma(2, 5, (len(DAYS), 3))
    return pd.DataFrame(values, DAYS, list("abc"))


@pytest.mark.parametrize(
    ("options", "label", "first", "last"),
    [
        ({}, 1968, "1968-01", "1968-12"),
        ({"block": "water-year"}, 1970, "1969-10", "1970-09"),
        ({"start_month": 7}, 1970, "1969-07", "1970-06"),
        ({"months": [6, 7, 8]}, 1969, "1969-06", "1969-08"),
        ({"months": [1, 2, 12]}, 1970, "1969-12", "1970-02"),
        ({"block": "season"}, "1970-DJF", "1969-12", "1970-02"),
        ({"block": "season", "months": [9, 10, 11]}, "1967-SON", "1967-09", "1967-11"),
        ({"block": "month"}, "1968-02", "1968-02", "1968-02"),
    ],
)
def test_a_block_covers_its_months(options, label, first, last):
    # On a rising series the maximum is the block's last day and the minimum its first.
    table = pd.DataFrame({"a": np.arange(len(DAYS)) + 0.5}, DAYS)
    span = table.a[first:last]
    assert block_maxima(table, **options).values.a[label] == span.max()
    assert block_maxima(table, minima=True, **options).values.a[label] == -span.min()


@settings(derandomize=True, deadline=None, max_examples=10)
@given(st.integers(0, 2**32), st.integers(0, 4))
def test_maxima_gaps_and_partitions_agree_with_a_loop(seed, window):
    rng = np.random.default_rng(seed)
    table = daily(seed)[:365].mask(rng.random((365, 3)) < 0.1).sample(frac=0.95, random_state=rng)
    data = block_maxima(table, "month", window=window)
    for month, days in table.groupby(table.index.to_period("M")):
        enough = days.count() / month.days_in_month >= 0.8
        np.testing.assert_array_equal(data.values.loc[month], days.max().where(enough))
        labels, dates = data.partitions.loc[month], days.idxmax()[enough].sort_values()
        assert (labels[~enough] == -1).all()
        for a, b in zip(dates.index, dates.index[1:], strict=False):
            assert labels[b] - labels[a] == ((dates[b] - dates[a]).days > window)


def test_a_block_with_too_few_days_is_missing():
    table = daily().drop(DAYS[DAYS.year == 1969])
    assert block_maxima(table).values.a.isna().tolist() == [False, False, True, False, False]
    assert np.isnan(block_maxima(table, "water-year").values.a[1967])
    assert block_maxima(table, "water-year", min_coverage=0.7).values.a[1967] > 0


def test_hourly_series_count_days_not_rows():
    hours = pd.date_range("2001-01-01", "2001-02-05", freq="60min", tz="Europe/Dublin")
    table = pd.DataFrame({"a": np.arange(len(hours)) + 0.5}, hours)
    for labelled in (table, table.set_axis(hours.strftime("%d/%m/%Y %H:%M"))):
        np.testing.assert_array_equal(block_maxima(labelled, "month").values.a, [743.5, np.nan])


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d",
        "%Y%m%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%d-%b-%Y",
        "%B %d, %Y",
        "%Y-%m-%dT09:00Z",
    ],
)
def test_dates_in_the_usual_spellings_mean_the_same(tmp_path, spelling):
    daily().to_csv(tmp_path / "daily.csv", date_format=spelling)
    read, expected = block_maxima(tmp_path / "daily.csv", "month"), block_maxima(daily(), "month")
    pd.testing.assert_frame_equal(read.values, expected.values)
    pd.testing.assert_frame_equal(read.partitions, expected.partitions)


def test_long_tables_and_columns_of_year_month_and_day_mean_the_same():
    expected = daily().groupby(DAYS.year).max()
    split = daily().assign(day=DAYS.day, month=DAYS.month, year=DAYS.year).reset_index(drop=True)
    long = daily().reset_index().melt("date", var_name="site").assign(lon=1, lat=2)
    for table in (split, long, long.assign(year=long.date.dt.year), daily().to_period("D")):
        np.testing.assert_array_equal(block_maxima(table).values, expected)
    assert block_maxima(long).coords.loc["c"].tolist() == [1, 2]


def test_day_and_month_are_never_guessed():
    table = pd.DataFrame({"a": [1.0, 2.0]}, ["01/02/2000", "01/03/2000"])
    with pytest.raises(ValueError, match="dayfirst"):
        block_maxima(table, "month")
    for dayfirst, expected in ((True, [1, 2]), (False, [2])):
        data = block_maxima(table, "month", min_coverage=0, dayfirst=dayfirst)
        assert data.values.a.tolist() == expected


def test_a_declared_code_is_a_missing_day():
    table = daily()
    table.loc["1968", "b"] = -99.9
    with pytest.raises(ValueError, match=r"site 'b' has -99\.9"):
        block_maxima(table)
    assert np.isnan(block_maxima(table, na_values=-99.9).values.b[1968])


@pytest.mark.parametrize(
    ("labels", "options", "message"),
    [
        (["13/01/2000", "01/14/2000"], {}, "one way"),
        (["2000-01-01", "2000-02-30"], {}, "'2000-02-30' is not a day"),
        (["2000-01-01", "2000/1/1"], {}, "two rows"),
        (["13/01/00", "14/01/00"], {}, "four-digit year"),
        ([0, 1], {}, "not a date"),
        (DAYS[:2], {}, "min_coverage"),
        (DAYS[:2], {"months": [6]}, "no date falls"),
        (DAYS[:2], {"months": [0]}, "months takes"),
        (DAYS[:2], {"block": "week"}, "block must"),
        (DAYS[:2], {"window": -1}, "window must"),
        (DAYS[:2], {"min_coverage": 80}, "min_coverage must"),
    ],
)
def test_bad_series_and_arguments_are_refused(labels, options, message):
    with pytest.raises(ValueError, match=message):
        block_maxima(pd.DataFrame({"a": [1.0, 2.0]}, labels), **options)
