"""The Monte Carlo error that a window of passes reports."""

from types import SimpleNamespace

import numpy as np
import pytest

from maxstable_cy.inference.elbo import Box
from maxstable_cy.optimize.averaging import Average
from maxstable_cy.optimize.unconstrained import Iteration, UnconstrainedObjective

ROWS, PASSES = 400, 10


def checked(noise, halves):
    """The check of a normal mean, whose scores have this noise by pass and row."""
    u = np.linspace(-3, 3, ROWS)[:, None]
    objective = SimpleNamespace(nobs=ROWS)
    target = UnconstrainedObjective(
        objective, Box(["mean"], np.array([-9.0]), np.array([9.0])), ROWS, 0
    )
    window = Average(target, np.array([[float(ROWS)]]))
    for x, each, half in zip(np.linspace(-0.5, 0.5, PASSES), noise, halves, strict=True):
        window.add(np.array([x]), Iteration(0 * each, u - x + each[:, None], half[:, None]))
    return window.check(True)


def reported(noise):
    return np.sqrt(checked(noise, 0 * noise).result.mc_cov[0, 0])


def test_passes_that_agree_by_luck_do_not_hide_the_noise():
    noise = np.random.default_rng(0).standard_normal((PASSES, ROWS))
    lucky = noise - noise.mean(axis=1, keepdims=True)
    assert reported(lucky) == pytest.approx((PASSES * ROWS) ** -0.5, rel=0.05)


def test_noise_that_the_rows_share_is_counted():
    shared = np.resize([1.0, -1.0], PASSES)
    assert reported(np.outer(shared, np.ones(ROWS))) == pytest.approx((PASSES - 1) ** -0.5)


@pytest.mark.parametrize("correlation", [0, 0.4, 0.95])
def test_two_chains_show_the_error_of_autocorrelated_passes(correlation):
    lags = np.abs(np.subtract.outer(np.arange(PASSES), np.arange(PASSES)))
    cov = correlation**lags
    one, other = np.linalg.cholesky(cov) @ np.random.default_rng(0).normal(size=(2, PASSES, ROWS))
    check = checked((one + other) / 2, (one - other) / 2)
    assert check.result.mc_cov[0, 0] ** 0.5 == pytest.approx(
        (cov.mean() / 2 / ROWS) ** 0.5, rel=0.3
    )
