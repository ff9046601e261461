"""The judgement of whether two chains mix, and the restarts that follow from it."""

import numpy as np
import pytest
from support import simulated

import maxstable_cy as ms
from maxstable_cy.gaussian import sparse
from maxstable_cy.objectives.mixing import Mixing, fragmentation
from maxstable_cy.objectives.sequential_bound import SequentialBound

PASSES, ROWS = 12, 100


def followed(correlation, trend=0.0):
    lags = np.abs(np.subtract.outer(np.arange(PASSES), np.arange(PASSES)))
    noise = np.random.default_rng(0).normal(size=(2, PASSES, ROWS))
    mixing = Mixing(ROWS)
    for i, pair in enumerate((np.linalg.cholesky(correlation**lags) @ noise).swapaxes(0, 1)):
        for rows in np.array_split(np.arange(ROWS), 3):
            mixing.add(rows, *(pair[:, rows] + trend * i))
    return mixing


@pytest.mark.parametrize(("correlation", "slow"), [(0, False), (0.4, False), (0.9, True)])
def test_autocorrelated_chains_are_slow_and_do_not_drift(correlation, slow):
    mixing = followed(correlation)
    assert (mixing.passes, mixing.is_slow(), mixing.drifts()) == (PASSES, slow, False)


def test_a_trend_that_both_chains_share_is_a_drift():
    assert followed(0.9, trend=0.05).drifts()


def test_fragmentation_ignores_gaps():
    owners = np.array([[0, 0, 0, 1], [-1, 0, 1, -1], [-1, -1, -1, -1]])
    assert fragmentation(owners) == pytest.approx(np.log([8, 4, 1]))


def test_a_fit_that_keeps_restarting_its_chains_finds_the_exact_maximum(monkeypatch):
    restarts, restart = [], SequentialBound._restart
    monkeypatch.setattr(sparse, "EXACT_SITES", 0)
    monkeypatch.setattr(Mixing, "is_slow", lambda self: self.passes == 10)
    monkeypatch.setattr(
        SequentialBound, "_restart", lambda *given: restarts.append(restart(*given))
    )
    model = ms.MaxStable(*simulated(ms.BrownResnick(0.5, 1), 8, 30, 0), margins="frechet")
    res, exact = model.fit("vi", samples=32, tol=0.05, rng=0), model.fit("exact", rng=0)
    assert len(restarts) > 2
    assert (np.abs(res.params - exact.params) < 0.2 * exact.bse).all()
