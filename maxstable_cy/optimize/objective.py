"""What an optimiser sees: parameters and rows in, a value and a gradient per row out."""

from abc import ABC, abstractmethod
from typing import Protocol, TypeAlias

from .._base.types import Estimate, Floats, Ints

Bias: TypeAlias = tuple[Floats, Floats] | None
"""An estimate of the bias in the sum of the scores, and the covariance of that estimate."""


def transform_bias(bias: Bias, jacobian: Floats) -> Bias:
    """Carry a bias to other coordinates."""
    return bias and (bias[0] @ jacobian, jacobian.T @ bias[1] @ jacobian)


class Coordinates(Protocol):
    """A box of unconstrained coordinates, and the map from it to an objective's parameters."""

    names: list[str]
    lower: Floats
    upper: Floats

    def natural(self, x: Floats) -> Floats: ...

    def jacobian(self, x: Floats) -> Floats: ...


class Objective(ABC):
    """A sum over the rows of some data, `nobs` in number, to be maximised."""

    planned = False
    """Whether it is accurate only near where it was prepared."""

    def __init__(self, nobs: int) -> None:
        self.nobs = nobs

    @abstractmethod
    def __call__(self, params: Floats, rows: Ints, key: int) -> Estimate:
        """Return a value and score for each of `rows`; `key`, below 2^63, fixes all randomness."""

    def prepare(self, params: Floats, key: int) -> None:  # noqa: B027
        """Get ready to be optimised near `params`: train a guide, or fix an integration plan."""

    def adapt(self) -> None:  # noqa: B027
        """Learn from the last call. A stochastic optimiser calls this once an iteration."""

    def state(self) -> dict[str, float]:
        """Return what has been learnt, for the trace."""
        return {}

    def increase_sample_size(self, factor: float) -> bool:
        """Spend about `factor` times more on each call, and say whether it will."""
        return False

    def bias(self, params: Floats) -> Bias:
        """Estimate the recent calls' bias near `params`, if more samples would lessen it."""
        return None

    def budget_exhausted(self) -> str | None:
        """Say why more iterations are not worth their time, if they are not."""
        return None

    def settling(self) -> bool:
        """Say whether it is still changing enough that the optimiser should not stop."""
        return False

    def message(self) -> str | None:
        """Say why its maximum cannot be trusted, if it cannot."""
        return None
