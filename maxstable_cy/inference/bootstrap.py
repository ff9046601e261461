"""The bootstrap of a whole fit: blocks are resampled, and margins and dependence fitted again."""

import dataclasses
import functools
import warnings
from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Executor, as_completed
from typing import NamedTuple

import numpy as np

from .._base.arguments import whole
from .._base.random_keys import generator
from .._base.threads import serial_blas, threads
from .._base.types import Floats, Ints, Seed
from ..data.maxima import take_blocks
from ..margins import refit_margins, site_doubts
from ..optimize.monitor import progress_bar
from . import fitting
from .fitted import Fitted, Model, fit_model
from .settings import Settings

MAX_REPS = 10**6
"""Every replicate's fit stays in memory, so a larger number is taken for a mistake."""

Replicate = fitting.Fit | str
"""The fit to one resample, or the reason why there is none."""

Outcome = tuple[Replicate, list[Hashable]]
"""A replicate, and the sites at which its margins are doubtful."""


class Replicates(NamedTuple):
    """What a bootstrap found."""

    rows: list[Ints]
    """The positions of the blocks in each resample."""
    fits: list[Replicate]
    doubtful: dict[Hashable, int]
    """For each site, the number of resamples in which its margin was doubtful."""


def refit(
    fitted: Fitted, reps: int, rng: Seed, executor: Executor | None, progress: bool | None
) -> Replicates:
    """Fit `reps` resamples of the blocks."""
    seeds = generator(rng).integers(1 << 63, size=whole("reps", reps, 1, MAX_REPS)).tolist()
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise ValueError(
            f"executor must be a running concurrent.futures.Executor, not {executor!r}"
        )
    executor = getattr(executor, "get_executor", lambda: executor)()  # a Dask client has one
    model = dataclasses.replace(
        fitted.model_before_fit
    )  # without its cached arrays, which need not be sent
    start = fitted.params.to_numpy() if fitted.converged else None
    workers = threads(fitted.workers) if executor is None else 1
    task = functools.partial(_replicate, model, fitted.fit.settings, start, workers)
    fits: list[Replicate] = [""] * len(seeds)
    doubtful: Counter[Hashable] = Counter()
    with (
        progress_bar(progress, desc="Bootstrap", total=len(seeds)) as bar,
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore", UserWarning)
        for i, (fit, sites) in _completed(task, seeds, executor):
            fits[i] = fit
            doubtful.update(sites)
            bar.update()
    return Replicates([_rows(model.nobs, seed) for seed in seeds], fits, dict(doubtful))


def failure_messages(fits: list[Replicate]) -> list[str]:
    """Return the warning that counts the failed replicates, if there are any."""
    if not (failed := [fit for fit in fits if isinstance(fit, str)]):
        return []
    count = f"{len(failed)} of {len(fits)}"
    return [f"{count} replicates failed (see .messages); the first: {failed[0]}"]


def _completed(
    task: Callable[[int], Outcome], seeds: list[int], executor: Executor | None
) -> Iterator[tuple[int, Outcome]]:
    """Run the task for each seed, and yield each replicate's number and fit as it ends."""
    if executor is None:
        yield from enumerate(task(seed) for seed in seeds)
        return
    futures = {executor.submit(task, seed): i for i, seed in enumerate(seeds)}
    try:
        for future in as_completed(futures):
            try:
                outcome = future.result()
            except Exception as error:
                outcome = f"the executor gave {error!r}", []
            yield futures[future], outcome
    finally:
        for future in futures:
            future.cancel()


def _rows(blocks: int, seed: int) -> Ints:
    return np.random.default_rng(seed).integers(blocks, size=blocks)


def resampled(model: Model, rows: Ints) -> Model:
    """Take those blocks, and fit the same kind of margins to them."""
    again = take_blocks(model.data, rows)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # resampling makes ties
        return Model(again, model.family, refit_margins(model.margins, again))


def _replicate(
    model: Model, settings: Settings, start: Floats | None, workers: int, seed: int
) -> Outcome:
    """Fit one resample. The fit's seed differs from that of the resampling in its last bit."""
    try:
        with serial_blas():
            again = resampled(model, _rows(model.nobs, seed))
            fit = fit_model(again, settings, start, seed ^ 1, workers)
    except ValueError as error:
        return str(error), []
    if fit.result.message:
        return "; ".join(fit.messages), []
    return dataclasses.replace(fit, target=None), [f.site for f in site_doubts(again.margins)]
