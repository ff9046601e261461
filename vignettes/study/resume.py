"""Work that can be stopped and started again, because each result is a line of JSON in a file."""

import contextlib
import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

OUTPUT = Path(__file__).resolve().parent / "output"


def read(path: Path) -> dict[tuple[Any, ...], Any]:
    """Return the results by their arguments. A line that was cut short is left out."""
    found = {}
    for line in path.read_text().splitlines() if path.exists() else ():
        with contextlib.suppress(json.JSONDecodeError):
            arguments, result = json.loads(line)
            found[tuple(arguments)] = result
    return found


def complete(
    path: Path, function: Callable[..., Any], tasks: Iterable[tuple[Any, ...]]
) -> dict[tuple[Any, ...], Any]:
    """Call the function with each task that the file lacks, and return all the file's results."""
    done = read(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    for task in tasks:
        if task not in done:
            line = json.dumps([task, function(*task)])
            with path.open("a") as file:  # so that runs of different tasks can share the file
                file.write("\n" + line)
    return read(path)
