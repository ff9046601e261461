"""The bridge to SpatialExtremes, live."""

import re

import numpy as np
import pandas as pd
import pytest
from support import ROOT

import maxstable_cy as ms
from maxstable_cy import r_bridge

COORDS = np.random.default_rng(0).uniform(0, 10, (6, 2))


def model(truth, family, coords=COORDS, **options):
    z = truth.simulate(coords, 80, rng=1)
    z[::7, 2] = np.nan
    return ms.MaxStable(z, coords, family, "frechet", **options)


def agree(model, **options):
    theirs, ours = r_bridge.fitmaxstab(model, **options), model.fit("pairwise", **options)
    assert theirs.converged
    assert model.loglike(theirs.params, "pairwise", **options) == pytest.approx(theirs.llf, 1e-6)
    assert (abs(theirs.params - ours.params) < 0.05 * ours.bse).all()
    assert (theirs.bse > 0).all()
    assert theirs.tic > -2 * theirs.llf


@pytest.mark.filterwarnings("ignore:one-dimensional optimization")
@pytest.mark.parametrize(
    ("truth", "family"),
    [
        (ms.BrownResnick(4, 1), ms.BrownResnick()),
        (ms.Smith(8, 2, 4), ms.Smith()),
        (ms.Schlather(4, 1), ms.Schlather()),
        (ms.Schlather(4, 1, 0.3), ms.Schlather(smooth=1, nugget=None)),
        (ms.Schlather(3, 1, 0, "whitmat"), ms.Schlather(smooth=1, correlation="whitmat")),
        (ms.Schlather(3, 1, 0, "cauchy"), ms.Schlather(smooth=1, correlation="cauchy")),
        (ms.ExtremalT(8, 1, 3), ms.ExtremalT(range=8, smooth=1)),
        (ms.ExtremalT(5, 1, 2, 0, "whitmat"), ms.ExtremalT(None, 1, 2, 0, "whitmat")),
        (ms.ExtremalT(5, 1, 2, 0, "cauchy"), ms.ExtremalT(None, 1, 2, 0, "cauchy")),
        (ms.Schlather(1, 1, 0, "bessel"), ms.Schlather(smooth=1, correlation="bessel")),
        (ms.ExtremalT(5, 1, 2, 0, "caugen", smooth2=1), ms.ExtremalT(5, 1, 2, 0, "caugen")),
        (ms.GeometricGaussian(3, 4, 1), ms.GeometricGaussian(range=4, smooth=1)),
    ],
    ids=repr,
)
def test_both_programs_find_the_same_pairwise_fit(spatialextremes, truth, family):
    agree(model(truth, family))


def test_they_agree_on_the_sphere_on_a_line_and_with_a_cutoff(spatialextremes):
    degrees = pd.DataFrame(np.add(COORDS, [5, 50]), columns=["lon", "lat"])
    agree(model(ms.BrownResnick(300, 1), "brown-resnick", degrees))
    agree(model(ms.BrownResnick(4, 1), "brown-resnick", COORDS[:, :1]))
    agree(model(ms.BrownResnick(4, 1), "brown-resnick"), cutoff=7)


def test_smith_s_model_on_the_sphere_is_fitted_in_the_tangent_plane(spatialextremes):
    degrees = pd.DataFrame(COORDS / 5 + [5, 50], columns=["lon", "lat"])
    on_sphere = model(ms.Smith(3000, 500, 2000), "smith", degrees)
    ours = on_sphere.fit()
    assert (abs(r_bridge.fitmaxstab(on_sphere).params - ours.params) < 0.05 * ours.bse).all()


@pytest.mark.parametrize(
    "family", [ms.Logistic(), ms.BrownResnick(nugget=None), ms.Schlather(ratio=0.5)], ids=repr
)
def test_a_model_that_it_lacks_is_refused(family):
    with pytest.raises(ValueError, match=r"SpatialExtremes.* has no"):
        r_bridge.fitmaxstab(model(ms.BrownResnick(4, 1), family))


def test_its_error_arrives_with_its_message(spatialextremes):
    with pytest.raises(r_bridge.RError, match="should be one of"):
        r_bridge.fitmaxstab(model(ms.BrownResnick(4, 1), "brown-resnick"), method="no such method")


@pytest.mark.parametrize("method", ["pairwise", "exact"])
def test_compare_puts_the_full_fit_highest(spatialextremes, method):
    res = model(ms.BrownResnick(4, 1), "brown-resnick", COORDS[:4]).fit(method, rng=0)
    table = r_bridge.compare(res)
    assert table.columns.tolist() == [
        *("range", "range_se", "smooth", "smooth_se", "seconds", "full_loglike")
    ]
    assert len(table) == 3
    assert table["full_loglike"].idxmax() == "maxstable_cy full"
    assert table["range"].iloc[1 + (method == "exact")] == res.params["range"]
    assert table["range"].iloc[0] == pytest.approx(table["range"].iloc[1], rel=0.01)


def test_compare_has_no_full_likelihood_for_smith(spatialextremes):
    table = r_bridge.compare(model(ms.Smith(8, 2, 4), "smith").fit())
    assert table["full_loglike"].isna().tolist() == [True, True]


@pytest.mark.parametrize(
    ("name", "shape", "gaps", "lonlat", "first"),
    [
        ("rainfall", (47, 79), 0, False, (1962, "V1")),
        ("wind", (42, 35), 405, True, (1971, "Valkenburg")),
        ("USHCNTemp", (100, 424), 138, True, (1911, "013816")),
    ],
)
def test_its_data_sets_load(spatialextremes, name, shape, gaps, lonlat, first):
    data = r_bridge.load_dataset(name)
    assert (data.values.shape, data.values.isna().sum().sum(), data.lonlat) == (shape, gaps, lonlat)
    assert (data.values.index[0], data.values.columns[0]) == first
    assert data.coords.shape == (shape[1], 2)


def test_the_swiss_fit_is_the_known_one(spatialextremes):
    swiss = ms.MaxStable(r_bridge.load_dataset("rainfall"), margins="rank")
    theirs = r_bridge.fitmaxstab(swiss)
    np.testing.assert_allclose(theirs.params, [35.887, 0.6228], 2e-3)
    np.testing.assert_allclose(theirs.bse, [5.11, 0.0466], 5e-3)
    assert (abs(swiss.fit("pairwise").params - theirs.params) < 0.05 * theirs.bse).all()


def test_the_manual_s_example_runs(spatialextremes, capsys):
    (block,) = re.findall(r"```py\n(.*?)```", (ROOT / "docs" / "r.md").read_text(), re.DOTALL)
    exec(block, {})
    assert "maxstable_cy full" in capsys.readouterr().out
