"""A column's role agrees with its contents, and two readings are never settled by a guess."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import maxstable_cy as ms

YEARS = np.arange(1991, 2011)
VALUES = np.random.default_rng(0).gumbel(30, 8, (len(YEARS), 3)).round(1)


def wide(names=("A", "B", "C"), values=VALUES):
    return pd.DataFrame(values, pd.Index(YEARS, name="year"), list(names), copy=True)


def long(names=("A", "B", "C")):
    return wide(names).reset_index().melt("year", var_name="station", value_name="rain")


@pytest.fixture
def read(save):
    def saved_and_read(table, sites=None, **options):
        if isinstance(sites, pd.DataFrame):
            sites = sites.to_csv(index=False)
        path = save(table.to_csv(index=table.index.name is not None))
        return ms.read_maxima(path, sites and save(sites, "sites.csv"), **options)

    return saved_and_read


@pytest.mark.parametrize("name", ["WY", "MO", "ID", "Day", "Season", "Ano", "Name", "Date"])
def test_a_site_may_be_called_like_a_time_or_a_name(read, name):
    data = read(wide(["CO", name, "UT"]))
    np.testing.assert_array_equal(data.values[["CO", name, "UT"]], VALUES)
    assert ms.MaxStable(data, family="logistic").data.values.equals(data.values)


@pytest.mark.parametrize(("name", "shift"), [("WY", 60), ("ID", 60), ("MO", 60), ("WY", 1500)])
def test_so_may_a_site_of_whole_numbers(read, name, shift):
    values = VALUES.round() + shift
    np.testing.assert_array_equal(read(wide(["CO", name, "UT"], values)).values, values)


def test_a_water_year_is_still_a_year(read):
    assert read(wide().rename_axis("WY")).values.index.tolist() == YEARS.tolist()


@pytest.mark.parametrize("state", ["ID", "WY", "MO", "Name"])
@pytest.mark.parametrize("header", [",station,lon,lat,state", "nr,Ort,x,y,land"])
def test_a_heading_in_a_row_of_data_makes_no_header(read, state, header):
    sites = f"{header}\n1,C,3,0,OR\n2,A,1,0,{state}\n3,B,2,0,UT\n"
    assert read(wide(), sites).coords.iloc[:, 0].tolist() == [1, 2, 3]


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.permutations(range(5)), st.permutations(["wmo", "lon", "lat", "alt"]), st.booleans())
def test_sites_are_found_in_any_column_and_order(order, columns, numbered):
    names = [412, 87, 1305, 5, 6] if numbered else ["A", "B", "C", "D", "E"]
    sites = pd.DataFrame({"wmo": names, "lon": [1.5, 2.5, 3.5, 4, 5], "lat": 50.0, "alt": 87})
    data = ms.read_maxima(wide(map(str, names[:3])), sites.iloc[list(order)][columns])
    assert data.coords.lon.tolist() == [1.5, 2.5, 3.5]


def test_row_numbers_give_way_to_a_column_of_names(read):
    sites = '"",lon,lat,num\n1,3.5,0,3\n2,1.5,0,1\n3,2.5,0,2\n'
    data = read(long([1, 2, 3]), sites)
    assert data.coords.lon.tolist() == [1.5, 2.5, 3.5]
    assert "by column 'num' of" in repr(data)
    with pytest.raises(ValueError, match="site '3' has no coordinates"):
        read(long([1, 2, 3]), sites.replace(",3\n", ",9\n"))


def test_two_columns_that_place_the_sites_differently_are_named(read):
    sites = "old,new,lon,lat\n2,1,1.5,0\n1,2,2.5,0\n3,3,3.5,0\n"
    with pytest.raises(ValueError, match=r"column 'old' and in column 'new'.*site="):
        read(wide("123"), sites)
    assert read(wide("123"), sites, site="old").coords.lon.tolist() == [2.5, 1.5, 3.5]
    assert read(long("123"), sites, site="new").coords.lon.tolist() == [1.5, 2.5, 3.5]
    with pytest.raises(ValueError, match="site='newer' is not among"):
        read(long("123"), sites, site="newer")


def test_a_few_names_that_match_rule_out_matching_by_position(read):
    with pytest.raises(ValueError, match="site 'B' has no coordinates"):
        read(wide(), "lon,lat,Ort\n1,0,Z\n2,0,Y\n3,0,A\n")


@pytest.mark.parametrize("names", [["Ayr", "Birr", "Cork"], [7, 30, 500]])
@pytest.mark.parametrize("shuffled", [False, True])
def test_a_long_table_is_read_under_unknown_headings(read, names, shuffled):
    table = long(names).rename(columns={"station": "rivière"})
    data = read(table.sample(frac=1, random_state=0) if shuffled else table)
    np.testing.assert_array_equal(data.values[[*map(str, names)]], VALUES)
    data = read(long(names).rename(columns={"year": "rok"}))
    assert data.values.index.tolist() == YEARS.tolist()


def test_a_number_for_each_record_is_not_the_site(read):
    table = long()
    table.insert(0, "id", np.arange(len(table)) + 700)
    np.testing.assert_array_equal(read(table, value="rain").values, VALUES)


def test_a_grid_saved_as_a_long_table_has_a_site_at_each_position(read):
    table = long([1.5, 2.5, 3.5]).rename(columns={"station": "lon"}).assign(lat=50)
    data = read(table)
    np.testing.assert_array_equal(data.values, VALUES)
    assert data.coords.lon.tolist() == [1.5, 2.5, 3.5]


@pytest.mark.parametrize("other", ["obs", "max", "min", "days"])
def test_counts_under_a_likely_heading_are_not_taken_for_the_values(read, other):
    table = long().assign(**{other: np.arange(60) % 30 + 330})
    with pytest.raises(ValueError, match=rf"'rain', '{other}'.*value="):
        read(table)
    data = read(table, value="rain")
    np.testing.assert_array_equal(data.values, VALUES)
    assert f"not used:      '{other}'" in repr(data)


@pytest.mark.parametrize("name", ["value", "amax", "obs"])
def test_measurements_under_such_a_heading_are(read, name):
    table = long().rename(columns={"rain": name}).assign(days=np.arange(60) % 30 + 330)
    np.testing.assert_array_equal(read(table).values, VALUES)


def test_two_columns_of_sites_or_of_dates_are_named(read):
    table = long().assign(gauge=np.roll(long().station, 5))
    with pytest.raises(ValueError, match=r"'station', 'gauge'.*site="):
        read(table)
    np.testing.assert_array_equal(read(table, site="station").values, VALUES)
    spans = long().assign(von=lambda t: t.year * 10000 + 101, bis=lambda t: t.year * 10000 + 1231)
    with pytest.raises(ValueError, match=r"'von', 'bis'.*time="):
        read(spans.drop(columns="year"))
    np.testing.assert_array_equal(read(spans, time="bis", value="rain").values, VALUES)


def test_printing_accounts_for_every_column(read):
    table = long().assign(observer=np.arange(60).astype(str), alt=5).astype({"observer": str})
    table["observer"] = "by " + table["observer"]
    printed = str(read(table, "Name,Latitude,Longitude,river\nA,1,1,u\nB,2,2,v\nC,3,3,w\n"))
    for name in (*table, "Name", "Latitude", "Longitude", "river"):
        assert f"'{name}'" in printed
    assert "not used:      'Remarks'" in str(read(wide().assign(Remarks="fine")))


def peaks(first="01-01", span=80, shared=0.5):
    """Each year's peaks, within `span` days of `first`, and on one day at all sites if `shared`."""
    rng = np.random.default_rng(1)
    days = rng.integers(0, span, (len(YEARS), 3))
    days = np.where(rng.random((len(YEARS), 1)) < shared, days[:, :1], days)
    table = long()
    starts = pd.to_datetime((table.year - (first > "06")).astype(str) + f"-{first}")
    return table.assign(date=starts + pd.to_timedelta(days.T.ravel(), "D")).drop(columns="year")


@pytest.mark.parametrize("shared", [0, 0.5, 0.9])
@pytest.mark.parametrize("form", ["iso", "day first", "parts", "unknown heading", "wide"])
def test_dated_peaks_fall_in_calendar_years(read, shared, form):
    table = peaks(shared=shared)
    when = table.date.dt
    forms = {
        "iso": lambda: table,
        "day first": lambda: table.assign(date=when.strftime("%d/%m/%Y")),
        "parts": lambda: table.assign(yr=when.year, mo=when.month, dy=when.day).drop(
            columns="date"
        ),
        "unknown heading": lambda: table.rename(columns={"date": "quand", "station": "où"}),
        "wide": lambda: table.pivot(index="date", columns="station", values="rain"),
    }
    values = read(forms[form]()).values
    np.testing.assert_array_equal(values, VALUES)
    assert values.index.tolist() == YEARS.tolist()


def test_winter_peaks_stop_at_a_repeated_year_and_block_settles_it(read):
    table = peaks("10-01", 180)
    with pytest.raises(
        ValueError, match=r"site 'A' has two values in year \d+.*block='water-year'"
    ):
        read(table)
    with pytest.raises(ValueError, match=r"site 'A', year \d+, is in the table twice.*block="):
        read(table.assign(year=table.date.dt.year))
    for options in ({"block": "water-year"}, {"start_month": 9}):
        data = read(table.assign(year=table.date.dt.year), **options)
        pd.testing.assert_frame_equal(data.values, wide(), check_names=False)


def test_monthly_peaks_ask_for_their_block_and_monthly_labels_do_not(read):
    months = np.tile(pd.date_range("2001-01-01", periods=20, freq="MS"), 3)
    table = long().drop(columns="year").assign(date=months).drop([3, 25])
    assert read(table).values.shape == (20, 3)
    table["date"] += pd.to_timedelta(np.arange(len(table)) % 27, "D")
    with pytest.raises(ValueError, match="block='month'"):
        read(table)
    assert read(table, block="month").values.loc["2001-02"].tolist() == VALUES[1].tolist()


def test_events_that_sites_share_stay_blocks_despite_gaps(read):
    storms = pd.Timestamp("2001-01-05") + pd.to_timedelta(np.arange(20) ** 2 * 3, "D")
    table = long().drop(columns="year").assign(date=np.tile(storms, 3)).drop([3, 25, 47])
    assert read(table).values.shape == (20, 3)


def test_a_real_value_that_looks_like_a_code_is_kept_on_request(read, tmp_path):
    table = wide()
    table.iloc[4, 1] = 999.9
    with pytest.raises(ValueError, match=r"real_values=\[999\.9\]"):
        read(table)
    data = read(table, real_values=999.9)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # screening doubts it
        ms.MaxStable(data, family="logistic").fit().save(tmp_path / "fit.json")
    assert ms.load(tmp_path / "fit.json").model.data.real_values == (999.9,)


def test_a_site_with_two_spellings_is_joined_or_named(read):
    table = long(["De Kooy", "B", "C"])
    table.loc[3, "station"] = "De\N{NO-BREAK SPACE}Kooy"
    np.testing.assert_array_equal(read(table).values, VALUES)
    table.loc[3, "station"] = "DE KOOY"
    with pytest.warns(UserWarning, match="'De Kooy' and 'DE KOOY' are taken as two sites"):
        read(table)
    assert read(long(["a", "A", "B"])).values.shape == (20, 3)


def test_a_spreadsheets_counts_of_days_are_never_taken_for_the_blocks_of_peaks(read):
    table = long()
    days = np.random.default_rng(0).integers(360, size=len(table))
    table["date"] = (365.25 * (table.pop("year") - 1900)).astype(int)
    np.testing.assert_array_equal(read(table).values, VALUES)  # as labels they do no harm
    table["date"] += days
    for layout in (table, table.pivot(index="date", columns="station", values="rain")):
        with pytest.raises(ValueError, match="counts of days: format the column as dates"):
            read(layout)


def test_semicolons_are_found_among_spaced_thousands_and_under_dashes_for_units(save):
    rows = "".join(f"{s};{y}-05-{k + 1:02d};1 35{k},5\n" for k, s in enumerate("AB") for y in YEARS)
    values = ms.read_maxima(save("station;date;peak\n;;-\n" + rows)).values
    assert values.to_numpy().tolist() == [[1350.5, 1351.5]] * 20


def test_a_minus_after_a_longitude_is_never_dropped(read):
    sites = pd.DataFrame({"site": list("ABC"), "lon": ["1.5", "3.5-", "2"], "lat": [50, 51, 52]})
    with pytest.raises(ValueError, match=r"site 'B' has '3\.5-'"):
        read(wide(), sites)
