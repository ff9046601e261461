"""The coordinates in which the dependence and the margins are searched for together."""

import numpy as np
from scipy.linalg import block_diag, null_space, solve_triangular

from .._base.types import Floats
from ..margins import Estimate
from ..margins.coefficients import Coefficient
from .space import Space

U_UNIT = 0.5
"""A step of 1 in z moves u by this much, over which the likelihood is about as near to a quadratic
as over a step of 1 in the dependence's x. So the optimisers' limits on steps suit both."""

MAX_CORRECTIONS, HELD_TO = 20, 1e-12
"""Newton's method restores a held coefficient to this relative accuracy. It takes one step unless
the margins have a factor, which multiplies other coefficients."""


class JointSpace:
    """A point is the dependence's x, and then z, which moves the margins' vector from `margins`.

    A step of length 1 in z changes the data's u by U_UNIT in the root mean square, so z is free
    of the units of the data and of the covariates. `dependence` is None for margins on their own.

    Attributes
    ----------
    size : int
        The number of parameters of the dependence.
    basis : ndarray
        The change of the vector for each coordinate of z.
    """

    def __init__(self, dependence: Space | None, margins: Estimate) -> None:
        self.dependence, self.margins = dependence, margins
        self.size = 0 if dependence is None else len(dependence.names)
        self._metric = margins_metric(margins) / U_UNIT**2
        used = self._metric.diagonal() > 0  # a site of reference has an entry without effect
        factor = np.linalg.cholesky(self._metric[np.ix_(used, used)])
        basis = np.zeros((len(used), len(factor)))
        basis[used] = solve_triangular(factor, np.eye(len(factor)), lower=True).T
        self._set_basis(basis)

    def _set_basis(self, basis: Floats) -> None:
        self.basis, unbounded = basis, np.full(basis.shape[1], np.inf)
        self.names, self.lower, self.upper = (
            [f"z{i}" for i in range(len(unbounded))],
            -unbounded,
            unbounded,
        )
        if self.dependence is not None:
            self.names = self.dependence.names + self.names
            self.lower = np.r_[self.dependence.lower, self.lower]
            self.upper = np.r_[self.dependence.upper, self.upper]

    def start(self, x: Floats) -> Floats:
        """Return the point with this dependence and the given margins."""
        return np.r_[x, np.zeros(self.basis.shape[1])]

    def vector(self, point: Floats) -> Floats:
        return self.margins.vector + self.basis @ point[self.size :]

    def vector_jacobian(self, point: Floats) -> Floats:
        return self.basis

    def natural(self, x: Floats) -> Floats:
        if self.dependence is None or not self.size:
            return self.vector(x)
        return np.r_[self.dependence.natural(x[: self.size]), self.vector(x)]

    def jacobian(self, x: Floats) -> Floats:
        if self.dependence is None or not self.size:
            return self.vector_jacobian(x)
        return block_diag(self.dependence.jacobian(x[: self.size]), self.vector_jacobian(x))

    def greatest_site_move(self, step: Floats) -> float:
        """Return the root mean square change of u at the site that a step moves most."""
        change = self.margins.u_change(self.basis @ step[self.size :])
        counts = np.maximum(np.isfinite(self.margins.x).sum(axis=0), 1)
        return float(np.sqrt((np.square(change).sum(axis=0) / counts).max()))

    def to_vector(self) -> Floats:
        """Return the matrix that takes a step in (x, z) to one in (x, vector)."""
        return block_diag(np.eye(self.size), self.basis)

    def from_vector(self) -> Floats:
        """Return the inverse of `to_vector`."""
        return block_diag(np.eye(self.size), self.basis.T @ self._metric)


class HeldSpace(JointSpace):
    """The points at which one coefficient of the margins has a given `value`.

    It is brought there by moving the vector along `direction`.
    """

    def __init__(
        self,
        dependence: Space | None,
        margins: Estimate,
        coefficient: Coefficient,
        value: float,
        direction: Floats,
    ) -> None:
        super().__init__(dependence, margins)
        self._coefficient, self._value, self._direction = coefficient, value, direction
        slope = coefficient.gradient(margins.vector) @ self.basis
        self._set_basis(self.basis @ null_space(slope[None]))

    def vector(self, point: Floats) -> Floats:
        vector = super().vector(point)
        for _ in range(MAX_CORRECTIONS):
            miss = self._value - self._coefficient.value(vector)
            vector = vector + miss * self._unit_direction(vector)
            if not abs(miss) > HELD_TO * abs(self._value):
                break
        return vector

    def vector_jacobian(self, point: Floats) -> Floats:
        vector = self.vector(point)
        drift = self._coefficient.gradient(vector) @ self.basis
        return self.basis - np.outer(self._unit_direction(vector), drift)

    def _unit_direction(self, vector: Floats) -> Floats:
        return self._direction / (self._coefficient.gradient(vector) @ self._direction)


def local_map(margins: Estimate) -> Floats:
    """Return the derivatives of the local coefficients in the vector: (sites, m, size)."""
    return margins.regression.local(np.eye(len(margins.vector)))


def margins_metric(margins: Estimate) -> Floats:
    """Return the quadratic form that takes a step of the vector to the mean square move of u."""
    slopes, to_local = margins.u_gradient.swapaxes(0, 1), local_map(margins)
    squares = margins.regression.gather(slopes.swapaxes(1, 2) @ slopes @ to_local)
    return squares / np.isfinite(margins.x).sum()
