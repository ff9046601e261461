"""Fits against the exact MLE and SciPy's optimiser, and what they say when they go wrong."""

import numpy as np
import pytest
from scipy.optimize import minimize, minimize_scalar
from statsmodels.tools.sm_exceptions import ConvergenceWarning
from support import shared_maxima, simulated

import maxstable_cy as ms
from maxstable_cy.inference.independence import shows_dependence


def model_of(truth, sites, blocks, seed, gaps=0.0, family=None):
    z, coords = simulated(truth, sites, blocks, seed, gaps)
    return ms.MaxStable(z, coords, family or type(truth)(), "frechet")


def distance(res, other):
    """In standard errors of the second."""
    return (np.abs(res.params - other.params) / other.bse).max()


def test_the_logistic_fit_and_its_sandwich_are_those_found_by_brute_force():
    z = ms.Logistic(0.6).simulate(15, 120, rng=0)
    res = ms.MaxStable(z, family="logistic", margins="frechet").fit()
    best = minimize_scalar(lambda t: -ms.Logistic(t).logpdf(z).sum(), bounds=(0.1, 0.9))
    assert res.method == "exact"
    assert (res.params["theta"], res.llf) == pytest.approx((best.x, -best.fun), abs=1e-4)
    below, at, above = (ms.Logistic(best.x + step).logpdf(z) for step in (-1e-4, 0, 1e-4))
    hessian, outer = (2 * at - above - below).sum() / 1e-8, (((above - below) / 2e-4) ** 2).sum()
    assert res.bse["theta"] == pytest.approx(np.sqrt(outer * 120 / 119) / hessian, rel=1e-3)
    assert res.tic == pytest.approx(-2 * res.llf + 2 * outer / hessian, abs=1e-2)
    assert (res.aic, res.bic) == pytest.approx((2 - 2 * res.llf, np.log(120) - 2 * res.llf))


@pytest.mark.parametrize("method", ["exact", "stephenson-tawn", "pairwise"])
def test_no_point_that_scipy_finds_is_better(method):
    coords = np.random.default_rng(1).random((4, 2))
    z, labels = ms.BrownResnick(0.6, 1).simulate(coords, 30, rng=1, return_partitions=True)
    z[::5, 2] = np.nan
    model = ms.MaxStable(z, coords, margins="frechet", partitions=labels)
    res = model.fit(method, rng=0)
    best = minimize(
        lambda p: -model.loglike(p, method, rng=0, effort=0.03),
        [0.6, 1],
        method="Nelder-Mead",
        bounds=[(0.05, 5), (0.1, 1.9)],
        options={"xatol": 2e-3, "fatol": 1e-2},
    )
    assert (np.abs(res.params - best.x) < 0.05 * res.bse).all()


@pytest.mark.parametrize(
    ("truth", "gaps"),
    [
        (ms.BrownResnick(0.5, 0.3), 0.0),
        (ms.BrownResnick(0.5, 1.0), 0.15),
        (ms.BrownResnick(0.5, 1.8), 0.0),
        (ms.ExtremalT(0.8, 1.0, 1.5), 0.1),
    ],
    ids=str,
)
def test_the_default_fit_is_within_a_quarter_of_a_standard_error_of_the_exact_one(truth, gaps):
    model = model_of(truth, 8, 40, 2, gaps)
    res, exact = model.fit(rng=0), model.fit("exact", rng=0)
    assert res.guide == ms.Sequential()
    assert distance(res, exact) < 0.25
    assert res.bse.to_numpy() == pytest.approx(exact.bse, rel=0.25)
    assert res.bound < res.llf + 3 * res.llf_se + 1


@pytest.fixture(scope="module")
def wide():
    model = model_of(ms.BrownResnick(0.5, 1), 14, 30, 3)
    return model, model.fit(rng=0)


def test_threads_change_no_number(wide):
    model, res = wide
    other = model.fit(rng=0, workers=1)
    assert other.trace.equals(res.trace)
    assert other.bse.equals(res.bse)


@pytest.mark.parametrize("start", [(5, 0.1), (0.05, 0.1), (5, 1.9)])
def test_a_start_ten_times_off_makes_no_difference(wide, start):
    model, res = wide
    assert distance(model.fit(start_params=start, rng=1), res) < 0.4


def test_shuffled_sites_in_other_units_make_no_difference(wide):
    model, res = wide
    order = np.random.default_rng(0).permutation(14)
    z, coords = model.data.values.to_numpy()[:, order], model.data.coords.to_numpy()[order]
    other = ms.MaxStable(z, 1e6 * coords, margins="frechet").fit(rng=2)
    assert (np.abs(other.params / [1e6, 1] - res.params) < 0.4 * res.bse).all()


def test_mini_batches_make_no_difference(wide):
    model, res = wide
    assert distance(model.fit(batch_size=8, rng=3), res) < 0.4


def test_the_monte_carlo_error_is_honest():
    model = model_of(ms.BrownResnick(0.5, 1), 6, 30, 4)
    exact, fits = model.fit("exact", rng=0), [model.fit("vi", rng=seed) for seed in range(10)]
    misses = np.array([(res.params - exact.params) / res.mc_error for res in fits])
    assert 0.5 < np.sqrt(np.mean(misses**2)) < 1.6


def test_the_papers_plain_optimiser_reaches_the_mle():
    z = ms.Logistic(0.7).simulate(5, 20, rng=5)
    model = ms.MaxStable(z, family="logistic", margins="frechet")
    plain = ms.MomentumSGA(1e-3, 0.9, 1e-4, precondition=False)
    res = model.fit(start_params=[0.4], optimizer=plain, maxiter=1000, tol=0, rng=0)
    assert len(res.trace) == 1000
    assert res.trace["theta"][0] == pytest.approx(0.4)
    assert distance(res, model.fit("exact")) < 0.3


def test_anisotropy_is_recovered():
    truth = ms.BrownResnick(0.6, 1.2, ratio=0.4, angle=1.5)
    model = model_of(truth, 12, 60, 6, family=ms.BrownResnick(ratio=None, angle=None))
    for method in ("pairwise", "vi"):
        res = model.fit(method, rng=0)
        miss = res.params - [0.6, 1.2, 0.4, 1.5]
        miss["angle"] -= np.pi * np.round(miss["angle"] / np.pi)
        assert (np.abs(miss) < 3 * res.bse).all()


def test_a_cutoff_keeps_only_the_near_pairs():
    z, _ = simulated(ms.Logistic(0.5), 3, 20, 7)
    model, family = ms.MaxStable(z, [0, 1, 3], margins="frechet"), ms.BrownResnick(2, 1)
    near = family.logpdf(z[:, :2], [0, 1]).sum() + family.logpdf(z[:, 1:], [1, 3]).sum()
    assert model.loglike([2, 1], "pairwise", cutoff=2.5) == pytest.approx(near)


def test_a_nugget_allows_two_sites_at_one_place():
    coords = np.array([0, 0, 0.3, 0.6, 1, 1.5, 2.2, 2.5])
    z = ms.BrownResnick(1, 1, 0.3).simulate(coords, 60, rng=8)
    res = ms.MaxStable(z, coords, ms.BrownResnick(smooth=1, nugget=None), "frechet").fit(rng=0)
    assert (np.abs(res.params - [1, 0.3]) < 3 * res.bse).all()


def untrusted(model, cause, **options):
    with pytest.warns(ConvergenceWarning) as caught:
        res = model.fit(rng=0, **options)
    assert any(cause in str(warning.message) for warning in caught)
    assert cause in res.mle_retvals["message"]
    assert not res.converged
    assert np.isfinite(res.params).all()
    return res


@pytest.mark.parametrize("method", ["exact", "vi", "pairwise"])
def test_a_boundary_is_reported(method):
    z = -1 / np.log((np.arange(30) + 0.5) / 30)
    model = ms.MaxStable(np.column_stack([z, z[::-1]]), family="logistic", margins="frechet")
    res = untrusted(model, "boundary", method=method)
    assert res.params["theta"] > 0.99
    assert np.isnan(res.bse["theta"])
    assert "Not converged" in str(res.summary())


def test_a_flat_likelihood_is_reported():
    model = model_of(ms.BrownResnick(0.5, 1), 5, 30, 9, family=ms.BrownResnick(angle=None))
    res = untrusted(model, "flat in angle")
    assert np.isfinite(res.bse[["range", "smooth"]]).all()


@pytest.mark.parametrize("method", ["vi", "pairwise"])
def test_maxiter_is_reported(wide, method):
    assert len(untrusted(wide[0], "maxiter=2", method=method, maxiter=2).trace) == 2


@pytest.mark.parametrize("method", ["auto", "vi", "pairwise"])
def test_sites_too_far_apart_to_tell_anything_are_reported(method):
    z = -1 / np.log(np.random.default_rng(0).random((40, 4)))
    model = ms.MaxStable(z, [[0, 0], [900, 0], [0, 700], [800, 800]], margins="frechet")
    res = untrusted(model, "show no dependence", method=method)
    assert res.bse.isna().all()
    assert method != "vi" or res.trace.empty
    assert "Not converged" in str(res.summary())


def test_one_close_pair_among_far_sites_shows_dependence():
    sites = np.r_[np.arange(30) * 100.0, 0.1][:, None]
    u = np.log(ms.BrownResnick(0.2, 1).simulate(sites, 40, rng=0))
    assert shows_dependence(u, sites)
    assert not shows_dependence(u[:, :-1], sites[:-1])


def test_chains_that_have_not_mixed_are_reported():
    model = model_of(ms.BrownResnick(0.2, 1.9999), 40, 6, 10, family=ms.BrownResnick(None, 1.9999))
    untrusted(model, "have not mixed", start_params=[0.2], samples=16, maxiter=16)


def test_a_loose_epa_bound_is_reported_with_the_better_guide():
    model = model_of(ms.BrownResnick(1.5, 1.5), 16, 6, 11)
    untrusted(model, "biased: use guide=Sequential()", guide=ms.EPA(), samples=10, tol=0.3)


def test_the_dutch_wind_fit_copes_with_its_gaps():
    model = ms.MaxStable(shared_maxima("dutch_wind"), margins="rank")
    res = model.fit(rng=0)
    assert res.nobs == 42
    assert res.llf > model.loglike(model.fit("pairwise").params, rng=0) - 3 * res.llf_se
