"""Weights in the pairwise likelihood."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist, squareform
from support import simulated

import maxstable_cy as ms
from maxstable_cy.families.base import law_at

Z, COORDS = simulated(ms.BrownResnick(0.5, 1), 5, 30, 0, gaps=0.1)
NAMES = list("abcde")
MODEL = ms.MaxStable(pd.DataFrame(Z, columns=NAMES), COORDS, margins="frechet")
WEIGHTS = np.array([0, 2, 0.5, 1, 0, 3, 0.1, 1, 0.7, 0.2])
PAIRS = np.column_stack(np.triu_indices(5, 1)).astype(np.int32)


@pytest.mark.simd
@pytest.mark.parametrize(
    "family", [ms.BrownResnick(0.5, 1), ms.ExtremalT(0.5, 1, 3), ms.Logistic(0.6)], ids=repr
)
@settings(derandomize=True, deadline=None, max_examples=10)
@given(weights=st.lists(st.floats(0, 1e3), min_size=10, max_size=10).map(np.array))
def test_the_value_and_both_gradients_are_weighted_sums_over_single_pairs(family, weights):
    law = law_at(
        family, COORDS, [name for name in ("range", "dof", "theta") if name in vars(family)]
    )

    def terms(pairs, weights=None):
        in_data = np.zeros(Z.shape)
        return np.column_stack([*law.pairwise(np.log(Z), pairs, 1, in_data, weights), in_data])

    expected = sum(weight * terms(pair[None]) for pair, weight in zip(PAIRS, weights, strict=True))
    np.testing.assert_allclose(terms(PAIRS, weights), expected, 1e-10, 1e-9)


def test_a_table_is_matched_by_name_and_its_diagonal_is_ignored():
    table = pd.DataFrame(squareform(WEIGHTS), NAMES, NAMES).mask(np.eye(5, dtype=bool))
    expected = MODEL.loglike([0.5, 1], "pairwise", weights=WEIGHTS)
    for weights in (table.to_numpy(), table.loc[list("cabed"), list("edcba")]):
        assert MODEL.loglike([0.5, 1], "pairwise", weights=weights) == expected


def test_a_cutoff_is_a_weight_of_zero_beyond_it():
    both = MODEL.fit("pairwise", cutoff=0.8, weights=WEIGHTS)
    alone = MODEL.fit("pairwise", weights=WEIGHTS * (pdist(COORDS) <= 0.8))
    assert both.llf == alone.llf != MODEL.fit("pairwise", weights=WEIGHTS).llf
    assert len(ms.compare(both, alone)) == 2
    with pytest.raises(ValueError, match="same cutoff and weights"):
        ms.compare(both, MODEL.fit("pairwise", cutoff=0.8))


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_the_unit_of_the_weights_changes_no_estimate_or_error(factor):
    plain, scaled = (MODEL.fit("pairwise", weights=WEIGHTS * k) for k in (1, factor))
    assert scaled.converged
    np.testing.assert_allclose([scaled.params, scaled.bse], [plain.params, plain.bse], 1e-3)
    assert [scaled.llf / factor, scaled.tic / factor] == pytest.approx([plain.llf, plain.tic])


def test_a_saved_fit_keeps_its_weights(tmp_path):
    res = MODEL.fit("pairwise", weights=WEIGHTS)
    res.save(tmp_path / "fit.json")
    back = ms.load(tmp_path / "fit.json")
    assert back.bootstrap(2, rng=0).params.equals(res.bootstrap(2, rng=0).params)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"weights": np.ones(9)}, "5 by 5 table, or a vector over the 10 pairs"),
        ({"weights": -WEIGHTS}, "not negative.*'a', 'c'"),
        ({"weights": WEIGHTS * np.nan}, "finite"),
        ({"weights": 0 * WEIGHTS}, "leaves no pair"),
        ({"weights": np.triu(np.ones((5, 5)))}, "symmetric"),
        ({"weights": pd.DataFrame(np.ones((5, 5)), list("abcdx"))}, "row for the site 'e'"),
        ({"weights": pdist(COORDS) > 0.7, "cutoff": 0.7}, "has the weight 0"),
        ({"weights": WEIGHTS, "method": "exact"}, "weights belongs to method='pairwise'"),
    ],
)
def test_bad_weights_are_refused_with_their_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        MODEL.fit(**{"method": "pairwise"} | options)
