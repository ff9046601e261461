"""The layout of printed summaries and tables."""

import textwrap
import warnings
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary


class WholeTable(pd.DataFrame):
    """A DataFrame that prints every column and label in full, however narrow the terminal."""

    @property
    def _constructor(self) -> type["WholeTable"]:
        return type(self)

    def __repr__(self) -> str:
        return self.to_string(max_rows=pd.get_option("display.max_rows"))

    def _repr_html_(self) -> str | None:
        with pd.option_context("display.max_columns", None, "display.max_colwidth", None):
            return super()._repr_html_()


def summary_tables(
    title: str, facts: dict[str, Any], figures: pd.DataFrame, notes: list[str]
) -> "Summary":
    """Lay out the facts in two columns, then the figures by parameter, then the notes."""
    with warnings.catch_warnings():  # the import would put its own filters before the user's
        from statsmodels.iolib.summary import Summary
        from statsmodels.iolib.table import SimpleTable

    half = (len(facts) + 1) // 2
    padded = [(f"{name}:", str(value)) for name, value in facts.items()] + [("", "")]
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
            [[f"{value:.4g}" for value in row] for row in figures.to_numpy()],
            list(figures.columns),
            list(figures.index),
            txt_fmt=style | {"data_aligns": "r", "colwidths": 79 // (figures.shape[1] + 1) - 1},
        ),
    ]
    out.tables = out.tables[: 2 if len(figures) else 1]
    out.add_extra_txt([textwrap.fill(note, 78) for note in notes])
    return out


def interval_columns(ends: pd.DataFrame, alpha: float) -> dict[str, pd.Series]:
    return {f"[{alpha / 2:g}": ends[0], f"{1 - alpha / 2:g}]": ends[1]}
