"""The study's page. Its numbers and verdicts are computed from the stored tables."""

import page_choice
import page_intervals
import page_paper
import page_sizes
import pandas as pd
from markup import paragraph, verdicts

PRACTICE = {
    "worth": page_choice.simulated,
    "held_out": page_choice.real,
    "intervals": page_intervals.dependence,
    "margins": page_intervals.levels,
}
SECTIONS = {
    "coverage": page_sizes.coverage,
    "samples": page_paper.samples,
    "logistic": page_paper.logistic,
    "scenarios": page_paper.scenarios,
    "traces": page_paper.convergence,
    "batches": page_paper.batches,
    "sites": page_sizes.sites,
}

OPENING = """This page measures how accurate the fits are, and how often their intervals hold the
    truth. It then repeats the experiments of the paper that the package started from. Simulated
    sites are uniform on the unit square, and brackets hold Monte Carlo standard errors. The timings
    are in [Performance](../docs/performance.md)."""

PAPER = """The rest repeats section 4 of Andersson and Engberg, "Variational inference for
    max-stable processes" (arXiv 2212.07210), and measures accuracy at sizes where the paper gives
    only times. As there, D counts the sites, n the blocks, and M the partitions that are drawn for
    each block. The MLE is the exact maximum of the likelihood."""

READING = f"""A *shift* is the mean of the estimate less the MLE on the same data, in standard
    deviations of the MLE, and *close* is under {page_paper.CLOSE} of those. Margins are known, and
    each data set has its own sites. Times are mean CPU seconds of a fit on one thread, without
    standard errors; they compare the rows of a table, and vary with hardware and load."""

METHOD = """Where the paper is repeated, the fits have its EPA guide, M and starting values. The
    optimiser is this package's default, which measures the curvature and stops by itself, where
    the paper tuned its rates for each scenario and ran thousands of iterations. So a verdict is on
    the paper's estimator as this package computes it."""

COMMANDS = """```sh
cd vignettes/study
python worth.py --workers 4       # full or pairwise, on simulated data
python held_out.py FOLDER         # the same, on the files NAME_maxima.csv and NAME_sites.csv
python intervals.py --workers 4   # intervals for the dependence
python margins.py --workers 4     # intervals for return levels
python run.py --workers 4         # the paper's experiments, then this page
python run.py --quick             # two small replicates of each of those, in output/
python run.py --report            # this page alone
```"""

RECORDS = """Each fit is kept as a line of a file in `output/` (`--records` names another place), so
    a run resumes where it stopped; delete the file to start afresh. A part with no records is
    written from its table beside the scripts, such as [results.csv](study/results.csv).
    [design.py](study/design.py) holds the settings of the paper's experiments, and `--parts` picks
    among them. The estimates do not depend on the number of workers."""


def render(tables: dict[str, pd.DataFrame]) -> str:
    """A part with no rows is left out."""
    results, traces = tables["results"], tables["traces"]
    sections = {
        part: write(results[results["part"] == part], traces[traces["part"] == part])
        for part, write in SECTIONS.items()
        if (results["part"] == part).any()
    }
    blocks = ["<!-- Written by study/run.py: edit that, not this. -->", "# The simulation study"]
    blocks.append(paragraph(OPENING))
    for name, write in PRACTICE.items():
        blocks += write(tables[name]) if name in tables else []
    blocks += ["## The paper's findings", paragraph(PAPER)]
    if claims := [f for part, one in sections.items() if part != "coverage" for f in one.findings]:
        blocks.append(verdicts(claims, "The paper says", ("confirmed", "not confirmed")))
    if "coverage" in sections:
        heading = "Aim for the sequential guide at 30 sites"
        blocks.append(verdicts(sections["coverage"].findings, heading, ("met", "missed")))
    blocks += [paragraph(READING), paragraph(METHOD)]
    blocks += [block for section in sections.values() for block in section.blocks]
    return "\n\n".join([*blocks, "## Running it", COMMANDS, paragraph(RECORDS)]) + "\n"
