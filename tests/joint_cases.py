"""Models for the tests and benchmarks of the joint fit."""

import numpy as np
import pandas as pd

import maxstable_cy as ms

SURFACES = ms.SpatialGEV("x", "y")
"""The formulas that are right for `with_margins`."""


def with_margins(family, sites, blocks, seed, gaps=0.0):
    """Maxima with loc 25 + 5x, scale 8 + 2y and shape 0.1, their partitions, and a covariate."""
    rng = np.random.default_rng(seed)
    coords = pd.DataFrame(rng.random((sites, 2)), columns=["x", "y"])
    z, labels = family.simulate(coords, blocks, rng=rng, return_partitions=True)
    x, y = coords.to_numpy().T
    values = 25 + 5 * x + (8 + 2 * y) * (z**0.1 - 1) / 0.1
    values[rng.random(z.shape) < gaps] = np.nan
    warming = {"warming": np.linspace(0, 1, blocks)}
    return ms.Maxima(values, coords, partitions=labels, block_covariates=warming)


def reference_model(case):
    """The model of a case of reference/joint.json."""
    data = ms.Maxima(
        np.array(case["y"], float),
        pd.DataFrame(case["coords"], columns=["x", "y"]),
        covariates=pd.DataFrame(case["site_covariates"]),
        block_covariates=case["time_covariates"] or None,
    )
    loc, scale = (" + warming" * (f"tempCoeff{k}1" in case["estimates"]) for k in ("Loc", "Scale"))
    family = "brown-resnick" if case["cov_mod"] == "brown" else "extremal-t"
    return ms.MaxStable(
        data, family=family, margins=ms.SpatialGEV("x + y + alt" + loc, "x" + scale)
    )


def in_reference_order(res, column):
    """The estimates or the errors of a joint fit, under SpatialExtremes' names."""
    out = (res.params if column == "estimate" else res.bse).rename({"dof": "DoF"}).to_dict()
    order = {
        "loc": ["Intercept", "x", "y", "alt"],
        "scale": ["Intercept", "x"],
        "shape": ["Intercept"],
    }
    for (parameter, term), value in res.margins.coefficients[column].items():
        if term == "warming":
            out[f"tempCoeff{parameter.title()}1"] = value
        else:
            out[f"{parameter}Coeff{order[parameter].index(term) + 1}"] = value
    return pd.Series(out).sort_index()
