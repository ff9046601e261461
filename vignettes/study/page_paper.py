"""The sections of the page that repeat section 4 of the paper."""

import pandas as pd
from markup import Finding, Section, numbers, paragraph, span, table, with_error

REPLICATIONS = 100  # the paper's
CLOSE = 0.25  # standard deviations of the MLE
OUTCOMES = {
    "converged": "Converged",
    "edge_agreed": "Boundary or flat, MLE too",
    "edge_alone": "Boundary or flat, MLE not",
    "loose": "Loose bound",
    "other": "Other",
}


def _count(rows: pd.DataFrame) -> str:
    fewer = f", fewer than the paper's {REPLICATIONS}" * int(
        rows["replications"].min() < REPLICATIONS
    )
    return f"{span(rows['replications'])} replications{fewer}"


def _beside_exact(rows: pd.DataFrame) -> pd.DataFrame:
    """The variational rows, with the MLE's columns and the mean gap in its standard deviations."""
    exact, on = rows["estimator"] == "exact", ["setting", "sites", "parameter"]
    both = rows[~exact].merge(rows[exact], on=on, suffixes=("", "_mle"))
    return both.assign(shift=both["gap"] / both["sd_mle"], shift_se=both["gap_se"] / both["sd_mle"])


def _outcomes(rows: pd.DataFrame) -> dict[str, pd.Series]:
    return {heading: rows[name] for name, heading in OUTCOMES.items()}


def samples(rows: pd.DataFrame, traces: pd.DataFrame) -> Section:
    own = _beside_exact(rows)
    first, by_samples = own.iloc[0], own.set_index("samples")["shift"]
    text = f"""Logistic model, theta = {first["truth"]}, D = {first["sites"]},
        n = {first["blocks"]}, {_count(own)}. Bars are 95% intervals of the mean. The MLE's own
        bias is {first["bias_mle"]:+.4f}."""
    columns = {
        "M": numbers(own["samples"], ".0f"),
        "Bias": with_error(own, "bias", "+.4f"),
        "Shift from the MLE": with_error(own, "shift", "+.2f"),
        **_outcomes(own),
    }
    measured = ", ".join(f"{by_samples[m]:+.2f} at M = {m}" for m in (1, 5, 20, 50))
    holds = abs(by_samples[1]) > CLOSE > by_samples.loc[20:].abs().max()
    return Section(
        ["## Bias against M", paragraph(text), "![](study/samples.png)", table(columns)],
        [Finding("Bias falls with M, and little is left from M = 20", f"shift {measured}", holds)],
    )


def logistic(rows: pd.DataFrame, traces: pd.DataFrame) -> Section:
    own = _beside_exact(rows)
    text = f"""n = {span(own["blocks"])}, M = {span(own["samples"])}, {_count(own)}. Bars are 95%
        bootstrap percentile intervals. The last four columns count the fits by what they
        report: a loose bound lies far below the likelihood. The default fit of this family is the
        exact MLE, at any D."""
    columns = {
        "theta": own["truth"],
        "D": own["sites"],
        "Bias": with_error(own, "bias", "+.4f"),
        "MLE's bias": numbers(own["bias_mle"], "+.4f"),
        "S.d.": numbers(own["sd"], ".4f"),
        "MLE's s.d.": numbers(own["sd_mle"], ".4f"),
        "Shift from the MLE": with_error(own, "shift", "+.2f"),
        "Converged": own["converged"],
        "Boundary": own["edge_agreed"] + own["edge_alone"],
        "Loose bound": own["loose"],
        "Other": own["other"],
    }
    findings = []
    for theta, one in own.groupby("truth"):
        far = one[one["shift"].abs() > CLOSE]
        near = one.drop(far.index)
        measured = [f"{row['shift']:+.2f} at D = {row['sites']}" for _, row in far.iterrows()]
        if len(near):
            sites = ", ".join(map(str, near["sites"]))
            measured.insert(0, f"at most {near['shift'].abs().max():.2f} at D = {sites}")
        claim = f"Logistic, theta = {theta}: the bias is close to the MLE's"
        findings.append(Finding(claim, "shift " + "; ".join(measured), far.empty))
        claim = f"Logistic, theta = {theta}: the standard deviation falls as D grows"
        spreads = f"{', '.join(numbers(one['sd']))}; the MLE's ends at {one['sd_mle'].iloc[-1]:.3f}"
        findings.append(Finding(claim, spreads, one["sd"].is_monotonic_decreasing))
    blocks = ["## The logistic model", paragraph(text), "![](study/logistic.png)", table(columns)]
    return Section(blocks, findings)


def scenarios(rows: pd.DataFrame, traces: pd.DataFrame) -> Section:
    own = _beside_exact(rows)
    own["spread"] = own["distance"] / (own["q75_mle"] - own["q25_mle"])
    fits = own[own["parameter"] == "range"]
    total = fits[[*OUTCOMES, "replications", "converged_mle", "edge_missed"]].sum()
    text = f"""D = {span(own["sites"])}, n = {span(own["blocks"])}, M = {span(own["samples"])},
        {_count(own)}. No fit is left out. Boxes are quartiles, and whiskers reach the 5% and 95%
        points. The distance is the median of |estimate - MLE|."""
    estimates = {
        "Scenario": own["setting"],
        "Parameter": own["parameter"],
        "Median": numbers(own["median"]),
        "MLE's median": numbers(own["median_mle"]),
        "MLE's quartiles": [f"{row.q25_mle:.2f}, {row.q75_mle:.2f}" for row in own.itertuples()],
        "Distance": numbers(own["distance"]),
    }
    failed = total["replications"] - total["converged"]
    causes = f"""{failed} of the {total["replications"]} variational fits do not report
        convergence, nor do {total["replications"] - total["converged_mle"]} of the exact ones:
        so few data often put the maximum on a boundary, or leave the likelihood flat. For
        {total["edge_missed"]} of the data sets the exact fit reports that and the variational
        one does not. "Other" is any further cause, such as reaching `maxiter`."""
    counts = {"Scenario": fits["setting"], **_outcomes(fits)}
    blocks = [
        "## Brown-Resnick at five sites", paragraph(text), "![](study/scenarios.png)",
        table(estimates), paragraph(causes), table(counts),
    ]  # fmt: skip
    close = Finding(
        "Brown-Resnick at five sites: the estimates compare well with the MLE",
        f"median distance {span(own['spread'], '.0%')} of the MLE's interquartile range",
        own["spread"].max() < CLOSE / 1.35,  # a normal law's is 1.35 standard deviations
    )
    stuck = Finding(
        "Some of those fits fail to converge for no clear reason (15 of 400)",
        f"{total['other']} of {total['replications']} for no clear reason; "
        f"{total['edge_agreed'] + total['edge_alone']} report a boundary or a flat likelihood "
        f"({total['edge_agreed']} with the MLE), {total['loose']} a loose bound",
        total["other"] > 0,
    )
    return Section(blocks, [close, stuck])


def convergence(rows: pd.DataFrame, traces: pd.DataFrame) -> Section:
    own = _beside_exact(rows)
    arrivals, ends = [], []
    for row in own.itertuples():
        one = traces[(traces["setting"] == row.setting) & (traces["parameter"] == row.parameter)]
        close = one["median"].abs() < CLOSE * (row.q75_mle - row.q25_mle) / 1.35
        arrivals.append(one["iteration"][close[::-1].cummin()[::-1]].min())
        ends.append(", ".join(numbers(one.iloc[-1][["q25", "median", "q75"]], "+.4f")))
    columns = {
        "Setting": own["setting"],
        "Parameter": own["parameter"],
        "Iterations": numbers(own["maxiter"], ".0f"),
        "Median is close from": ["never" if pd.isna(i) else f"{i:.0f}" for i in arrivals],
        "Last quartiles": ends,
    }
    holds = not pd.isna(arrivals).any()
    measured = f"close from iteration {span(arrivals)}" if holds else "not every median is close"
    text = f"""The median and quartiles of the iterate less the MLE, with `tol=0`, in the logistic
        setting at D = 10 and the last Brown-Resnick scenario; {_count(rows)}. The runs are shorter
        than the paper's 5000 and 2000 iterations, since they begin with Newton steps. These are
        raw iterates: an estimate averages the late ones. Here the MLE's standard deviation is
        taken from its interquartile range."""
    blocks = ["## Traces", paragraph(text), "![](study/traces.png)", table(columns)]
    return Section(blocks, [Finding("The median trace comes to the MLE quickly", measured, holds)])


def _shifts(rows: pd.DataFrame) -> str:
    pairs = zip(with_error(rows, "shift", "+.2f"), rows["parameter"], strict=True)
    return " and ".join(f"{shift} for {name}" for shift, name in pairs)


def batches(rows: pd.DataFrame, traces: pd.DataFrame) -> Section:
    both = _beside_exact(rows)
    own, whole = (both[both["estimator"] == name] for name in ("EPA", "whole"))
    text = f"""The last scenario with n = {span(own["blocks"])} and batches of 10 blocks, for
        {span(own["maxiter"])} iterations against the paper's 3000; {_count(own)}. The first
        iterations are Newton steps on all blocks, so the early traces do not show what batches
        alone would do. {span(own["capped"])} fits end short of the stopping rule, and are kept.
        The estimate's shift from the MLE is {_shifts(own)}."""
    claim = f"With mini-batches at n = {span(own['blocks'])} the estimate comes to the MLE"
    findings = [Finding(claim, f"shift {_shifts(own)}", own["shift"].abs().max() < CLOSE)]
    if len(whole):
        text += f""" Fits with all blocks in every iteration, on
            {span(whole["replications"])} of these data sets, differ from the batched ones by
            {_shifts(whole)}, in the same unit. What the two share is the bias of the EPA bound,
            which does not shrink with n as the standard deviation does."""
        measured = f"they differ by {_shifts(whole)}"
        claim = "Mini-batches can stand in for all the blocks"
        findings.append(Finding(claim, measured, whole["shift"].abs().max() < CLOSE))
    return Section(["## Mini-batches", paragraph(text), "![](study/batches.png)"], findings)
