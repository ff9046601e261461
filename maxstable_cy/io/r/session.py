"""Starting R through rpy2, and running R code with its conditions turned into Python's."""

import functools
import importlib.util
import os
import shutil
import sys
import warnings
from typing import Any


class RError(RuntimeError):
    """An error in R, with R's message."""


class RWarning(UserWarning):
    """A warning in R, with R's message."""


_GUARDED = """
function(f, ...) {
  said <- character()
  note <- function(w) { said <<- c(said, conditionMessage(w)); invokeRestart("muffleWarning") }
  out <- tryCatch(list(withCallingHandlers(f(...), warning = note), character()),
                  error = function(e) list(NULL, conditionMessage(e)))
  c(out, list(unique(said)))
}
"""


@functools.cache
def interface() -> Any:
    """rpy2's low-level interface, with R running."""
    if "rpycall" in sys.modules:
        raise ImportError(
            "r_bridge cannot start R from a Python that R itself started through reticulate: "
            "read the data in R, and use the R package maxstablecy"
        )
    if not (shutil.which("R") or os.path.isdir(os.environ.get("R_HOME", ""))):
        raise ImportError(
            "r_bridge needs R, which is not on the PATH: install it from CRAN "
            "(on Debian, apt install r-base-core), or set R_HOME"
        )
    if importlib.util.find_spec("rpy2") is None:
        raise ImportError("r_bridge needs rpy2, which is missing: pip install 'maxstable_cy[r]'")
    try:
        importlib.import_module("rpy2.robjects")
    except Exception as error:  # cffi's, the loader's or rpy2's own
        raise ImportError(diagnosis(error)) from error
    return importlib.import_module("rpy2.rinterface")


def diagnosis(error: Exception) -> str:
    """Why rpy2 did not load, and the cure."""
    said = " ".join(str(error).split())
    if "symbol" in said:
        return (
            f"this rpy2 is too new for the installed R ({said}): pip install rpy2==3.5.17, "
            "or upgrade R"
        )
    return f"rpy2 could not start R ({said}): check R_HOME, or reinstall rpy2 against this R"


@functools.cache
def _function(source: str) -> Any:
    return interface().evalr(source)


def run(source: str, *arguments: Any) -> Any:
    """Call the R function that `source` defines."""
    value, error, said = _function(_GUARDED)(_function(source), *arguments)
    if len(error):
        raise RError(" ".join([error[0], *(f"({text})" for text in said)]))
    for text in said:
        warnings.warn(text, RWarning, stacklevel=3)
    return value


def require_spatialextremes() -> None:
    """Raise an ImportError if R lacks the package SpatialExtremes."""
    if not run('function() requireNamespace("SpatialExtremes", quietly = TRUE)')[0]:
        raise ImportError(
            "the R package SpatialExtremes is missing: in R, install.packages('SpatialExtremes')"
        )
