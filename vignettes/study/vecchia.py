"""How far Vecchia's approximation moves a saved Brown-Resnick fit, in standard errors.

Two fits, with and without it, would differ by less than their Monte Carlo errors. So the gap
between the two log-likelihoods is measured, by reweighting the approximate model's chains to the
exact one. Its slope, times the inverse curvature, is the shift. docs/math/gibbs.md has the results.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.special import logsumexp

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


def gap(problem: Problem, x: np.ndarray, key: int) -> tuple[float, float]:
    """Return the exact log-likelihood less the approximate one, and its Monte Carlo variance."""
    space = problem.space
    process, graph = space.law(space.natural(x)).process, Graph(space.sites, NEIGHBOURS)
    sampler, exact = Sampler(process, graph, 1), SparseFactors(process, Graph(space.sites, None), 1)
    u = problem.u.take(graph.order, 1)
    repeated = np.tile(u, (CHAINS, 1))
    states, log_weights = sampler.settle(sampler.start(repeated, key), repeated, 32, key + 1), []
    for draw in range(DRAWS):
        states = sampler.settle(states, repeated, SWEEPS_A_DRAW, key + 2 + draw)
        log_weights.append(
            log_intensities(exact, states) - log_intensities(sampler.factors, states)
        )
    by_chain = (logsumexp(log_weights, axis=0) - np.log(DRAWS)).reshape(CHAINS, -1)
    sums = logsumexp(by_chain, axis=0) - np.log(CHAINS)
    exponents = [  # the same key gives both models the same normal draws
        sparse_exponent(factors, u, EXPONENT_DRAWS, key, False, 1)[0][..., 0].sum(axis=1)
        for factors in (exact, sampler.factors)
    ]
    change = exponents[0] - exponents[1]
    variance = by_chain.var(axis=0, ddof=1).sum() / CHAINS + change.var(ddof=1) / BATCHES
    return sums.sum() - change.mean(), variance


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fit", type=Path, help="a full-likelihood fit, from Results.save")
    res = ms.load(parser.parse_args().fit)
    fitted = record_of(res)
    problem, x = fitted.model.problem, fitted.fit.result.x
    eigenvalues, axes = np.linalg.eigh(fitted.information[1])
    ends = np.array([[gap(problem, x + h * axis, 0) for h in (-STEP, STEP)] for axis in axes.T])
    slopes, variances = (ends[:, 1, 0] - ends[:, 0, 0]) / (2 * STEP), ends[..., 1].sum(axis=1)
    moves = problem.space.jacobian(x) @ (axes / eigenvalues) / res.bse.to_numpy()[:, None]
    errors = np.sqrt(moves**2 @ variances) / (2 * STEP)
    print("Gaps in the log-likelihood:", ends[..., 0].round(2).ravel())
    for name, shift, error in zip(res.params.index, moves @ slopes, errors, strict=True):
        print(f"{name}: the exact estimate lies {shift:+.3f} ({error:.3f}) standard errors away")


if __name__ == "__main__":
    main()
