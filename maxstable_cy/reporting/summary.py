"""The printed report of a fit."""

import textwrap
import warnings
from typing import TYPE_CHECKING

from .. import _kernels

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary

    from ..results.results import Results

TITLES = {
    "vi": "Full likelihood (variational)",
    "exact": "Full likelihood (exact)",
    "pairwise": "Pairwise likelihood",
    "stephenson-tawn": "Stephenson-Tawn likelihood",
}


def tables(
    title: str, facts: list[tuple[str, str]], header: list[str], rows: dict[str, list[float]],
    notes: list[str],
) -> "Summary":  # fmt: skip
    """Facts in two columns, a table of figures by parameter, and notes."""
    with warnings.catch_warnings():  # the import would put its own filters before the user's
        from statsmodels.iolib.summary import Summary
        from statsmodels.iolib.table import SimpleTable

    half = (len(facts) + 1) // 2
    padded = [(f"{name}:", value) for name, value in facts] + [("", "")]
    top = [
        [a, b, f"  {c}", d] for (a, b), (c, d) in zip(padded[:half], padded[half:], strict=False)
    ]
    out = Summary()
    style = {"table_dec_above": "=", "table_dec_below": "=", "header_align": "r"}
    out.tables = [
        SimpleTable(
            top, title=title, txt_fmt=style | {"data_aligns": "lrlr", "colwidths": [16, 20, 19, 20]}
        ),
        SimpleTable(
            [[f"{value:.4g}" for value in row] for row in rows.values()],
            header,
            list(rows),
            txt_fmt=style | {"data_aligns": "r", "colwidths": 79 // (len(header) + 1) - 1},
        ),
    ]
    out.add_extra_txt([textwrap.fill(note, 78) for note in notes])
    return out


def summarise(res: "Results", alpha: float) -> "Summary":
    model, report = res.model, res.mle_retvals
    missing = int(model.data.values.isna().to_numpy().sum())
    error = f" +/- {res.llf_se:.2g}" if res.llf_se >= 0.005 else ""
    facts = [
        ("Family", type(res.family).__name__),
        ("Margins", res.margins.kind),
        ("Sites", str(model.data.values.shape[1])),
        ("Blocks", str(res.nobs) + (f" ({missing} gaps)" if missing else "")),
    ]
    if res.guide is not None:
        facts += [("Guide", type(res.guide).__name__), ("Samples", str(report["samples"]))]
    facts += [("SIMD path", _kernels.PATH), ("Log-likelihood", f"{res.llf:.2f}{error}")]
    if res.bound is not None:
        facts.append(("Bound", f"{res.bound:.2f}"))
    if res.method != "pairwise":
        facts += [("AIC", f"{res.aic:.1f}"), ("BIC", f"{res.bic:.1f}")]
    facts += [
        ("TIC", f"{res.tic:.1f}"),
        ("Iterations", str(report["iterations"])),
        ("Converged", str(res.converged)),
    ]
    ends = res.conf_int(alpha)
    columns = {"estimate": res.params, "std err": res.bse}
    if res.method == "vi":
        columns["MC error"] = res.mc_error
    columns |= {f"[{alpha / 2:g}": ends[0], f"{1 - alpha / 2:g}]": ends[1]}
    rows = {name: [column[name] for column in columns.values()] for name in res.params.index}
    return tables(TITLES[res.method], facts, list(columns), rows, _notes(res))


def _notes(res: "Results") -> list[str]:
    notes = [f"Not converged: {text}." for text in res._fit.troubles]
    fixed = [f"{k} = {v}" for k, v in vars(res.model.family).items() if v is not None]
    if fixed:
        notes.append(f"Held fixed: {', '.join(fixed)}.")
    if res.model.data.lonlat and res.family._spatial:
        notes.append("Distances are in km.")
    if res._fit.settings.cutoff is not None:
        notes.append(f"Pairs are at most {res._fit.settings.cutoff:g} apart.")
    if res.method == "vi":
        notes.append("MC error is the Monte Carlo error of the estimate.")
    notes.append("Standard errors are sandwich ones, and take the margins as known.")
    if res.margins.kind != "frechet":
        notes.append("The fit has two steps: bootstrap() adds the error of the first, the margins.")
    return notes
