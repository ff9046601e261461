"""From curvature and scores to standard errors, and the parameters that have none."""

import numpy as np

from .._base.types import Floats
from ..optimize.unconstrained import inverse, principal
from .space import Space

FEW_BLOCKS = 100
FLAT = 5.0  # a standard error on the unconstrained scale that says nothing is known


def sandwich(
    hessian: Floats, outer: Floats, nobs: int, likelihood: bool, rough: bool = False
) -> Floats:
    """H^-1 J H^-1.

    With few blocks J is poor, so a likelihood's is raised to H in each direction where it is less.
    So is one that is still `rough` with Monte Carlo noise.
    """
    strengths, axes = principal(hessian)
    root = axes / np.sqrt(strengths)
    ratios, turn = np.linalg.eigh(root.T @ outer @ root)
    if likelihood:
        ratios = ratios * nobs / max(nobs - 1, 1)
    ratios = np.maximum(
        ratios, 1 if likelihood and (rough or nobs < FEW_BLOCKS) else 0.1 * likelihood
    )
    return (root @ turn * ratios) @ (root @ turn).T


def undetermined(
    space: Space, x: Floats, hessian: Floats, outer: Floats, noisy: bool
) -> dict[str, str]:
    """The parameters that lie on a boundary or on a flat likelihood, each with what to say.

    Near an end of a parameter's range, the unconstrained standard error is the natural one over
    the distance to that end. A `noisy` optimiser cannot close the last third of a standard error.
    """
    room = np.minimum(x - space.lower, space.upper - x)
    at_end = room <= np.where(noisy & (np.abs(x) > 4.5), 1, 0.05)
    inside = np.ix_(~at_end, ~at_end)
    spread, bread = np.zeros(len(x)), inverse(hessian[inside])
    spread[~at_end] = np.sqrt(np.maximum(np.diag(bread), np.diag(bread @ outer[inside] @ bread)))
    found = {}
    for i, (name, value) in enumerate(zip(space.names, space.natural(x), strict=True)):
        unbounded = space.upper[i] > 1e5
        if not at_end[i] and (unbounded or abs(x[i]) < 2.5):
            unscaled = unbounded and not space.template._spatial
            if spread[i] > FLAT * (1e4 if unscaled else 1):
                found[name] = f"the likelihood is flat in {name}"
        elif at_end[i] or spread[i] > (10 if not noisy else 3 if abs(x[i]) < 4.5 else 0.5):
            found[name] = f"{name} = {value:.4g} is at or near the boundary of its range"
    return found
