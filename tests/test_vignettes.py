"""The vignettes' renderer, and that the committed pages belong to their sources."""

import re
import runpy
import subprocess
import sys

import pytest
from support import ROOT

FOLDER = ROOT / "vignettes"
BUILD = runpy.run_path(str(FOLDER / "build.py"))
SOURCES = [path for path in BUILD["sources"]().values() if path.parent == FOLDER]
each_source = pytest.mark.parametrize("source", SOURCES, ids=lambda path: path.stem)

TINY = """\
# %% [markdown]
# # Title
#
# Prose.

# %%
import warnings
import matplotlib.pyplot as plt
import pandas as pd
print("printed")
warnings.warn("careful")
6 * 7

# %%
pd.DataFrame({"x": [1 / 3, -12345.678, None], "n": [1, 2, 3]}, ["a|b", "c", "d"])

# %%
plt.subplots()[1].legend(["line"])
"""


def render(source, text):
    source.write_text(text)
    command = [sys.executable, FOLDER / "render.py", source]
    return subprocess.run(command, capture_output=True, text=True)


def test_a_page_holds_prose_code_output_tables_and_figures(tmp_path):
    (tmp_path / "figures").mkdir()
    (tmp_path / "figures" / "tiny-2.png").touch()
    assert render(tmp_path / "tiny.py", TINY).returncode == 0
    page = (tmp_path / "tiny.md").read_text()
    assert "\n# Title\n\nProse.\n\n```python\nimport warnings\n" in page
    assert "6 * 7\n```\n\n```text\nprinted\nUserWarning: careful\n42\n```" in page
    assert "| a\\|b | 0.3333 | 1 |\n| c | -12345.7 | 2 |\n| d |  | 3 |" in page
    assert page.endswith('["line"])\n```\n\n![Figure 1](figures/tiny-1.png)\n')
    (figure,) = (tmp_path / "figures").iterdir()
    assert figure.read_bytes().startswith(b"\x89PNG")


def test_a_failing_cell_names_its_line_and_leaves_the_old_page(tmp_path):
    (page := tmp_path / "tiny.md").write_text("old")
    done = render(tmp_path / "tiny.py", "# %%\nx = 0\n\n# %%\n1 / x\n")
    assert done.returncode == 1
    assert 'tiny.py", line 5' in done.stderr
    assert page.read_text() == "old"


def test_an_unknown_name_is_refused(capsys):
    with pytest.raises(SystemExit):
        BUILD["main"](["absent"])
    assert "no vignette is called 'absent': choose from getting_started" in capsys.readouterr().err


def lines(text):
    return [line.strip() for line in text.splitlines() if line.strip()]


@each_source
def test_a_page_has_the_code_and_prose_of_its_source(source):
    text, page = source.read_text("utf-8"), source.with_suffix(".md").read_text("utf-8")
    if source.suffix == ".py":
        text = re.sub(r"(?m)^# %%.*|^# ?", "", text)
    else:
        text = re.sub(r"(?s)```\{r setup.*?```", "", text)
    page = re.sub(r"(?ms)^```text$.*?^```$", "", page)
    extra = ("```", "|", "![", "#>", "<!--")  # fences, and what running the code adds
    wanted, shown = ([x for x in lines(one) if not x.startswith(extra)] for one in (text, page))
    assert shown == wanted, f"rebuild it: python vignettes/build.py {source.stem}"


@each_source
def test_a_page_is_listed_and_shows_exactly_its_figures(source):
    page = source.with_suffix(".md")
    shown = {FOLDER / name for name in re.findall(r"!\[.*?\]\((.*?)\)", page.read_text("utf-8"))}
    assert shown == set(FOLDER.glob(f"figures/{source.stem}-*")) != set()
    assert f"]({page.name})" in (FOLDER / "README.md").read_text("utf-8")


@pytest.mark.parametrize("name", ["README", *(path.stem for path in SOURCES)])
def test_links_lead_to_files(name):
    targets = re.findall(r"\]\(([\w./-]+)[#)]", (FOLDER / f"{name}.md").read_text("utf-8"))
    assert targets
    assert [target for target in targets if not (FOLDER / target).exists()] == []
