"""Checks the installed package, with no extras, against the checkout that holds this file."""

import subprocess
import sys
from pathlib import Path

import maxstable_cy
from maxstable_cy import _kernels, r_bridge

checkout = Path(__file__).resolve().parents[1]
installed = Path(maxstable_cy.__file__).parent
assert installed.is_relative_to(sys.prefix), installed
assert Path(r_bridge.__file__).parent == installed / "r_bridge"

source = checkout / "maxstable_cy"
unshipped = {"", ".pyx", ".pxd", ".h", ".so", ".pyc"}
files = [file.relative_to(source) for file in source.rglob("*") if file.suffix not in unshipped]
missing = [str(file) for file in files if not (installed / file).exists()]
assert not missing, f"not in the wheel: {missing}"
assert _kernels.available_paths() == _kernels.threads.supported_paths()
linked = [str(file) for file in installed.rglob("*.so") if b"libgomp" in file.read_bytes()]
assert not linked, f"linked with OpenMP, which can hang after a fork: {linked}"

demo = subprocess.check_output([Path(sys.prefix, "bin", "maxstable"), "demo"], text=True)
assert f"SIMD path: {_kernels.available_paths()[0]}" in demo, demo
assert "range" in demo and "smooth" in demo, demo
print(f"maxstable demo ran on the {_kernels.PATH} path")
