"""R-related tests skip where R is absent, unless MAXSTABLE_REQUIRE_R=1 makes them fail."""

import os
import shutil
import subprocess
import sys

import pytest

# Taken before rpy2 starts R, which writes its own settings into the environment.
ENVIRONMENT = os.environ | {"RETICULATE_PYTHON": sys.executable}


def absent(reason):
    if os.environ.get("MAXSTABLE_REQUIRE_R") == "1":
        pytest.fail(f"MAXSTABLE_REQUIRE_R=1, but {reason}", pytrace=False)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def r():
    """Evaluates R code in this process."""
    from maxstable_cy.io.r.session import interface

    try:
        interface()
    except ImportError as error:
        absent(str(error))
    import rpy2.robjects

    return rpy2.robjects.r


@pytest.fixture(scope="session")
def library(r):
    """Loads an R package that Debian provides."""

    def load(name):
        if not r(f'nzchar(system.file(package = "{name}"))')[0]:
            absent(f"the R package {name} is missing")

    return load


@pytest.fixture(scope="session")
def spatialextremes(r):
    if not r('nzchar(system.file(package = "SpatialExtremes"))')[0]:
        pytest.skip("SpatialExtremes is not installed (it is on CRAN); recorded figures stand in")


@pytest.fixture(scope="session")
def process():
    """Runs a command in a process of its own, and returns what it printed."""

    def run(*command, cwd=None, **variables):
        done = subprocess.run(
            command, cwd=cwd, env=ENVIRONMENT | variables, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


@pytest.fixture(scope="session")
def reticulate(process):
    if not shutil.which("Rscript"):
        absent("R is not on the PATH")
    code = (
        'for (p in c("reticulate", "testthat")) if (!nzchar(system.file(package = p))) cat(p, "")'
    )
    if missing := process("Rscript", "-e", code).split():
        absent(f"these R packages are missing: {', '.join(missing)}")
