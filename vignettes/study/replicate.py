"""One fit of one simulated data set, as a plain record."""

import functools
import time
import warnings
from typing import Any

import numpy as np
from design import Cell, Setting
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import maxstable_cy as ms


@functools.lru_cache(maxsize=1)
def simulate(setting: Setting, replicate: int) -> tuple[np.ndarray, np.ndarray | None]:
    """Events by block, date and site, scaled so that their maxima are unit Frechet; the sites."""
    rng = np.random.default_rng([setting.seed, replicate])
    coords = None if isinstance(setting.family, ms.Logistic) else rng.random((setting.sites, 2))
    where = setting.sites if coords is None else coords
    events = setting.family.simulate(where, setting.blocks * setting.events, rng=rng)
    return np.reshape(events, (setting.blocks, setting.events, -1)) / setting.events, coords


def fit(cell: Cell, replicate: int) -> dict[str, Any]:
    """The numbers depend on the arguments alone, apart from the CPU seconds."""
    setting = cell.setting
    events, coords = simulate(setting, replicate)
    partitions = events.argmax(axis=1) * cell.dates // setting.events if cell.dates else None
    model = ms.MaxStable(
        events.max(axis=1), coords, type(setting.family)(), "frechet", partitions=partitions
    )
    record: dict[str, Any] = {}
    rng = np.random.default_rng([setting.seed, replicate, 1])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the record keeps the message
        began = time.process_time()
        res = model.fit(**cell.options, rng=rng, workers=1, progress=False)
        record["seconds"] = time.process_time() - began
    record |= {name: res.mle_retvals[name] for name in ("message", "iterations")}
    record["estimate"] = res.params.tolist()
    if cell.intervals:
        record["bse"], record["mc_error"] = res.bse.tolist(), res.mc_error.tolist()
        record["lower"], record["upper"] = res.conf_int().to_numpy().T.tolist()
    if cell.traced:
        record["trace"] = res.trace[res.params.index].to_numpy().T.round(5).tolist()
    return record
