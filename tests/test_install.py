"""What an installation promises: a light import, and the same answers on every SIMD path."""

import functools
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import maxstable_cy as ms
from maxstable_cy import _kernels

HEAVY = {
    *("distributed", "formulaic", "matplotlib", "openpyxl", "rpy2", "statsmodels", "xarray"),
    *("scipy.optimize", "scipy.stats"),
}
VECTOR_KERNELS = [
    *("epa.attraction", "exact.pairwise", "exact.weights", "normal.genz"),
    *("simulate.unconditional", "smc.sequential", "smc.spectral"),
]
# Sizes that no vector width divides.
WORK = """
import json, sys
import numpy as np
import maxstable_cy as ms

answers = {"imported": list(sys.modules), "path": ms._kernels.PATH}
rng = np.random.default_rng(0)
coords, z = rng.random((11, 2)), 1 / rng.exponential(size=(3, 11))
cov = np.exp(-np.linalg.norm(coords[:, None] - coords, axis=2))
r = ms.mvn_logcdf(np.linspace(-1, 2, 11), cov, rng=1, gradient=True)
answers["genz"] = [r.logp, *r.d_upper, *r.d_cov.ravel()]
labels = ms.EPA(1.0, 0.2, 1.0).sample(-np.log(cov), 5, rng=2)
answers["epa"] = list(ms.EPA(1.0, 0.2, 1.0).logpmf(labels, -np.log(cov)))
for name, family in {"brown": ms.BrownResnick(1, 1), "t": ms.ExtremalT(1, 1, 3)}.items():
    answers[f"simulate {name}"] = list(family.simulate(coords, 7, rng=3).ravel())
    answers[f"weights {name}"] = list(family.logpdf(z[:, :5], coords[:5], rng=4))
    answers[f"spectral {name}"] = list(family.exponent(z, coords, rng=5))
    answers[f"sequential {name}"] = [
        family.logpdf(z, coords, rng=seed, effort=0.25).tolist() for seed in range(16)
    ]
    model = ms.MaxStable(family.simulate(coords, 30, rng=7), coords, type(family)(), "frechet")
    params = [1, 1, 3][: len(model.param_names)]
    answers[f"pairwise {name}"] = [model.loglike(params, "pairwise")]
answers["kernels"] = [name for name in sys.modules if name.startswith("maxstable_cy._kernels.")]
print(json.dumps(answers))
"""


def python(code, folder=Path(ms.__file__).parents[1], **variables):
    """Runs code in a new process, on the copy of the package that is in `folder`."""
    environment = os.environ | {"PYTHONPATH": str(folder)} | variables
    command = [sys.executable, "-c", code]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


@functools.cache
def answers(path):
    done = python(WORK, MAXSTABLE_SIMD=path)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_importing_loads_no_heavy_library():
    assert not HEAVY & set(answers("portable")["imported"])


def test_an_unknown_path_is_refused_with_the_choices():
    said = python("import maxstable_cy", MAXSTABLE_SIMD="sse9").stderr.splitlines()[-1]
    assert said.startswith("ImportError: MAXSTABLE_SIMD=sse9")
    assert said.endswith(", ".join(_kernels.available_paths()))


def test_an_unbuilt_checkout_says_what_to_run(tmp_path):
    (tmp_path / "unbuilt").mkdir()
    shutil.copy(_kernels.__file__, tmp_path / "unbuilt")
    assert "make build" in python("import unbuilt", tmp_path).stderr.splitlines()[-1]


@pytest.mark.parametrize("path", _kernels.available_paths())
def test_a_forced_path_supplies_every_vector_kernel(path):
    assert answers(path)["path"] == path
    for name in VECTOR_KERNELS:
        loaded = [module for module in answers(path)["kernels"] if module.endswith(f".{name}")]
        assert loaded == [f"maxstable_cy._kernels.{path}.{name}"]


@pytest.mark.parametrize("path", _kernels.available_paths()[:-1])
def test_a_path_agrees_with_the_portable_one_to_rounding(path):
    ours, portable = answers(path), answers("portable")
    for name in portable.keys() - {"imported", "path", "kernels", "sequential t"}:
        np.testing.assert_allclose(ours[name], portable[name], rtol=1e-7, atol=1e-9, err_msg=name)


@pytest.mark.parametrize("path", _kernels.available_paths()[:-1])
def test_the_extremal_t_filter_agrees_within_monte_carlo_error(path):
    # Its chi variates have a stream for each vector of particles, so they depend on the width.
    ours, portable = (np.array(answers(name)["sequential t"]) for name in (path, "portable"))
    error = np.sqrt((ours.var(axis=0, ddof=1) + portable.var(axis=0, ddof=1)) / len(ours))
    assert (error < 0.05).all()
    assert (abs(ours.mean(axis=0) - portable.mean(axis=0)) < 4 * error).all()
