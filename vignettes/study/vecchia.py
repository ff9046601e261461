"""How far Vecchia's approximation moves a saved Brown-Resnick fit, in standard errors.

Two fits, with and without it, would differ by less than their Monte Carlo errors. So the gap
between the two log-likelihoods is measured, by path sampling with the trapezoid rule (Gelman and
Meng 1998). Its slope, times the inverse curvature, is the shift. Reweighting one model's chains
would be cheaper, but is biased where blocks have many functions.
docs/math/gibbs.md has the results.
"""

import argparse
from pathlib import Path

import numpy as np

import maxstable_cy as ms
from maxstable_cy.gaussian.sparse import NEIGHBOURS, Graph, SparseFactors
from maxstable_cy.inference.fitting import Problem
from maxstable_cy.likelihood.exponent import BATCHES, sparse_exponent
from maxstable_cy.likelihood.mcmc import Sampler, States
from maxstable_cy.results.results import record_of

STEP = 0.4  # of a central difference, on the unconstrained scale
CHAINS, DRAWS, SWEEPS_A_DRAW, EXPONENT_DRAWS = 2, 40, 4, 40_000


def log_intensities(factors: SparseFactors, states: States) -> np.ndarray:
    """Sum each chain's functions' log intensities, without the terms that both models share."""
    whitener = factors.whitener
    matrix = whitener.below().toarray() + np.diag(whitener.diagonal[0])
    sums = []
    for functions, owners in zip(states.functions, states.owners, strict=True):
        x = functions[:-1, : owners.max() + 1]
        innovations = (matrix @ x + factors.offsets[0][:, None])[1:]
        sums.append(x.shape[1] * np.log(whitener.diagonal[0]).sum() - np.sum(innovations**2) / 2)
    return np.array(sums)


def mean_log_ratios(
    sampler: Sampler, exact: SparseFactors, sparse: SparseFactors, u: np.ndarray, key: int
) -> np.ndarray:
    """Average the log of the exact intensity over the sparse one, as (chain, block)."""
    repeated = np.tile(u, (CHAINS, 1))
    states, ratios = sampler.start(repeated, key), []
    for draw in range(DRAWS):
        states = sampler.settle(states, repeated, SWEEPS_A_DRAW, key + 1 + draw)
        ratios.append(log_intensities(exact, states) - log_intensities(sparse, states))
    return np.mean(ratios, axis=0).reshape(CHAINS, -1)


def gap(problem: Problem, x: np.ndarray, key: int) -> tuple[float, float]:
    """Return the exact log-likelihood less the approximate one, and its Monte Carlo variance."""
    space = problem.space
    process = space.law(space.natural(x)).process
    graphs = [Graph(space.sites, neighbours) for neighbours in (None, NEIGHBOURS)]
    samplers = [Sampler(process, graph, 1) for graph in graphs]
    exact, sparse = (sampler.factors for sampler in samplers)
    u = problem.u.take(graphs[0].order, 1)
    by_chain = np.mean([mean_log_ratios(s, exact, sparse, u, key) for s in samplers], axis=0)
    exponents = [  # the same key gives both models the same normal draws
        sparse_exponent(factors, u, EXPONENT_DRAWS, key, False, 1)[0][..., 0].sum(axis=1)
        for factors in (exact, sparse)
    ]
    change = exponents[0] - exponents[1]
    variance = by_chain.var(axis=0, ddof=1).sum() / CHAINS + change.var(ddof=1) / BATCHES
    return by_chain.mean(axis=0).sum() - change.mean(), variance


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fit", type=Path, help="a full-likelihood fit, from Results.save")
    res = ms.load(parser.parse_args().fit)
    fitted = record_of(res)
    problem, x = fitted.model.problem, fitted.fit.result.x
    eigenvalues, axes = np.linalg.eigh(fitted.information[1])
    points = [x + step * axis for axis in axes.T for step in (-STEP, STEP)]
    keys = range(0, len(points) * (DRAWS + 1), DRAWS + 1)
    gaps = [gap(problem, point, key) for point, key in zip(points, keys, strict=True)]
    ends = np.reshape(gaps, (len(x), 2, 2))
    slopes, variances = (ends[:, 1, 0] - ends[:, 0, 0]) / (2 * STEP), ends[..., 1].sum(axis=1)
    moves = problem.space.jacobian(x) @ (axes / eigenvalues) / res.bse.to_numpy()[:, None]
    errors = np.sqrt(moves**2 @ variances) / (2 * STEP)
    print("Gaps in the log-likelihood:", ends[..., 0].round(2).ravel())
    for name, shift, error in zip(res.params.index, moves @ slopes, errors, strict=True):
        print(f"{name}: the exact estimate lies {shift:+.3f} ({error:.3f}) standard errors away")


if __name__ == "__main__":
    main()
