import sys

import pytest

from maxstable_cy import r_bridge
from maxstable_cy.io.r.session import diagnosis, run

TRY = """
from maxstable_cy import r_bridge
try:
    r_bridge.load_dataset("rainfall")
except ImportError as error:
    print(error)
"""


def test_importing_does_not_load_rpy2(process):
    code = "import sys, maxstable_cy.r_bridge._reticulate; print('rpy2' in sys.modules)"
    assert process(sys.executable, "-c", code) == "False\n"


def test_without_r_the_error_says_to_install_it(process):
    assert "needs R, " in process(sys.executable, "-c", TRY, PATH="", R_HOME="")


def test_without_rpy2_the_error_names_the_extra(r, process):
    code = f"import sys; sys.modules['rpy2'] = None{TRY}"
    assert "maxstable_cy[r]" in process(sys.executable, "-c", code)


def test_without_spatialextremes_the_error_says_to_install_it(r, process):
    hide = "import rpy2.robjects as o; o.r('.libPaths(character(), include.site = FALSE)')"
    if r('nzchar(system.file(package = "SpatialExtremes", lib.loc = .Library))')[0]:
        pytest.skip("SpatialExtremes is in R's own library, which cannot be hidden")
    assert "install.packages('SpatialExtremes')" in process(sys.executable, "-c", hide + TRY)


def test_a_missing_symbol_means_that_rpy2_is_too_new():
    error = ImportError("libR.so: undefined symbol: R_getVar")  # rpy2 3.6 on R 4.2
    assert "too new" in diagnosis(error)
    assert "rpy2==3.5.17" in diagnosis(error)
    assert "too new" not in diagnosis(OSError("cannot load library"))


def test_conditions_carry_r_s_message(r, capfd):
    with pytest.raises(r_bridge.RError, match=r"^no good$"):
        run('function() stop("no good")')
    with pytest.warns(r_bridge.RWarning, match=r"^careful$"):
        assert run('function() { warning("careful"); 2 }')[0] == 2
    assert capfd.readouterr() == ("", "")
