"""Brute force over partitions, for checking the code that avoids it."""

from collections import Counter

import numpy as np
from scipy import stats

from maxstable_cy._base.types import Estimate
from maxstable_cy._kernels.normal.lattice import Rule
from maxstable_cy.laws.base import Law
from maxstable_cy.likelihood.weights import Integration

INTEGRATION = Integration(Rule.single(128, 0))


def all_partitions(count):
    """Every partition of `count` items, with labels in order of first appearance."""
    lines = [[]]
    for _ in range(count):
        lines = [[*line, label] for line in lines for label in range(max(line, default=-1) + 2)]
    return np.array(lines, dtype=int)


def partitions_of(row):
    """Every partition of the observed sites of a row, -1 at its gaps."""
    observed = ~np.isnan(row)
    lines = all_partitions(observed.sum())
    table = np.full((len(lines), len(row)), -1)
    table[:, observed] = lines
    return table


def assert_frequencies(draws, partitions, probabilities):
    """A chi-squared test at level 1e-4, with the rare partitions pooled."""
    seen = Counter(map(tuple, draws.tolist()))
    counts = np.array([seen[tuple(line)] for line in partitions.tolist()])
    assert counts.sum() == len(draws)
    expected = probabilities * len(draws)
    common = expected >= 5
    statistic = ((counts - expected)[common] ** 2 / expected[common]).sum()
    statistic += (counts - expected)[~common].sum() ** 2 / max(expected[~common].sum(), 1)
    assert stats.chi2.sf(statistic, common.sum()) > 1e-4


class ToyLaw(Law):
    """Made-up weights with no symmetry, whose logs are linear in two parameters."""

    def __init__(self, params):
        self.params = np.asarray(params, dtype=float)

    def features(self, row, inside):
        return np.array([np.sin(row[inside].sum()), -np.ptp(row[inside]) - 0.5])

    def joint(self, row, labels):
        """The Stephenson-Tawn log-density and its score."""
        total = np.zeros(2)
        for label in set(labels[~np.isnan(row)]):
            total += self.features(row, (labels == label) & ~np.isnan(row))
        value, score = total @ self.params, total
        for site in np.flatnonzero(~np.isnan(row)):
            single = self.features(row, [site])
            term = np.exp(single @ self.params + row[site])
            value, score = value - term, score - term * single
        return value, score

    def log_weights(self, u, table, subsets, integration, gradient):
        score = np.zeros((len(subsets), 2))
        for i, (row, line, label, size) in enumerate(subsets):
            assert (table[line] == label).sum() == size
            assert ((table[line] < 0) == np.isnan(u[row])).all()
            score[i] = self.features(u[row], table[line] == label)
        return Estimate(score @ self.params, score if gradient else score[:0])
