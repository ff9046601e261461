"""A GEV regression over blocks and sites: from its coefficients to the likelihood's derivatives.

Four linear predictors give the law of block i at site j: loc = eta_0 exp(eta_3), scale = eta_1
exp(eta_3) or exp(eta_1 + eta_3), and shape = eta_2. Each is a sum of components, and a component
is a regressor times a *local* coefficient of the site. A site's likelihood depends on its m local
coefficients alone, so its derivatives are small. Each local coefficient is in turn a combination of
*shared* coefficients, plus perhaps one that is the site's *own*.

A coefficient vector holds the shared coefficients, and then each site's own, site by site.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._base.types import Floats
from .. import gev

LOC, SCALE, SHAPE, FACTOR = range(4)
PREDICTORS = (*gev.PARAMETERS, "factor")


@dataclass(frozen=True)
class Component:
    """One local coefficient, and what it multiplies.

    Attributes
    ----------
    predictor : int
        LOC, SCALE, SHAPE or FACTOR.
    regressor : ndarray or None
        Blocks by sites. None stands for 1, and makes the component its predictor's level.
    basis : ndarray
        Sites by this component's shared coefficients, of which there may be none.
    own : ndarray or None
        If sites have their own coefficients: 1 at each site, or 0 at a site of reference.
    """

    predictor: int
    regressor: Floats | None
    basis: Floats
    own: Floats | None = None


class Regression:
    """Components at some blocks and places. The first three or four are the predictors' levels.

    Attributes
    ----------
    slices : list of slice
        Where each component's shared coefficients lie in a coefficient vector.
    shared, size : int
        The number of shared coefficients, and of all.
    owned : list of int
        The q components that have own coefficients.
    own_map : ndarray
        (sites, m, q), from a site's own coefficients to its local ones.
    """

    def __init__(self, components: Sequence[Component], log_scale: bool) -> None:
        self.components, self.log_scale = tuple(components), log_scale
        self.sites = len(components[0].basis)
        ends = np.cumsum([0, *(component.basis.shape[1] for component in components)]).tolist()
        self.slices = [slice(ends[a], ends[a + 1]) for a in range(len(components))]
        self.owned = [a for a, component in enumerate(components) if component.own is not None]
        self.own_map = np.zeros((self.sites, len(components), len(self.owned)))
        for k, a in enumerate(self.owned):
            self.own_map[:, a, k] = components[a].own
        self.shared: int = ends[-1]
        self.size = self.shared + self.sites * len(self.owned)
        self.has_factor = any(component.predictor == FACTOR for component in components)

    def own_slice(self, component: int) -> slice:
        """Where the sites' own coefficients of a component lie in a coefficient vector."""
        return slice(self.shared + self.owned.index(component), self.size, len(self.owned))

    def shared_part(self, vector: Floats) -> Floats:
        """What the shared coefficients add to the local ones: (size, ...) to (sites, m, ...)."""
        parts = zip(self.components, self.slices, strict=True)
        return np.stack([component.basis @ vector[at] for component, at in parts], axis=1)

    def local(self, vector: Floats) -> Floats:
        """The local coefficients: (size, ...) to (sites, m, ...)."""
        own = vector[self.shared :].reshape(self.sites, len(self.owned), *vector.shape[1:])
        return self.shared_part(vector) + np.einsum("jaq,jq...->ja...", self.own_map, own)

    def gather_shared(self, local: Floats) -> Floats:
        """The transpose of `shared_part`: (sites, m, ...) to (shared, ...)."""
        return np.concatenate([c.basis.T @ local[:, a] for a, c in enumerate(self.components)])

    def gather(self, local: Floats) -> Floats:
        """The transpose of `local`, which takes local gradients to those of the whole vector."""
        own = np.einsum("jaq,ja...->jq...", self.own_map, local)
        own = own.reshape(self.size - self.shared, *local.shape[2:])
        return np.concatenate([self.gather_shared(local), own])

    def gather_matrix(self, local: Floats) -> Floats:
        """The sum over sites of B' local B, with B a site's map from the shared coefficients."""
        total = np.empty((self.shared, self.shared))
        for a, first in enumerate(self.components):
            for b, second in enumerate(self.components[: a + 1]):
                block = first.basis.T @ (local[:, a, b, None] * second.basis)
                total[self.slices[a], self.slices[b]] = block
                total[self.slices[b], self.slices[a]] = block.T
        return total

    def local_matrix(self, shared: Floats) -> Floats:
        """B shared B' at each site, (sites, m, m), for a symmetric matrix."""
        local = np.empty((self.sites, len(self.components), len(self.components)))
        for a, first in enumerate(self.components):
            for b, second in enumerate(self.components[: a + 1]):
                half = first.basis @ shared[self.slices[a], self.slices[b]]
                local[:, a, b] = local[:, b, a] = np.einsum("jp,jp->j", half, second.basis)
        return local

    def regressors(self) -> Floats:
        """The derivatives of the predictors in the local coefficients: (blocks, sites, 4, m).

        Here and below, the axis of blocks has length 1 if nothing changes with the block.
        """
        varying = [c.regressor for c in self.components if c.regressor is not None]
        table = np.zeros((len(varying[0]) if varying else 1, self.sites, 4, len(self.components)))
        for a, component in enumerate(self.components):
            regressor = 1.0 if component.regressor is None else component.regressor
            table[:, :, component.predictor, a] = regressor
        return table

    def _predictors(self, local: Floats) -> list[Floats]:
        eta = [np.zeros((1, self.sites))] * 4
        for a, component in enumerate(self.components):
            regressor = 1.0 if component.regressor is None else component.regressor
            eta[component.predictor] = eta[component.predictor] + regressor * local[:, a]
        return eta

    @np.errstate(over="ignore", invalid="ignore")
    def params(self, local: Floats) -> Floats:
        """The loc, scale and shape: (blocks, sites, 3)."""
        loc, scale, shape, factor = self._predictors(local)
        scale = np.exp(scale + factor) if self.log_scale else scale * np.exp(factor)
        return np.stack(np.broadcast_arrays(loc * np.exp(factor), scale, shape), axis=-1)

    def jacobian(self, local: Floats) -> Floats:
        """The derivatives of `params` in the local coefficients: (blocks, sites, 3, m)."""
        params, regressors = self.params(local), self.regressors()
        factor = np.exp(self._predictors(local)[FACTOR])
        jacobian = regressors[:, :, :3].copy()
        jacobian[:, :, LOC] *= factor[..., None]
        jacobian[:, :, SCALE] *= (params[..., SCALE] if self.log_scale else factor)[..., None]
        if self.has_factor:
            jacobian[:, :, :2] += params[..., :2, None] * regressors[:, :, FACTOR, None]
        return jacobian

    def derivatives(self, x: Floats, local: Floats) -> tuple[Floats, Floats]:
        """Each value's score, (blocks, sites, m), and each site's information, (sites, m, m)."""
        params, jacobian = self.params(local), self.jacobian(local)
        scores, information = gev.pointwise_derivatives(x, params)
        local_scores = np.einsum("...p,...pa->...a", scores, jacobian)
        if len(params) == 1:
            scores, information = scores.sum(axis=0)[None], information.sum(axis=0)[None]
        total = _summed_outer(jacobian, information @ jacobian)

        # What remains is the score times the second derivatives of loc and scale.
        if self.log_scale:
            slope = jacobian[:, :, SCALE]
            weight = scores[..., SCALE, None] / params[..., SCALE, None]
            total -= _summed_outer(weight * slope, slope)
        if self.has_factor:
            linear = slice(0, 1 if self.log_scale else 2)
            factor = self.regressors()[:, :, FACTOR]
            pull = np.einsum("ijp,ijpa->ija", scores[..., linear], jacobian[:, :, linear])
            pull -= (scores * params)[..., linear].sum(axis=-1)[..., None] * factor / 2
            cross = _summed_outer(pull, factor)
            total -= cross + cross.swapaxes(1, 2)
        return local_scores, total

    def units(self, local: Floats) -> Floats:
        """The change in each predictor's level that is worth 1 to a standard GEV: (sites, levels).

        In these units one value carries the same information at every site.
        """
        scale = self.params(local)[..., SCALE, None]
        slopes = np.einsum("ijaa->ija", self.jacobian(local)[:, :, :2, :2])
        units = np.ones((self.sites, 3 + self.has_factor))
        units[:, :2] = (scale / slopes).mean(axis=0)
        return units


def _summed_outer(left: Floats, right: Floats) -> Floats:
    """Outer products along the last axis, summed over all the others but that of sites."""
    left, right = (np.moveaxis(a, 1, 0).reshape(a.shape[1], -1, a.shape[-1]) for a in (left, right))
    return left.swapaxes(1, 2) @ right
