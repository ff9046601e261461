"""The R package, in R processes of its own: rpy2 and reticulate cannot share one."""

import os
import re
import sys

import pytest
from support import ROOT


@pytest.fixture(scope="module")
def checked(reticulate, process, tmp_path_factory):
    """The folder that R CMD check leaves, having run the examples and the testthat tests."""
    folder = tmp_path_factory.mktemp("check")
    process("R", "CMD", "build", ROOT / "r_bridge" / "maxstablecy", cwd=folder)
    # An empty local repository, so that the check does not look for CRAN.
    (folder / "src" / "contrib").mkdir(parents=True)
    (folder / "src" / "contrib" / "PACKAGES").touch()
    (folder / "profile.R").write_text(f'options(repos = c(CRAN = "{folder.as_uri()}"))\n')
    (archive,) = folder.glob("*.tar.gz")
    profile = str(folder / "profile.R")
    process("R", "CMD", "check", "--no-manual", archive, cwd=folder, R_PROFILE_USER=profile)
    return folder / "maxstablecy.Rcheck"


@pytest.fixture
def rscript(checked, process, tmp_path):
    def run(code, **variables):
        (tmp_path / "script.R").write_text(code)
        libraries = os.pathsep.join([str(checked), os.environ.get("R_LIBS", "")])
        return process("Rscript", "script.R", cwd=tmp_path, R_LIBS=libraries, **variables)

    return run


def test_r_cmd_check_is_clean(checked):
    log = (checked / "00check.log").read_text()
    assert "Status: OK" in log, log


def test_the_testthat_tests_pass(checked):
    log = (checked / "tests" / "testthat.Rout").read_text()
    assert re.search(r"FAIL 0 \| WARN 0 \| SKIP 0 \| PASS [1-9]", log), log


def test_the_first_call_says_what_is_missing_and_how_to_get_it(rscript, process, tmp_path):
    def said(python):
        code = "cat(tryCatch(maxstablecy::irish_wind(), error = conditionMessage))"
        text = rscript(code, RETICULATE_PYTHON=str(python))
        assert "install_maxstable_cy(" in text
        return text

    assert "which does not exist" in said(tmp_path / "none")
    process(sys.executable, "-m", "venv", "--without-pip", tmp_path / "bare")
    assert "lacks maxstable_cy" in said(tmp_path / "bare" / "bin" / "python")
    (tmp_path / "broken").write_text("#!/bin/sh\nexit 1\n")
    (tmp_path / "broken").chmod(0o755)
    assert "apt-get install" in said(tmp_path / "broken")


def test_the_manual_s_r_code_runs(rscript):
    blocks = re.findall(r"```r\n(.*?)```", (ROOT / "docs" / "r.md").read_text(), re.DOTALL)
    guard = """
    said <- tryCatch(reticulate::import("maxstable_cy.r_bridge")$to_r(1), error = conditionMessage)
    stopifnot(grepl("use the R package", said))
    """
    assert "Bootstrap: " in rscript("\n".join([*blocks, guard]))
