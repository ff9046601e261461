"""The fits made so far, one line of JSON each, and the making of those that are missing."""

import json
from collections.abc import Sequence
from concurrent.futures import Executor, as_completed
from pathlib import Path
from typing import Any

from design import Cell
from replicate import fit
from tqdm import tqdm

Records = dict[tuple[str, int], dict[str, Any]]
FILE = "records.jsonl"


def _whole_lines(path: Path) -> bytes:
    """An interruption can leave a last line without its end."""
    text = path.read_bytes() if path.exists() else b""
    return text[: text.rfind(b"\n") + 1]


def read(folder: Path) -> Records:
    """By cell key and replicate."""
    found = map(json.loads, _whole_lines(folder / FILE).splitlines())
    return {(record["cell"], record["replicate"]): record for record in found}


def complete(cells: Sequence[Cell], folder: Path, executor: Executor | None = None) -> int:
    """Make the fits that `folder` lacks, and return their number.

    The cells advance together, so a run that is cut short leaves a balanced design.
    """
    done = read(folder)
    wanted = {(cell.key, i): (cell, i) for cell in cells for i in range(cell.replications)}
    tasks = [task for name, task in wanted.items() if name not in done]
    tasks.sort(key=lambda task: task[1] / task[0].replications)
    futures = [executor.submit(fit, *task) for task in tasks] if executor else []
    if executor:
        fits = (future.result() for future in as_completed(futures))
    else:
        fits = (fit(*task) for task in tasks)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with (folder / FILE).open("ab", buffering=0) as file:
            file.truncate(len(_whole_lines(folder / FILE)))
            for record in tqdm(fits, total=len(tasks), unit="fit", disable=None):
                file.write(json.dumps(record).encode() + b"\n")
    finally:
        for future in futures:
            future.cancel()
    return len(tasks)
