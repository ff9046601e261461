"""The sections of the page at sizes where the paper measured no accuracy."""

import numpy as np
import pandas as pd
from design import EVENTS
from markup import Finding, Section, numbers, paragraph, span, table, with_error
from page_paper import CLOSE

MOST_BIAS = 0.2  # standard errors
COVERAGE = (0.91, 0.98)
MOST_RATIO = {"range": 0.85, "smooth": 0.75}


def _aims(row: pd.Series) -> list[Finding]:
    name, bias, most = row["parameter"], row["scaled"], MOST_RATIO[row["parameter"]]
    return [
        Finding(
            f"Bias of {name} under {MOST_BIAS} standard errors",
            f"{bias:+.2f} ({row['scaled_se']:.2f})",
            abs(bias) < MOST_BIAS,
        ),
        Finding(
            f"95% intervals for {name} cover {span(COVERAGE, '.0%')}",
            f"{row['coverage']:.1%} ({row['coverage_se']:.1%})",
            COVERAGE[0] <= row["coverage"] <= COVERAGE[1],
        ),
        Finding(
            f"RMSE of {name} at most {most} of the pairwise fit's",
            f"{row['ratio']:.2f} ({row['ratio_se']:.2f})",
            row["ratio"] <= most,
        ),
    ]


def coverage(rows: pd.DataFrame, traces: pd.DataFrame) -> Section:
    rows = rows.assign(
        scaled=rows["bias"] / rows["bse"],
        scaled_se=rows["bias_se"] / rows["bse"],
        coverage_se=np.sqrt(rows["coverage"] * (1 - rows["coverage"]) / rows["replications"]),
    )
    full = rows[rows["estimator"] == "full"]
    first = full.iloc[0]
    text = f"""{first["replications"]} Brown-Resnick data sets, {first["setting"]},
        D = {first["sites"]}, n = {first["blocks"]}. The full-likelihood fit is the default one,
        with the sequential guide. It leaves a Monte Carlo error of {span(full["noise"], ".2f")}
        standard errors in each estimate."""
    columns = {
        "Likelihood": rows["estimator"],
        "Parameter": rows["parameter"],
        "Bias in s.e.": with_error(rows, "scaled", "+.2f"),
        "S.d.": numbers(rows["sd"]),
        "Mean s.e.": numbers(rows["bse"]),
        "Coverage": with_error(rows, "coverage", ".1%"),
        "RMSE": with_error(rows, "rmse"),
        "Converged": rows["converged"],
        "CPU s": numbers(rows["seconds"], ".2f"),
    }
    findings = [finding for _, row in full.iterrows() for finding in _aims(row)]
    return Section(["## Coverage at 30 sites", paragraph(text), table(columns)], findings)


def sites(rows: pd.DataFrame, traces: pd.DataFrame) -> Section:
    ranges, smooths = (rows[rows["parameter"] == name] for name in ("range", "smooth"))
    epa = rows[rows["estimator"].str.startswith("EPA")]
    text = f"""Brown-Resnick, {rows["setting"].iloc[0]}, n = {span(rows["blocks"])},
        {span(rows["replications"])} replications. A block is the scaled maximum of {EVENTS}
        independent Brown-Resnick fields, so it is exactly Brown-Resnick, and every estimator fits
        the same maxima. Bars are 95% intervals."""
    listed = [
        "- **sequential**: the variational fit with all its defaults.",
        f"- **EPA**: the paper's guide, with distances between values (the paper's choice) or "
        f"sites, M = {span(epa['samples'])}\n  and at most {span(epa['maxiter'])} iterations, "
        f"which {ranges['capped'].sum()} of {epa['replications'].sum() // 2} fits reached.",
        "- **Stephenson-Tawn**: two sites share a block of the partition when their maxima fall "
        "on one date,\n  out of the number given. Storms that share a date are merged, as they "
        "are in real records.\n  It alone is given the dates.",
    ]
    columns = {
        "D": ranges["sites"],
        "Estimator": ranges["estimator"],
        "Bias, range": with_error(ranges, "bias", "+.2f"),
        "RMSE, range": with_error(ranges, "rmse", ".2f"),
        "Bias, smooth": with_error(smooths, "bias", "+.2f"),
        "RMSE, smooth": with_error(smooths, "rmse", ".2f"),
        "Converged": ranges["converged"],
        "Loose bound": ranges["warned"],
        "CPU s": numbers(ranges["seconds"], ".2f"),
    }
    at = smooths[smooths["sites"] == smooths["sites"][smooths["sites"] <= 30].max()]
    theirs, ours = (at[at["estimator"] == name].iloc[0] for name in ("EPA, values", "sequential"))
    finding = Finding(
        "The estimator is accurate for Brown-Resnick up to D = 30",
        f"at D = {ours['sites']} and M = {theirs['samples']:.0f}, over "
        f"{ours['replications']} replications, smooth has bias "
        f"{theirs['bias']:+.2f} ({theirs['bias_se']:.2f}), against {ours['bias']:+.2f} "
        f"({ours['bias_se']:.2f}) with the sequential guide",
        abs(theirs["gap"]) < CLOSE * ours["sd"],
    )
    blocks = [
        "## Brown-Resnick at 10 to 50 sites", paragraph(text), "\n".join(listed),
        "![](study/sites.png)", table(columns),
    ]  # fmt: skip
    return Section(blocks, [finding])
