"""A report of the installation."""

import importlib.metadata
import platform

from .. import _kernels
from .threads import threads
from .version import __version__


def show_config() -> None:
    """Print the SIMD path in use, the number of threads, and versions.

    Include its output in a report of a fault. The number of threads is what ``workers=-1`` means.
    """
    print(f"maxstable_cy {__version__}")
    print(f"SIMD path: {_kernels.PATH} (available: {', '.join(_kernels.available_paths())})")
    print(f"Threads: {threads()}")
    print(f"Python {platform.python_version()} on {platform.system()} {platform.machine()}")
    for name in ("numpy", "scipy", "pandas", "statsmodels"):
        print(name, importlib.metadata.version(name))
