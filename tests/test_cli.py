"""The command is a thin shell: the library's numbers, and one line for bad input."""

import json
import subprocess
import sys

import pytest

import maxstable_cy as ms
from maxstable_cy.cli import main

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
        ("fit maxima.csv", "coordinates"),
        ("fit maxima.csv --sites sites.csv --family brown", "invalid choice"),
        ("fit maxima.csv --sites sites.csv --seed -1", "rng must be"),
        ("fit maxima.csv --sites sites.csv --family smith --method vi", "no full likelihood"),
        ("fit maxima.csv --sites sites.csv --save maxima.csv", "would overwrite"),
        ("fit maxima.csv --sites sites.csv --save no/fit.json", "folder that exists"),
        ("fit maxima.csv --sites sites.csv --plot fit.docx", "must end in .png"),
        ("", "required"),
    ],
)
def test_bad_input_exits_2_with_one_line(command, cause, capsys):
    assert main(command.split()) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert cause in err
