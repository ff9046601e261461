"""The parallel loop: the same numbers from any team of threads, after a fork, and under Ctrl-C."""

import contextlib
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from maxstable_cy import _kernels
from maxstable_cy._base.threads import threads

linux = pytest.mark.skipif(sys.platform != "linux", reason="threads are counted in /proc")

PRELUDE = """
import os, signal, threading, time
import numpy as np

def draw(workers, rows=4000):
    from maxstable_cy import _kernels
    return _kernels.unconditional.logistic(0.5, 50, rows, 1, workers)[0]

def thread_count():
    return len(os.listdir("/proc/self/task"))

def in_child(check):
    if (child := os.fork()) == 0:
        os._exit(0 if check() else 1)
    assert os.waitpid(child, 0)[1] == 0

def has_three_threads_that_agree_with_one():
    alone, before = draw(1), thread_count()
    return np.array_equal(draw(3), alone) and thread_count() == before + 2

def slow_call(handler, caller_waits):
    # Two tasks of several seconds. With `caller_waits` the first, which the calling thread takes,
    # lasts only until the other has begun. The signal comes after half a second.
    from maxstable_cy import _kernels
    u = np.zeros((2, 2000))
    u[0, 30:] = np.nan if caller_waits else 0
    signal.signal(signal.SIGALRM, handler)
    signal.setitimer(signal.ITIMER_REAL, 0.5)
    slow_call.start = time.monotonic()
    _kernels.logistic.draw(u, 1.0, 2500, 0, 2)
"""


def succeeds(code):
    """Runs code in a new process, and ends it and its children if it hangs."""
    process = subprocess.Popen(
        [sys.executable, "-c", PRELUDE + code],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    try:
        said = process.communicate(timeout=60)[1]
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    assert process.returncode == 0, said


def draw(rows, key, workers):
    return _kernels.unconditional.logistic(0.5, 50, rows, key, workers)[0]


@settings(derandomize=True, deadline=None)
@given(rows=st.integers(0, 2000), workers=st.integers(2, 9))
def test_any_number_of_threads_gives_the_numbers_of_one(rows, workers):
    assert np.array_equal(draw(rows, 1, workers), draw(rows, 1, 1))


def test_python_threads_can_call_kernels_at_once():
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda key: draw(200, key, 3), range(400)))
    assert np.array_equal(found, [draw(200, key, 1) for key in range(400)])


@linux
def test_threads_are_reused():
    draw(200, 0, 4)
    before = len(os.listdir("/proc/self/task"))
    for key in range(100):
        draw(200, key, 4)
    assert len(os.listdir("/proc/self/task")) <= before


@linux
def test_a_child_has_threads_though_its_parent_used_openmp_before_the_import():
    import ctypes.util

    if not ctypes.util.find_library("gomp"):
        pytest.skip("libgomp is not installed")
    succeeds("""
import ctypes
nothing = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: None)
ctypes.CDLL("libgomp.so.1").GOMP_parallel(nothing, None, 2, 0)
in_child(has_three_threads_that_agree_with_one)
""")


@linux
def test_a_child_has_threads_though_its_parent_is_running_a_kernel_and_holds_the_blas_lock():
    succeeds("""
from maxstable_cy._base import threads

def keep_busy():
    while not done.is_set():
        draw(3, 200)

def check():
    with threads.serial_blas():
        return threads.threads(3) == 3 and has_three_threads_that_agree_with_one()

draw(6)
done = threading.Event()
threading.Thread(target=keep_busy, daemon=True).start()
with threads._lock:
    for _ in range(10):
        in_child(check)
done.set()
""")


@linux
def test_a_kernel_goes_on_when_no_thread_can_be_started():
    succeeds("""
import resource
alone, before = draw(1, 200), thread_count()
limits = resource.getrlimit(resource.RLIMIT_AS)
size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (size + 2**20, limits[1]))  # no room for a stack
assert np.array_equal(draw(4, 200), alone) and thread_count() == before
resource.setrlimit(resource.RLIMIT_AS, limits)
assert has_three_threads_that_agree_with_one()
""")


@pytest.mark.parametrize("caller_waits", [False, True])
def test_ctrl_c_is_prompt_and_leaves_the_threads_usable(caller_waits):
    succeeds(f"""
try:
    slow_call(signal.default_int_handler, {caller_waits})
except KeyboardInterrupt:
    assert time.monotonic() - slow_call.start < 1.5
else:
    raise AssertionError("the call was not interrupted")
assert np.array_equal(draw(2), draw(1))
""")


def test_a_signal_handler_can_call_a_kernel_or_fork():
    succeeds("""
def handler(*_):
    assert np.array_equal(draw(3), draw(1))
    if child := os.fork():
        raise SystemExit(os.waitpid(child, 0)[1] != 0)

try:
    slow_call(handler, True)
except RuntimeError as error:
    os._exit("forked" not in str(error))
raise AssertionError("the call was not interrupted")
""")


@pytest.mark.parametrize(("asked", "workers", "count"), [("5", -1, 5), ("5,2", -2, 4), ("5", 2, 2)])
def test_omp_num_threads_says_what_all_cores_means(monkeypatch, asked, workers, count):
    monkeypatch.setenv("OMP_NUM_THREADS", asked)
    assert threads(workers) == count
