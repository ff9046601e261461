"""What an optimiser sees: parameters and rows in, a value and a gradient per row out."""

from abc import ABC, abstractmethod
from typing import Protocol

from .._base.types import Estimate, Floats, Ints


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

    has_values = True
    """If not, its values are 0, and an optimiser finds them by integrating the score."""

    def __init__(self, nobs: int) -> None:
        self.nobs = nobs

    @abstractmethod
    def __call__(self, params: Floats, rows: Ints, key: int) -> Estimate:
        """Return a value and score for each of `rows`; `key`, below 2^63, fixes all randomness."""

    def track(self, params: Floats, rows: Ints, key: int) -> Estimate:
        """Return what a call does, for an iteration: the last one was near, and `adapt` follows."""
        return self(params, rows, key)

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

    def half_difference(self) -> Floats | None:
        """Return half the difference of the last iteration's two chains' scores, if it had any."""
        return None

    def cost(self) -> float:
        """Return the counted work of a pass over the rows, where 1 is the most that is cheap."""
        return 0.0

    def budget_exhausted(self, tol: float) -> str | None:
        """Say why more iterations towards `tol` are not worth their time, if they are not."""
        return None

    def settling(self) -> bool:
        """Say whether it is still changing enough that the optimiser should not stop."""
        return False

    def message(self) -> str | None:
        """Say why its maximum cannot be trusted, if it cannot."""
        return None
