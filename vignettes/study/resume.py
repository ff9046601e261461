"""Work that can be stopped and started again, because each result is a line of JSON in a file."""

import argparse
import contextlib
import json
import multiprocessing
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

OUTPUT = Path(__file__).resolve().parent / "output"
Task = tuple[Any, ...]


def parser_for(name: str, description: str | None, replicates: int) -> argparse.ArgumentParser:
    """Return a parser with the options that every study of simulated data has."""
    parser = argparse.ArgumentParser(description=description)
    add = parser.add_argument
    add("--replicates", type=int, default=replicates, help="0 only writes the table")
    add("--records", type=Path, default=OUTPUT / f"{name}.jsonl", help="the file of the fits")
    add("--workers", type=int, help="fit in a pool of this many processes")
    return parser


def pool(workers: int | None) -> contextlib.AbstractContextManager[Executor | None]:
    """The processes are spawned, which works alike on every system."""
    if workers is None:
        return contextlib.nullcontext()
    return ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"))


def read(path: Path) -> dict[Task, Any]:
    """Return the results by their arguments. A line that was cut short is left out."""
    found = {}
    for line in path.read_text().splitlines() if path.exists() else ():
        with contextlib.suppress(json.JSONDecodeError):
            arguments, result = json.loads(line)
            found[tuple(arguments)] = result
    return found


def _quietly(function: Callable[..., Any], task: Task) -> Any:
    """A study counts every fit, whatever it warns of. Workers do not inherit warning filters."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return function(*task)


def _results(
    function: Callable[..., Any], tasks: list[Task], executor: Executor | None
) -> Iterator[tuple[Task, Any]]:
    if executor is None:
        yield from ((task, _quietly(function, task)) for task in tasks)
        return
    futures = {executor.submit(_quietly, function, task): task for task in tasks}
    try:
        yield from ((futures[future], future.result()) for future in as_completed(futures))
    finally:
        for future in futures:
            future.cancel()


def complete(
    path: Path,
    function: Callable[..., Any],
    tasks: Iterable[Task],
    executor: Executor | None = None,
) -> dict[Task, Any]:
    """Call the function with each task that the file lacks, and return all the file's results."""
    done = read(path)
    missing = [task for task in tasks if task not in done]
    path.parent.mkdir(parents=True, exist_ok=True)
    for line in tqdm(_results(function, missing, executor), total=len(missing), disable=None):
        with path.open("a") as file:  # so that runs of different tasks can share the file
            file.write("\n" + json.dumps(line))
    return read(path)


def run(
    args: argparse.Namespace, function: Callable[[str, int], Any], cells: Iterable[str]
) -> dict[Task, Any]:
    """Complete the cells together, so that a run that is cut short leaves a balanced design."""
    tasks = [(cell, replicate) for replicate in range(args.replicates) for cell in cells]
    with pool(args.workers) as executor:
        return complete(args.records, function, tasks, executor)


def in_order(tasks: Iterable[Task], cells: Iterable[str]) -> list[Task]:
    """Sort by cell and replicate, so that a table does not depend on which fit ended first."""
    order = list(cells)
    return sorted(tasks, key=lambda task: (order.index(task[0]), task[1]))


def show(table: pd.DataFrame) -> None:
    print(table.to_string(float_format="{:.3f}".format))
