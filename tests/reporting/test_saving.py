"""Saved results come back whole, or not at all."""

import dataclasses
import json
import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.tools.sm_exceptions import ConvergenceWarning
from support import ROOT

import maxstable_cy as ms
from maxstable_cy.families.names import FAMILIES
from maxstable_cy.reporting import saving

WIND = ms.datasets.irish_wind()
FEW = ms.Maxima(WIND.values.iloc[:24, :5], WIND.coords, partitions=WIND.partitions.iloc[:24, :5])
VERSION_1 = ROOT / "tests" / "reference" / "saved_version_1.json"
RELEASED = sorted((ROOT / "tests" / "promises" / "saved_version_1").glob("*_*.json"))
FITS = {
    "sequential": ("brown-resnick", "gev", {"method": "vi"}),
    "epa": ("logistic", "rank", {"guide": ms.EPA(distance="sites"), "optimizer": ms.MomentumSGA()}),
    "pairwise": (
        ms.BrownResnick(smooth=1),
        ms.SpatialGEV("lon"),
        {"method": "pairwise", "cutoff": 300},
    ),
    "stephenson-tawn": (ms.BrownResnick(smooth=1), "rank", {"method": "stephenson-tawn"}),
}


@pytest.mark.parametrize("name", FITS)
def test_a_loaded_result_does_all_that_the_original_did(name, tmp_path):
    family, margins, options = FITS[name]
    res = ms.MaxStable(FEW, family=family, margins=margins).fit(rng=0, **options)
    res.save(tmp_path / "fit.json")
    back = ms.load(tmp_path / "fit.json")
    assert str(back.summary()) == str(res.summary())
    assert (back.family, back.guide, back.bound) == (res.family, res.guide, res.bound)
    assert back.mle_retvals == res.mle_retvals
    for get in (
        lambda r: r.trace,
        lambda r: r.cov_params(),
        lambda r: r.margins.frechet,
        lambda r: r.concurrence(5),
        lambda r: r.simulate(3, rng=0, scale="frechet"),
        lambda r: r.bootstrap(1, rng=0).params,
    ):
        assert get(back).equals(get(res))


def keys(value, path=""):
    """The path of every key, however deep."""
    if isinstance(value, list):
        return {key for item in value for key in keys(item, path)}
    items = value.items() if isinstance(value, dict) else ()
    return {key for name, item in items for key in {path + name, *keys(item, f"{path}{name}.")}}


@pytest.mark.parametrize("released", RELEASED, ids=lambda path: path.stem)
def test_a_file_has_the_keys_that_the_release_wrote(released, tmp_path):
    ms.load(released).save(tmp_path / "fit.json")
    written, expected = (json.loads(file.read_text()) for file in (tmp_path / "fit.json", released))
    assert "content.outcome.hessian" in keys(expected)
    assert keys(written) >= keys(expected)


def test_a_new_fit_is_written_with_the_documented_keys(tmp_path):
    ms.MaxStable(FEW).fit("pairwise").save(tmp_path / "fit.json")
    content = json.loads((tmp_path / "fit.json").read_text())["content"]
    keys = "data margins family params settings outcome margin_effect loglike troubles undetermined"
    keys += " guide counts key trace"
    assert sorted(content) == sorted(keys.split())
    assert {name: " ".join(content[name]) for name in ("settings", "outcome", "counts")} == {
        "settings": "method guide samples batch_size optimizer maxiter tol cutoff",
        "outcome": "x value hessian outer noise trouble",
        "counts": "iterations evaluations samples batch_size seconds",
    }


@pytest.mark.parametrize("kind", [*FAMILIES.values(), ms.EPA, ms.Sequential, ms.MomentumSGA])
def test_no_field_of_a_built_in_class_goes_unsaved(kind):
    listed, fields = saving.BUILT_IN[kind.__name__]
    assert listed is kind
    assert fields.split() == [field.name for field in dataclasses.fields(kind)]


def test_a_fit_in_trouble_is_saved_with_its_trouble(tmp_path):
    def stop(params):
        raise StopIteration

    with pytest.warns(ConvergenceWarning):
        res = ms.MaxStable(FEW, margins="rank").fit(callback=stop, rng=0)
    res.save(tmp_path / "fit.json")
    back = ms.load(tmp_path / "fit.json")
    assert not back.converged
    assert back.bse.isna().all()


def test_version_1_opens():
    res, written = ms.load(VERSION_1), json.loads(VERSION_1.read_text())["content"]
    assert res.params.to_dict() == pytest.approx(written["params"])
    assert res.model.data.values.equals(FEW.values)
    exact = res.model.fit("exact", rng=0)
    assert (np.abs(res.params - exact.params) < 0.25 * exact.bse).all()
    assert res.bse.to_numpy() == pytest.approx(exact.bse, rel=0.25)
    assert res.llf == written["loglike"][0]
    assert res.return_level(50).size == 5


def test_an_interrupted_save_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def interrupt(descriptor):
        raise KeyboardInterrupt

    (path := tmp_path / "fit.json").write_text("old")
    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        ms.load(VERSION_1).save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_newer_file_asks_for_an_upgrade(tmp_path):
    (path := tmp_path / "fit.json").write_text(
        json.dumps(json.loads(VERSION_1.read_text()) | {"version": 3})
    )
    with pytest.raises(ValueError, match=r"version 3, newer.*upgrade"):
        ms.load(path)


def test_a_file_that_an_editor_has_respaced_opens(tmp_path):
    text = json.dumps(json.loads(VERSION_1.read_text()), indent=2).replace("\n", "\r\n")
    (path := tmp_path / "fit.json").write_text(text, encoding="utf-8-sig")
    assert ms.load(path).params.equals(ms.load(VERSION_1).params)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.floats(0.05, 0.999), st.sampled_from([b"7", b"x", b"\0", b"]", None]))
def test_damage_is_an_error_and_never_another_number(tmp_path_factory, where, byte):
    whole, path = VERSION_1.read_bytes(), tmp_path_factory.getbasetemp() / "damaged.json"
    at = int(where * len(whole))
    path.write_bytes(whole[:at] + (b"" if byte is None else byte + whole[at + 1 :]))
    try:
        back = ms.load(path)
    except ValueError as error:
        assert "damaged" in str(error)
    else:
        assert json.loads(path.read_bytes()) == json.loads(whole)
        assert back.converged


def test_an_edited_result_never_replaces_a_good_file_with_a_bad_one(tmp_path):
    res = ms.MaxStable(FEW).fit("pairwise")
    res.save(path := tmp_path / "fit.json")
    fitted = res.params.copy()
    res.params["range"] *= 1000
    res.save(path)
    res.model.data.values.iloc[0, 0] = 1e6
    with pytest.raises(ValueError, match=r"fit\.json was not written.*impossible"):
        res.save(path)
    assert ms.load(path).params.equals(fitted)
    assert os.listdir(tmp_path) == ["fit.json"]
