"""Studies that write a line for each fit, so that they can be stopped and started again."""

import argparse
import contextlib
import itertools
import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd

Record = dict[str, Any]


def parser_for(name: str, description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--replicates", type=int, default=200, help="0 only prints the table")
    default = Path(__file__).parent / "output" / f"{name}.jsonl"
    parser.add_argument("--records", type=Path, default=default, help="the file of the fits")
    return parser


def read(path: Path) -> list[Record]:
    records = []
    for line in path.read_text().splitlines() if path.exists() else []:
        with contextlib.suppress(json.JSONDecodeError):  # a line that was cut short
            records.append(json.loads(line))
    return records


def run(
    args: argparse.Namespace,
    cells: Iterable[str],
    fit: Callable[[str, int], Record],
    summarise: Callable[[list[Record]], pd.DataFrame],
) -> None:
    """Add the fits that the file lacks, a data set at a time for all cells, and print the table."""
    done = {(record["cell"], record["replicate"]) for record in read(args.records)}
    args.records.parent.mkdir(parents=True, exist_ok=True)
    for replicate, cell in itertools.product(range(args.replicates), cells):
        if (cell, replicate) not in done:
            record = {"cell": cell, "replicate": replicate} | fit(cell, replicate)
            with args.records.open("a") as file:
                file.write("\n" + json.dumps(record))
    print(summarise(read(args.records)).to_string(float_format="{:.3f}".format))
