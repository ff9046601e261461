"""The sections of the page that set the full likelihood beside the pairwise one."""

import held_out
import pandas as pd
import worth
from markup import numbers, paragraph, span, table, with_error

CLEAR = 2  # standard errors, from which a difference is printed in bold
TRUTHS = {
    "right": "Brown-Resnick",
    "nugget": "With a nugget",
    "extremal-t": "Extremal-t",
    "gaussian": f"{worth.GAUSSIAN_FIELDS} Gaussian fields",
}
QUANTITIES = {"neighbours": "Neighbours", "any": "Any site", "half": "Half", "level": "Level"}


def _bold(text: str, clear: bool) -> str:
    return f"**{text}**" if clear else text


def _best_pairwise(rows: pd.DataFrame) -> pd.DataFrame:
    """Keep the pairwise fit that has the least error, for each truth, margins and quantity."""
    pairwise = rows[rows["estimator"] != "full"]
    groups = pairwise.groupby(["truth", "margins", "quantity"], sort=False)
    return pairwise.loc[groups["rmse"].idxmin()]


def _ratios(rows: pd.DataFrame) -> list[str]:
    cells = zip(rows["estimator"], with_error(rows, "ratio", ".2f"), strict=True)
    return ["" if estimator == "full" else cell for estimator, cell in cells]


def _parameters(rows: pd.DataFrame) -> str:
    ranges, smooths = (rows[rows["quantity"] == name] for name in ("range", "smooth"))
    return table(
        {
            "Margins": ranges["margins"],
            "Likelihood": ranges["estimator"],
            "RMSE, range": numbers(ranges["rmse"]),
            "Full over it, range": _ratios(ranges),
            "RMSE, smooth": numbers(smooths["rmse"]),
            "Full over it, smooth": _ratios(smooths),
        }
    )


def _risks(rows: pd.DataFrame) -> str:
    best = _best_pairwise(rows[rows["quantity"].isin(QUANTITIES)])
    best["cell"] = [
        f"{row.rmse * row.ratio:.3f}, "
        + _bold(f"{row.ratio:.2f}", abs(row.ratio - 1) > CLEAR * row.ratio_se)
        for row in best.itertuples()
    ]
    cells = best.set_index(["truth", "margins", "quantity"])["cell"]
    wide = cells.unstack(sort=False, fill_value="")[list(QUANTITIES)].reset_index()
    labels = {"Truth": wide["truth"].map(TRUTHS), "Margins": wide["margins"]}
    return table(labels | {heading: wide[name] for name, heading in QUANTITIES.items()})


def simulated(rows: pd.DataFrame) -> list[str]:
    design = f"""Brown-Resnick without a nugget is fitted to {span(rows["replications"])} data sets
        of {worth.BLOCKS} blocks at {worth.SITES} sites. The pairwise fit takes all pairs, or the
        nearest {span(worth.PAIR_SHARES, ".0%")} of them. The margins are *known*, or are trend
        surfaces of the right form, fitted first (*two-step*) or with the dependence (*joint*).
        [Models](../docs/models.md#full-or-pairwise) advises from these results."""
    right = """With the right model, these are the root mean squared errors (RMSE) of the logs of
        the parameters. A ratio below 1 favours the full likelihood."""
    wrong = f"""A wrong model has no true parameters, so each fit is also judged by what users ask
        of it. Three columns are for the log of the chance that sites pass their
        {worth.PERIOD}-block levels together: a site and its nearest neighbour, any site, and half
        of the sites. The last is for the relative error of the {worth.LEVEL_PERIOD}-block level.
        The wrong truths are a nugget of 0.3, extremal-t with 4 degrees of freedom, and the maxima
        of a few Gaussian fields, which are not max-stable."""
    cells = f"""Each cell has the full likelihood's RMSE, and its ratio to that of the best pairwise
        fit. That is chosen for each cell with hindsight, which a user cannot do. A ratio in bold is
        more than {CLEAR} standard errors from 1."""
    return [
        "## When is the full likelihood worth it?", paragraph(design), paragraph(right),
        _parameters(rows), paragraph(wrong), paragraph(cells), _risks(rows),
    ]  # fmt: skip


def _excess(rows: pd.DataFrame) -> str:
    cells = [
        _bold(f"{row.excess:+.1%} ({row.excess_se:.1%})", abs(row.excess) > CLEAR * row.excess_se)
        if row.excess_se
        else "reference"
        for row in rows.itertuples()
    ]
    wide = pd.Series(cells, pd.MultiIndex.from_frame(rows[["model", "data"]])).unstack(sort=False)
    return table({"Fit": wide.index} | {f"`{name}`": wide[name] for name in sorted(wide)})


def real(rows: pd.DataFrame) -> list[str]:
    design = f"""One year in {held_out.FOLDS} is held out in turn, and every fit is scored on the
        years that it did not see. Three of the sets are SpatialExtremes', and the Colorado maxima
        are from evgam's `COprcp`. A network of more than {held_out.MOST_SITES} sites is thinned. A
        cell says how much worse than the reference a fit scores, so lower is better. Its standard
        error over the years is in brackets, and bold marks more than {CLEAR} of those."""
    level = f"""The {held_out.PERIOD}-year levels, by the quantile score. *One shape* gives each
        site its own loc and scale:"""
    count = f"""The number of sites that pass their {held_out.PERIOD}-year levels in one year, by
        the ranked probability score. The margins are pooled, and *near pairs* are the nearest
        {held_out.NEAR_PAIRS:.0%}:"""
    return [
        "## Real data, on held-out years", paragraph(design),
        paragraph(level), _excess(rows[rows["quantity"] == "level"]),
        paragraph(count), _excess(rows[rows["quantity"] == "count"]),
    ]  # fmt: skip
