"""Fits and simulation beside SpatialExtremes, which is skipped unless R has it."""

import pytest
from support import fit_with_errors, shared_maxima

import maxstable_cy as ms

CASES = [
    ("swiss_rainfall", "brown-resnick"),
    ("swiss_rainfall", "extremal-t"),
    ("us_heat", "brown-resnick"),
]


@pytest.fixture
def peer():
    r = pytest.importorskip("rpy2.robjects").r
    if not r('nzchar(system.file(package = "SpatialExtremes"))')[0]:
        pytest.skip("SpatialExtremes is not installed")
    r("loadNamespace")("SpatialExtremes")  # so that its loading is not timed
    return r


def model_for(benchmark, name, family):
    benchmark.group = f"{name}, {family}, with standard errors"
    return ms.MaxStable(shared_maxima(name), family=family, margins="rank")


@pytest.mark.parametrize("method", ["pairwise", "vi"])
@pytest.mark.parametrize(("name", "family"), CASES)
def test_fit(benchmark, once, name, family, method):
    res = once(fit_with_errors, model_for(benchmark, name, family), method=method)
    benchmark.extra_info.update(res.params.to_dict() | res.bse.add_suffix("_se").to_dict())
    benchmark.extra_info.update({k: res.mle_retvals[k] for k in ("iterations", "samples")})


@pytest.mark.parametrize(("name", "family"), CASES)
def test_fitmaxstab(benchmark, peer, name, family):
    from maxstable_cy import r_bridge

    model = model_for(benchmark, name, family)
    fit = benchmark.pedantic(r_bridge.fitmaxstab, (model,), rounds=1)
    benchmark.extra_info.update(fit.params.to_dict())
    assert fit.params.notna().all()


def test_simulate(benchmark):
    benchmark.group = "1000 Brown-Resnick fields at the Swiss sites"
    coords = shared_maxima("swiss_rainfall").coords
    z = benchmark(ms.BrownResnick(35.887, 0.6228).simulate, coords, 1000, rng=0)
    assert z.shape == (1000, 79)


def test_rmaxstab(benchmark, peer):
    from maxstable_cy import r_bridge

    benchmark.group = "1000 Brown-Resnick fields at the Swiss sites"
    coords = r_bridge.to_r(shared_maxima("swiss_rainfall").coords.to_numpy())
    draw = peer("SpatialExtremes::rmaxstab")
    z = benchmark(draw, 1000, coords, "brown", range=35.887, smooth=0.6228)
    assert len(z) == 79_000
