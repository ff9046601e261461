"""The variational posterior against quadrature of the exact one."""

import math
import pickle
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.interpolate import RectBivariateSpline
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import maxstable_cy as ms
from maxstable_cy.inference.priors import Prior

COORDS = np.random.default_rng(0).uniform(0, 2, (6, 2))
FIELD = ms.BrownResnick(1.5, 1.0).simulate(COORDS, 40, rng=0)
JOINT = ms.Logistic(0.6).simulate(10, 40, rng=0)
THETAS = np.linspace(0.2, 1, 401)[:-1] + 0.001


def model_of(z, family, coords=None, **more):
    return ms.MaxStable(z, coords, family, margins="frechet", **more)


def moments(log_density, *grids):
    weights = np.exp(log_density - log_density.max())
    mean = np.array([np.average(grid, weights=weights) for grid in grids])
    square = np.array([np.average(grid**2, weights=weights) for grid in grids])
    return mean, np.sqrt(square - mean**2)


def assert_close(post, mean, std):
    assert post.converged
    assert (abs(post.mean - mean) < 0.15 * std).all()
    np.testing.assert_allclose(post.std, std, rtol=0.15)


def logistic_loglike(z, partitions=None):
    return np.array([ms.Logistic(t).logpdf(z, partitions=partitions).sum() for t in THETAS])


@pytest.fixture(scope="module")
def loglike():
    return logistic_loglike(JOINT)


@pytest.fixture(scope="module")
def spatial():
    return model_of(FIELD, "brown-resnick", COORDS).fit_posterior(rng=0, method="vi", samples=32)


@pytest.mark.parametrize(
    "prior",
    [
        stats.uniform(0, 1),
        stats.beta(200, 100),  # at odds with the data
        stats.norm(0.5, 0.02),  # wider than the parameter's range
        stats.uniform(0.3, 0.26),  # ends inside the likelihood's bulk
        stats.uniform(0.6, 0.3),  # leaves the maximum out
    ],
    ids=["flat", "beta", "normal", "cut", "beside"],
)
def test_logistic_posterior_matches_quadrature(loglike, prior):
    post = model_of(JOINT, "logistic").fit_posterior({"theta": prior}, rng=1)
    assert_close(post, *moments(loglike + prior.logpdf(THETAS), THETAS))
    ends = post.conf_int(0.001).loc["theta"]
    assert prior.support()[0] < ends[0] < ends[1] < prior.support()[1]


def test_elbo_and_interval_match_quadrature(loglike):
    post = model_of(JOINT, "logistic").fit_posterior(rng=2)
    weights = np.exp(loglike - loglike.max())
    assert post.elbo == pytest.approx(loglike.max() + math.log(0.002 * weights.sum()), abs=0.05)
    ends = np.interp([0.05, 0.95], weights.cumsum() / weights.sum(), THETAS + 0.001)
    np.testing.assert_allclose(post.conf_int(0.1).loc["theta"], ends, atol=0.15 * post.std.iloc[0])


def test_gaps_and_known_partitions_enter_the_posterior():
    z, labels = ms.Logistic(0.7).simulate(6, 30, rng=3, return_partitions=True)
    z[np.random.default_rng(4).random(z.shape) < 0.25] = np.nan
    model = model_of(z, "logistic", partitions=labels)
    assert_close(model.fit_posterior(rng=0), *moments(logistic_loglike(z), THETAS))
    post = model.fit_posterior(rng=0, method="stephenson-tawn")
    assert_close(post, *moments(logistic_loglike(z, labels), THETAS))


def test_a_maximum_on_the_boundary_still_has_a_posterior():
    z = -1 / np.log(np.arange(1, 31) / 31)
    model = model_of(np.column_stack([z, z[::-1]]), "logistic")
    with pytest.warns(ConvergenceWarning, match="boundary"):
        model.fit()
    exact = moments(logistic_loglike(model.data.values), THETAS)
    post = model.fit_posterior(rng=0)
    assert post.converged
    assert abs(post.mean["theta"] - exact[0][0]) < 0.15 * exact[1][0]


@pytest.fixture(scope="module")
def surface():
    """range, smooth and the exact log-likelihood, splined along its ridge from a coarse grid."""
    a, b = np.linspace(-0.5, 1.2, 7), np.linspace(0.15, 1.65, 7)
    laws = [[ms.BrownResnick(math.exp(x / y), y) for y in b] for x in a]
    values = [[f.logpdf(FIELD, COORDS, rng=0, effort=0.01).sum() for f in line] for line in laws]
    spline = RectBivariateSpline(a, b, values, kx=5, ky=5)
    ranges, smooth = np.meshgrid(np.geomspace(0.3, 100, 4000), np.linspace(0.15, 1.65, 100))
    x = smooth * np.log(ranges)
    return ranges, smooth, np.where((a[0] < x) & (x < a[-1]), spline.ev(x, smooth), -np.inf)


@pytest.mark.parametrize(
    ("method", "priors"),
    [
        ("auto", None),
        ("vi", {"range": stats.uniform(0.5, 4), "smooth": stats.gamma(20, scale=0.05)}),
        ("auto", {"range": stats.norm(4, 0.02)}),
    ],
)
def test_brown_resnick_posterior_matches_quadrature(surface, method, priors):
    tol = 0.06 if method == "vi" else None  # its default is nearly all of the 0.15 allowed
    post = model_of(FIELD, "brown-resnick", COORDS).fit_posterior(priors, 5, method=method, tol=tol)
    ranges, smooth, loglike = surface
    prior = post.priors["range"].logpdf(ranges) + post.priors["smooth"].logpdf(smooth)
    assert_close(post, *moments(loglike + prior + np.log(ranges), ranges, smooth))


def test_default_priors_follow_the_unit_of_distance():
    near, far = (
        model_of(FIELD[:, :3], "brown-resnick", unit * COORDS[:3]).fit_posterior(rng=0, tol=1)
        for unit in (1, 1000)
    )
    np.testing.assert_allclose(far.conf_int(), near.conf_int().mul([1000, 1], axis=0), rtol=1e-3)


@pytest.mark.parametrize(
    ("truth", "family"),
    [
        (ms.ExtremalT(1.5, 1.0, 3.0), ms.ExtremalT()),
        (ms.Schlather(1, 1, 0.2, "cauchy"), ms.Schlather(None, 1, None, "cauchy")),
        (ms.BrownResnick(2, 1.2, 0, 0.3, 1.5), ms.BrownResnick(None, 1.2, 0, None, None)),
    ],
    ids=["extremal-t", "nugget", "anisotropy"],
)
def test_other_families_cover_their_truth(truth, family):
    z = truth.simulate(COORDS, 40, rng=6)
    z[::3, 1] = np.nan
    post = model_of(z, family, COORDS).fit_posterior(rng=0, method="vi", samples=64, tol=0.2)
    for name, (low, high) in post.conf_int(0.002).iterrows():
        turns = (-1, 0, 1) if name == "angle" else (0,)
        assert any(low < getattr(truth, name) + turn * math.pi < high for turn in turns)
    # The far tail of range may be too long (docs/uncertainty.md), so widths are of the bulk.
    for name, (low, high) in post.conf_int(0.1).iterrows():
        assert high - low < np.diff(post.priors[name].interval(0.9))[0]


@dataclass(frozen=True)
class Gumbel(ms.Family):
    """The logistic model of two sites, in 1 / theta."""

    power: float | None = None
    bounds: ClassVar = {"power": (1, math.inf)}

    def exponent_measure(self, z, coords):
        return (z**-self.power).sum(axis=1) ** (1 / self.power)

    def log_partial(self, z, tau, coords):
        p, k = self.power, len(tau)
        own = (k - 1) * math.log(p - 1) - (p + 1) * np.log(z[:, tau]).sum(axis=1)
        return own + (1 / p - k) * np.log((z**-p).sum(axis=1))


def test_a_family_of_ones_own_matches_quadrature():
    post = model_of(JOINT[:, :2], Gumbel()).fit_posterior(rng=0)
    prior = post.priors["power"].logpdf(1 / THETAS) - 2 * np.log(THETAS)
    assert_close(post, *moments(logistic_loglike(JOINT[:, :2]) + prior, 1 / THETAS))


@given(st.lists(st.floats(-3, 3), min_size=2, max_size=2), st.booleans())
@settings(derandomize=True, deadline=None, max_examples=30)
def test_the_prior_keeps_its_mass_in_the_new_coordinates(y, bounded):
    scale = stats.uniform(0.1, 50) if bounded else stats.gamma(2)
    prior = Prior({"range": scale, "smooth": stats.beta(2, 3, 0, 2)}, ms.BrownResnick(), 1.3)
    params, jacobian, density, _ = prior.expand(np.array(y))
    natural = sum(law.logpdf(v) for law, v in zip(prior.laws.values(), params, strict=True))
    assert density == pytest.approx(natural + math.log(np.linalg.det(jacobian)), abs=1e-4)
    np.testing.assert_allclose(prior.unconstrained(params), y, atol=1e-6)


def test_draws_agree_with_the_summaries(spatial):
    draws = spatial.sample(20_000, rng=0)
    assert list(draws) == ["range", "smooth"]
    assert (abs(draws.mean() - spatial.params) < 0.03 * spatial.bse).all()
    np.testing.assert_allclose(draws.cov(), spatial.cov_params(), rtol=0.1)
    ends = spatial.conf_int(0.2)
    np.testing.assert_allclose(((draws > ends[0]) & (draws < ends[1])).mean(), 0.8, atol=0.01)
    assert spatial.sample(0).shape == (0, 2)


def test_the_numbers_do_not_depend_on_workers_and_survive_pickling(spatial):
    again = spatial.model.fit_posterior(rng=0, method="vi", samples=32, workers=3)
    pd.testing.assert_frame_equal(
        pickle.loads(pickle.dumps(again)).sample(5, 1), spatial.sample(5, 1)
    )


def test_draws_come_as_chains(spatial):
    draws = spatial.to_dict(7, rng=0)
    assert {name: value.shape for name, value in draws.items()} == {
        "range": (1, 7),
        "smooth": (1, 7),
    }
    np.testing.assert_array_equal(draws["smooth"][0], spatial.sample(7, rng=0)["smooth"])


def test_summary_shows_figures_and_priors(spatial):
    text = str(spatial.summary(0.1))
    for part in (f"{spatial.mean['range']:.4g}", "[0.05", "Prior of smooth: uniform(0, 2)"):
        assert part in text
    assert "far tail" not in text


def test_summary_says_when_moments_hang_on_a_tail():
    post = model_of(FIELD[:8, :3], "brown-resnick", COORDS[:3]).fit_posterior(rng=0, tol=0.2)
    assert "of range hang on its far tail" in str(post.summary())


def test_plot_shows_each_marginal_density(spatial):
    plt = pytest.importorskip("matplotlib.pyplot")
    figure = spatial.plot()
    plt.close(figure)
    assert [ax.get_xlabel() for ax in figure.axes] == ["", "range", "smooth"]
    x, density = figure.axes[-1].lines[0].get_data()
    assert (x * density).sum() * (x[1] - x[0]) == pytest.approx(spatial.mean["smooth"], rel=0.01)


def test_stopping_early_warns():
    with pytest.warns(ConvergenceWarning, match="maxiter=5") as caught:
        post = model_of(JOINT, "logistic").fit_posterior(rng=0, maxiter=5)
    assert caught[0].filename == __file__
    assert not post.converged
    assert "Not converged" in str(post.summary())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"priors": [stats.uniform()]}, "must map names"),
        ({"priors": {"range": stats.uniform()}}, "free parameters are"),
        ({"priors": {"theta": 0.5}}, "frozen continuous"),
        ({"priors": {"theta": stats.norm}}, "frozen continuous"),
        ({"priors": {"theta": stats.poisson(1)}}, "frozen continuous"),
        ({"priors": {"theta": stats.multivariate_normal([0, 0])}}, "frozen continuous"),
        ({"priors": {"theta": stats.norm(0, -1)}}, "check its arguments"),
        ({"priors": {"theta": stats.norm([0, 1])}}, "check its arguments"),
        ({"priors": {"theta": stats.uniform(2, 1)}}, "no mass between"),
        ({"priors": {"theta": stats.rv_histogram(([1, 9], [0, 0.5, 1]))}}, "jumps"),
        ({"method": "pairwise"}, "too narrow"),
        ({"method": "vi"}, "exact at any size"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        model_of(JOINT, "logistic").fit_posterior(**arguments)


def test_smith_is_refused():
    with pytest.raises(ValueError, match="no full likelihood"):
        model_of(FIELD, "smith", COORDS).fit_posterior()
