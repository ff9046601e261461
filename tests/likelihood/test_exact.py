import numpy as np
import pytest
from enumeration import INTEGRATION, ToyLaw, assert_frequencies, partitions_of
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import logsumexp, softmax
from support import reference

from maxstable_cy._kernels.normal.lattice import Rule
from maxstable_cy.families.base import law_at
from maxstable_cy.families.brown_resnick import BrownResnick
from maxstable_cy.laws.logistic import LogisticLaw
from maxstable_cy.likelihood import exact as partitions
from maxstable_cy.likelihood.exact import exact_loglike, exact_partitions, stephenson_tawn
from maxstable_cy.likelihood.weights import Integration

LAW = ToyLaw([0.7, 1.3])


def gappy(seed=0):
    """Rows with 5, 5, 4, 4, 1 and 0 observed sites."""
    u = np.random.default_rng(seed).normal(size=(6, 5))
    u[2, 0] = u[3, 3] = u[4, :2] = u[4, 3:] = u[5] = np.nan
    return u


def enumerate_row(law, row):
    table = partitions_of(row)
    values, scores = map(np.array, zip(*(law.joint(row, line) for line in table), strict=True))
    return table, values, scores


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.integers(0, 1000), st.floats(-3, 3), st.floats(0, 2000))
def test_the_recursion_is_the_sum_over_all_partitions(seed, first, second):
    law, u = ToyLaw([first, second]), gappy(seed)
    value, score = exact_loglike(law, u, INTEGRATION, True)
    for i, row in enumerate(u):
        _, values, scores = enumerate_row(law, row)
        assert_allclose(value[i], logsumexp(values), atol=1e-9)
        assert_allclose(score[i], softmax(values) @ scores, atol=1e-9)


def test_fourteen_sites_agree_with_the_logistic_closed_form():
    u = np.random.default_rng(1).gumbel(size=(2, 16))
    u[0, :2] = u[1, 5:8] = np.nan
    law = LogisticLaw(0.4)
    for ours, closed in zip(
        exact_loglike(law, u, INTEGRATION, True), law.loglike(u, INTEGRATION), strict=True
    ):
        assert_allclose(ours, closed, rtol=1e-11)


def test_fifteen_sites_are_refused_with_a_pointer_to_vi():
    with pytest.raises(ValueError, match=r'row 0 has 15 observed sites.*"vi"'):
        exact_loglike(LAW, np.zeros((1, 15)), INTEGRATION, False)


def test_chunks_and_workers_change_no_number(monkeypatch):
    u = gappy()
    whole = *exact_loglike(LAW, u, INTEGRATION, True), exact_partitions(LAW, u, INTEGRATION, 20, 3)
    monkeypatch.setattr(partitions, "CHUNK_LABELS", 1)
    integration = Integration(INTEGRATION.rule, workers=2)
    split = *exact_loglike(LAW, u, integration, True), exact_partitions(LAW, u, integration, 20, 3)
    for a, b in zip(whole, split, strict=True):
        assert_allclose(a, b, rtol=1e-14)


def test_rows_with_nothing_observed_contribute_nothing():
    u = np.full((2, 3), np.nan)
    value, score = exact_loglike(LAW, u, INTEGRATION, True)
    assert_array_equal(value, np.zeros(2))
    assert_array_equal(score, np.zeros((2, 2)))
    assert (exact_partitions(LAW, u, INTEGRATION, 2, 0) == -1).all()


def test_draws_follow_the_posterior():
    u = gappy()
    draws = exact_partitions(LAW, u, INTEGRATION, 20000, 1)
    for i, row in enumerate(u):
        table, values, _ = enumerate_row(LAW, row)
        assert_frequencies(draws[:, i], table, softmax(values))


def test_a_missing_density_gives_nan_and_no_draws():
    class Holed(ToyLaw):
        def features(self, row, inside):
            return super().features(row, inside) * (np.nan if row[inside].size == 5 else 1)

    law, u = Holed([1, 1]), gappy()
    value, score = exact_loglike(law, u, INTEGRATION, True)
    assert np.isnan(value).tolist() == np.isnan(score[:, 0]).tolist() == [True] * 2 + [False] * 4
    with pytest.raises(ValueError, match="row 0 has no density"):
        exact_partitions(law, u, INTEGRATION, 1, 0)


def test_stephenson_tawn_takes_any_labels_and_ignores_those_at_gaps():
    u = gappy()
    labels = np.random.default_rng(2).choice([0, 7, 2**40], size=u.shape)
    value, score = stephenson_tawn(LAW, u, labels, INTEGRATION, True)
    for i, row in enumerate(u):
        expected = LAW.joint(row, labels[i])
        assert_allclose(value[i], expected[0], atol=1e-12)
        assert_allclose(score[i], expected[1], atol=1e-12)
    assert_array_equal(stephenson_tawn(LAW, u, labels, INTEGRATION, False).value, value)


def test_an_unlabelled_observed_site_is_named():
    labels = np.zeros((6, 5), int)
    labels[1, 2] = -1
    with pytest.raises(ValueError, match="row 1, column 2"):
        stephenson_tawn(LAW, gappy(), labels, INTEGRATION, False)


@pytest.mark.parametrize("case", [c for c in reference("densities") if "partitions" in c])
def test_brown_resnick_densities_are_the_reference_ones(case):
    law = law_at(BrownResnick(**case["params"]), np.array(case["coords"]))
    u, integration = np.log(case["z"]), Integration(Rule.single(4096, 0))
    given_partition = stephenson_tawn(law, u, np.array(case["partitions"]), integration, False)
    close = {"atol": case["tolerance"], "rtol": 0}
    assert_allclose(exact_loglike(law, u, integration, False).value, case["logpdf"], **close)
    assert_allclose(given_partition.value, case["logpdf_given_partition"], **close)
