"""What each command asks of the library."""

import dataclasses
import json
import math
import sys
from argparse import Namespace
from typing import Any

import pandas as pd

from .._base.config import show_config
from ..data.headings import NEGATED
from ..data.maxima import Maxima
from ..data.screening.screen import screen
from ..families.base import Family
from ..families.names import FAMILIES
from ..io.block_maxima import block_maxima
from ..io.datasets import irish_wind
from ..io.read import read_maxima
from ..io.sources import read_places
from ..io.tables import Spelling
from ..margins import SpatialGEV, with_gev
from ..model import MaxStable, load
from ..reporting.comparison import distinctions
from ..results.comparisons import compare
from ..results.results import Results, record_of
from .output import write_csv, write_figure
from .wording import reworded

_READING = "sites site time value block start_month na_values real_values dayfirst lonlat"
_SPELLING = "encoding decimal sheet"


def _given(options: Namespace, *names: str) -> dict[str, Any]:
    """The flags among these that have a value, as the library's arguments."""
    values = {name: getattr(options, name, None) for name in " ".join(names).split()}
    return {name: value for name, value in values.items() if value is not None}


def _read(reader: Any, options: Namespace, more: str = "") -> Maxima:
    files = options.files[0] if len(options.files) == 1 else options.files
    return reader(files, **_given(options, _READING, _SPELLING, more))


def _by_name(pairs: list[tuple[str, Any]] | None, flag: str) -> dict[str, Any] | None:
    names = [name for name, _ in pairs or ()]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"{flag} gives '{twice[0]}' twice: keep one")
    return None if pairs is None else dict(pairs)


def _load(path: str) -> Results:
    res = load(path)
    if not isinstance(res, Results):
        raise ValueError(f"{path} holds no single fit: give a file from maxstable fit --save")
    return res


def _maxima(options: Namespace) -> None:
    data = _read(block_maxima, options, "months minima min_coverage")
    if options.save_sites and data.coords is None:
        raise ValueError("--save-sites has no coordinates to write: give --sites")
    print(data, file=sys.stderr)
    table = data.values.copy()
    heading = f"{table.index.name} ({NEGATED})" if data.minima else table.index.name
    table.insert(0, heading, table.index.astype(str), allow_duplicates=True)
    write_csv(table, options.output)
    if options.save_sites:
        sites = pd.concat([data.coords, data.covariates], axis=1)
        sites.insert(0, "site", sites.index, allow_duplicates=True)
        write_csv(sites, options.save_sites)
    elif data.coords is not None and not options.sites:
        print("--save-sites FILE would write these sites' coordinates, for fit.", file=sys.stderr)


def _screen(options: Namespace) -> None:
    data = _read(read_maxima, options)
    print(data, file=sys.stderr)
    findings = screen(data)
    findings["message"] = [reworded(message, options) for message in findings["message"]]
    print(findings)
    if options.output:
        write_csv(findings, options.output)


def _family(options: Namespace) -> Family:
    kind, fixed = FAMILIES[options.family], _by_name(options.fix, "--fix") or {}
    free, fields = options.free or [], [field.name for field in dataclasses.fields(kind)]
    for flag, names, known in (("--fix", fixed, fields), ("--free", free, list(kind.bounds))):
        if unknown := [name for name in names if name not in known]:
            raise ValueError(
                f"{flag} names '{unknown[0]}', and {options.family} has only {', '.join(known)}"
            )
    if both := [name for name in free if name in fixed]:
        raise ValueError(f"'{both[0]}' is in both --fix and --free: keep one")
    return kind(**fixed, **dict.fromkeys(free))


def _margins(options: Namespace) -> str | SpatialGEV:
    formulas = _given(options, "loc scale shape factor")
    if not (formulas or options.log_scale):
        return options.margins or "gev"
    if options.margins not in (None, "gev"):
        raise ValueError(
            f"formulas take the place of --margins {options.margins}: leave it out"
            + ", and pool a parameter by adding field() to its formula"
            * (options.margins == "pooled")
        )
    return SpatialGEV(**formulas, log_scale=options.log_scale)


def _fit(options: Namespace) -> None:
    family, margins = _family(options), _margins(options)
    start = _by_name(options.start, "--start")
    if options.command == "demo":
        data = irish_wind()
        if not options.json:
            show_config()
            print("\nMonthly wind maxima of 18 Irish winters (Haslett and Raftery 1989)\n")
    else:
        data = _read(read_maxima, options, "block_covariates")
    model = MaxStable(data, family=family, margins=margins)
    settings = _given(options, "method joint cutoff maxiter tol workers")
    try:
        res = model.fit(start_params=start, rng=options.seed, **settings)
    except KeyboardInterrupt:
        if model.interrupted is None:
            raise
        raise KeyboardInterrupt(f"the fit stood at {model.interrupted.family!r}") from None
    try:
        if options.save:  # first, so that nothing which fails later loses the fit
            res.save(options.save)
    finally:
        print(json.dumps(_report(res), indent=2) if options.json else _summary(res, options))
    if options.plot:
        write_figure(res.plot_diagnostics(rng=options.seed), options.plot)


def _summary(res: Results, options: Namespace) -> str:
    """What was read, the margins' coefficients if they have formulas, and the dependence."""
    summaries = [res.summary()]
    if res.margins.kind == "spatial-gev":
        margins = with_gev(res.margins, "a summary").summary()
        later = summaries[0].extra_txt.splitlines()  # both end with the findings
        own = [line for line in margins.extra_txt.splitlines() if line not in later]
        margins.extra_txt = "\n".join(own)
        summaries.insert(0, margins)
    for summary in summaries:
        summary.extra_txt = reworded(summary.extra_txt, options)
    read = [res.model.data] if options.command == "fit" else []
    return "\n\n".join(map(str, [*read, *summaries]))


def _report(res: Results) -> dict[str, Any]:
    """Return what --json prints, with None for a number that JSON lacks."""

    def number(value: float) -> float | None:
        return float(value) if math.isfinite(value) else None

    criteria = ["llf", "llf_se", "tic"] + ([] if res.method == "pairwise" else ["aic", "bic"])
    return {
        "family": type(res.family).__name__,
        "method": res.method,
        "params": {name: number(value) for name, value in res.params.items()},
        "bse": {name: number(value) for name, value in res.bse.items()},
        "bias": {name: number(value) for name, value in res.bias.items()},
        **{name: number(getattr(res, name)) for name in criteria},
        "nobs": res.nobs,
        "sites": res.model.data.values.shape[1],
        "converged": res.converged,
        "message": res.mle_retvals["message"],
        "findings": res.margins.warnings["message"].tolist(),
    }


def _levels(options: Namespace) -> None:
    res, at = _load(options.files[0]), _by_name(options.at, "--at")
    periods, places = list(dict.fromkeys(options.period or [100.0])), None
    if options.places:
        places = read_places(options.places, Spelling(**_given(options, _SPELLING)))
    tables = {p: res.return_level_interval(p, places, at, options.alpha) for p in periods}
    table = pd.concat(tables, names=["period", "site"]).swaplevel().reset_index()
    write_csv(table, options.output, float_format="%.8g")
    if options.plot:
        write_figure(
            res.plot_return_level(max(periods), places, at, alpha=options.alpha), options.plot
        )


def _compare(options: Namespace) -> None:
    fits = [_load(path) for path in options.files]
    margins = [res.margins for res in fits]
    if options.of_margins:
        labels = [reworded(repr(m.specification), options).strip("'") for m in margins]
    else:
        labels = [reworded(label, options) for label in distinctions([*map(record_of, fits)])]
    names = [f"{path}: {label}" for path, label in zip(options.files, labels, strict=True)]
    if len(set(names)) < len(names):
        raise ValueError("a file is named twice: give each fit once")
    table = compare(*(margins if options.of_margins else fits), by=options.by, names=names)
    print(table.to_string(float_format="{:.2f}".format))
    if options.output:
        write_csv(table.rename_axis("fit").reset_index(), options.output)


COMMANDS = {
    "maxima": _maxima,
    "screen": _screen,
    "fit": _fit,
    "demo": _fit,
    "levels": _levels,
    "compare": _compare,
}
