"""Marks the tests that `make test` repeats on each SIMD path, and shapes the reports."""

from collections import Counter
from pathlib import Path

import pytest

from maxstable_cy import _kernels

FACING_KERNELS = [
    Path(__file__).parent / name
    for name in (
        *("kernels", "gaussian", "likelihood", "laws", "families", "objectives/test_epa.py"),
        *("simulation/test_conditional.py", "simulation/test_unconditional.py"),
    )
]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    paths = _kernels.available_paths()
    for item in items:
        params = item.callspec.params.values() if hasattr(item, "callspec") else ()
        picks_its_path = any(isinstance(value, str) and value in paths for value in params)
        if not picks_its_path and any(map(item.path.is_relative_to, FACING_KERNELS)):
            item.add_marker("simd")


@pytest.hookimpl(optionalhook=True, tryfirst=True)
def pytest_benchmark_group_stats(benchmarks):
    """Show in the table what each benchmark recorded beside its time, such as its error."""
    for row in benchmarks:
        for name, value in row["extra_info"].items():
            row["name"] += (
                f" {name}={value:.3g}" if isinstance(value, float) else f" {name}={value}"
            )


def pytest_terminal_summary(terminalreporter):
    """One line for each reason to skip, where `-rs` would give one for each test."""
    skipped = terminalreporter.stats.get("skipped", [])
    reasons = Counter(report.longrepr[2].removeprefix("Skipped: ") for report in skipped)
    for reason, count in reasons.items():
        terminalreporter.write_line(f"Skipped {count}: {reason}")
