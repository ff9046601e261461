"""The default Brown-Resnick fit with standard errors, as sites, blocks and threads grow."""

import pytest
from support import fit_with_errors, simulated

import maxstable_cy as ms

SIZES = [(30, 50, 1), (30, 500, 2), *((sites, 50, 2) for sites in (30, 100, 250, 500, 1000, 2000))]


@pytest.mark.parametrize(("sites", "blocks", "workers"), SIZES)
def test_default_fit(benchmark, once, sites, blocks, workers):
    z, coords = simulated(ms.BrownResnick(0.5, 1), sites, blocks, 0)
    benchmark.group = "growth: sites, blocks, threads"
    res = once(fit_with_errors, ms.MaxStable(z, coords, margins="frechet"), workers=workers)
    assert (abs(res.params - [0.5, 1]) < 4 * res.bse).all()
