"""The posterior on the Swiss rainfall, beside the point fit."""

import pytest
from support import benchmark_maxima

import maxstable_cy as ms


def point_fit(model):
    res = model.fit(rng=0)
    return res.params, res.mle_retvals


def with_standard_errors(model):
    res = model.fit(rng=0)
    assert res.bse.notna().all()
    return res.params, res.mle_retvals


def posterior(model):
    post = model.fit_posterior(rng=0)
    return post.mean, post.retvals


@pytest.mark.parametrize("program", [point_fit, with_standard_errors, posterior])
def test_swiss_rainfall(benchmark, program):
    data = benchmark_maxima("swiss_rainfall")
    benchmark.group = "Swiss rainfall: point fit and posterior"
    params, report = benchmark.pedantic(program, (ms.MaxStable(data, margins="rank"),), rounds=1)
    benchmark.extra_info.update(params.to_dict(), evaluations=report["evaluations"])
    assert report["converged"]
