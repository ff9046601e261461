"""Fits saved by a release open with the numbers that it reported.

`saved_version_1/` was written by release 2adc514: a fit by each method and with each kind of
margin, and in `figures.json` what that release gave for each after loading it.
`saved_version_2/` has the same for what that version of the format added.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import maxstable_cy as ms

FOLDER = Path(__file__).parent / "saved_version_1"
FIGURES = json.loads((FOLDER / "figures.json").read_text())

SECOND = FOLDER.with_name("saved_version_2")


def figures(res, at=None):
    found = {
        "params": res.params,
        "bse": res.bse,
        "cov": res.cov_params(),
        "conf_int": res.conf_int(),
        "mc_error": res.mc_error,
        "likelihood": [res.llf, res.llf_se, res.tic, np.nan if res.bound is None else res.bound],
        "frechet": res.margins.frechet.iloc[:3],
        "levels": res.return_level(10, at=at),
        "trace": res.trace.iloc[-1],
    }
    return {name: np.asarray(value, float).tolist() for name, value in found.items()}


def facts(res):
    return [res.method, res.margins.kind, repr(res.guide), res.converged, res.mle_retvals]


@pytest.mark.parametrize("saved_again", [False, True])
@pytest.mark.parametrize("name", FIGURES)
def test_a_version_1_fit_opens_with_the_same_numbers(name, saved_again, tmp_path):
    res = ms.load(FOLDER / f"{name}.json")
    if saved_again:
        res.save(tmp_path / "again.json")
        res = ms.load(tmp_path / "again.json")
    assert facts(res) == FIGURES[name]["facts"]
    for what, value in figures(res).items():
        released = np.array(FIGURES[name][what], float)
        np.testing.assert_allclose(value, released, rtol=1e-9, err_msg=what)


def test_the_saved_fits_cover_every_method_and_kind_of_margin():
    methods, margins, guides = map(
        set, zip(*(f["facts"][:3] for f in FIGURES.values()), strict=True)
    )
    assert methods == {"vi", "exact", "pairwise", "stephenson-tawn"}
    assert margins == {"gev", "rank", "frechet", "spatial-gev"}
    assert {guide.split("(")[0] for guide in guides} == {"None", "EPA", "Sequential"}


def second_figures(saved):
    if not isinstance(saved, ms.Results):
        return {"params": saved.params.to_numpy().tolist()}
    at = {"warming": 1.0} if "warming" in saved.model.data.block_covariates else None
    interval = saved.return_level_interval(50, at=at).to_numpy().tolist()
    return figures(saved, at) | {"bias": saved.bias.tolist(), "interval": interval}


@pytest.mark.parametrize("name", ["pooled", "trend", "joint", "bootstrap"])
def test_a_version_2_file_opens_with_the_same_numbers(name):
    written = json.loads((SECOND / "figures.json").read_text())[name]
    for what, value in second_figures(ms.load(SECOND / f"{name}.json")).items():
        np.testing.assert_allclose(value, np.array(written[what], float), rtol=1e-5, err_msg=what)
