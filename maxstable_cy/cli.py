"""The `maxstable` command."""

import argparse
import json
import math
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from ._base.config import show_config
from ._base.version import __version__
from .families.names import FAMILIES
from .inference.settings import METHODS
from .io.datasets import irish_wind
from .io.read import read_maxima
from .model import MaxStable
from .results.results import Results


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(message)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="maxstable", description="Fit max-stable processes by full likelihood.")
    parser.add_argument("--version", action="version", version=f"maxstable_cy {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    fit = commands.add_parser("fit", help="fit a file of block maxima")
    demo = commands.add_parser("demo", help="fit the bundled Irish wind maxima")
    fit.add_argument("maxima", metavar="MAXIMA", help="a wide or long table: CSV, TSV, xlsx or R")
    fit.add_argument("--sites", metavar="FILE", help="the sites' names and coordinates")
    fit.add_argument("--na-values", metavar="CODE", nargs="+", help="codes for missing values")
    fit.add_argument("--value", metavar="COLUMN", help="the column of a long table's values")
    fit.add_argument("--encoding", help="the files' code page, if not Unicode or Western European")
    fit.add_argument("--decimal", choices=(".", ","), help="the decimal mark, if it is ambiguous")
    fit.add_argument("--sheet", help="the workbook's sheet")
    fit.add_argument(
        "--lonlat",
        action=argparse.BooleanOptionalAction,
        help="whether the coordinates are degrees; by default, whether they are so named",
    )
    for command in (fit, demo):
        command.add_argument("--family", choices=FAMILIES, default="brown-resnick")
        command.add_argument("--method", choices=METHODS, default="auto")
        command.add_argument("--margins", choices=("gev", "rank", "frechet"), default="gev")
        command.add_argument("--seed", type=int, metavar="N", default=0, help="0 by default")
        command.add_argument("--json", action="store_true", help="print JSON, not the summary")
        command.add_argument("--plot", metavar="FILE", help="write a page of diagnostic plots")
        command.add_argument("--save", metavar="FILE", help="write the result, for load()")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status: 0, 2 for bad input, or 130 for Ctrl-C."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            _run(_parser().parse_args(arguments))
    except (ValueError, OSError, ImportError) as error:
        _say("error", error)
        return 2
    except KeyboardInterrupt as stop:
        _say("interrupted", str(stop) or "nothing was fitted")
        return 130
    for warning in caught:
        _say("warning", warning.message)
    return 0


def _say(kind: str, text: object) -> None:
    print(f"maxstable: {kind}: {' '.join(str(text).split())}", file=sys.stderr)


def _run(options: argparse.Namespace) -> None:
    _check_outputs(options)
    if options.command == "demo":
        data = irish_wind()
        if not options.json:
            show_config()
            print("\nMonthly wind maxima of 18 Irish winters (Haslett and Raftery 1989)\n")
    else:
        names = ("na_values", "value", "encoding", "decimal", "sheet", "lonlat")
        data = read_maxima(options.maxima, options.sites, **{k: getattr(options, k) for k in names})
    model = MaxStable(data, family=options.family, margins=options.margins)
    try:
        res = model.fit(options.method, rng=options.seed)
    except KeyboardInterrupt:
        if model.interrupted is None:
            raise
        raise KeyboardInterrupt(f"the fit stood at {model.interrupted.family!r}") from None
    print(json.dumps(_report(res), indent=2) if options.json else res.summary())
    if options.save:
        res.save(options.save)
    if options.plot:
        res.plot_diagnostics(rng=options.seed).savefig(options.plot)


def _check_outputs(options: argparse.Namespace) -> None:
    """Refuse before the fit what would fail, or destroy a file, after it."""
    inputs = (getattr(options, name, None) for name in ("maxima", "sites"))
    taken = {Path(name).resolve() for name in inputs if name}
    for flag, name in (("--save", options.save), ("--plot", options.plot)):
        if name:
            path = Path(name).resolve()
            if path in taken:
                raise ValueError(f"{flag} {name} would overwrite another file of this command")
            if path.is_dir() or not path.parent.is_dir():
                raise ValueError(f"{flag} {name} must name a file in a folder that exists")
            taken.add(path)
    if options.plot:
        try:
            import matplotlib
            from matplotlib.backend_bases import FigureCanvasBase
        except ImportError:
            raise ImportError("--plot needs matplotlib: install 'maxstable_cy[plot]'") from None
        matplotlib.use("agg")
        if Path(options.plot).suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
            raise ValueError(f"--plot {options.plot} must end in .png, .pdf, .svg or the like")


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
    }
