"""Simulation given the values at some sites, on the log scale. See docs/math/conditional.md."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from .._base.random_keys import key
from .._base.types import Floats
from ..gaussian.field import NoDensity
from ..laws.logistic import LogisticLaw
from ..laws.spatial import SpatialLaw
from ..likelihood.smc import Filter
from .unconditional import field_root, simulate_below

PARTICLES = 256
_CHUNK = 1 << 22  # values held at once


class Gaussian:
    """Draws of a field with a law's semivariogram or correlation, which may be singular."""

    def __init__(self, law: SpatialLaw) -> None:
        root, order, _ = field_root(law.matrix, law.dof)
        self.field_root = root[np.argsort(order)]

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        return rng.standard_normal((n, self.field_root.shape[1])) @ self.field_root.T


def conditional_logistic(
    law: LogisticLaw, given: Floats, new: int, n: int, rng: np.random.Generator, workers: int
) -> Floats:
    """(n, new) values. Each site raises log s, s = sum z^(-1/theta), by the less of two steps."""
    theta = law.theta
    labels = np.sort(law.partitions(given[None], n, key(rng), workers)[:, 0])
    blocks = 1 + np.count_nonzero(np.diff(labels), axis=1)
    log_s, u = np.full(n, np.logaddexp.reduce(-given / theta)), np.empty((n, new))
    for site in range(new):
        old, born = rng.standard_exponential((2, n))
        with np.errstate(divide="ignore"):
            old /= len(given) + site - theta * blocks
        born = np.logaddexp(0, np.log(born) - theta * log_s) / theta
        step = np.minimum(old, born)
        log_s += step
        blocks += born < old
        u[:, site] = -theta * (log_s + np.log(-np.expm1(-step)))
    return u


def conditional_spatial(
    law: SpatialLaw, given: Floats, n: int, rng: np.random.Generator, workers: int
) -> Floats:
    """n fields at the law's other sites, given the values at its first `len(given)`."""
    assert law.sites is not None
    G, D = len(given), len(law.matrix)
    known = SpatialLaw(law.matrix[:G, :G], law.dof, law.slopes[:, :G, :G], sites=law.sites[:G])
    run = Filter(known, given[None], 4096, False, key(rng), workers)
    kriging, floor = _Kriging(law, G, run.levels[0]), np.empty((n, D - G))
    for first, functions in _extremal_functions(run, n, max(1, _CHUNK // (G * D))):
        present = ~np.isnan(functions[:, :, 0])
        counts = present.sum(axis=1)
        values = kriging.extend(functions[present], rng)
        floor[first : first + len(counts)] = np.maximum.reduceat(values, counts.cumsum() - counts)
    return simulate_below(law.matrix, law.dof, given, n, key(rng), workers, floor=floor)


def _extremal_functions(run: Filter, n: int, chunk: int) -> Iterator[tuple[int, Floats]]:
    """One particle from each of n runs: the first run's number, and (run, function, site)."""
    for first in range(0, n, chunk):
        draws = run.draw(np.zeros(min(chunk, n - first), int), PARTICLES, 1, first, whole=True)
        if not np.isfinite(draws.log_sums).all():
            raise ValueError(
                "the given values have no density under the fitted model: check their scale"
            )
        yield first, draws.functions[:, 0]


class _Kriging:
    """The law of a spectral function at the later sites, given its values at the first G."""

    def __init__(self, law: SpatialLaw, G: int, level: float) -> None:
        self.dof, self.level, self.field = law.dof, level, Gaussian(law)
        self.drift = law.matrix[0]
        cov = law.matrix[:G]
        if law.dof == 0:  # of the increments from site 0
            cov = (self.drift[:G, None] + self.drift - cov)[1:, 1:]
        size = len(cov)
        self.weights = cov[:, size:]
        if size:
            try:
                self.factor = cho_factor(cov[:, :size])
            except np.linalg.LinAlgError:
                raise NoDensity from None
            self.weights = cho_solve(self.factor, self.weights)
        if law.dof == 0:
            self.weights = np.vstack([1 - self.weights.sum(axis=0), self.weights])

    def extend(self, x: Floats, rng: np.random.Generator) -> Floats:
        """Log values at the later sites, for functions on the filter's scale."""
        count, G = x.shape
        e = self.field.draw(count, rng)
        residual = e[:, G:] - e[:, :G] @ self.weights
        if self.dof == 0:
            return (x + self.drift[:G]) @ self.weights - self.drift[G:] + residual
        square = np.einsum("ij,ji->i", x, cho_solve(self.factor, x.T))
        scale = np.sqrt(square / rng.chisquare(self.dof + G, count))
        x = x @ self.weights + scale[:, None] * residual
        with np.errstate(divide="ignore"):
            return self.level + self.dof * np.log(np.maximum(x, 0))
