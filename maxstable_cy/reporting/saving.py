"""Results to and from versioned JSON. docs/saving.md describes the format."""

import dataclasses
import hashlib
import json
import os
import secrets
import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._base.version import __version__
from ..data.maxima import decode_maxima, encode_maxima
from ..families.base import Family
from ..families.names import FAMILIES
from ..inference.fitting import Fit
from ..inference.settings import Settings
from ..margins import encode_margins, restore_margins
from ..objectives.epa import EPA
from ..objectives.sequential import Sequential
from ..optimize.sga import MomentumSGA
from ..optimize.unconstrained import Outcome

if TYPE_CHECKING:
    from ..results.results import Results

FORMAT, VERSION = "maxstable_cy results", 1
MOST_BYTES = 2 << 30
CLASSES = {kind.__name__: kind for kind in (*FAMILIES.values(), EPA, Sequential, MomentumSGA)}


def save(res: "Results", path: str | os.PathLike[str]) -> None:
    """Write the result, with its data, to a JSON file that `load` reads.

    An existing file is replaced only once the new one is complete.
    """
    content = _content(res)
    head = {"format": FORMAT, "version": VERSION, "written_by": __version__}
    text = json.dumps(head | {"sha256": _digest(content), "content": content}, allow_nan=False)
    target = Path(os.path.realpath(os.path.expanduser(path)))
    if not target.parent.is_dir() or target.is_dir():
        why = "it is a folder" if target.is_dir() else "its folder does not exist"
        raise ValueError(f"cannot save to {os.fspath(path)}: {why}")
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("x", encoding="ascii") as file:
            file.write(text + "\n")
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def load(path: str | os.PathLike[str], family: type[Family] | None = None) -> "Results":
    """Read what `Results.save` wrote. No code in the file is run.

    For a fit of a family of your own, give its class as `family`.
    """
    file = Path(path).expanduser()
    if file.stat().st_size > MOST_BYTES:
        raise ValueError(f"{file} is larger than 2 GB, so it is not a saved result")
    try:
        state = json.loads(file.read_bytes())
    except (ValueError, RecursionError):
        raise ValueError(f"{file} is damaged, or is not a saved result: it is not JSON") from None
    if not isinstance(state, dict) or state.get("format") != FORMAT:
        raise ValueError(f"{file} is damaged, or is not a result saved by maxstable_cy")
    version = state.get("version")
    if isinstance(version, int) and version > VERSION:
        raise ValueError(
            f"{file} has format version {version}, newer than the {VERSION} that this release "
            "reads: upgrade maxstable_cy"
        )
    if version != VERSION or state.get("sha256") != _digest(state.get("content")):
        raise ValueError(f"{file} is damaged: it has changed since it was saved")
    try:
        return _restore(state["content"], family)
    except _OwnFamily as error:
        raise ValueError(
            f"{file} holds a fit of your own family: use load(path, family={error})"
        ) from None
    except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
        raise ValueError(f"{file} is damaged ({error!r})") from error


class _OwnFamily(Exception):
    """The file names a class that was not given."""


def _digest(content: Any) -> str:
    """Of the content, however it is spaced or ordered."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _numbers(values: Any) -> Any:
    """Nested lists, with "nan", "inf" and "-inf" for what JSON lacks."""
    array = np.asarray(values, dtype=float)
    return np.where(np.isfinite(array), array.astype(object), array.astype(str)).tolist()


def _plain(value: Any) -> Any:
    """A number or text, or one of the frozen dataclasses with its fields."""
    if isinstance(value, np.generic):
        return value.item()
    if not dataclasses.is_dataclass(value):
        if value is None or isinstance(value, str | int | float):
            return value
        raise ValueError(f"only numbers and text can be saved as a family's fields, not {value!r}")
    kind = type(value)
    fields = {field.name: _plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    return {"class": kind.__name__, "own": CLASSES.get(kind.__name__) is not kind, "fields": fields}


def _built(state: Any, own: type[Family] | None = None) -> Any:
    if not isinstance(state, dict):
        return state
    if state["own"] and getattr(own, "__name__", None) != state["class"]:
        raise _OwnFamily(state["class"])
    kind: Any = own if state["own"] else CLASSES[state["class"]]
    return kind(**state["fields"])


def _content(res: "Results") -> dict[str, Any]:
    family = _plain(res.model.family)
    res.cov_params()  # while the objective is still at hand
    fit, outcome = res._fit, res._fit.outcome._asdict()
    return {
        "data": encode_maxima(res.model.data),
        "margins": encode_margins(res.margins),
        "family": family,
        "params": res.params.to_dict(),
        "settings": {name: _plain(value) for name, value in fit.settings.arguments().items()},
        "outcome": {k: v if k == "trouble" else _numbers(v) for k, v in outcome.items()},
        "loglike": _numbers(res._loglike),
        "troubles": fit.troubles,
        "undetermined": fit.undetermined,
        "guide": _plain(fit.guide),
        "counts": fit.counts,
        "key": str(fit.key),
        "trace": [[name, _numbers(column)] for name, column in fit.trace.items()],
    }


def _restore(content: dict[str, Any], own: type[Family] | None) -> "Results":
    from ..model import MaxStable
    from ..results.results import Results

    data = decode_maxima(content["data"])
    model = MaxStable._assemble(
        data, _built(content["family"], own), restore_margins(data, content["margins"])
    )
    saved, size = content["outcome"], len(model.param_names)
    hessian, outer, noise = (
        np.array(saved[name], float).reshape(size, size) for name in ("hessian", "outer", "noise")
    )
    x, value = np.array(saved["x"], float).reshape(size), float(saved["value"])
    fit = Fit(
        Settings(**{name: _built(value) for name, value in content["settings"].items()}),
        Outcome(x, value, hessian, outer, noise, saved["trouble"]),
        list(content["troubles"]),
        list(content["undetermined"]),
        pd.DataFrame({name: np.array(column, float) for name, column in content["trace"]}),
        _built(content["guide"]),
        dict(content["counts"]),
        int(content["key"]),
    )
    fit.trace.index = pd.Index(np.arange(len(fit.trace)), name="iteration")
    res = Results(model, fit)
    if not np.allclose(res.params, [content["params"][k] for k in model.param_names], 1e-6, 1e-12):
        raise ValueError("its parameters do not agree with its family")
    llf, error = map(float, content["loglike"])
    res._loglike = llf, error
    return res
