"""The files that the commands write."""

import argparse
import contextlib
import io
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

_INPUTS = ("sites", "block_covariates", "places")
_OUTPUTS = ("save", "plot", "output", "save_sites")
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


def check_outputs(options: argparse.Namespace) -> None:
    """Refuse before the work what would fail, or destroy a file, after it."""
    given = vars(options)
    taken = [_path(name) for name in (*given.get("files", ()), *map(given.get, _INPUTS)) if name]
    for key in filter(given.get, _OUTPUTS):
        path, said = _path(given[key]), f"--{key.replace('_', '-')} {given[key]}"
        if any(path == other or _same_file(path, other) for other in taken):
            raise ValueError(f"{said} would overwrite another file of this command")
        if path.is_dir() or not path.parent.is_dir():
            raise ValueError(f"{said} must name a file in a folder that exists")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise ValueError(f"{said} may not be written to: choose another place")
        taken.append(path)
    if given.get("plot"):
        try:
            import matplotlib
            from matplotlib.backend_bases import FigureCanvasBase
        except ImportError:
            raise ImportError("--plot needs matplotlib: install 'maxstable_cy[plot]'") from None
        matplotlib.use("agg")
        if Path(options.plot).suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
            raise ValueError(f"--plot {options.plot} must end in .png, .pdf, .svg or the like")


def _path(name: str) -> Path:
    return Path(name).expanduser().resolve()


def _same_file(first: Path, second: Path) -> bool:
    return first.exists() and second.exists() and first.samefile(second)


@contextlib.contextmanager
def printing_last() -> Iterator[None]:
    """Hold back standard output, so that files are written even if its reader stops early."""
    printed = io.StringIO()
    try:
        with contextlib.redirect_stdout(printed):
            yield
    finally:
        try:
            print(printed.getvalue(), end="", flush=True)
        except BrokenPipeError:  # Python would meet it again when it exits
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def write_csv(table: pd.DataFrame, path: str | None, float_format: str | None = None) -> None:
    """Write a table without its index, to a file or else to standard output."""
    safe = table.rename(columns=_as_text).apply(
        lambda cells: cells if cells.dtype.kind in "biuf" else cells.astype(object).map(_as_text)
    )
    safe.to_csv(path or sys.stdout, index=False, float_format=float_format, lineterminator="\n")


def _as_text(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run. The readers take it off."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def write_figure(drawn: Any, path: str) -> None:
    """Write the figure of whatever a plot returned, and close it."""
    from matplotlib import pyplot

    try:
        drawn.figure.savefig(_path(path), dpi=150)
    finally:
        pyplot.close(drawn.figure)
