"""The compiled kernels, on the fastest SIMD path that this processor runs.

`_kernels.genz` and its siblings are loaded on first use from the package of that path, or from
`portable` if they use no vectors. MAXSTABLE_SIMD=avx512, avx2 or portable forces a path.
"""

import importlib
import importlib.util
import os
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from . import blocks as blocks
    from . import bound as bound
    from . import epa as epa
    from . import genz as genz
    from . import logistic as logistic
    from . import pairwise as pairwise
    from . import recursion as recursion
    from . import sequential as sequential
    from . import simulate as simulate
    from . import spectral as spectral
    from . import threads as threads
    from . import weights as weights
else:
    try:
        threads = importlib.import_module(".portable.threads", __name__)
    except ModuleNotFoundError:
        raise ImportError(
            f"the kernels in {os.path.dirname(__file__)} are not built for this Python: run "
            "`make build` in the checkout, or leave that folder to use an installed maxstable_cy"
        ) from None


def available_paths() -> list[str]:
    """The paths that were built and that this processor can run, fastest first."""
    built = (p for p in threads.supported_paths() if importlib.util.find_spec(f"{__name__}.{p}"))
    return list(built)


PATH = os.environ.get("MAXSTABLE_SIMD") or available_paths()[0]
if PATH not in available_paths():
    raise ImportError(
        f"MAXSTABLE_SIMD={PATH} is not available here: choose from {', '.join(available_paths())}"
    )


def __getattr__(name: str) -> ModuleType:
    for path in (PATH, "portable"):
        if not name.startswith("_") and importlib.util.find_spec(f"{__name__}.{path}.{name}"):
            globals()[name] = module = importlib.import_module(f".{path}.{name}", __name__)
            return module
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
