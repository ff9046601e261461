"""Numbers that come from a simulation, and its progress."""

import contextlib
from collections.abc import Iterator

from ..optimize.monitor import progress_bar
from ..simulation.stopping import Report

MAX_RELATIVE_ERROR = 0.1
"""With a larger Monte Carlo error a probability's first digit is in doubt, so it gets a warning."""

BAR_DELAY = 1.0
"""The seconds after which a simulation counts as slow, and shows a bar unasked."""


class Simulated(float):
    """A float that carries its Monte Carlo error. The fit is taken as known.

    Attributes
    ----------
    error : float
        The Monte Carlo standard error.
    """

    error: float

    def __new__(cls, value: float, error: float = 0.0) -> "Simulated":
        self = super().__new__(cls, value)
        self.error = float(error)
        return self


@contextlib.contextmanager
def reporting(progress: bool | None) -> Iterator[Report]:
    """Show the fields drawn so far, out of those that are planned."""
    delay = 0 if progress else BAR_DELAY
    with progress_bar(progress, desc="Simulating", unit=" fields", delay=delay) as bar:

        def report(done: int, planned: int) -> None:
            bar.total = planned
            bar.update(done - bar.n)

        yield report
