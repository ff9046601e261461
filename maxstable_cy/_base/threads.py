"""How many threads the kernels take, and a limit on those of BLAS."""

import contextlib
import functools
import os
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import scipy.linalg  # noqa: F401  (so that its BLAS is loaded before it is looked for)
from threadpoolctl import ThreadpoolController

from .arguments import whole


def _cores() -> int:
    """Count the cores to use: OMP_NUM_THREADS, or else what affinity and a container allow."""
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
    """Return the thread count for SciPy's `workers`: -1 is all cores, -2 all but one, and so on."""
    workers = whole("workers", workers, -1024, 1024)
    if workers == 0:
        raise ValueError("workers must be a number of threads, or -1 for all cores, not 0")
    return workers if workers > 0 else max(1, _cores() + 1 + workers)


@functools.cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController()


_limits: list[Any] = []  # the limit in force, once for each caller that is inside it
_lock = threading.Lock()


def _renew_lock() -> None:
    """Replace the lock in a forked child, where the thread that held it is gone."""
    global _lock
    _lock = threading.Lock()


os.register_at_fork(after_in_child=_renew_lock)


@contextlib.contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread: its idle ones spin, and its sums depend on their number."""
    with _lock:
        _limits.append(_limits[0] if _limits else _pools().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            limit = _limits.pop()
            if not _limits:
                limit.restore_original_limits()
