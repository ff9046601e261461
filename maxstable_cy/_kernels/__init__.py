"""The compiled kernels, on the fastest SIMD path that this processor runs.

The sources lie in one folder for each algorithm, but Python reaches a module by its name alone, as
in `_kernels.genz`. It is loaded on first use. A module that uses vectors is built into a copy of
these folders for each path, and any other beside its source. MAXSTABLE_SIMD=avx512, avx2 or
portable forces a path.
"""

import importlib
import os
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

_HOME = Path(__file__).parent

if TYPE_CHECKING:  # mypy refuses a module that is not listed here
    from .core import threads as threads
    from .epa import attraction as attraction
    from .epa import bound as bound
    from .epa import subsets as subsets
    from .exact import logistic as logistic
    from .exact import pairwise as pairwise
    from .exact import recursion as recursion
    from .exact import weights as weights
    from .mcmc import gibbs as gibbs
    from .mcmc import triangular as triangular
    from .normal import genz as genz
    from .simulate import unconditional as unconditional
    from .smc import sequential as sequential
    from .smc import spectral as spectral
else:
    try:
        threads = importlib.import_module(".core.threads", __name__)
    except ModuleNotFoundError:
        raise ImportError(
            f"the kernels in {_HOME} are not built for this Python: run `make build` in the "
            "checkout, or leave that folder to use an installed maxstable_cy"
        ) from None

    def __getattr__(name: str) -> ModuleType:
        globals()[name] = module = load(name, PATH)
        return module


def available_paths() -> list[str]:
    """Return the paths that were built and that this processor can run, fastest first."""
    return [path for path in threads.supported_paths() if any((_HOME / path).glob("*/*.so"))]


def load(name: str, path: str) -> ModuleType:
    """Import the compiled module `name`, as built for the SIMD path `path` if it uses vectors."""
    for file in (*_HOME.glob(f"{path}/*/{name}.*.so"), *_HOME.glob(f"*/{name}.*.so")):
        folders = file.parent.relative_to(_HOME).parts
        return importlib.import_module(".".join([__name__, *folders, name]))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


PATH = os.environ.get("MAXSTABLE_SIMD") or available_paths()[0]
if PATH not in available_paths():
    raise ImportError(
        f"MAXSTABLE_SIMD={PATH} is not available here: choose from {', '.join(available_paths())}"
    )
