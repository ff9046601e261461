"""Fits and simulation beside SpatialExtremes, which is skipped unless R has it."""

import functools

import pytest
from support import benchmark_maxima, fit_with_errors, simulated

import maxstable_cy as ms

CASES = [
    ("swiss_rainfall", "brown-resnick"),
    ("swiss_rainfall", "extremal-t"),
    ("colorado_rain", "brown-resnick"),
    ("us_heat", "brown-resnick"),
    ("simulated_1000", "brown-resnick"),
]


@functools.cache
def unit_frechet(name):
    if name == "simulated_1000":
        return ms.Maxima(*simulated(ms.BrownResnick(0.5, 1), 1000, 50, 0))
    data = benchmark_maxima(name)
    z = ms.MaxStable(data, margins="rank").margins.frechet
    return ms.Maxima(z, data.coords, lonlat=data.lonlat)


def model_for(benchmark, name, family):
    benchmark.group = f"{name}, {family}, with standard errors"
    return ms.MaxStable(unit_frechet(name), family=family, margins="frechet")


@functools.cache
def default_fit(name, family):
    return fit_with_errors(ms.MaxStable(unit_frechet(name), family=family, margins="frechet"))


def record(benchmark, res):
    benchmark.extra_info.update(res.params.to_dict() | res.bse.add_suffix("_se").to_dict())
    benchmark.extra_info.update({k: res.mle_retvals[k] for k in ("iterations", "samples")})
    benchmark.extra_info["mc_error"] = float((res.mc_error / res.bse).max())


@pytest.mark.parametrize(("name", "family"), CASES)
def test_pairwise(benchmark, once, name, family):
    record(benchmark, once(fit_with_errors, model_for(benchmark, name, family), method="pairwise"))


@pytest.mark.parametrize(("name", "family"), CASES)
def test_full(benchmark, once, name, family):
    model_for(benchmark, name, family)
    record(benchmark, once(default_fit, name, family))


@pytest.mark.parametrize(("name", "family"), CASES)
def test_llf(benchmark, once, name, family):
    model_for(benchmark, name, family)
    res = default_fit(name, family)
    benchmark.extra_info.update(llf=once(lambda: res.llf), llf_se=res.llf_se)


@pytest.mark.parametrize("name", ["swiss_rainfall", "us_heat"])
def test_full_at_tol_one_tenth(benchmark, once, name):
    record(benchmark, once(fit_with_errors, model_for(benchmark, name, "brown-resnick"), tol=0.1))


@pytest.mark.parametrize(("name", "family"), CASES)
def test_fitmaxstab(benchmark, peer, name, family):
    from maxstable_cy import r_bridge

    model = model_for(benchmark, name, family)
    fit = benchmark.pedantic(r_bridge.fitmaxstab, (model,), rounds=1)
    benchmark.extra_info.update(fit.params.to_dict())
    assert fit.params.notna().all()


def test_simulate(benchmark):
    benchmark.group = "1000 Brown-Resnick fields at the Swiss sites"
    coords = benchmark_maxima("swiss_rainfall").coords
    z = benchmark(ms.BrownResnick(35.887, 0.6228).simulate, coords, 1000, rng=0)
    assert z.shape == (1000, 79)


def test_rmaxstab(benchmark, peer):
    from maxstable_cy import r_bridge

    benchmark.group = "1000 Brown-Resnick fields at the Swiss sites"
    coords = r_bridge.to_r(benchmark_maxima("swiss_rainfall").coords.to_numpy())
    draw = peer("SpatialExtremes::rmaxstab")
    z = benchmark(draw, 1000, coords, "brown", range=35.887, smooth=0.6228)
    assert len(z) == 79_000
