"""The particle filter against the exact sum over partitions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import shared_maxima, simulated

import maxstable_cy as ms
from maxstable_cy._kernels.normal.lattice import Rule
from maxstable_cy.families.base import law_at
from maxstable_cy.gaussian import orderings as frames
from maxstable_cy.likelihood.exact import exact_loglike, exact_partitions
from maxstable_cy.likelihood.smc import Filter, filter_loglike
from maxstable_cy.likelihood.weights import Integration

EXACT = Integration(Rule.single(512, 0), 2)
CASES = {
    "rough": (ms.BrownResnick(0.5, 0.3), ["range", "smooth"]),
    "smooth": (ms.BrownResnick(0.5, 1.8), ["range", "smooth"]),
    "nugget": (ms.BrownResnick(1, 1.2, 0.1, 0.5, 0.3), ["range", "nugget", "ratio", "angle"]),
    "student": (ms.ExtremalT(0.8, 1.2, 3.5, 0.05), ["range", "smooth", "dof", "nugget"]),
    "few degrees": (ms.ExtremalT(0.5, 1, 0.3), ["range", "dof"]),
    "schlather": (ms.Schlather(0.3, 0.8, correlation="whitmat"), ["range", "smooth"]),
}


def mean_and_error(law, u, particles, repeats):
    """Of the value and both scores of all rows together."""
    runs = []
    for key in range(repeats):
        run = Filter(law.process, u, 1024, True, key, 2)
        value, *scores = run.log_sums(np.arange(len(u)), particles)
        v = run.exponent(8192).mean(axis=0)
        scores = [score - law.process.by_parameter(v[:, 1:]) for score in scores]
        runs.append(np.column_stack([value - v[:, 0], *scores]).sum(axis=0))
    return np.mean(runs, axis=0), np.std(runs, axis=0, ddof=1) / np.sqrt(repeats)


@pytest.mark.parametrize("gaps", [0, 0.2])
@pytest.mark.parametrize("case", CASES)
def test_value_and_score_are_the_exact_ones(case, gaps):
    family, free = CASES[case]
    z, sites = simulated(family, 8, 4, 0, gaps)
    law, u = law_at(family, sites, free), np.log(z)
    value, score = exact_loglike(law, u, EXACT, True)
    mean, error = mean_and_error(law, u, 1024, 30)
    assert (np.abs(mean - [value.sum(), *np.tile(score.sum(axis=0), 2)]) < 4 * error).all()
    assert error[0] < 0.05


@pytest.mark.parametrize("size", [40, 101])
@pytest.mark.parametrize("case", ["rough", "student"])
def test_functions_are_carried_across_panels_of_sites(case, size):
    """With 6 sites observed, the exact sum is at hand while the filter visits them all.

    At 101 sites only some of the final particles are scored.
    """
    family, free = CASES[case]
    z, sites = simulated(family, size, 3, 1)
    z[np.random.default_rng(1).random(z.shape).argsort(axis=1) >= 6] = np.nan
    law, u = law_at(family, sites, free), np.log(z)
    value, score = exact_loglike(law, u, EXACT, True)
    mean, error = mean_and_error(law, u, 1024, 60)
    assert (np.abs(mean - [value.sum(), *np.tile(score.sum(axis=0), 2)]) < 4 * error).all()


@pytest.mark.parametrize("gap", [-12, -5, 3, 6, 12])
@pytest.mark.parametrize("dof", [0, 4])
def test_two_sites_are_right_far_into_the_tails(dof, gap):
    """The second value lies `gap` standard deviations from the first."""
    family = ms.ExtremalT(400, 1, dof) if dof else ms.BrownResnick(100, 1)
    law, u = law_at(family, np.array([[0.0], [1.0]]), ["range"]), np.array([[0, gap * 0.02**0.5]])
    value, score = exact_loglike(law, u, EXACT, True)
    run = Filter(law.process, u, 4096, True, 0, 1)
    sums, exponent = run.log_sums(np.zeros(40, int), 1024), law.exponent(u, EXACT, True)
    assert sums.value.mean() - exponent.value == pytest.approx(value, abs=0.02)
    assert sums.pathwise.mean() - exponent.score == pytest.approx(score, rel=0.02)


def test_several_frames_steady_the_score_along_the_ridge_of_range_and_dof(monkeypatch):
    family = ms.ExtremalT(3, 0.7, 4)
    z, sites = simulated(family, 48, 4, 4)
    law, rows = law_at(family, sites, ["range", "dof"]), np.tile(np.arange(4), 60)

    def variance():
        scores = Filter(law.process, np.log(z), 2048, True, 0, 2).log_sums(rows, 64).pathwise
        return (scores @ [3 / 0.7, 4]).reshape(60, 4).var(axis=0).sum()  # dof / range^0.7 is held

    several = variance()
    monkeypatch.setattr(frames, "MAX_FRAMES", 1)
    assert several < variance() / 2


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.integers(1, 70), st.integers(1, 3), st.integers(0, 20), st.integers(0, 99))
def test_frames_share_out_the_sites_and_whiten_the_field(size, axes, wanted, seed):
    sites = np.random.default_rng(seed).integers(0, 5, (size, axes)) * 1.0
    law = law_at(ms.ExtremalT(2, 1, 3, 0.1), sites, ["range"])
    homes, orders, whiteners, _ = frames.frames(law.process, wanted)
    counts = np.bincount(homes)
    assert len(counts) == len(orders) <= max(wanted, 1)
    assert counts.max() - counts.min() <= 1
    for order, whitener in zip(orders, whiteners[:, 0, :size, :size], strict=True):
        assert sorted(order) == list(range(size))
        white = whitener @ law.process.matrix[order][:, order] @ whitener.T
        assert white == pytest.approx(np.eye(size), abs=1e-9)


@pytest.mark.parametrize("case", ["rough", "smooth", "student"])
def test_the_stated_error_of_the_likelihood_is_honest(case):
    family = CASES[case][0]
    z, sites = simulated(family, 10, 4, 2, 0.1)
    law, u = law_at(family, sites), np.log(z)
    exact = exact_loglike(law, u, EXACT, False).value.sum()
    runs = [filter_loglike(law.process, u, 0.1, 100 * key, 2) for key in range(12)]
    misses = np.array([(values.sum() - exact) / error for values, error in runs])
    assert 0.4 < np.sqrt(np.mean(misses**2)) < 1.8


@pytest.mark.parametrize("case", ["smooth", "student"])
def test_partitions_follow_the_exact_posterior(case):
    family, size = CASES[case][0], 3000
    z, sites = simulated(family, 12, 2, 3)
    z[1, :3] = np.nan
    law, u = law_at(family, sites), np.log(z)
    drawn = law.sample_partitions(u, size, 0, 2)
    exact = exact_partitions(law, u, Integration(Rule.single(128, 0), 2), 20 * size, 1)
    assert ((drawn == -1) == np.isnan(u)).all()
    shared = [(labels[..., None] == labels[..., None, :]).mean(axis=0) for labels in (drawn, exact)]
    assert np.abs(shared[0] - shared[1]).max() < 4 * 0.5 / np.sqrt(size)


def test_the_swiss_log_likelihood_is_the_prototypes():
    model = ms.MaxStable(shared_maxima("swiss_rainfall"), margins="rank")
    assert model.loglike([35.887, 0.6228], rng=0, effort=0.5) == pytest.approx(-5450.5, abs=1.5)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.sampled_from(list(CASES)), st.integers(2, 50), st.floats(0, 0.9), st.integers(0, 99))
def test_one_function_meets_each_value_and_none_passes_it(case, size, gaps, seed):
    family = CASES[case][0]
    z, sites = simulated(family, size, 2, seed, gaps)
    law, u = law_at(family, sites), np.log(z)
    run, rows = Filter(law.process, u, 64, False, seed, 1), np.arange(2)
    log_sums, labels, functions = run.draw(rows, 16, 1, 0, whole=True)
    assert np.isfinite(log_sums).all()
    highest = np.where(np.isnan(functions), -np.inf, functions).max(axis=2)[:, 0]
    seen = ~np.isnan(u)
    expected = (
        np.exp((u - run.ceilings.levels[:, None]) / law.process.dof) if law.process.dof else u
    )
    assert highest[seen] == pytest.approx(expected[seen])
    threaded = Filter(law.process, u, 64, False, seed, 3).draw(rows, 16, 1, 0)
    assert (threaded.log_sums == log_sums).all()
    assert (threaded.labels == labels).all()
