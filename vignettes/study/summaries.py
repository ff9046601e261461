"""From the records to two small tables: one of estimators, one of the quartiles of traces."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from design import Cell
from records import Records

RESAMPLES = 2000
QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}
TRACE_POINTS = 24


def _reference(cell: Cell, cells: Sequence[Cell]) -> Cell:
    """The estimator that `cell` is compared with, on the same data sets."""
    name = {"coverage": "pairwise", "sites": "sequential"}.get(cell.part, "exact")
    wanted = cell.part, cell.setting, "EPA" if cell.estimator == "whole" else name
    return next(c for c in cells if (c.part, c.setting, c.estimator) == wanted)


def _rms(errors: np.ndarray) -> Any:
    return np.sqrt((errors**2).mean(axis=-1))


def accuracy(estimates: np.ndarray, reference: np.ndarray, truth: float) -> dict[str, float]:
    """Monte Carlo errors (`_se`) and 95% intervals (`_low`, `_high`) resample the data sets."""
    draws = np.random.default_rng(0).integers(len(estimates), size=(RESAMPLES, len(estimates)))
    errors, others, gaps = estimates - truth, reference - truth, estimates - reference
    row = {
        "bias": errors.mean(),
        "bias_se": errors[draws].mean(axis=1).std(),
        "sd": errors.std(ddof=1),
        "rmse": _rms(errors),
        "rmse_se": _rms(errors[draws]).std(),
        "ratio": _rms(errors) / _rms(others),
        "ratio_se": (_rms(errors[draws]) / _rms(others[draws])).std(),
        "gap": gaps.mean(),
        "gap_se": gaps[draws].mean(axis=1).std(),
        "distance": np.median(np.abs(gaps)),
    }
    resampled = {"bias": errors[draws].mean(axis=1), "sd": errors[draws].std(axis=1, ddof=1)}
    for name, values in resampled.items():
        row[f"{name}_low"], row[f"{name}_high"] = np.quantile(values, [0.025, 0.975])
    return row | {name: np.quantile(estimates, level) for name, level in QUANTILES.items()}


def outcomes(messages: pd.Series, reference: pd.Series) -> dict[str, int]:
    """Counts of fits by what they reported. The first five are exclusive and add up to all."""
    undetermined = "boundary|flat"
    converged, edge = messages == "converged", messages.str.contains(undetermined)
    agreed = reference.str.contains(undetermined)
    loose = ~edge & messages.str.startswith("the EPA bound lies")  # so nothing else came first
    kinds = {
        "converged": converged,
        "edge_agreed": edge & agreed,
        "edge_alone": edge & ~agreed,
        "loose": loose,
        "other": ~(converged | edge | loose),
        "edge_missed": ~edge & agreed,
        "warned": messages.str.contains("the EPA bound lies"),
        "capped": messages.str.contains("reached maxiter"),
    }
    return {name: int(which.sum()) for name, which in kinds.items()}


def _column(fits: pd.DataFrame, name: str, parameter: int) -> np.ndarray:
    return np.array([values[parameter] for values in fits[name]], float)


def _intervals(fits: pd.DataFrame, parameter: int, truth: float) -> dict[str, float]:
    """A fit that gives no interval counts as a miss."""
    lower, upper, bse, noise = (
        _column(fits, name, parameter) for name in ("lower", "upper", "bse", "mc_error")
    )
    return {
        "coverage": ((lower <= truth) & (truth <= upper)).mean(),
        "bse": pd.Series(bse).mean(),
        "noise": pd.Series(noise / bse).mean(),
    }


def _quartiles(fits: pd.DataFrame, reference: np.ndarray, parameter: int) -> pd.DataFrame:
    """Of the traces less the reference estimate. One that ended early keeps its last value."""
    traces = pd.DataFrame([trace[parameter] for trace in fits["trace"]]).ffill(axis=1)
    kept = np.unique(np.geomspace(1, traces.shape[1], TRACE_POINTS).round().astype(int))
    centred = traces.to_numpy()[:, kept - 1] - reference[:, None]
    levels = {name: np.quantile(centred, QUANTILES[name], 0) for name in ("q25", "median", "q75")}
    return pd.DataFrame({"iteration": kept, **levels})


def summarise(cells: Sequence[Cell], records: Records) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each cell and parameter, over the replicates that it and its reference have."""
    rows, traces = [], []
    for cell in cells:
        keys, setting = (cell.key, _reference(cell, cells).key), cell.setting
        both = [i for i in range(cell.replications) if all((key, i) in records for key in keys)]
        if len(both) < 2:
            continue
        fits, others = (pd.DataFrame([records[key, i] for i in both]) for key in keys)
        for j, (parameter, truth) in enumerate(setting.truth.items()):
            label = {"part": cell.part, "setting": setting.name, "parameter": parameter}
            row = label | {"estimator": cell.estimator, "sites": setting.sites}
            row |= {"blocks": setting.blocks, "truth": truth, "replications": len(both)}
            row |= {name: cell.options.get(name) for name in ("samples", "maxiter", "tol")}
            row |= {"seconds": fits["seconds"].mean(), "iterations": fits["iterations"].median()}
            reference = _column(others, "estimate", j)
            row |= accuracy(_column(fits, "estimate", j), reference, truth)
            row |= outcomes(fits["message"], others["message"])
            rows.append(row | (_intervals(fits, j, truth) if cell.intervals else {}))
            if cell.traced:
                traces += [label | q for q in _quartiles(fits, reference, j).to_dict("records")]
    columns = ["part", "setting", "parameter", "iteration", "q25", "median", "q75"]
    return pd.DataFrame(rows), pd.DataFrame(traces, columns=columns)
