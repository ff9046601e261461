import codecs
import csv
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import shared_data

from maxstable_cy.data.checks import check_fittable
from maxstable_cy.io import files
from maxstable_cy.io.read import read_maxima

CLEAN = "year,Zürich,De Kooy,013816\n1962,22.5,1023.25,-4\n1963,31,,7\n1964,18.9,987.5,3.25\n"
VALUES = [[22.5, 1023.25, -4], [31, np.nan, 7], [18.9, 987.5, 3.25]]
NAMES = ["Zürich", "De Kooy", "013816"]
SITES = (
    "Station,Latitude,Longitude,alt\n13816,31.9,-86.3,132\nZürich,47.4,8.6,408\nDe Kooy,53,5,1\n"
)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
BY_R = '"Zürich" "De Kooy" "013816"\n"1962" 22.5 1023.25 -4\n"1963" 31 NA 7\n"1964" 18.9 987.5 3.25'


def assert_clean(data):
    np.testing.assert_array_equal(data.values, VALUES)
    assert (list(data.values), list(data.values.index)) == (NAMES, [1962, 1963, 1964])


SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")},
    "big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": EUROPEAN,
    "excel's hint": "sep=;\n" + EUROPEAN,
    "thousands": EUROPEAN.replace("1023", "1.023"),
    "quoted thousands": CLEAN.replace("1023.25", '"1,023.25"'),
    "spaces": CLEAN.replace(",", " ,\u00a0"),
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,,\n\n"),
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "empty first column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "title": "Annual maxima, mm\nPeriod,1962-1964,,\n\n" + CLEAN,
    "comments": "# made by hand\n" + CLEAN + "# the end\n",
    "source": CLEAN + "\nSource: the national service, retrieved in May\n",
    "remarks": CLEAN.replace("\n", ",checked\n").replace("checked", "Remarks", 1),
    "write.csv": CLEAN.replace("year", '""'),
    "write.table": BY_R,
    "row names and years": "".join(
        f"{k or ''},{line}\n" for k, line in enumerate(CLEAN.splitlines())
    ),
    "unknown heading": "Rain\n" + CLEAN.replace("year", "winter"),
    "units": CLEAN.replace("1962", ",mm,mm,(mm)\n1962"),
    "underlined": CLEAN.replace("1962", "----,---,---,---\n1962"),
    "commented header": '# a 5" gauge, read daily\n# ' + CLEAN,
    "header repeated": CLEAN.replace("1964", CLEAN.splitlines()[0] + "\n1964"),
    "minus sign": CLEAN.replace("-", "\N{MINUS SIGN}"),
    **{na: CLEAN.replace(",,", f",{na},") for na in ("NA", "n/a", "NaN", "#N/A", "-", "NULL", ".")},
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(save, form):
    assert_clean(read_maxima(save(SAVED[form])))


def test_lines_may_be_very_long(save):
    table = pd.DataFrame([[1.5] * 700, [2.5] * 700]).add_prefix("site " * 40)
    assert read_maxima(save(table.to_csv(index=False))).values.shape == (2, 700)


def test_a_workbook_reads_like_text(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    book = openpyxl.Workbook()
    page = book.create_sheet("rain")
    for row in (["Annual maxima"], [], ["year", *NAMES]):
        page.append(row)
    for year, row in enumerate(VALUES, 1962):
        page.append([year, *(None if np.isnan(value) else value for value in row)])
    book.save(tmp_path / "maxima.xlsx")
    assert_clean(read_maxima(tmp_path / "maxima.xlsx", sheet="rain"))
    with pytest.raises(ValueError, match=r"sheet='snow' is not among"):
        read_maxima(tmp_path / "maxima.xlsx", sheet="snow")


@pytest.mark.parametrize(
    "sites", [SITES, SITES.replace("Station", ""), SITES.replace("Station", "Ort")]
)
def test_sites_are_matched_by_name(save, sites):
    data = read_maxima(save(CLEAN), save(sites + "Elsewhere,,,\n", "sites.csv"))
    assert data.lonlat
    assert data.coords.to_numpy().tolist() == [[8.6, 47.4], [5, 53], [-86.3, 31.9]]
    assert data.covariates.to_dict("list") == {"alt": [408, 1, 132]}


def test_numbered_sites_are_matched_under_any_heading(save):
    maxima = save("year,7,3\n2001,1,2\n2002,3,4\n")
    assert read_maxima(maxima, save("nr,x,y\n3,30,0\n7,70,0\n", "s")).coords.x.tolist() == [70, 30]
    with pytest.raises(ValueError, match="site '7' has no coordinates"):
        read_maxima(maxima, save("nr,x,y\n4,30,0\n8,70,0\n", "s"))


def test_sites_without_names_are_taken_in_order(save):
    sites = save('"","x","y"\n"1",10,0\n"2",20,0\n"3",30,0\n', "sites.csv")
    data = read_maxima(save(CLEAN), sites)
    assert (data.coords.x.tolist(), list(data.covariates)) == ([10, 20, 30], [])


def test_a_long_file_may_hold_its_coordinates_or_not(save):
    lines = ["site,lon,lat,year,depth"] + [
        f"{name},{k}.5{'0' * row},{'' if row else 50},{1962 + row},{VALUES[row][k]}"
        for k, name in enumerate(NAMES)
        for row in range(3)
    ]
    path = save("\n".join(lines))
    assert_clean(read_maxima(path))
    assert read_maxima(path).coords.loc["013816"].tolist() == [2.5, 50]
    assert read_maxima(path, save(SITES, "s")).coords.loc["013816"].tolist() == [-86.3, 31.9]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (CLEAN.replace(",,", ",-9999.0,"), {"na_values": -9999}),
        (CLEAN.replace(",,", ",M,"), {"na_values": ["M", -99]}),
        (EUROPEAN.replace(";;", ";-99,9;"), {"na_values": "-99.9"}),
        (CLEAN.encode("mac_roman"), {"encoding": "mac_roman"}),
    ],
)
def test_an_option_settles_what_is_otherwise_refused(save, content, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        read_maxima(save(content))
    assert_clean(read_maxima(save(content), **options))


@pytest.mark.parametrize("text", ["year;a;b\n2001;1.234;987\n", 'year,a,b\n2001,"1,234",987\n'])
def test_thousands_or_decimals_are_not_guessed(save, text):
    with pytest.raises(ValueError, match="decimal="):
        read_maxima(save(text))
    read = {read_maxima(save(text), decimal=mark).values.iloc[0, 0] for mark in ".,"}
    assert read == {1.234, 1234}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("year,a,b\n", "no values follow"),
        (CLEAN.split("\n", 1)[1], "line 1 seems to hold values"),
        ("22,23\n24,25\n", "line 1 seems to hold values"),
        (CLEAN.replace("22.5", "22,5"), "line 2 has 5 fields"),
        ("year,a\n2001,2,5\n2002,3,5\n", "line 2 has 3 fields"),
        (CLEAN.replace(",,", ","), "line 3 has 3 fields"),
        (CLEAN.replace("De Kooy", ""), "column 3 has no name"),
        (CLEAN.replace("De Kooy", "Zürich"), "two columns are named 'Zürich'"),
        (CLEAN.replace("987.5", "9 87"), "site 'De Kooy', row '1964', has '9 87'"),
        (CLEAN.replace("987.5", "Inf"), "site 'De Kooy', row '1964', has 'Inf'"),
        (CLEAN.replace("1964", "1963"), "year 1963 has two rows"),
        (CLEAN + "Mean,1,2,3\n", "'Mean' in column 'year'"),
        (CLEAN.replace("Zürich", "Москва").encode("cp1251"), "line 1 is not UTF-8"),
        ("site,2001,2002,2003\na,1,2,3\nb,4,5,6\n", "sites in rows"),
        (",2001,2002,2003\na,1,2,3\nb,4,5,6\n", "sites are in rows"),
        (b"\x1f\x8b\x08", "compressed"),
        (b"PK\x03\x04 cut short", "xlsx"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(save, content, message):
    with pytest.raises(ValueError, match=rf"maxima\.csv: .*{message}"):
        read_maxima(save(content))


def test_a_file_that_is_absent_or_too_large_is_refused_unread(tmp_path):
    path = tmp_path / "maxima.csv"
    with pytest.raises(ValueError, match="cannot be read"):
        read_maxima(path)
    with path.open("wb") as file:
        file.truncate(files.MAX_BYTES + 1)
    tracemalloc.start()
    with pytest.raises(ValueError, match="limit of 4000 MB"):
        read_maxima(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


def test_a_small_file_takes_little_memory(save):
    path = save(CLEAN)
    tracemalloc.start()
    read_maxima(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e7


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(0, 2**32), st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("|", ".")]))
def test_what_pandas_writes_comes_back_exactly(tmp_path_factory, seed, spelling):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(4, 3)) * 10.0 ** rng.integers(-8, 9, (4, 3))
    values[rng.integers(4), rng.integers(3)] = np.nan
    path = tmp_path_factory.getbasetemp() / "written.csv"
    pd.DataFrame(values).to_csv(path, sep=spelling[0], decimal=spelling[1])
    np.testing.assert_array_equal(read_maxima(path).values, values)


PIECES = ["year", "site", "date", "x", "y", "value", "a", "1", "2001", "2.5", "NA", "#", '"', ""]


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.lists(st.lists(st.sampled_from(PIECES), min_size=2, max_size=4), max_size=5))
def test_any_file_is_read_or_refused_in_one_line_that_names_it(tmp_path_factory, table):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("\n".join(map(",".join, table)))
    try:
        assert not np.isinf(read_maxima(path).values.to_numpy()).any()
    except ValueError as error:
        assert "any.csv: " in str(error) and "\n" not in str(error)


@pytest.mark.parametrize(
    ("name", "shape", "missing"),
    [("swiss_rainfall", (47, 79), 0), ("dutch_wind", (42, 35), 405), ("us_heat", (100, 424), 138)],
)
def test_real_data_sets_are_read_and_fit_for_use(name, shape, missing):
    sites = shared_data(f"{name}_sites.csv")
    data = read_maxima(shared_data(f"{name}_maxima.csv"), sites)
    check_fittable(data)
    assert (data.values.shape, data.values.isna().sum().sum()) == (shape, missing)
    for site, first, second, *_ in list(csv.reader(sites.read_text().splitlines()))[1:]:
        assert data.coords.loc[site].tolist() == [float(first), float(second)]
