"""The manual's examples run, its links lead somewhere, and it names all that is public."""

import re
import warnings

import pytest
from matplotlib import pyplot
from support import ROOT

import maxstable_cy as ms

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


@each([page for page in PAGES if blocks(page, "python")])
def test_the_examples_run(page, tmp_path, monkeypatch, capsys):
    pyplot.switch_backend("agg")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": __name__}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*non-interactive")
        for code in blocks(page, "python"):
            exec(compile(code, str(page), "exec"), names)
    pyplot.close("all")
    if page.name == "README.md" and page.parent == ROOT:
        shown, printed = (
            [float(x) for x in re.findall(r"\d+\.\d+", text)]
            for text in (blocks(page, "text")[0], capsys.readouterr().out)
        )
        assert printed == pytest.approx(shown, rel=0.15)


@each(PAGES)
def test_the_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target


def test_the_reference_has_all_that_is_public():
    shown = re.findall(r"^\.\. auto\w+:: ([\w.]+)", (ROOT / "docs" / "api.md").read_text(), re.M)
    assert {f"maxstable_cy.{name}" for name in ms.__all__} <= set(shown)
