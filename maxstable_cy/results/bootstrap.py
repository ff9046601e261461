"""The block bootstrap of a whole fit, margins included."""

import dataclasses
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, as_completed
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._base.arguments import probability, whole
from .._base.random_keys import generator
from .._base.threads import serial_blas, threads
from .._base.types import Floats, Seed
from ..data.maxima import Maxima
from ..inference import fitting
from ..inference.settings import Settings
from ..margins import fit_margins
from ..optimize.monitor import progress_bar, warn

if TYPE_CHECKING:
    from ..model import MaxStable
    from .results import Results


class Bootstrap:
    """The replicates of a fit.

    Attributes
    ----------
    params : DataFrame
        One row a replicate, NaN where it failed.
    failed : int
        How many failed. They have no part in `bse`, `conf_int` or `cov_params`.
    on_boundary : int
        How many ended on a boundary or a flat likelihood. These count as estimates, because
        leaving them out would shorten the intervals.
    messages : Series
        Why, for each replicate of either kind.
    """

    def __init__(self, res: "Results", keys: list[int], fits: list["fitting.Fit | str"]) -> None:
        self._model, self._keys, self._fits = res.model, keys, fits
        index = pd.RangeIndex(len(fits), name="replicate")
        values = np.full((len(fits), len(res.params)), np.nan)
        said = {}
        for i, fit in enumerate(fits):
            if isinstance(fit, fitting.Fit):
                values[i] = res._space.natural(fit.outcome.x)
            if text := fit if isinstance(fit, str) else "; ".join(fit.troubles):
                said[i] = text
        self.params = pd.DataFrame(values, index, res.params.index)
        if "angle" in res.params and res.family._spatial:  # the same axis, nearest the estimate
            self.params["angle"] -= np.pi * np.round(
                (self.params["angle"] - res.params["angle"]) / np.pi
            )
        self.messages = pd.Series(said, dtype=object).rename_axis("replicate")
        self.failed = sum(isinstance(fit, str) for fit in fits)
        self.on_boundary = sum(not isinstance(f, str) and bool(f.undetermined) for f in fits)

    def __repr__(self) -> str:
        table = pd.concat([self.bse.rename("std err"), self.conf_int()], axis=1)
        return (
            f"Bootstrap: {len(self.params)} replicates, {self.failed} failed, "
            f"{self.on_boundary} on a boundary\n{table.rename(columns={0: '2.5%', 1: '97.5%'})}"
        )

    @property
    def bse(self) -> pd.Series:
        return self.params.std()

    def cov_params(self) -> pd.DataFrame:
        return self.params.cov()

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Percentile intervals, in columns 0 and 1."""
        tail = probability("alpha", alpha) / 2
        return self.params.quantile([tail, 1 - tail]).T.set_axis([0, 1], axis=1)

    def apply(self, function: Callable[["Results"], Any]) -> pd.Series | pd.DataFrame:
        """`function` of each replicate's result, with its own margins: a number or a row each."""
        values = {i: function(res) for i, res in self._results()}
        if all(np.ndim(value) == 0 for value in values.values()):
            return pd.Series({i: float(v) for i, v in values.items()}).reindex(self.params.index)
        return pd.DataFrame(values).T.reindex(self.params.index)

    def _results(self) -> Iterator[tuple[int, "Results"]]:
        from .results import Results

        for i, fit in enumerate(self._fits):
            if isinstance(fit, fitting.Fit):
                yield i, Results(_resampled(self._model, self._keys[i]), fit)


def bootstrap(
    res: "Results",
    reps: int,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Bootstrap:
    """Resample the blocks `reps` times, and refit both the margins and the dependence.

    `executor` is any `concurrent.futures.Executor`, or a Dask client; each task then uses one
    thread. The numbers do not depend on it.
    """
    keys = generator(rng).integers(1 << 63, size=whole("reps", reps, 1, 10**6)).tolist()
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise ValueError(
            f"executor must be a running concurrent.futures.Executor, not {executor!r}"
        )
    executor = getattr(executor, "get_executor", lambda: executor)()
    start = None if res._fit.troubles else res.params.to_numpy()
    task = (
        res.model._assemble(res.model.data, res.model.family, res.margins),
        res._fit.settings,
        start,
    )
    fits: list[fitting.Fit | str] = [""] * len(keys)
    with (
        progress_bar(progress, desc="Bootstrap", total=len(keys)) as bar,
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore", UserWarning)
        for i, fit in _run(task, keys, executor, threads(res._workers)):
            fits[i] = fit
            bar.update()
    out = Bootstrap(res, keys, fits)
    if out.failed:
        first = next(fit for fit in fits if isinstance(fit, str))
        warn([f"{out.failed} of {len(keys)} replicates failed (see .messages); the first: {first}"])
    return out


Task = tuple["MaxStable", Settings, Floats | None]


def _run(
    task: Task, keys: list[int], executor: Executor | None, workers: int
) -> Iterator[tuple[int, fitting.Fit | str]]:
    if executor is None:
        yield from ((i, _replicate(task, seed, workers)) for i, seed in enumerate(keys))
        return
    futures = {executor.submit(_replicate, task, seed, 1): i for i, seed in enumerate(keys)}
    try:
        for future in as_completed(futures):
            try:
                fit = future.result()
            except Exception as error:
                fit = f"the executor gave {error!r}"
            yield futures[future], fit
    finally:
        for future in futures:
            future.cancel()


def _resampled(model: "MaxStable", seed: int) -> "MaxStable":
    data = model.data
    rows = np.random.default_rng(seed).integers(len(data.values), size=len(data.values))
    values = data.values.iloc[rows].reset_index(drop=True)
    labels = None if data.partitions is None else data.partitions.to_numpy()[rows]
    again = Maxima(values, data.coords, data.lonlat, data.covariates, labels)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # resampling makes ties
        return model._assemble(again, model.family, fit_margins(again, model.margins.specification))


def _replicate(task: Task, seed: int, workers: int) -> fitting.Fit | str:
    """The fit, or why there is none."""
    model, settings, start = task
    try:
        with serial_blas():
            fit = fitting.fit(_resampled(model, seed)._problem, settings, start, seed ^ 1, workers)
    except ValueError as error:
        return str(error)
    if fit.outcome.trouble:
        return "; ".join(fit.troubles)
    return dataclasses.replace(fit, surface=None)
