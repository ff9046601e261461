"""Shared by the tests."""

import importlib
import json
from pathlib import Path

import numpy as np
import pytest

import maxstable_cy as ms

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared" / "data"

# Spatial models and their free parameters, on which both engines meet the exact sum.
CASES = {
    "rough": (ms.BrownResnick(0.5, 0.3), ["range", "smooth"]),
    "smooth": (ms.BrownResnick(0.5, 1.8), ["range", "smooth"]),
    "nugget": (ms.BrownResnick(1, 1.2, 0.1, 0.5, 0.3), ["range", "nugget", "ratio", "angle"]),
    "student": (ms.ExtremalT(0.8, 1.2, 3.5, 0.05), ["range", "smooth", "dof", "nugget"]),
    "few degrees": (ms.ExtremalT(0.5, 1, 0.3), ["range", "dof"]),
    "schlather": (ms.Schlather(0.3, 0.8, correlation="whitmat"), ["range", "smooth"]),
}


def reference(name):
    """The cases of tests/reference/<name>.json."""
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())


def shared_data(name):
    """The path of one of SpatialExtremes' data files, whose licence keeps them out of here."""
    path = SHARED / name
    if not path.exists():
        pytest.skip("SpatialExtremes' data sets are not in ../shared/data")
    return path


def shared_maxima(name):
    return ms.read_maxima(shared_data(f"{name}_maxima.csv"), shared_data(f"{name}_sites.csv"))


def benchmark_maxima(name):
    """Without the file, take the same data from R. That starts R here, which a test must not."""
    in_r = {"swiss_rainfall": "rainfall", "us_heat": "USHCNTemp"}
    if name not in in_r or (SHARED / f"{name}_maxima.csv").exists():
        return shared_maxima(name)
    skip_without_spatialextremes()
    return importlib.import_module("maxstable_cy.r_bridge").load_dataset(in_r[name])


def skip_without_spatialextremes():
    r = pytest.importorskip("rpy2.robjects").r
    if not r('nzchar(system.file(package = "SpatialExtremes"))')[0]:
        pytest.skip("SpatialExtremes is not installed")
    return r


def simulated(family, sites, blocks, seed, gaps=0.0):
    """Unit Frechet values, NaN in that share of the cells, and sites on the unit square."""
    rng = np.random.default_rng(seed)
    coords = rng.random((sites, 2))
    z = family.simulate(coords, blocks, rng=rng)
    return np.where(rng.random(z.shape) < gaps, np.nan, z), coords


def fit_with_errors(model, **options):
    res = model.fit(rng=0, **options)
    assert res.converged
    assert res.bse.notna().all()
    return res
