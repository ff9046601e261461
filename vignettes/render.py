"""Run a script in the percent format, and write it with its results as Markdown beside it.

`# %% [markdown]` starts prose, written as comments, and `# %%` starts code. As in a notebook, a
cell shows what it prints, its warnings, the value of its last expression and its figures.
"""

import ast
import contextlib
import io
import re
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.artist import Artist
from PIL import Image

DOTS_PER_INCH = 90


class Cell(NamedTuple):
    prose: bool
    text: str
    line: int  # how many come before it in the file


def cells(script: str) -> Iterator[Cell]:
    for found in re.finditer(r"^# %%(.*)\n+((?s:.*?))(?=^# %%|\Z)", script, re.MULTILINE):
        prose, text = "[markdown]" in found[1], found[2].rstrip()
        if prose:
            text = re.sub(r"^# ?", "", text, flags=re.MULTILINE)
        yield Cell(prose, text, script.count("\n", 0, found.start(2)))


def entry(value: Any) -> str:
    """Four significant digits, and always the first decimal."""
    if not isinstance(value, float):
        return str(value).replace("|", r"\|")
    return "" if pd.isna(value) else format(value, ".1f" if abs(value) >= 1000 else ".4g")


def table(frame: pd.DataFrame) -> str:
    labels = [name or "" for name in frame.index.names]
    rows = [[*labels, *frame.columns], ["---"] * len(labels) + ["---:"] * frame.shape[1]]
    for label, *values in frame.itertuples(name=None):
        rows.append([*(label if len(labels) > 1 else [label]), *values])
    return "\n".join("| " + " | ".join(map(entry, row)) + " |" for row in rows)


def execute(cell: Cell, source: Path, namespace: dict[str, Any]) -> list[str]:
    """Run a cell, and return the Markdown blocks of its text and tables."""
    tree = ast.parse("\n" * cell.line + cell.text, source)  # tracebacks then name the right line
    last = tree.body.pop() if tree.body and isinstance(tree.body[-1], ast.Expr) else None
    with (
        contextlib.redirect_stdout(io.StringIO()) as printed,
        warnings.catch_warnings(record=True) as caught,
    ):
        exec(compile(tree, source, "exec"), namespace)
        value = last and eval(compile(ast.Expression(last.value), source, "eval"), namespace)
    lines = printed.getvalue().splitlines()
    lines += dict.fromkeys(f"{one.category.__name__}: {one.message}" for one in caught)
    tables = [table(value)] if isinstance(value, pd.DataFrame) else []
    if not (tables or value is None or isinstance(value, Artist)):
        lines += str(value).splitlines()
    text = "\n".join(line.rstrip() for line in lines)
    return ([f"```text\n{text}\n```"] if text else []) + tables


def take_figures() -> Iterator[Image.Image]:
    """Close the open figures, and give them in 256 colours, which keeps the files small."""
    for number in plt.get_fignums():
        plt.figure(number).savefig(buffer := io.BytesIO(), dpi=DOTS_PER_INCH, bbox_inches="tight")
        plt.close(number)
        yield Image.open(buffer).convert("RGB").quantize(method=Image.Quantize.FASTOCTREE)


def render(source: Path) -> Path:
    """Write NAME.md and figures/NAME-1.png and so on, or nothing if a cell fails."""
    plt.switch_backend("agg")
    namespace: dict[str, Any] = {"__name__": "__main__"}
    blocks = [f"<!-- Written by build.py from {source.name}: edit that file. -->"]
    figures: dict[str, Image.Image] = {}
    for cell in cells(source.read_text("utf-8")):
        if cell.prose:
            blocks.append(cell.text)
            continue
        blocks += [f"```python\n{cell.text}\n```", *execute(cell, source, namespace)]
        for image in take_figures():
            name = f"figures/{source.stem}-{len(figures) + 1}.png"
            figures[name] = image
            blocks.append(f"![Figure {len(figures)}]({name})")
    (source.parent / "figures").mkdir(exist_ok=True)
    for stale in source.parent.glob(f"figures/{source.stem}-*.png"):
        stale.unlink()
    for name, image in figures.items():
        image.save(source.parent / name, optimize=True)
    page = source.with_suffix(".md")
    page.write_text("\n\n".join(blocks) + "\n", "utf-8")
    return page


if __name__ == "__main__":
    render(Path(sys.argv[1]))
