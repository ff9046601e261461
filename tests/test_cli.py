"""The command is a thin shell: the library's numbers, and one line for bad input."""

import argparse
import io
import json
import os
import re
import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from support import ROOT

import maxstable_cy as ms
from maxstable_cy.cli import main
from maxstable_cy.cli.wording import reworded

WIND = ms.datasets.irish_wind()


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    WIND.values.reset_index(drop=True).rename_axis("year").to_csv("maxima.csv")
    WIND.coords.rename_axis("site").to_csv("sites.csv")


def test_json_holds_the_librarys_numbers(capsys):
    command = "fit maxima.csv --sites sites.csv --method pairwise --margins rank --json"
    assert main([*command.split(), "--save", "fit.json", "--plot", "fit.png"]) == 0
    printed, res = json.loads(capsys.readouterr().out), ms.MaxStable(WIND, margins="rank")
    res = res.fit("pairwise")
    assert printed["params"] == pytest.approx(res.params.to_dict())
    assert printed["bse"] == pytest.approx(res.bse.to_dict())
    assert (printed["llf"], printed["converged"]) == (pytest.approx(res.llf), True)
    assert ms.load("fit.json").params.to_dict() == printed["params"]
    with open("fit.png", "rb") as file:
        assert file.read(4) == b"\x89PNG"


def test_the_demo_is_a_variational_fit_on_a_named_simd_path():
    run = [sys.executable, "-m", "maxstable_cy", "demo"]
    out = subprocess.run(run, capture_output=True, text=True, check=True)
    for text in ("SIMD path", "variational", "BrownResnick", "True"):
        assert text in out.stdout
    assert out.stderr == ""


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("fit nowhere.csv", "nowhere.csv"),
        ("fit maxima.csv", "coordinates: give --sites"),
        ("fit maxima.csv --sites sites.csv --family brown", "invalid choice"),
        ("fit maxima.csv --sites sites.csv --seed -1", "--seed must be"),
        ("fit maxima.csv --sites sites.csv --family smith --method vi", "no full likelihood"),
        ("fit maxima.csv --sites sites.csv --save maxima.csv", "would overwrite"),
        ("fit maxima.csv --sites sites.csv --save no/fit.json", "folder that exists"),
        ("fit maxima.csv --sites sites.csv --plot fit.docx", "must end in .png"),
        ("fit maxima.csv --sites sites.csv --fix smoth=1", "has only range, smooth"),
        ("fit maxima.csv --sites sites.csv --fix smooth", "NAME=VALUE"),
        ("fit maxima.csv --sites sites.csv --fix nugget=1 --free nugget", "both"),
        ("fit maxima.csv --sites sites.csv --fix smooth=1 --fix smooth=2", "twice"),
        ("fit maxima.csv --sites sites.csv --margins rank --loc lon", "--margins rank"),
        ("fit maxima.csv --sites sites.csv --cutoff 9", "--cutoff belongs to --method pairwise"),
        ("maxima maxima.csv -o ./maxima.csv", "would overwrite"),
        ("maxima maxima.csv", "name it with --time"),
        ("screen maxima.csv --value rain", "--value rain is not among"),
        ("levels maxima.csv", "not a saved result"),
        ("compare nowhere.json", "nowhere.json: No such file"),
        ("", "required"),
    ],
)
def test_bad_input_exits_2_with_one_line(command, cause, capsys):
    assert main(command.split()) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert cause in err


@pytest.fixture
def run(capsys):
    """Run a command that must succeed, and return what it printed to each stream."""

    def printed(command):
        assert main(shlex.split(command)) == 0
        return capsys.readouterr()

    return printed


NAMES = ["=1+1", "007", "De Kooy", "-x", "@a,b"]


@pytest.fixture
def daily():
    """A long file with coordinates, and its values by day and site."""
    rng, days = np.random.default_rng(0), pd.date_range("1991-01-01", "2020-12-31")
    x = np.arange(5.0)
    shared = rng.multivariate_normal(0 * x, np.exp(-np.abs(x - x[:, None]) / 10), len(days))
    wide = pd.DataFrame(np.exp(1 + shared / 2).round(2), days, NAMES)
    long = wide.rename_axis("date").melt(var_name="station", ignore_index=False)
    long.assign(x=np.repeat(x, len(days)), y=np.repeat(x % 2, len(days))).to_csv("daily.csv")
    return wide


def test_from_a_daily_file_to_levels(run, daily):
    written = run("maxima daily.csv --months 6 7 8 --save-sites s.csv")
    assert "column 'station'" in written.err
    assert written.out.startswith("year,'=1+1,007,De Kooy,'-x,\"'@a,b\"\n1991,")
    with open("m.csv", "w") as file:
        file.write(written.out)
    summers = daily[daily.index.month.isin([6, 7, 8])]
    data = ms.read_maxima("m.csv", "s.csv")
    assert data.values.to_dict() == summers.groupby(summers.index.year).max().to_dict()

    years = np.arange(1980, 2030)
    warming = pd.DataFrame({"year": years, "warming": (years - 1980) / 40})
    warming.to_csv("warming.csv", index=False)
    fitted = run(
        "fit m.csv --sites s.csv --block-covariates warming.csv --loc x --factor warming "
        "--shape 0 --fix smooth=1 --method pairwise --save fit.json"
    )
    assert "factor: warming" in fitted.out
    margins = ms.SpatialGEV("x", shape="0", factor="warming")
    model = ms.MaxStable(data, None, ms.BrownResnick(smooth=1), margins, block_covariates=warming)
    res = model.fit("pairwise")
    assert ms.load("fit.json").params.to_dict() == pytest.approx(res.params.to_dict())

    out = run("levels fit.json --period 10 100 --at warming=1").out
    assert out.startswith("site,period,estimate,lower,upper\n'=1+1,10,")
    for period, rows in pd.read_csv(io.StringIO(out)).groupby("period"):
        wanted = res.return_level_interval(period, at={"warming": 1})
        np.testing.assert_allclose(rows.iloc[:, 2:], wanted, 1e-6)

    with open("places.csv", "w") as file:
        file.write("town;x;y\nUp;0,5;0,5\nDown;3,5;0,1\n")
    run("levels fit.json --at warming=1 --places places.csv --alpha 0.2 -o levels.csv")
    wanted = res.return_level_interval(100, [[0.5, 0.5], [3.5, 0.1]], {"warming": 1}, 0.2)
    levels = pd.read_csv("levels.csv", index_col=["site", "period"])
    assert list(levels.index) == [("Up", 100), ("Down", 100)]
    np.testing.assert_allclose(levels, wanted, 1e-6)


def test_the_commands_of_the_manual_run(run, daily):
    run("maxima daily.csv --save-sites sites.csv")
    pd.DataFrame({"x": [1.5], "y": [0.5]}).to_csv("towns.csv", index=False)
    for command in re.findall(r"^maxstable (.*)", (ROOT / "docs" / "cli.md").read_text(), re.M):
        run(command)
    assert pd.read_csv("levels.csv").shape == (2 * len(NAMES), 5)
    with open("map.png", "rb") as file:
        assert file.read(4) == b"\x89PNG"


def test_files_are_written_though_nothing_reads_the_output(daily, monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w", buffering=1) as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        assert main(["maxima", "daily.csv", "--save-sites", "s.csv"]) == 0
    assert len(pd.read_csv("s.csv")) == len(NAMES)


def test_a_file_of_minima_stays_marked_as_negated(run, daily):
    run("maxima daily.csv --minima -o m.csv")
    data = ms.read_maxima("m.csv")
    assert (data.minima, data.values.index.name) == (True, "year")
    np.testing.assert_array_equal(data.values, -daily.groupby(daily.index.year).min())
    assert "negated minima" in run("fit m.csv --family logistic --save fit.json").out
    assert run("levels fit.json --period 10 20").err.count("negated minima") == 1


def test_screen_prints_and_writes_the_findings(run):
    assert run("screen maxima.csv --site sites.csv").out == "Nothing was found.\n"
    values = pd.read_csv("maxima.csv", index_col=0)
    values.loc[[3, 4], "DUB"] = 0
    values.to_csv("maxima.csv")
    assert "--na-values 0" in " ".join(run("screen maxima.csv -o found.csv").out.split())
    assert pd.read_csv("found.csv").iloc[:, :3].to_numpy().tolist() == [["zeros", "DUB", 3]]
    assert "'DUB'" in run("fit maxima.csv --family logistic --margins rank").err


def test_compare_prints_the_librarys_table(run):
    common = "fit maxima.csv --sites sites.csv --method pairwise"
    run(f"{common} --fix smooth=1 --save a.json")
    run(f"{common} --fix smooth=1 --free nugget --save b.json")
    lines = run("compare a.json b.json -o table.csv").out.splitlines()
    table = ms.compare(ms.load("a.json"), ms.load("b.json"))
    assert lines[0].split() == list(table.columns)
    assert any(line.startswith("b.json: BrownResnick (nugget free)") for line in lines)
    assert pd.read_csv("table.csv")["tic"].tolist() == pytest.approx(table["tic"].tolist())
    run(f"{common} --loc site --joint --fix smooth=1 --save c.json")
    assert "c.json: --loc site --scale 1" in run("compare a.json c.json --of-margins").out


@pytest.mark.parametrize(
    ("message", "wanted"),
    [
        ("read with na_values=[-9999.0], or", "read with --na-values -9999, or"),
        ("read with na_values=[-1e+30].", "read with --na-values=-1e+30."),
        ("pass lonlat=False (or name", "pass --no-lonlat (or name"),
        ("pass at={'warming': ..., 'year': ...}", "pass --at warming=VALUE year=VALUE"),
        (
            "as in SpatialGEV(loc='site +\nyear', scale='site')",
            "as in --loc 'site + year' --scale site",
        ),
        ("the sites' site 'a value=3 coords'", "the sites' site 'a value=3 coords'"),
        ("my_block_maxima.csv: lower min_coverage", "my_block_maxima.csv: lower --min-coverage"),
    ],
)
def test_messages_name_flags_and_leave_the_users_names(message, wanted):
    assert reworded(message, argparse.Namespace(command="fit")) == wanted
