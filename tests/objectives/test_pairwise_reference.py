"""Pairwise fits against SpatialExtremes' recorded ones, and why the standard errors differ."""

import numpy as np
import pytest
from support import reference

import maxstable_cy as ms
from maxstable_cy.objectives.likelihoods import Pairwise, pairs_within

each_case = pytest.mark.parametrize("case", reference("pairwise"), ids=lambda case: case["cov_mod"])


def model_of(case):
    name, fixed = case["cov_mod"], case["fixed"] or {}
    if name in ("brown", "gauss"):
        family = ms.BrownResnick() if name == "brown" else ms.Smith()
    else:
        kind = ms.ExtremalT if name.startswith("t") else ms.Schlather
        family = kind(correlation=name.removeprefix("t"), **fixed)
    return ms.MaxStable(np.array(case["z"], float), case["coords"], family, "frechet")


def recorded(case, what, model):
    return np.array([case[what][name.replace("dof", "DoF")] for name in model.param_names])


def slopes(function, at, step):
    """Central differences, along a new last axis."""
    moves = np.diag(step * at)
    return np.stack([(function(at + h) - function(at - h)) / (2 * h.sum()) for h in moves], -1)


def scores(model, params):
    """Blocks by pairs by parameters, NaN where the pair is not observed."""
    u, law = model._record.problem.u, model._record.problem.space.law
    pairs, rows = pairs_within(u, None, None), np.arange(len(u))
    terms = [Pairwise(law, u, 1, pair[None])(params, rows, 0).score for pair in pairs]
    return np.where(np.isnan(u[:, pairs]).any(2)[..., None], np.nan, np.stack(terms, 1))


def sandwich(hessian, outer, llf):
    """Standard errors and TIC."""
    bread = np.linalg.inv(hessian)
    return np.sqrt(np.diag(bread @ outer @ bread)), -2 * llf + 2 * np.trace(bread @ outer)


@each_case
def test_the_likelihood_and_its_maximum_are_spatialextremes(case):
    model = model_of(case)
    theirs, res = recorded(case, "estimates", model), model.fit("pairwise")
    assert model.loglike(theirs, "pairwise") == pytest.approx(case["pairwise_loglike"], rel=1e-6)
    assert res.converged
    assert res.llf >= case["pairwise_loglike"] - 1e-8  # both searches stop about this near
    assert (abs(res.params - theirs) < 0.05 * recorded(case, "std_err", model)).all()


@each_case
def test_spatialextremes_takes_the_variance_of_pair_scores_for_the_hessian(case):
    model = model_of(case)
    terms = scores(model, recorded(case, "estimates", model))
    blocks, pairs, _ = terms.shape
    observed = terms[~np.isnan(terms[..., 0])]
    hessian = blocks * pairs * np.atleast_2d(np.cov(observed.T))
    outer = blocks * np.atleast_2d(np.cov(np.nansum(terms, 1).T))
    errors, tic = sandwich(hessian, outer, case["pairwise_loglike"])
    np.testing.assert_allclose(errors, recorded(case, "std_err", model), 1e-4)
    assert tic == pytest.approx(case["tic"], abs=1e-3)


@each_case
def test_ours_is_the_sandwich_with_the_true_hessian(case):
    model = model_of(case)
    res = model.fit("pairwise")
    at = res.params.to_numpy()

    def gradient(values):
        return slopes(lambda params: model.loglike(params, "pairwise"), values, 3e-4)

    by_block = np.nansum(scores(model, at), 1)
    errors, tic = sandwich(-slopes(gradient, at, 3e-4), by_block.T @ by_block, res.llf)
    np.testing.assert_allclose(res.bse, errors, 5e-3)
    assert res.tic == pytest.approx(tic, abs=0.1)
