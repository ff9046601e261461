"""The sections of the page on how often intervals hold the truth when the margins are estimated."""

import margins
import pandas as pd
from markup import numbers, paragraph, span, table

WHERE = {"sites": "level at a site", "ungauged": "level elsewhere", "ratio": "probability ratio"}


def _dependence_table(rows: pd.DataFrame) -> str:
    return table(
        {
            "Sites by blocks": rows["sites"].astype(str) + " by " + rows["blocks"].astype(str),
            "Likelihood": rows["method"],
            "Margins": rows["margins"],
            "Parameter": rows["parameter"],
            "Bias": numbers(rows["bias"], "+.2f"),
            "Corrected": numbers(rows["corrected"], "+.2f"),
            "S.d.": numbers(rows["sd"]),
            "S.e.": numbers(rows["se"]),
            "Covers": numbers(rows["covers"], ".1%"),
            "If known": numbers(rows["if_known"], ".0%"),
        }
    )


def dependence(rows: pd.DataFrame) -> list[str]:
    main = rows["family"] == "brown-resnick"
    ranges = rows[main & (rows["parameter"] == "range")]
    finding = f"""With estimated margins, Brown-Resnick's 95% intervals hold the truth in
        {span(rows["covers"][main], ".1%")} of the data sets. Those that take the margins as known
        hold `range` in {span(ranges["if_known"], ".0%")}.
        [Two-step errors](../docs/math/two_step.md) has the method and its limits."""
    design = f"""Each row has {span(rows["replications"])} data sets, with range 0.5 and smooth 1.
        The margins have loc 25 + 5x, scale 8 + 2y and shape 0.1. In every second data set a third
        of the sites open late, and 3% of the values are lost. Rows of one size share their data
        sets. The full likelihood is fitted with `tol=0.25`."""
    columns = """Errors are in the logs of the parameters. *Corrected* is the bias that is left
        after `res.bias` is taken off, *s.d.* the true spread of the estimates, and *s.e.* their
        mean standard error. *If known* is the coverage with the margins taken as known. A fit with
        no interval counts as a miss. From 200 data sets, a coverage has a standard error of 1.5
        points."""
    other = "Extremal-t, with range 1, smooth 1 and 4 degrees of freedom:"
    return [
        "## Intervals for the dependence", paragraph(finding), paragraph(design),
        paragraph(columns), _dependence_table(rows[main]), other, _dependence_table(rows[~main]),
    ]  # fmt: skip


def levels(rows: pd.DataFrame) -> list[str]:
    of_levels = rows["what"] != "ratio"
    rmse = rows[rows["what"] == "sites"].set_index(["truth", "margins"])["rmse"]
    curved, rough = (rmse[truth, "pooled"] / rmse[truth, "gev"] for truth in ("curved", "rough"))
    finding = f"""The 95% intervals of the {margins.PERIOD}-block level hold the truth
        {span(rows["covers"][of_levels], ".1%")} of the time. Pooling has {curved:.2f} of the error
        of a GEV at each site, and {rough:.2f} where the truth is rough."""
    design = f"""Each row has {span(rows["replications"])} data sets of {margins.BLOCKS} blocks at
        {margins.SITES} sites, with Brown-Resnick dependence of range 0.2 and smooth 1. The level is
        near 85. *Elsewhere* are {margins.UNGAUGED} ungauged places, and the probability ratio is
        that of a {margins.PERIOD}-block event. A data set whose ratio is undefined is left out of
        that row."""
    truths = [
        "- **curved**: the loc and the scale follow curved surfaces, and the shape is 0.1.",
        "- **rough**: each place also has its own random departure from those.",
        "- **warming**: all levels rise by 13% over the record, and the fit has a `factor`.",
        "- **short**: the records have 10 to 30 blocks.",
        "- **one site**: as warming, with a single site.",
    ]
    columns = {
        "Truth": rows["truth"],
        "Margins": rows["margins"],
        "Quantity": rows["what"].map(WHERE),
        "RMSE": [
            f"{x:.1f}" if level else "" for x, level in zip(rows["rmse"], of_levels, strict=True)
        ],
        "Median width": numbers(rows["width"], ".0f"),
        "Covers": numbers(rows["covers"], ".1%"),
        "Truth above": numbers(rows["above"], ".1%"),
    }
    return [
        "## Intervals for return levels", paragraph(finding), paragraph(design), "\n".join(truths),
        table(columns),
    ]  # fmt: skip
