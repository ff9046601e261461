"""A fit to and from versioned JSON. docs/saving.md describes the format."""

import dataclasses
import hashlib
import json
import os
import secrets
import shutil
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._base.threads import serial_blas
from .._base.types import Ints
from .._base.version import __version__
from ..data.maxima import decode_maxima, encode_maxima, take_blocks
from ..families.base import Family
from ..families.brown_resnick import BrownResnick
from ..families.extremal_t import ExtremalT, Schlather
from ..families.geometric_gaussian import GeometricGaussian
from ..families.logistic import Logistic
from ..families.smith import Smith
from ..inference.bootstrap import Replicate, Replicates
from ..inference.fitted import Fitted, Model
from ..inference.fitting import Fit
from ..inference.joint_record import JointRecord
from ..inference.settings import Settings
from ..inference.two_step import MarginEffect
from ..margins import encode_margins, estimate_of, restore_margins, with_gev
from ..objectives.epa import EPA
from ..objectives.sequential import Sequential
from ..optimize.sga import MomentumSGA
from ..optimize.unconstrained import OptimizeResult

FORMAT, VERSION = "maxstable_cy results", 2

MAX_BYTES = 2 << 30
"""A file is parsed whole in memory, so a larger one is refused unread."""

BUILT_IN: dict[str, tuple[type, str]] = {
    "Logistic": (Logistic, "theta"),
    "BrownResnick": (BrownResnick, "range smooth nugget ratio angle"),
    "ExtremalT": (ExtremalT, "range smooth dof nugget correlation ratio angle smooth2"),
    "Schlather": (Schlather, "range smooth nugget correlation ratio angle smooth2"),
    "GeometricGaussian": (
        GeometricGaussian,
        "sigma2 range smooth nugget correlation ratio angle smooth2",
    ),
    "Smith": (Smith, "cov11 cov12 cov22"),
    "EPA": (EPA, "alpha delta rho distance"),
    "Sequential": (Sequential, ""),
    "MomentumSGA": (MomentumSGA, "learning_rate momentum guide_learning_rate precondition"),
}
"""By its saved name, each class and its saved fields, which are its public arguments."""


def save(
    fitted: Fitted, path: str | os.PathLike[str], replicates: Replicates | None = None
) -> None:
    """Write the fit with its data. An existing file is replaced only once the new one loads."""
    content = _encode(fitted)
    if replicates is not None:
        content["bootstrap"] = _encode_replicates(replicates, fitted.model)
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
        try:
            load(draft, type(fitted.family))
        except ValueError as error:
            cause = str(error.__cause__ or error).replace(str(draft), "it")
            raise ValueError(
                f"{os.fspath(path)} was not written, as it could not be loaded ({cause}). If the "
                "fit or its data have been edited, fit again"
            ) from error
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def load(
    path: str | os.PathLike[str], family: type[Family] | None
) -> tuple[Fitted, Replicates | None]:
    """Read what `save` wrote. `family` is the class, if the file holds a family of a user's own."""
    file = Path(path).expanduser()
    if file.stat().st_size > MAX_BYTES:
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
    if version not in range(1, VERSION + 1) or state.get("sha256") != _digest(state.get("content")):
        raise ValueError(f"{file} is damaged: it has changed since it was saved")
    try:
        fitted, saved = _decode(state["content"], family), state["content"].get("bootstrap")
        return fitted, None if saved is None else _decode_replicates(saved, fitted)
    except _OwnFamily as error:
        raise ValueError(
            f"{file} holds a fit of your own family: use load(path, family={error})"
        ) from None
    except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
        raise ValueError(f"{file} is damaged ({error!r})") from error


class _OwnFamily(Exception):
    """The file names a class that was not given."""


def _digest(content: Any) -> str:
    """Return a checksum of the content that ignores its spacing and the order of its keys."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _numbers(values: Any) -> Any:
    """Return nested lists, with "nan", "inf" and "-inf" for the numbers that JSON lacks."""
    array = np.asarray(values, dtype=float)
    return np.where(np.isfinite(array), array.astype(object), array.astype(str)).tolist()


def _plain(value: Any) -> Any:
    """Return a field's value as JSON holds it."""
    if isinstance(value, np.generic):
        return value.item()
    if dataclasses.is_dataclass(value):
        return _encode_object(value)
    if value is None or isinstance(value, str | int | float):
        return value
    raise ValueError(f"only numbers and text can be saved as a family's fields, not {value!r}")


def _encode_object(value: Any) -> dict[str, Any]:
    """Describe a family, a guide or an optimiser by the name of its class and its fields."""
    for name, (kind, saved) in BUILT_IN.items():
        if type(value) is kind:
            fields = {field: _plain(getattr(value, field)) for field in saved.split()}
            return {"class": name, "own": False, "fields": fields}
    fields = {field.name: _plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    return {"class": type(value).__name__, "own": True, "fields": fields}


def _decode_object(state: dict[str, Any] | None, own: type[Family] | None = None) -> Any:
    if state is None:
        return None
    if state["own"] and getattr(own, "__name__", None) != state["class"]:
        raise _OwnFamily(state["class"])
    kind: Any = own if state["own"] else BUILT_IN[state["class"]][0]
    return kind(**state["fields"])


def _encode(fitted: Fitted) -> dict[str, Any]:
    """Return the file's `content`. Every key is written out, as the format is a promise."""
    model, fit, settings = fitted.model, fitted.fit, fitted.fit.settings
    family = _encode_object(model.family)  # which may refuse, so it comes before the slow part
    with serial_blas():
        fit.hessian()  # which puts the precise one in `fit.result`
    effect = _encode_margin_effect(fitted.margin_effect)
    return {
        "data": encode_maxima(model.data),
        "margins": encode_margins(model.margins),
        "family": family,
        "params": fitted.params.to_dict(),
        "settings": {
            "method": settings.method,
            "guide": _plain(settings.guide),
            "samples": settings.samples,
            "batch_size": settings.batch_size,
            "optimizer": _plain(settings.optimizer),
            "maxiter": settings.maxiter,
            "tol": settings.tol,
            "cutoff": settings.cutoff,
        }
        | ({} if settings.weights is None else {"weights": _numbers(settings.weights)}),
        **({} if fitted.without_margin_effect else {"margin_effect": effect}),
        "loglike": _numbers(fitted.loglike),
    } | _encode_fit(fit, fitted.bound if fit.relative else fit.result.value, fitted.trace)


def _encode_fit(fit: Fit, value: float | None, trace: pd.DataFrame) -> dict[str, Any]:
    """Return the keys that a fit shares with a bootstrap's replicate."""
    return {
        "outcome": {
            "x": _numbers(fit.result.x),
            "value": _numbers(value),
            "hessian": _numbers(fit.result.hessian),
            "outer": _numbers(fit.result.opg),
            "noise": _numbers(fit.result.mc_cov),
            "trouble": fit.result.message,
        },
        "troubles": fit.messages,
        "undetermined": fit.undetermined,
        "guide": _plain(fit.guide),
        "counts": fit.counts,  # its keys are public, as those of `mle_retvals`
        "key": str(fit.key),
        "trace": [[name, _numbers(column)] for name, column in trace.items()],
    } | ({} if fit.joint is None else {"joint": _encode_joint(fit.joint)})


def _encode_replicates(replicates: Replicates, model: Model) -> dict[str, Any]:
    def encode(fit: Replicate) -> Any:
        if isinstance(fit, str):
            return fit
        margins = {} if fit.joint is None else {"margins": encode_margins(fit.joint.margins)}
        return _encode_fit(fit, fit.result.value, fit.trace) | margins | {"relative": fit.relative}

    return {
        "rows": [rows.tolist() for rows in replicates.rows],
        "fits": [encode(fit) for fit in replicates.fits],
        "doubtful": [replicates.doubtful.get(site, 0) for site in model.site_names],
    }


def _decode_replicates(saved: dict[str, Any], fitted: Fitted) -> Replicates:
    def decode(fit: Any, rows: Ints) -> Replicate:
        if isinstance(fit, str):
            return fit
        model = fitted.model
        if "joint" in fit:
            data = take_blocks(model.data, rows)
            model = Model(data, model.family, restore_margins(data, fit["margins"]))
        found = _decode_fit(fit, fitted.fit.settings, model)
        return dataclasses.replace(found, relative=fit["relative"])

    all_rows = list(np.array(saved["rows"], int).reshape(-1, fitted.model.nobs))
    counts = zip(fitted.model.site_names, saved["doubtful"], strict=True)
    return Replicates(
        all_rows,
        [decode(fit, rows) for fit, rows in zip(saved["fits"], all_rows, strict=True)],
        {site: count for site, count in counts if count},
    )


def _encode_joint(joint: JointRecord) -> dict[str, Any]:
    return {
        "two_step_margins": encode_margins(joint.two_step_margins),
        "hessian": _numbers(joint.hessian),
        "scores": _numbers(joint.scores),
        "log_jacobian": _numbers(joint.log_jacobian),
        "shift_pvalue": _numbers(joint.shift_pvalue),
    }


def _decode_joint(saved: dict[str, Any], model: Model) -> JointRecord:
    margins = with_gev(model.margins, "a joint fit")
    size = len(model.problem.space.names) + len(estimate_of(margins).vector)
    return JointRecord(
        margins,
        with_gev(restore_margins(model.data, saved["two_step_margins"]), "a joint fit"),
        np.array(saved["hessian"], float).reshape(size, size),
        np.array(saved["scores"], float).reshape(model.nobs, size),
        float(saved["log_jacobian"]),
        float(saved["shift_pvalue"]),
    )


def _decode(content: dict[str, Any], own: type[Family] | None) -> Fitted:
    data, family = decode_maxima(content["data"]), _decode_object(content["family"], own)
    model = Model(data, family, restore_margins(data, content["margins"]))
    names = model.problem.space.names
    fit = _decode_fit(content, _decode_settings(content["settings"], "joint" in content), model)
    llf, error = map(float, content["loglike"])
    effect = _decode_margin_effect(content.get("margin_effect"), len(names) - len(fit.undetermined))
    fitted = Fitted(
        model,
        fit,
        saved_loglike=(llf, error),
        saved_margin_effect=effect,
        without_margin_effect="margin_effect" not in content,
    )
    if not np.allclose(fitted.params, [content["params"][name] for name in names], 1e-6, 1e-12):
        raise ValueError("its parameters do not agree with its family")
    return fitted


def _decode_fit(content: dict[str, Any], settings: Settings, model: Model) -> Fit:
    trace = pd.DataFrame({name: np.array(column, float) for name, column in content["trace"]})
    return Fit(
        settings,
        _decode_outcome(content["outcome"], len(model.problem.space.names)),
        list(content["troubles"]),
        list(content["undetermined"]),
        trace.set_axis(pd.Index(np.arange(len(trace)), name="iteration")),
        _decode_object(content["guide"]),
        dict(content["counts"]),
        int(content["key"]),
        joint=_decode_joint(content["joint"], model) if "joint" in content else None,
    )


def _encode_margin_effect(effect: MarginEffect | None) -> dict[str, Any] | None:
    if effect is None:
        return None
    return {
        "direct": _numbers(effect.direct),
        "through_margins": _numbers(effect.through_margins),
        "bias": _numbers(effect.bias),
    }


def _decode_margin_effect(saved: dict[str, Any] | None, size: int) -> MarginEffect | None:
    if saved is None:
        return None
    direct = np.array(saved["direct"], float).reshape(-1, size)
    through_margins = np.array(saved["through_margins"], float).reshape(direct.shape)
    return MarginEffect(direct, through_margins, np.array(saved["bias"], float).reshape(size))


def _decode_settings(saved: dict[str, Any], joint: bool) -> Settings:
    return Settings(
        method=saved["method"],
        guide=_decode_object(saved["guide"]),
        samples=saved["samples"],
        batch_size=saved["batch_size"],
        optimizer=_decode_object(saved["optimizer"]),
        maxiter=saved["maxiter"],
        tol=saved["tol"],
        cutoff=saved["cutoff"],
        weights=np.array(saved["weights"], float) if "weights" in saved else None,
        joint=joint,
    )


def _decode_outcome(saved: dict[str, Any], size: int) -> OptimizeResult:
    hessian, opg, noise = (
        np.array(saved[name], float).reshape(size, size) for name in ("hessian", "outer", "noise")
    )
    x, value = np.array(saved["x"], float).reshape(size), float(saved["value"])
    return OptimizeResult(x, value, hessian, opg, noise, saved["trouble"])
