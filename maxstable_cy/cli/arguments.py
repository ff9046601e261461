"""The commands' flags. One that stands for an argument of the library has that argument's name."""

import argparse
import os
from collections.abc import Sequence
from typing import Any, NoReturn

from .._base.version import __version__
from ..families.names import FAMILIES
from ..inference.settings import METHODS

_BLOCKS = ("year", "water-year", "season", "month")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    """Read the command line, or raise a ValueError."""
    parser = _Parser(
        prog="maxstable",
        description="From daily series to return levels, by max-stable processes.",
        epilog="Each command has its own --help.",
    )
    parser.add_argument("--version", action="version", version=f"maxstable_cy {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, purpose, add_flags in (
        ("maxima", "write the block maxima of daily series, as CSV", _maxima),
        ("screen", "say what looks wrong in a file of block maxima", _screen),
        ("fit", "fit a file of block maxima", _fit),
        ("levels", "write a saved fit's return levels with their intervals, as CSV", _levels),
        ("compare", "rank saved fits of the same data", _compare),
        ("demo", "fit the bundled Irish wind maxima", _model),
    ):
        add_flags(commands.add_parser(name, help=purpose, description=purpose))
    options = parser.parse_args(arguments)
    # Until there was a flag --site, argparse took that for an abbreviation of --sites.
    if getattr(options, "site", None) and not options.sites and os.path.isfile(options.site):
        options.site, options.sites = None, options.site
    return options


def _assignment(text: str) -> tuple[str, float | str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not (name and value):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE")
    try:
        return name, float(value)
    except ValueError:
        return name, value


# A flag that takes several values may also be repeated.
_SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend"}
_NAMED: dict[str, Any] = _SEVERAL | {"type": _assignment, "metavar": "NAME=VALUE"}
_YES_OR_NO = argparse.BooleanOptionalAction


def _reading(parser: argparse.ArgumentParser, name: str, holding: str, block: str | None) -> None:
    parser.add_argument(
        "files",
        metavar=name,
        nargs="+",
        help=f"{holding}, wide or long: CSV, TSV, xlsx, NetCDF or R data. Several are joined",
    )
    add = parser.add_argument_group("reading").add_argument
    add("--sites", metavar="FILE", help="the sites' names, coordinates and covariates")
    add("--site", metavar="COLUMN", help="the column that names the sites")
    add("--time", metavar="COLUMN", **_SEVERAL, help="the column of dates, or year, month and day")
    add("--value", metavar="COLUMN", help="the column of values, or the NetCDF variable")
    add("--block", choices=_BLOCKS, default=block, help="the block of a date; year by default")
    add("--start-month", type=int, metavar="1-12", help="another first month of the block")
    add("--na-values", metavar="CODE", **_SEVERAL, help="codes for missing values")
    add(
        "--real-values",
        metavar="X",
        type=float,
        **_SEVERAL,
        help="real values that look like codes",
    )
    add("--dayfirst", action=_YES_OR_NO, help="whether 01/02/2000 is 1 February")
    add("--lonlat", action=_YES_OR_NO, help="whether coordinates are degrees; by default, by name")
    _spelling(add)


def _spelling(add: Any) -> None:
    add("--encoding", help="the files' code page, if not Unicode or Western European")
    add("--decimal", choices=(".", ","), help="the decimal mark, if it is ambiguous")
    add("--sheet", help="the workbook's sheet")


def _output(parser: argparse.ArgumentParser, purpose: str) -> None:
    parser.add_argument("-o", "--output", metavar="FILE", help=purpose)


def _maxima(parser: argparse.ArgumentParser) -> None:
    _reading(parser, "DAILY", "daily or finer series", "year")
    _output(parser, "write the maxima here, and not to standard output")
    add = parser.add_argument
    add("--save-sites", metavar="FILE", help="write the sites' coordinates and covariates")
    add("--months", type=int, metavar="1-12", **_SEVERAL, help="use only these months")
    add("--minima", action="store_true", help="take minima, which are written negated")
    add(
        "--min-coverage",
        type=float,
        default=0.8,
        metavar="SHARE",
        help="the share of its days on which a block needs data; 0.8 by default",
    )


def _screen(parser: argparse.ArgumentParser) -> None:
    _reading(parser, "MAXIMA", "block maxima", None)
    _output(parser, "also write the findings as CSV")


def _fit(parser: argparse.ArgumentParser) -> None:
    _reading(parser, "MAXIMA", "block maxima", None)
    _model(parser).add_argument(
        "--block-covariates", metavar="FILE", help="a row for each year or block, for the formulas"
    )


def _model(parser: argparse.ArgumentParser) -> Any:
    """Add what `fit` and `demo` share, and return the group of the margins' flags."""
    margins = parser.add_argument_group("margins: the GEV at each site")
    add = margins.add_argument
    add("--margins", choices=("gev", "pooled", "rank", "frechet"), help="gev by default")
    add("--loc", metavar="FORMULA", help="such as 'site + year', in place of --margins")
    add("--scale", metavar="FORMULA", help="such as 'site'; a formula that is left out is '1'")
    add("--shape", metavar="FORMULA", help="such as '1', one shape for all sites")
    add("--factor", metavar="FORMULA", help="its exponential multiplies both loc and scale")
    add("--log-scale", action="store_true", help="--scale is the formula of log(scale)")

    add = parser.add_argument_group("dependence between the sites").add_argument
    add("--family", choices=FAMILIES, default="brown-resnick", help="brown-resnick by default")
    add("--fix", **_NAMED, help="hold a parameter, as in smooth=1 or correlation=whitmat")
    add("--free", metavar="NAME", **_SEVERAL, help="also estimate nugget, ratio or angle")

    add = parser.add_argument_group("fitting").add_argument
    add("--method", choices=METHODS, default="auto", help="by default the full likelihood")
    add("--joint", action="store_true", help="refit the margins together with the dependence")
    add("--cutoff", type=float, metavar="DISTANCE", help="for pairwise, the longest pair")
    add("--start", **_NAMED, help="where the search starts, for every free parameter")
    add("--maxiter", type=int, metavar="N", help="the greatest number of iterations")
    add("--tol", type=float, metavar="X", help="the Monte Carlo error, in standard errors")
    add("--workers", type=int, metavar="N", default=-1, help="threads; by default every core")
    add("--seed", type=int, metavar="N", default=0, help="0 by default")

    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON, not the summary")
    add("--plot", metavar="FILE", help="write a page of diagnostic plots")
    add("--save", metavar="FILE", help="write the fit, for levels and compare")
    return margins


def _levels(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", metavar="FIT", nargs=1, help="a file from maxstable fit --save")
    add("--period", type=float, metavar="BLOCKS", **_SEVERAL, help="one or more; 100 by default")
    add("--at", **_NAMED, help="a value for each block covariate, as in year=2025")
    add("--alpha", type=float, default=0.05, help="0.05, the default, gives 95%% intervals")
    add("--plot", metavar="FILE", help="write a map of the longest period's levels")
    _output(parser, "write the levels here, and not to standard output")
    add = parser.add_argument_group("new places").add_argument
    add("--places", metavar="FILE", help="names, coordinates and covariates, in place of the sites")
    _spelling(add)


def _compare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", metavar="FIT", nargs="+", help="files from maxstable fit --save")
    add("--by", choices=("aic", "bic", "tic"), help="aic by default, or tic if there is no other")
    add("--of-margins", action="store_true", help="rank the fits' margins, not their dependence")
    _output(parser, "also write the table as CSV")
