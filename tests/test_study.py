"""The simulation study in vignettes/study, in its quick mode."""

import importlib
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

STUDY = Path(__file__).parents[1] / "vignettes" / "study"


@pytest.fixture(scope="module")
def study():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(STUDY)
        yield importlib.import_module("run")


@pytest.fixture(scope="module")
def finished(study, tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    study.main(["--quick", "--records", str(folder)])
    return folder


def numbers(study, folder):
    """Every record, but for its time."""
    found = study.records.read(folder)
    return {name: repr(record | {"seconds": 0}) for name, record in found.items()}


def test_quick_mode_writes_every_part_and_figure(study, finished):
    results = pd.read_csv(finished / "study" / "results.csv")
    assert set(results["part"]) == set(study.design.PARTS)
    assert (results["replications"] == 2).all()
    figures = re.findall(r"\]\((study/\w+\.png)\)", (finished / "study.md").read_text())
    assert len(figures) == 6
    assert all((finished / name).read_bytes().startswith(b"\x89PNG") for name in figures)


def test_a_run_cut_off_within_a_line_resumes_to_the_same_numbers(study, finished, tmp_path):
    lines = (finished / "records.jsonl").read_bytes().splitlines(keepends=True)
    (tmp_path / "records.jsonl").write_bytes(b"".join(lines[:-3]) + lines[-3][:40])
    assert study.run(tmp_path, quick=True) == 3
    assert study.run(tmp_path, quick=True) == 0
    assert numbers(study, tmp_path) == numbers(study, finished)


def test_a_process_pool_gives_the_same_numbers(study, finished, tmp_path):
    study.main(["--quick", "--records", str(tmp_path), "--workers", "1", "--parts", "coverage"])
    pooled = numbers(study, tmp_path)
    assert len(pooled) == 4
    assert pooled.items() <= numbers(study, finished).items()


def test_the_page_is_what_its_tables_give(study):
    assert study.page.render(study.stored(STUDY)) == (STUDY.parent / "study.md").read_text(
        encoding="utf-8"
    )


def test_accuracy_agrees_with_the_normal_theory(study):
    noise = np.random.default_rng(0).standard_normal((2, 1000))
    row = study.summaries.accuracy(4 + 4 * noise[0], 1 + 10 * noise[1], truth=1)
    assert row["bias"] == pytest.approx(3, abs=0.4)
    assert row["bias_se"] == pytest.approx(4 / np.sqrt(1000), rel=0.1)
    assert row["rmse"] == pytest.approx(5, rel=0.07)
    assert row["ratio"] == pytest.approx(0.5, rel=0.1)


def test_each_fit_is_counted_under_one_cause(study):
    flat, loose = "the likelihood is flat in range", "the EPA bound lies 3.0 below"
    capped = "the fit reached maxiter=9"
    pairs = [
        ("converged", flat),
        (f"{flat}; {loose}", "smooth = 2 is at or near the boundary"),
        (flat, "converged"),
        (loose, "converged"),
        (f"{capped}; {loose}", "converged"),
    ]
    counts = study.summaries.outcomes(*map(pd.Series, zip(*pairs, strict=True)))
    assert counts == dict.fromkeys(counts, 1) | {"warned": 3}


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("intervals", ["brown-resnick", "30x40", "pairwise", "rank"]),
        ("anova", ["--tests", "trend margins"]),
        ("joint", ["--truths", "right"]),
        ("margins", ["--truths", "one site"]),
    ],
)
def test_a_study_of_intervals_redoes_only_the_fit_that_was_cut_off(
    study, name, options, tmp_path, monkeypatch, capsys
):
    module, path = importlib.import_module(name), tmp_path / "fits.jsonl"
    if name == "joint":
        monkeypatch.setattr(module, "SITES", 4)
    monkeypatch.setattr("sys.argv", [name, *options, "--replicates", "2", "--records", str(path)])
    module.main()
    table = capsys.readouterr().out
    path.write_text(path.read_text()[:-20])
    module.main()
    assert capsys.readouterr().out == table
    assert [replicate for _, replicate in module.resume.read(path)] == [0, 1]


def test_the_true_model_scores_best_on_the_number_of_sites_that_pass(study):
    scores, rng = study.held_out.count_scores, np.random.default_rng(0)
    level = pd.Series(np.full(4, -1 / np.log(0.9)))
    together = np.repeat(1 / rng.exponential(size=(20_000, 1)), 4, axis=1)
    years = pd.DataFrame([[1, 1, 1, 1], [99, 99, 99, np.nan]])
    # All pass with the chance 0.1, and otherwise none does.
    assert scores(years, level, together) == pytest.approx([0.1**2, 0.9**2], abs=0.01)
    years, apart = pd.DataFrame(together[:300]), 1 / rng.exponential(size=together.shape)
    assert np.mean(scores(years, level, together)) < np.mean(scores(years, level, apart))


@pytest.mark.parametrize("truth", ["right", "nugget", "extremal-t", "gaussian"])
def test_each_truth_of_the_comparison_has_unit_frechet_margins(study, truth):
    z = study.worth.unit_frechet(truth, 2000, np.random.default_rng(0))
    assert stats.kstest(1 / z[:, 0], "expon").pvalue > 0.001
