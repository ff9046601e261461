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
import page
import pandas as pd
import records
import resume
import summaries

HERE = Path(__file__).resolve().parent
TABLES = ("results.csv", "traces.csv")


def run(
    folder: Path,
    executor: Executor | None = None,
    quick: bool = False,
    parts: Sequence[str] = design.PARTS,
) -> int:
    """Add the missing fits to the records in `folder`, and return how many were made."""
    cells = [cell for cell in design.cells(quick) if cell.part in parts]
    return records.complete(cells, folder, executor)


def report(folder: Path, target: Path, quick: bool = False) -> Path:
    """Write target/study.md, and its tables and figures in target/study.

    The tables come from the records in `folder` or, with none, are those beside this script.
    """
    assets = target / "study"
    assets.mkdir(parents=True, exist_ok=True)
    tables = summaries.summarise(design.cells(quick), records.read(folder))
    if tables[0].empty:
        tables = pd.read_csv(HERE / TABLES[0]), pd.read_csv(HERE / TABLES[1])
    for name, table in zip(TABLES, tables, strict=True):
        table.to_csv(assets / name, index=False, float_format="%.4g")
    results, traces = (pd.read_csv(assets / name) for name in TABLES)  # as rounded
    figures.draw(results, traces, assets)
    (target / "study.md").write_text(page.render(results, traces), encoding="utf-8")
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
