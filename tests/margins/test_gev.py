"""The GEV law and the fit at each site."""

import json
import warnings

import mpmath
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats
from support import ROOT, shared_data

from maxstable_cy.data.maxima import Maxima
from maxstable_cy.margins import fit_margins, gev

PEER = json.loads((ROOT / "tests/margins/spatialextremes.json").read_text())


def sample(shape, size, seed=0):
    return stats.genextreme(-shape, 10, 2).rvs(size, random_state=seed)


def fit(x):
    return fit_margins(Maxima(x), margins="gev")


@pytest.mark.parametrize("shape", [-0.8, -1e-3, -1e-12, 0.0, 1e-300, 1e-7, 0.004, 0.02, 1.5])
def test_the_law_and_its_derivatives_agree_with_high_precision(shape):
    def logpdf(x, loc, scale, xi):
        y = (x - loc) / scale
        u = mpmath.log1p(xi * y) / xi if xi else y
        return -mpmath.log(scale) - (1 + xi) * u - mpmath.exp(-u)

    x, params = np.array([[9.1], [10.0], [12.2], [np.nan]]), np.array([[10, 2, shape]])
    scores, information = gev.derivatives(x, params)
    unit = np.eye(3, dtype=int)
    with mpmath.workdps(50):

        def diff(orders):
            def total(*point):
                return sum(logpdf(mpmath.mpf(value), *point) for value in x[:3, 0])

            return float(mpmath.diff(total, params[0].tolist(), orders.tolist()))

        assert gev.loglike(x, params)[0] == pytest.approx(diff(0 * unit[0]), rel=1e-13)
        np.testing.assert_allclose(scores.sum(axis=0)[0], [diff(i) for i in unit], rtol=1e-10)
        hessian = [[diff(i + j) for i in unit] for j in unit]
    np.testing.assert_allclose(-information[0], hessian, rtol=1e-9)
    u = gev.log_frechet(x, params)
    np.testing.assert_allclose(-np.exp(-u), stats.genextreme.logcdf(x, -shape, 10, 2), rtol=1e-12)
    np.testing.assert_allclose(gev.quantile(u, params), x, rtol=1e-14)


def test_estimates_match_spatialextremes_with_gaps_and_ties():
    margins = fit(np.array(PEER["values"], dtype=float))
    assert (np.abs(margins.params - np.array(PEER["gevmle"])) < 1e-3 * margins.bse).all(axis=None)


def test_the_first_swiss_site_matches_spatialextremes():
    margins = fit(pd.read_csv(shared_data("swiss_rainfall_maxima.csv"), index_col=0))
    np.testing.assert_allclose(margins.params.loc["V1"], [23.906, 8.241, 0.190], atol=1e-3)


@pytest.mark.parametrize("shape", [-0.7, -0.3, 0.0, 0.3, 1.0])
def test_a_simplex_search_from_the_truth_finds_nothing_higher(shape):
    x = sample(shape, (200, 2))
    for column, params in zip(x.T, fit(x).params.to_numpy(), strict=True):

        def cost(p, column=column):
            return stats.genextreme.nnlf((-p[2], p[0], p[1]), column)

        other = optimize.minimize(cost, [10, 2, shape], method="Nelder-Mead")
        assert cost(params) <= other.fun + 1e-8


def test_standard_errors_match_the_spread_of_the_estimates():
    margins = fit(sample(0.1, (200, 1000)))
    np.testing.assert_allclose(margins.bse.mean(), margins.params.std(), rtol=0.1)


@pytest.mark.parametrize(("shift", "factor"), [(0, 1e-6), (0, 1e5), (1e6, 1), (-50, 1)])
def test_units_do_not_matter(shift, factor):
    x = sample(0.1, (40, 5))
    plain, moved = fit(x), fit(shift + factor * x)
    np.testing.assert_allclose(moved.frechet, plain.frechet, rtol=1e-6)
    np.testing.assert_allclose(moved.bse, plain.bse * [factor, factor, 1], rtol=1e-6)


@pytest.mark.parametrize(
    ("record", "limit"),
    [([1, 5, 8, 9, 10, 10, 10, 10], -0.9), ([3, 3, 3, 3, 3, 3, 4, 5, 7, 9], 4 / 6 / 2)],
)
def test_a_record_with_an_unbounded_likelihood_is_held_at_a_limit_and_named(record, limit):
    with pytest.warns(UserWarning, match="shape at site 'Tied' was held"):
        margins = fit(pd.DataFrame({"Tied": record}))
    assert margins.params.loc["Tied", "shape"] == limit
    assert margins.frechet["Tied"].between(0.05, 500).all()
    assert margins.bse.isna().all(axis=None)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    n=st.integers(5, 40),
    shape=st.floats(-1.5, 2),
    decimals=st.sampled_from([0, 1, 8]),
    resample=st.booleans(),
    seed=st.integers(0, 1000),
)
def test_short_rounded_and_resampled_records_stay_inside_their_support(
    n, shape, decimals, resample, seed
):
    x = sample(round(shape, 3), (n, 50), seed).round(decimals)
    if resample:
        x = x[np.r_[:3, np.random.default_rng(seed).integers(n, size=n - 3)]]
    x = x[:, [len(set(column)) > 2 for column in x.T]]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the GEV shape")
        margins = fit(x)
        z = margins.frechet.to_numpy()
        np.testing.assert_allclose(margins.from_frechet(z), x, rtol=1e-9, atol=1e-9)
    assert (np.isfinite(z) & (z > 0)).all()


@pytest.mark.parametrize("record", [[2] * 30, [1, 2] * 15, [1, 2, 3, 4] + [np.nan] * 26])
def test_a_site_with_too_little_data_is_named(record):
    with pytest.raises(ValueError, match="too little data to fit a GEV at site 'Poor':"):
        fit(pd.DataFrame({"Good": sample(0, 30), "Poor": record}))


def test_a_site_whose_fit_fails_is_named():
    wild = np.r_[sample(0, 29), 1e250]
    with pytest.raises(ValueError, match="no GEV could be fitted at site 'Wild';"):
        fit(pd.DataFrame({"Good": sample(0, 30), "Wild": wild}))


def test_levels_beyond_the_support_are_certain_or_impossible():
    margins = fit(np.column_stack([sample(-0.3, 200), sample(0.3, 200)]))
    assert margins.to_frechet([1e3, -1e3]).tolist() == [np.inf, 0.0]
    loc, scale, shape = margins.params.to_numpy().T
    np.testing.assert_allclose(margins.from_frechet([np.inf, 0.0]), loc - scale / shape)
