"""Shared by the tests."""

import json
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


def reference(name):
    """The cases of tests/reference/<name>.json."""
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())


def shared_data(name):
    """The path of one of SpatialExtremes' data files, whose licence keeps them out of here."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip("SpatialExtremes' data sets are not in ../shared/data")
    return path
