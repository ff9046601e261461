"""Run the simulation study, or what is left of it, and write its page.

From Python, `run(folder, executor)` takes any `concurrent.futures` executor whose workers can
import the modules beside this one.
"""

import argparse
from collections.abc import Sequence
from concurrent.futures import Executor
from pathlib import Path

import design
import figures
import held_out
import intervals
import margins
import page
import pandas as pd
import records
import resume
import summaries
import worth

HERE = Path(__file__).resolve().parent
SCRIPTS = {"worth": worth, "held_out": held_out, "intervals": intervals, "margins": margins}
"""The studies that have a command of their own, by the name of their records and their table."""


def run(
    folder: Path,
    executor: Executor | None = None,
    quick: bool = False,
    parts: Sequence[str] = design.PARTS,
) -> int:
    """Add the missing fits to the records in `folder`, and return how many were made."""
    cells = [cell for cell in design.cells(quick) if cell.part in parts]
    return records.complete(cells, folder, executor)


def stored(folder: Path) -> dict[str, pd.DataFrame]:
    """Return the tables that a folder holds, by name."""
    return {path.stem: pd.read_csv(path) for path in folder.glob("*.csv")}


def report(folder: Path, target: Path, quick: bool = False) -> Path:
    """Write target/study.md, and its tables and figures in target/study.

    Each table comes from its records in `folder` or, with none, is the one beside this script.
    """
    assets, tables = target / "study", stored(HERE)
    assets.mkdir(parents=True, exist_ok=True)
    results, traces = summaries.summarise(design.cells(quick), records.read(folder))
    if not results.empty:
        tables |= {"results": results, "traces": traces}
    for name, script in SCRIPTS.items():
        if found := resume.read(folder / f"{name}.jsonl"):
            tables[name] = script.summarise(found)
    for name, table in tables.items():
        table.to_csv(assets / f"{name}.csv", index=False, float_format="%.4g")
    tables = stored(assets)  # as rounded
    figures.draw(tables["results"], tables["traces"], assets)
    (target / "study.md").write_text(page.render(tables), encoding="utf-8")
    return target / "study.md"


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--quick", action="store_true", help="two small replicates a cell, to see that all runs")
    add("--report", action="store_true", help="fit nothing: only write the page")
    add("--parts", nargs="+", choices=design.PARTS, default=design.PARTS, help="the parts to fit")
    add("--workers", type=int, help="fit in a pool of this many processes")
    add("--records", type=Path, default=HERE / "output", help="the folder that keeps the fits")
    add("--to", type=Path, help="the page's folder: vignettes, or with --quick that of the fits")
    args = parser.parse_args(argv)
    if args.workers is not None and args.workers < 1:
        parser.error(f"--workers must be at least 1, not {args.workers}")
    if not args.report:
        with resume.pool(args.workers) as pool:
            print(f"Made {run(args.records, pool, args.quick, args.parts)} fits")
    target = args.to or (args.records if args.quick else HERE.parent)
    print(f"Wrote {report(args.records, target, args.quick)}")


if __name__ == "__main__":
    main()
