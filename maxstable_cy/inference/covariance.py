"""The parameters that have no standard error, because of a boundary or a flat likelihood.

Near an end of a parameter's range, the unconstrained standard error is the natural one over the
distance to that end. So a boundary shows as a large coordinate with a large standard error.
"""

import numpy as np

from .._base.types import Floats
from ..families.base import is_spatial
from ..optimize.matrices import inverse
from .space import Space

FLAT, FLAT_UNSCALED = 5.0, 5e4
"""Such a standard error says that nothing is known. The second is for a user's unbounded
parameter, whose unit is unknown."""

UNBOUNDED = 1e5
"""A search that may go this far belongs to a parameter with no end."""

OUTER, FAR = 2.5, 4.5
"""Coordinates from which a parameter is within 8% and 1% of an end."""

AT_END, AT_END_NOISY = 0.05, 1.0
"""The distance from the search's limit that counts as none. Noise keeps a FAR coordinate off it."""

NEAR_END, NEAR_END_NOISY, NEAR_END_NOISY_FAR = 10, 3, 0.5
"""Standard errors that put an OUTER coordinate at its end. An optimiser without noise comes within
a tenth of a natural standard error, and a noisy one cannot close the last third."""


def undetermined(
    space: Space, x: Floats, hessian: Floats, opg: Floats, noisy: bool
) -> dict[str, str]:
    """Return the parameters on a boundary or a flat likelihood, each with what to say."""
    far, room = np.abs(x) > FAR, np.minimum(x - space.lower, space.upper - x)
    at_end = room <= np.where(noisy & far, AT_END_NOISY, AT_END)
    inside = np.ix_(~at_end, ~at_end)
    error, bread = np.zeros(len(x)), inverse(hessian[inside])
    error[~at_end] = np.sqrt(np.maximum(np.diag(bread), np.diag(bread @ opg[inside] @ bread)))

    unbounded = space.upper > UNBOUNDED
    interior = ~at_end & (unbounded | (np.abs(x) < OUTER))
    flat = error > np.where(unbounded & (not is_spatial(space.template)), FLAT_UNSCALED, FLAT)
    if "range" in space.names and is_spatial(space.template):
        # Its coordinate may be smooth times its log, which stays finite as both go to 0.
        i = space.names.index("range")
        slopes = space.jacobian(x)[i, ~at_end] / space.natural(x)[i]
        flat[i] |= slopes @ bread @ slopes > FLAT**2
    near_end = error > (np.where(far, NEAR_END_NOISY_FAR, NEAR_END_NOISY) if noisy else NEAR_END)
    found = {}
    for i, (name, value) in enumerate(zip(space.names, space.natural(x), strict=True)):
        if interior[i] and flat[i]:
            found[name] = f"the likelihood is flat in {name}"
        elif not interior[i] and (at_end[i] or near_end[i]):
            found[name] = f"{name} = {value:.4g} is at or near the boundary of its range"
    return found
