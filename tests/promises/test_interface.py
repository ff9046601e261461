"""A program written against a release keeps working: no name, argument, flag or export goes."""

import functools
import json
from pathlib import Path

import pytest
from interface import interface

RELEASES = sorted(Path(__file__).parent.glob("interface_*.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
today = functools.cache(interface)


def breaks(released, now):
    """Why a call that suited the released arguments may not suit today's, if it may not."""
    positional = [argument[:2] for argument in released if "POSITIONAL" in argument[1]]
    if [argument[:2] for argument in now[: len(positional)]] != positional:
        return "its positional arguments have changed"
    defaults = {name: default for name, _, default in now}
    for name, _, default in released:
        if name not in defaults:
            return f"{name} has gone"
        if default not in (None, defaults[name]):
            return f"the default of {name} has changed"
    known = {name for name, *_ in released}
    for name, kind, default in now:
        if name not in known and default is None and not kind.startswith("VAR"):
            return f"{name} is new and has no default"
    return None


@each_release
def test_every_python_name_stays_with_its_arguments_in_order(release):
    released, now = json.loads(release.read_text())["python"], today()["python"]
    assert not released.keys() - now.keys()
    faults = {name: breaks(given, now[name]) for name, given in released.items() if given}
    assert not {name: fault for name, fault in faults.items() if fault}


@each_release
def test_every_command_keeps_its_flags_and_choices(release):
    for command, flags in json.loads(release.read_text())["command"].items():
        assert set(flags) <= set(today()["command"][command]), command


@each_release
def test_every_r_export_stays_with_its_arguments_in_order(release):
    for name, released in json.loads(release.read_text())["r"].items():
        now = today()["r"][name]
        positional = released[: released.index("...")] if "..." in released else released
        assert now[: len(positional)] == positional, name
        assert set(released) <= set(now), name


A, B = ["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"]
C = ["c", "KEYWORD_ONLY", "None"]


@pytest.mark.parametrize(
    "now", [[B, A, C], [A, C], [A, B], [A, [*B[:2], "2"], C], [A, B, C, ["d", C[1], None]]]
)
def test_a_moved_lost_or_newly_required_argument_counts_as_a_break(now):
    assert breaks([A, B, C], now)
    assert not breaks([A, B, C], [A, B, ["e", B[1], "0"], C])
