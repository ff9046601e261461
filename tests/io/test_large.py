"""A large file, whose bulk pandas parses, reads as it would if it were small."""

import numpy as np
import pandas as pd
import pytest

import maxstable_cy as ms
from maxstable_cy.io import bulk, text

DAYS = pd.date_range("2001-01-01", "2002-12-31")
SITES = ["Zürich", "007", "7", "De Kooy"]
RAIN = np.random.default_rng(0).gamma(2, 300, (len(DAYS), len(SITES))).round(2)
RAIN[500, 2] = 0.1
LONG = pd.DataFrame(
    {"site": np.repeat(SITES, len(DAYS)), "date": np.tile(DAYS, 4), "rain": RAIN.T.ravel()}
)
CLEAN = LONG.to_csv(index=False)
LINE = "7,2002-05-16,0.1\n"  # deep in the file, and no block's maximum


@pytest.fixture(autouse=True)
def parsed(monkeypatch):
    """Small pieces, so that a small file has many. Gives the number of rows that pandas parsed."""
    monkeypatch.setattr(text, "CHUNK", 12_000)
    monkeypatch.setattr(text, "SMALL_PIECE", 500)
    counts, add = [], bulk.Columns.add_parsed
    monkeypatch.setattr(
        bulk.Columns,
        "add_parsed",
        lambda self, table: (counts.append(len(table[0].codes)), add(self, table)),
    )
    return counts


SAVED = {
    "clean": CLEAN,
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "utf-16": CLEAN.encode("utf-16"),
    "decimal commas": LONG.to_csv(index=False, sep=";", decimal=","),
    "thousands": LONG.assign(rain=LONG.rain.map("{:,.2f}".format)).to_csv(index=False),
    "quoted": LONG.to_csv(index=False, quoting=1),
    "padded": CLEAN.replace(",", " , "),
    "spaces": LONG.to_csv(index=False, sep=" "),
    "row numbers": LONG.to_csv(),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "double spaced": CLEAN.replace("\n", "\n\n"),
    "asides": CLEAN.replace(LINE, ",,\n# moved\nsite,date,rain\n" + LINE) + "Source: made up,,\n",
    "gaps": CLEAN.replace(LINE, LINE.replace("0.1", " n.a. ")),
    "no last newline": CLEAN.rstrip(),
    "wide": pd.DataFrame(RAIN, DAYS, SITES).to_csv(index_label="date"),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_large_file_gives_the_maxima_of_its_values(save, parsed, form):
    data = ms.block_maxima(save(SAVED[form]), "month")
    expected = pd.DataFrame(RAIN).groupby(DAYS.to_period("M")).max()
    np.testing.assert_array_equal(data.values[SITES], expected)
    assert sum(parsed) > (len(DAYS) if form == "wide" else len(LONG)) / 3


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("7,2002-05-16\n", "line 1962 has 2 fields"),
        ("7,2002-05-16,0,1\n", "line 1962 has 4 fields"),
        ("7,2002-05-16,T\n", "site '7', date 2002-05-16, has 'T'"),
        ("7,2002-05-16,inf\n", "site '7', date 2002-05-16, has 'inf'"),
        ("7,2002-05-15,0.1\n", "site '7', date 2002-05-15, is in the table twice"),
        ("7,2002-05-16,-9999\n", "site '7' has -9999"),
    ],
)
def test_a_fault_deep_in_a_large_file_is_named(save, line, message):
    with pytest.raises(ValueError, match=message):
        ms.block_maxima(save(CLEAN.replace("\n" + LINE, "\n" + line)))


def test_a_declared_word_deep_in_a_large_file_is_a_gap(save):
    path = save(CLEAN.replace("\n" + LINE, "\n7,2002-05-16,T\n"))
    data = ms.block_maxima(path, na_values="T", min_coverage=1)
    assert data.values.isna().to_numpy().tolist() == [[False] * 4, [False, False, True, False]]
