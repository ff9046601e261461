"""The trace of a fit, its progress bar, its warnings, and the user's callback."""

import math
import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._base.types import Floats
from .unconstrained import UnconstrainedObjective


def progress_bar(progress: bool | None, **options: Any) -> Any:
    """Return a tqdm bar. By default it shows only on a terminal or in a notebook."""
    from tqdm import tqdm

    if progress is None:
        progress = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    return tqdm(disable=not progress, leave=False, **options)


def warn(messages: list[str]) -> None:
    """Give a ConvergenceWarning for each, on behalf of the caller's caller."""
    for text in messages:
        with warnings.catch_warnings():  # the import would put its own filters before the user's
            from statsmodels.tools.sm_exceptions import ConvergenceWarning

        warnings.warn(text, ConvergenceWarning, stacklevel=3)


class Stop(Exception):
    """The callback has asked to stop."""


class Monitor:
    """It counts the iterations, and remembers the best place to resume from."""

    def __init__(
        self,
        target: UnconstrainedObjective,
        x: Floats,
        maxiter: int,
        bar: Any = None,
        callback: Callable[[pd.Series], Any] | None = None,
    ) -> None:
        self.target, self.x, self.maxiter = target, x, maxiter
        self._bar, self._callback = bar, callback
        self._lines: list[dict[str, float]] = []

    @property
    def iterations(self) -> int:
        return len(self._lines)

    @property
    def left(self) -> int:
        return self.maxiter - len(self._lines)

    def record(self, x: Floats, value: float) -> None:
        """Record an iteration: where the objective was evaluated, and its value for all rows."""
        space, self.x = self.target.space, x
        params = dict(zip(space.names, space.natural(x).tolist(), strict=True))
        learnt = self.target.objective.state()
        learnt = {f"guide_{k}" if k in params else k: v for k, v in learnt.items()}
        self._lines.append(params | {"objective": value} | learnt)
        if self._bar is not None:
            if self._bar.total is not None:
                self._bar.total = max(self._bar.total, self._bar.n + 1)
            self._bar.update()
        if self._callback is not None:
            try:
                self._callback(pd.Series(params))
            except StopIteration:
                raise Stop from None

    def expect(self, passes: float) -> None:
        """Tell the bar how many more passes look to be needed, so that it shows the time left."""
        if self._bar is not None:
            more = min(self.left, math.ceil(passes * len(self.target.batches())))
            self._bar.total = self._bar.n + more

    def note(self, text: str) -> None:
        if self._bar is not None:
            self._bar.set_postfix_str(text, refresh=False)

    def trace(self) -> pd.DataFrame:
        columns = None if self._lines else [*self.target.space.names, "objective"]
        index = pd.Index(np.arange(self.iterations), name="iteration")
        return pd.DataFrame(self._lines, index, columns, dtype=float)

    def exhausted(self) -> str:
        return (
            f"the fit reached maxiter={self.maxiter} before it converged: raise maxiter, or go on "
            "with start_params=res.params"
        )
