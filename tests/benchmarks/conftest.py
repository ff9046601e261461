from pathlib import Path

import pytest
from support import skip_without_spatialextremes


@pytest.fixture
def once(benchmark):
    """Time one call, and record the process's peak memory during it where Linux tells."""

    def run(function, *args, **options):
        linux = Path("/proc/self/clear_refs").exists()
        if linux:
            Path("/proc/self/clear_refs").write_text("5")
        result = benchmark.pedantic(function, args, options, rounds=1)
        if linux:
            peak = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
            benchmark.extra_info["peak_MB"] = int(peak) // 1024
        return result

    return run


@pytest.fixture
def peer():
    r = skip_without_spatialextremes()
    r("loadNamespace")("SpatialExtremes")  # so that its loading is not timed
    return r
