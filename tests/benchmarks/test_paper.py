"""The paper's timed workloads: the EPA guide, 1000 full iterations and no early stop."""

import warnings

import numpy as np
import pytest
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import maxstable_cy as ms

MINUTE, HOUR = 60, 3600
# Seconds, as Andersson and Engberg published them for one core of other hardware.
LOGISTIC = {20: 15.2 * MINUTE, 50: 44.5 * MINUTE, 100: 2.3 * HOUR}
BROWN_RESNICK = {5: 3 * HOUR, 10: 9.9 * HOUR, 20: 48.8 * HOUR, 30: 142.5 * HOUR}


def runs(published):
    """One thread at each size, and two at the largest."""
    return [*((sites, 1) for sites in published), (max(published), 2)]


def time_fit(benchmark, once, truth, sites, blocks, **options):
    coords = np.random.default_rng(0).random((sites, 2))
    z = truth.simulate(coords, blocks, rng=1)
    model = ms.MaxStable(z, coords, type(truth)(), margins="frechet")
    options |= {"method": "vi", "guide": ms.EPA(), "maxiter": 1000, "tol": 0, "rng": 2}
    benchmark.group = f"the paper's {type(truth).__name__} fits"
    with warnings.catch_warnings(record=True):  # the bound is loose at the larger sizes
        warnings.simplefilter("always", ConvergenceWarning)
        res = once(model.fit, **options)
    benchmark.extra_info.update(res.params.to_dict())
    assert len(res.trace) == 1000
    return res.params


@pytest.mark.parametrize(("sites", "workers"), runs(LOGISTIC))
def test_logistic(benchmark, once, sites, workers):
    benchmark.extra_info["published_seconds"] = LOGISTIC[sites]
    options = {"samples": 25, "start_params": [0.6], "workers": workers}
    params = time_fit(benchmark, once, ms.Logistic(0.9), sites, 20, **options)
    assert params["theta"] > 0.8  # with M = 25 it may go as far as 1 at the larger sizes


@pytest.mark.parametrize(("sites", "workers"), runs(BROWN_RESNICK))
def test_brown_resnick(benchmark, once, sites, workers):
    benchmark.extra_info["published_seconds"] = BROWN_RESNICK[sites]
    options = {"samples": 50, "start_params": [1, 1], "workers": workers}
    params = time_fit(benchmark, once, ms.BrownResnick(1.5, 1.5), sites, 10, **options)
    assert params["smooth"] == pytest.approx(1.5, abs=0.5)
