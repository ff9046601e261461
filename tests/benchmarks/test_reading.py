"""A long daily file of 1,000 stations and 50 years, beside `pandas.read_csv` alone.

Each reader runs in a new process, so that the peak memory is its own, imports included.
"""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from support import benchmark_maxima

import maxstable_cy as ms

DAYS, STATIONS = pd.date_range("1971-01-01", "2020-12-31"), 1000
READERS = {
    "pandas": "import pandas; assert len(pandas.read_csv(path)) == {rows}",
    "block_maxima": "import maxstable_cy as ms; assert ms.block_maxima(path).values.size == {size}",
}
# Linux's own figure: getrusage would give the parent's peak if that were greater.
PEAK = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"


@pytest.fixture(scope="module")
def long_file(tmp_path_factory):
    path, rng = tmp_path_factory.mktemp("reading") / "daily.csv", np.random.default_rng(0)
    dates = DAYS.strftime(",%Y-%m-%d,").to_numpy(object)
    amounts = np.array([f"{tenths / 10}\n" for tenths in range(5000)], object)
    with path.open("w") as file:
        file.write("station,date,rain\n")
        for station in range(STATIONS):
            tenths = rng.gamma(0.4, 60, len(DAYS)).astype(int)
            file.write("".join(f"ST{station:05d}" + dates + amounts[tenths]))
    yield path
    path.unlink()


@pytest.mark.skipif(sys.platform != "linux", reason="it reads the peak memory from /proc")
@pytest.mark.parametrize("reader", READERS)
def test_long_daily_file(benchmark, long_file, reader):
    code = READERS[reader].format(rows=STATIONS * len(DAYS), size=STATIONS * 50)
    command = [sys.executable, "-c", f"path = {str(long_file)!r}; {code}; {PEAK}"]
    peak = benchmark.pedantic(subprocess.check_output, [command], rounds=2)
    benchmark.extra_info["peak_MB"] = int(peak) // 1024


def test_screening_us_heat(benchmark):
    assert list(benchmark.pedantic(ms.screen, [benchmark_maxima("us_heat")], rounds=3)["kind"])
