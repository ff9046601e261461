"""The Gibbs sampler against the exact sum over partitions, and against exact simulation."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import CASES, simulated

import maxstable_cy as ms
from maxstable_cy._kernels.normal.lattice import Rule
from maxstable_cy.families.base import law_at
from maxstable_cy.gaussian.sparse import Graph
from maxstable_cy.likelihood import mcmc
from maxstable_cy.likelihood.exact import exact_partitions
from maxstable_cy.likelihood.exponent import sparse_exponent
from maxstable_cy.likelihood.mcmc import Sampler, States, with_slopes
from maxstable_cy.likelihood.weights import Integration

EXACT = Integration(Rule.single(512, 0), 2)
CHAINS = 32
MODELS = CASES | {
    "weak": (ms.BrownResnick(0.03, 0.6), ["range", "smooth"]),
    "strong": (ms.BrownResnick(20, 1), ["range", "smooth"]),
    "weak student": (ms.ExtremalT(0.1, 1, 12), ["range", "smooth", "dof"]),
    "smooth student": (ms.ExtremalT(2, 1.8, 2), ["range", "smooth", "dof"]),
}


def sampler_for(family, free, sites, neighbours=None, workers=2):
    graph = Graph(sites, neighbours)
    return Sampler(law_at(family, sites, free).process, graph, workers), graph.order


def assert_agrees_with_the_exact_sum(family, free, z, sites, sweeps):
    """Each row's score and gradient in the data lie within 5 of their standard errors."""
    sampler, order = sampler_for(family, free, sites)
    u = np.log(z).take(order, 1)
    exact = law_at(family, sites[order], free).derivatives(u, None, EXACT)
    repeated = np.tile(u, (CHAINS, 1))
    means = sampler.run(sampler.start(repeated, 1), repeated, 100, sweeps, 2, True)[1]
    found = np.hstack([means.score, means.in_data]).reshape(CHAINS, len(u), -1)
    for key, chain in enumerate(found):
        batches, shares = sparse_exponent(sampler.factors, u, 4096, key, True, 2)
        chain += np.hstack([-sampler.process.by_parameter(batches.mean(axis=0)[:, 1:]), shares])
    units = np.r_[[family.range if name == "range" else 1 for name in free], np.ones(len(sites))]
    found, expected = found * units, np.hstack(exact[1:]) * units
    error = found.std(axis=0, ddof=1) / np.sqrt(CHAINS)
    lattice_error = 1e-3 * (1 + np.abs(expected))
    assert (np.abs(found.mean(axis=0) - expected) <= 5 * error + lattice_error).all()
    assert np.linalg.norm(error) < 0.03 * np.linalg.norm(expected)  # so the test has power


@pytest.mark.parametrize(("size", "gaps"), [(6, 0), (9, 0.2)])
@pytest.mark.parametrize("case", MODELS)
def test_the_score_and_the_gradient_in_the_data_are_the_exact_ones(case, size, gaps):
    family, free = MODELS[case]
    assert_agrees_with_the_exact_sum(family, free, *simulated(family, size, 2, 0, gaps), 2000)


@pytest.mark.parametrize("case", ["nugget", "student"])
def test_the_pathwise_slopes_in_the_data_are_the_exact_ones(case):
    family, free = MODELS[case]
    z, sites = simulated(family, 7, 3, 1, 0.2)
    sampler, order = sampler_for(family, free, sites)
    u = np.log(z).take(order, 1)
    exact = law_at(family, sites[order], free).derivatives(u, None, EXACT).in_data
    exact -= sparse_exponent(sampler.factors, u, 1e6, 0, True, 2)[1]
    repeated = np.tile(u, (CHAINS, 1))
    means = sampler.run(sampler.start(repeated, 1), repeated, 100, 1000, 2, True, True)[1]
    slopes = -means.functions, means.score[:, -1]
    corrected = with_slopes(means.in_data, repeated, *slopes)
    np.testing.assert_allclose([corrected.sum(1), np.nansum(corrected * repeated, 1)], slopes)
    found = corrected.reshape(CHAINS, *u.shape)
    error = found.std(axis=0, ddof=1) / np.sqrt(CHAINS)
    assert (np.abs(found.mean(axis=0) - exact) <= 5 * error + 5e-3).all()
    assert np.linalg.norm(error) < 0.03 * np.linalg.norm(exact)


@pytest.mark.parametrize("case", ["nugget", "student"])
def test_sites_without_values_change_nothing(case):
    family, free = MODELS[case]
    z, sites = simulated(family, 37, 2, 1)
    z[np.random.default_rng(1).random(z.shape).argsort(axis=1) >= 6] = np.nan
    assert_agrees_with_the_exact_sum(family, free, z, sites, 800)


@pytest.mark.parametrize("gap", [-12, -5, 3, 6, 12])
@pytest.mark.parametrize("dof", [0, 4])
def test_two_sites_are_right_far_into_the_tails(dof, gap):
    """The second value lies `gap` standard deviations from the first."""
    family = ms.ExtremalT(400, 1, dof) if dof else ms.BrownResnick(100, 1)
    z, sites = np.exp([[0, gap * 0.02**0.5]]), np.array([[0.0], [1.0]])
    assert_agrees_with_the_exact_sum(family, ["range"], z, sites, 4000)


@pytest.mark.parametrize("case", ["rough", "smooth", "weak", "strong", "student", "weak student"])
def test_partitions_follow_the_exact_posterior(case):
    family, size = MODELS[case][0], 1000
    z, sites = simulated(family, 10, 2, 3)
    z[1, :3] = np.nan
    sampler, order = sampler_for(family, [], sites)
    u = np.log(z).take(order, 1)
    repeated = np.tile(u, (size, 1))
    states = sampler.settle(sampler.start(repeated, 0), repeated, 16, 1)
    drawn = states.owners.reshape(size, *u.shape)
    plan = Integration(Rule.single(128, 0), 2)
    exact = exact_partitions(law_at(family, sites[order]), u, plan, 20 * size, 1)
    assert ((drawn == -1) == np.isnan(u)).all()
    shared = [(labels[..., None] == labels[..., None, :]).mean(axis=0) for labels in (drawn, exact)]
    assert np.abs(shared[0] - shared[1]).max() < 4 * 0.5 / np.sqrt(size)


def exact_states(sampler, blocks, rng):
    """Simulate by extremal functions (Dombry, Engelke and Oesting 2016), and keep those."""
    process, size = sampler.process, sampler.size
    matrix, root = (
        stack[0, :size, :size] for stack in (sampler.factors.matrices, sampler.factors.roots)
    )
    u, kept = np.full((blocks, size), -np.inf), [[] for _ in range(blocks)]
    for t in range(size):
        arrivals = rng.standard_exponential(blocks)
        while len(rows := np.flatnonzero(-np.log(arrivals) > u[:, t])):
            field, top = rng.standard_normal((len(rows), size)) @ root.T, -np.log(arrivals[rows])
            if process.has_scales:
                chi = np.sqrt(rng.chisquare(process.dof + 1, len(rows)))
                field += np.outer(chi - field[:, t], matrix[t])
                x = np.c_[field, np.ones(len(rows))] * (np.exp(top / process.dof) / chi)[:, None]
                values = process.dof * np.log(np.maximum(x[:, :-1], 1e-300))
            else:
                values = (top - field[:, t])[:, None] + field - matrix[t]
                x = np.c_[values, np.ones(len(rows))]
            for i in np.flatnonzero((values[:, :t] < u[rows, :t]).all(axis=1)):
                u[rows[i]] = np.maximum(u[rows[i]], values[i])
                kept[rows[i]].append(x[i])
            arrivals[rows] += rng.standard_exponential(len(rows))
    ceilings = process.ceilings(u)
    units = np.exp(-ceilings.levels / process.dof) if process.has_scales else np.ones(blocks)
    functions = [np.array(x).T.copy() * unit for x, unit in zip(kept, units, strict=True)]
    owners = np.array([x[:-1].argmax(axis=1) for x in functions], np.int32)
    return u, States(functions, owners, ceilings.values)


def statistics(sampler, states):
    """By block: the functions, those with one hit, their depth, their roughness and their scale."""
    whitener, out = sampler.factors.whitener, []
    matrix = whitener.below().toarray() + np.diag(whitener.diagonal[0])
    for state, owners, ceilings in zip(*states, strict=True):
        hits = np.bincount(owners)
        x, scales = state[:-1, : len(hits)], state[-1, : len(hits)]
        innovations = (matrix @ x + sampler.factors.offsets[0][:, None])[1:] / scales
        depth, roughness = np.log1p(ceilings[:, None] - x).sum(), (innovations**2 - 1).sum()
        out.append([len(hits), (hits == 1).sum(), depth, roughness, np.log(scales).sum()])
    return np.array(out)


@pytest.mark.parametrize("case", ["rough", "smooth", "student"])
def test_sweeps_leave_exact_simulations_at_200_sites_unchanged_in_law(case):
    rng, blocks = np.random.default_rng(4), 150
    sampler, _ = sampler_for(MODELS[case][0], [], rng.random((200, 2)), 30)
    u, before = exact_states(sampler, blocks, rng)
    for sweeps in (1, 12):
        after = sampler.settle(before, u, sweeps, sweeps)
        assert (after.owners != before.owners).any(axis=1).mean() > 0.5
        changes = statistics(sampler, after) - statistics(sampler, before)
        assert (np.abs(changes.mean(axis=0)) <= 4 * changes.std(axis=0) / np.sqrt(blocks)).all()


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.sampled_from(list(MODELS)), st.integers(2, 50), st.floats(0, 0.9), st.integers(0, 99))
def test_one_function_meets_each_value_and_none_passes_it(case, size, gaps, seed):
    family, free = MODELS[case]
    z, sites = simulated(family, size, 2, seed, gaps)
    found = []
    for workers in (1, 3):
        sampler, order = sampler_for(family, free, sites, 12, workers)
        u = np.log(z).take(order, 1)
        states, means = sampler.run(sampler.start(u, seed), u + 0.1 * u**2, 0, 4, seed, True)
        found.append(np.hstack([means.score, means.in_data]))
    assert np.isfinite(found[0]).all()
    assert (found[0] == found[1]).all()
    assert ((states.owners < 0) == np.isnan(u)).all()
    for state, owners, ceilings in zip(*states, strict=True):
        seen = np.flatnonzero(owners >= 0)
        assert set(owners[seen]) == set(range(owners.max() + 1))
        assert (state[seen, owners[seen]] == ceilings[seen]).all()
        assert (state[:-1, : owners.max() + 1] <= ceilings[:, None]).all()


def test_a_chain_that_runs_out_of_room_ends_as_if_it_had_not(monkeypatch):
    family, free = MODELS["weak"]
    z, sites = simulated(family, 31, 3, 5)
    sampler, order = sampler_for(family, free, sites)
    u = np.log(z).take(order, 1)
    cramped = sampler.start(u, 0)
    monkeypatch.setattr(mcmc, "SPARE_ROOM", 64)
    assert cramped.owners.max() > 16
    assert (sampler.start(u, 0).owners == cramped.owners).all()


def test_a_familys_gradient_beyond_ten_sites_is_that_of_the_exact_sum():
    family = ms.BrownResnick(0.5, 1)
    z, sites = simulated(family, 12, 1, 6)
    z[0, 3] = np.nan
    plan = Integration(Rule.single(256, 0), 2)
    expected = (law_at(family, sites).derivatives(np.log(z), None, plan).in_data - 1) / z
    found = np.asarray(family.logpdf_gradient(z, sites, rng=0))
    assert found * z == pytest.approx(expected * z, abs=0.1, nan_ok=True)
