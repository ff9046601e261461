"""The study's page. Its numbers and verdicts are computed from the two tables."""

import beyond
import pandas as pd
import paper
from markup import paragraph, verdicts

SECTIONS = {
    "coverage": beyond.coverage,
    "samples": paper.samples,
    "logistic": paper.logistic,
    "scenarios": paper.scenarios,
    "traces": paper.convergence,
    "batches": paper.batches,
    "sites": beyond.sites,
}

OPENING = """This repeats section 4 of Andersson and Engberg, "Variational inference for max-stable
    processes" (arXiv 2212.07210), then measures accuracy at sizes where the paper gives only
    times. The timing table is in [performance](../docs/performance.md)."""

READING = f"""Brackets hold Monte Carlo standard errors. A *shift* is the mean of the estimate less
    the exact MLE on the same data, in standard deviations of the MLE, and *close* is under
    {paper.CLOSE} of those. Margins are known, and each data set has its own sites, uniform on the
    unit square. Times are mean CPU seconds of a fit on one thread, without standard errors; they
    compare the rows of a table, and vary with hardware and load."""

METHOD = """Where the paper is repeated, the fits have its EPA guide, M and starting values. The
    optimiser is this package's default, which measures the curvature and stops by itself, where
    the paper tuned its rates for each scenario and ran thousands of iterations. So a verdict is on
    the paper's estimator as this package computes it."""

COMMANDS = """```sh
python vignettes/study/run.py --workers 4   # every fit, then this page
python vignettes/study/run.py --quick       # two small replicates a cell, in study/output
python vignettes/study/run.py --report      # this page alone
```"""

RECORDS = """Each fit is kept as a line of `study/output/records.jsonl` (`--records` names another
    folder), so a run resumes where it stopped; delete the file to start afresh. `--parts` picks
    sections. With no records, `--report` reads [results.csv](study/results.csv) and
    [traces.csv](study/traces.csv). From Python, `run(folder, executor)` takes any
    `concurrent.futures` executor, and the estimates do not depend on it.
    [design.py](study/design.py) holds every setting."""


def render(results: pd.DataFrame, traces: pd.DataFrame) -> str:
    """A part with no rows is left out."""
    sections = {
        part: write(results[results["part"] == part], traces[traces["part"] == part])
        for part, write in SECTIONS.items()
        if (results["part"] == part).any()
    }
    blocks = ["<!-- Written by study/run.py: edit that, not this. -->", "# The simulation study"]
    blocks += [paragraph(OPENING), "## Findings"]
    if claims := [f for part, one in sections.items() if part != "coverage" for f in one.findings]:
        blocks.append(verdicts(claims, "The paper says", ("confirmed", "not confirmed")))
    if "coverage" in sections:
        heading = "Aim for the sequential guide at 30 sites"
        blocks.append(verdicts(sections["coverage"].findings, heading, ("met", "missed")))
    blocks += [paragraph(READING), paragraph(METHOD)]
    blocks += [block for section in sections.values() for block in section.blocks]
    return "\n\n".join([*blocks, "## Running it", COMMANDS, paragraph(RECORDS)]) + "\n"
