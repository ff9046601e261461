"""Vecchia's factors against dense algebra and finite differences."""

from dataclasses import replace

import numpy as np
import pytest
from support import CASES

import maxstable_cy as ms
from maxstable_cy.families.base import law_at
from maxstable_cy.gaussian.process import NoDensity
from maxstable_cy.gaussian.sparse import Graph, SparseFactors
from maxstable_cy.likelihood.exponent import sparse_exponent

SITES = np.random.default_rng(0).random((45, 2))


def factors_of(family, free, neighbours, sites=SITES):
    return SparseFactors(law_at(family, sites, free).process, Graph(sites, neighbours), 2)


@pytest.mark.parametrize("case", CASES)
def test_the_implied_matrix_nears_the_models_as_neighbours_are_added(case):
    exact = factors_of(*CASES[case], None).matrices[0, :45, :45]
    errors = [
        np.abs(factors_of(*CASES[case], count).matrices[0, :45, :45] - exact).mean()
        for count in (4, 20, 43)
    ]
    assert errors[0] > errors[1] > errors[2]
    assert errors[2] < 1e-4


@pytest.mark.parametrize("case", ["nugget", "student"])
def test_the_whitener_the_root_and_the_matrix_describe_one_field(case):
    factors = factors_of(*CASES[case], 6)
    whitener, inner = factors.whitener, slice(factors.whitener.first, 45)
    a, root = whitener.below().toarray() + np.diag(whitener.diagonal[0]), factors.roots[0]
    cov = factors.process.covariances(factors.matrices[0])
    assert a[inner, inner] @ root[inner, inner] == pytest.approx(np.eye(45)[inner, inner], abs=1e-9)
    assert (root @ root.T)[inner, inner] == pytest.approx(cov[inner, inner], abs=1e-9)
    assert np.diag(factors.matrices[0])[:45] == pytest.approx(factors.process.diagonal, abs=1e-12)


@pytest.mark.parametrize("case", ["nugget", "student", "schlather"])
def test_derivatives_are_finite_differences(case):
    family, free = CASES[case]
    u = np.random.default_rng(1).gumbel(size=(2, 45))

    def arrays(family):
        found = factors_of(family, free, 6)
        exponent = sparse_exponent(found, u, 256, 0, False, 1)[0].mean(axis=0).T
        whitener, dense = found.whitener, (found.roots[:, :45, :45], found.matrices[:, :45, :45])
        return whitener.values, whitener.diagonal, found.offsets, *dense, exponent

    for layer, name in enumerate((name for name in free if name != "dof"), 1):
        ends = [replace(family, **{name: getattr(family, name) + h}) for h in (1e-6, -1e-6)]
        for stack, above, below in zip(arrays(family), *map(arrays, ends), strict=True):
            assert stack[layer] == pytest.approx((above[0] - below[0]) / 2e-6, rel=1e-4, abs=1e-5)


def test_a_singular_field_has_no_density():
    sites = np.r_[SITES, SITES[-1:] + 1e-11]
    with pytest.raises(NoDensity):
        factors_of(ms.BrownResnick(1, 1.9), [], 6, sites)
