"""Conditional simulation against closed forms, and its coverage of held-out sites."""

import numpy as np
import pytest
from scipy import stats

import maxstable_cy as ms
from maxstable_cy.families.base import law_at
from maxstable_cy.simulation import conditional

FAMILIES = [
    ms.BrownResnick(2, 1.3),
    ms.BrownResnick(2, 0.6, nugget=0.2),
    ms.ExtremalT(4, 1.2, 3),
    ms.Schlather(3, 1),
    ms.Logistic(0.4),
    ms.Logistic(0.9),
]


def draw(family, sites, given, n, rng):
    """Unit Frechet values at the sites after the given ones."""
    law, u, rng = law_at(family, sites), np.log(given), np.random.default_rng(rng)
    return np.exp(law.simulate_given(u, len(sites) - len(u), n, rng, 1))


def pair_cdf(family, h, z, x):
    """P(Z_2 <= x | Z_1 = z) = -z^2 V_1(z, x) exp(1/z - V(z, x)), and -V_1 = share(z, x) / z^2."""

    def share(a, b):
        if isinstance(family, ms.Logistic):
            return (1 + (a / b) ** (1 / family.theta)) ** (family.theta - 1)
        power = (h / family.range) ** family.smooth
        if isinstance(family, ms.BrownResnick):
            sd = np.sqrt(2 * (power + family.nugget))
            return stats.norm.cdf(sd / 2 + np.log(b / a) / sd)
        rho, dof = np.exp(-power), getattr(family, "dof", 1)
        scale = np.sqrt((1 - rho**2) / (dof + 1))
        return stats.t.cdf((b / a) ** (1 / dof), dof + 1, rho, scale)

    return share(z, x) * np.exp(1 / z - share(z, x) / z - share(x, z) / x)


@pytest.mark.parametrize("family", FAMILIES, ids=repr)
@pytest.mark.parametrize("z", [0.3, 500.0])
def test_given_one_site_each_other_has_the_bivariate_conditional_law(family, z):
    sites = np.array([[0.0], [1.0], [-3.0]])
    out = draw(family, sites, [z], 4000, 0)
    for x, h in zip(out.T, (1, 3), strict=True):
        assert stats.kstest(pair_cdf(family, h, z, x), "uniform").pvalue > 1e-3


@pytest.mark.parametrize("family", FAMILIES, ids=repr)
def test_given_three_sites_the_law_is_the_ratio_of_densities(family):
    sites, given = np.array([[0, 0], [2, 0], [0, 3], [1, 0.5]]), [0.7, 4.0, 1.5]
    u = np.linspace(-3.5, 14, 500)
    rows = np.column_stack([np.tile(given, (len(u), 1)), np.exp(u)])
    density = np.exp(family.logpdf(rows, sites, rng=0, effort=0.02) + u)
    cdf = (density.cumsum() - density / 2) / density.sum()
    out = np.log(draw(family, sites, given, 4000, 1)[:, 0])
    assert stats.kstest(np.interp(out, u, cdf), "uniform").pvalue > 1e-3


@pytest.mark.parametrize("family", FAMILIES[::2], ids=repr)
def test_held_out_sites_rank_uniformly_among_the_draws(family):
    rng = np.random.default_rng(2)
    sites, ranks, errors = rng.uniform(0, 6, (23, 2)), [], []
    for z in family.simulate(sites, 120, rng):
        out, truth = np.log(draw(family, sites, z[:20], 9, rng)), np.log(z[20:])
        joint = np.ptp(out, axis=1) < np.ptp(truth)
        ranks.append([*(out < truth).sum(axis=0), joint.sum()])
        errors.append(out.mean(axis=0) - truth)
    for column in np.transpose(ranks):
        assert stats.chisquare(np.bincount(column, minlength=10)).pvalue > 1e-3
    assert np.std(errors) < 0.9  # unconditional draws, which rank uniformly too, give 1.35


def test_chunks_are_independent_runs(monkeypatch):
    monkeypatch.setattr(conditional, "CHUNK_VALUES", 20)
    out = draw(FAMILIES[0], np.array([[0.0], [1.0]]), [2.0], 2000, 3)[:, 0]
    assert stats.kstest(pair_cdf(FAMILIES[0], 1, 2.0, out), "uniform").pvalue > 1e-3


def test_independent_logistic_sites_stay_unit_frechet():
    out = draw(ms.Logistic(1), np.zeros((5, 1)), [9.0, 50.0], 2000, 4)
    assert stats.kstest(np.exp(-1 / out.ravel()), "uniform").pvalue > 1e-3
