"""The fits of the study's cells that a folder holds, and the making of those that it lacks."""

import functools
from collections.abc import Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import resume
from design import Cell
from replicate import fit

Records = dict[resume.Task, dict[str, Any]]
FILE = "records.jsonl"


def read(folder: Path) -> Records:
    """Return the records by their cell's key and their replicate."""
    return resume.read(folder / FILE)


def _fit(cells: dict[str, Cell], key: str, replicate: int) -> dict[str, Any]:
    return fit(cells[key], replicate)


def complete(cells: Sequence[Cell], folder: Path, executor: Executor | None = None) -> int:
    """Make the fits that `folder` lacks, and return their number.

    The cells advance together, so a run that is cut short leaves a balanced design.
    """
    progress = {(c.key, i): i / c.replications for c in cells for i in range(c.replications)}
    function, before = functools.partial(_fit, {c.key: c for c in cells}), len(read(folder))
    tasks = sorted(progress, key=progress.__getitem__)
    return len(resume.complete(folder / FILE, function, tasks, executor)) - before
