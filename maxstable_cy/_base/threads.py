"""Threads, and a report of the build."""

import contextlib
import functools
import importlib.metadata
import os
import platform
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import scipy.linalg  # noqa: F401  (so that its BLAS is loaded before it is looked for)
from threadpoolctl import ThreadpoolController

from .. import _kernels
from .arguments import whole
from .version import __version__

_PROCESS = os.getpid()


def _cores() -> int:
    """Those that this process may use: by affinity, container quota and OMP_NUM_THREADS."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    asked = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if asked.isdigit() and int(asked) > 0:
        return int(asked)
    try:
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return min(count or 1, -(-int(quota) // int(period)))
    except (OSError, ValueError):
        return count or 1


def threads(workers: int = -1) -> int:
    """The thread count for SciPy's `workers`: -1 is all cores, -2 all but one, and so on."""
    workers = whole("workers", workers, -1024, 1024)
    if workers == 0:
        raise ValueError("workers must be a number of threads, or -1 for all cores, not 0")
    if not _kernels.threads.OPENMP or os.getpid() != _PROCESS:  # libgomp can hang after a fork
        return 1
    return workers if workers > 0 else max(1, _cores() + 1 + workers)


@functools.cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController()


_limits: list[Any] = []  # the limit in force, once for each caller that is inside it
_lock = threading.Lock()


@contextlib.contextmanager
def serial_blas() -> Iterator[None]:
    """BLAS's idle threads spin against the kernels', and its sums depend on their number."""
    with _lock:
        _limits.append(_limits[0] if _limits else _pools().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            limit = _limits.pop()
            if not _limits:
                limit.restore_original_limits()


def show_config() -> None:
    """Print the SIMD path in use, the number of threads, and versions."""
    print(f"maxstable_cy {__version__}")
    print(f"SIMD path: {_kernels.PATH} (available: {', '.join(_kernels.available_paths())})")
    print(f"Threads: {threads()} ({'OpenMP' if _kernels.threads.OPENMP else 'no OpenMP'})")
    print(f"Python {platform.python_version()} on {platform.system()} {platform.machine()}")
    for name in ("numpy", "scipy", "pandas", "statsmodels"):
        print(name, importlib.metadata.version(name))
