"""What an optimiser sees: parameters and rows in, a value and a gradient per row out."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TypeAlias

from .._base.types import Floats, Ints
from ..laws.base import Estimate, Law

Laws: TypeAlias = Callable[[Floats], Law]
"""From the free parameters, on their natural scale, to the law."""

Bias: TypeAlias = tuple[Floats, Floats] | None
"""An estimate of the bias in the sum of the scores, and the covariance of that estimate."""


def carry(bias: Bias, jacobian: Floats) -> Bias:
    """To other coordinates."""
    return bias and (bias[0] @ jacobian, jacobian.T @ bias[1] @ jacobian)


class Objective(ABC):
    """A sum over the rows of `u` (log unit Frechet values, NaN at gaps), to be maximised."""

    planned = False
    """Whether it is accurate only near where it was prepared."""

    def __init__(self, laws: Laws, u: Floats, workers: int) -> None:
        self.laws, self.u, self.workers = laws, u, workers

    @abstractmethod
    def __call__(self, params: Floats, rows: Ints, key: int) -> Estimate:
        """One value and score for each of `rows`; `key`, below 2^63, fixes all randomness."""

    def prepare(self, params: Floats, key: int) -> None:  # noqa: B027
        """Get ready to be optimised near `params`: train a guide, or fix an integration plan."""

    def adapt(self) -> None:  # noqa: B027
        """Learn from the last call. A stochastic optimiser calls this once an iteration."""

    def state(self) -> dict[str, float]:
        """What has been learnt, for the trace."""
        return {}

    def sharpen(self, factor: float) -> bool:
        """Spend about `factor` times more on each call, for less noise. Returns whether it will."""
        return False

    def bias(self, params: Floats) -> Bias:
        """That of the recent calls, near `params`, if it is a kind that `sharpen` lessens."""
        return None

    def hopeless(self) -> str | None:
        """Why more iterations are not worth their time, if they are not."""
        return None

    def settling(self) -> bool:
        """Whether it is still changing enough that the optimiser should not stop."""
        return False

    def trouble(self) -> str | None:
        """Why its maximum cannot be trusted, if it cannot."""
        return None
