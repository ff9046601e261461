"""Untuned EPA fits beside the exact maximum, in the paper's settings."""

import warnings

import numpy as np
import pytest
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import maxstable_cy as ms


def model_of(truth, sites, blocks, seed):
    coords = np.random.default_rng(seed).random((sites, 2))
    z = truth.simulate(coords, blocks, rng=100 + seed)
    return ms.MaxStable(z, coords, type(truth)(), margins="frechet")


@pytest.mark.parametrize(
    ("truth", "sites", "blocks"),
    [
        (ms.Logistic(0.3), 10, 20),
        (ms.Logistic(0.9), 10, 20),
        (ms.BrownResnick(0.5, 1.5), 5, 10),
        (ms.BrownResnick(1.5, 0.5), 5, 10),
    ],
)
def test_the_median_fit_is_within_a_third_of_a_standard_error(truth, sites, blocks):
    misses = []
    with warnings.catch_warnings(record=True):  # a maximum on the boundary has no standard error
        warnings.simplefilter("always", ConvergenceWarning)
        for seed in range(6):
            model = model_of(truth, sites, blocks, seed)
            exact = model.fit(method="exact", rng=0, workers=1)
            if exact.converged:
                res = model.fit(method="vi", guide=ms.EPA(), rng=seed, workers=1)
                misses.append((abs(res.params - exact.params) / exact.bse).max())
    assert len(misses) >= 4
    assert np.median(misses) < 0.3


def test_weak_dependence_at_fifty_sites_raises_m_and_does_not_slide_to_independence():
    model = model_of(ms.Logistic(0.9), 50, 20, 0)
    exact = model.fit(method="exact")
    with pytest.warns(ConvergenceWarning, match="EPA bound lies"):
        res = model.fit(method="vi", guide=ms.EPA(), tol=0.3, rng=0, workers=1)
    assert res.mle_retvals["samples"] == 1024
    assert abs(res.params["theta"] - exact.params["theta"]) < 0.03
