"""Builds the kernels: those that use vectors once for each instruction set, the others once.

MAXSTABLE_BUILD_SIMD=avx2 builds that path alone; MAXSTABLE_DEBUG=1 turns bounds checks on.
"""

import os
import shutil
import sys
import sysconfig
import zlib
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNELS = Path("maxstable_cy/_kernels")
# Built once, beside their sources. Every other .pyx file is built for each path.
SCALAR = {"threads", "subsets", "bound", "logistic", "recursion"}
# Cython's memoryview code, which would otherwise be two thirds of every module.
SHARED = "maxstable_cy._kernels._shared"
PATHS = {"portable": []}
if sysconfig.get_platform().endswith(("x86_64", "amd64")):
    PATHS["avx2"] = ["-mavx2", "-mfma"]
    PATHS["avx512"] = [*PATHS["avx2"], "-mavx512f", "-mavx512dq", "-mavx512vl"]

DEBUG = os.environ.get("MAXSTABLE_DEBUG") == "1"
# Never -ffast-math: linking with it turns on flush-to-zero for the whole process.
FLAGS = ["-fno-math-errno", "-fno-wrapv", "-ffp-contract=fast", "-pthread"]
FLAGS += ["-O1", "-g1"] if DEBUG else ["-O3", "-g0"]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": DEBUG,
    "initializedcheck": DEBUG,
    "wraparound": False,
    "cdivision": True,
    "cpow": True,
}


def packages():
    """Every folder of modules, so that none can be forgotten."""
    folders = {".".join(module.parent.parts) for module in Path("maxstable_cy").rglob("*.py")}
    return sorted(folders)


def extensions():
    only = os.environ.get("MAXSTABLE_BUILD_SIMD")
    if only and only not in PATHS:
        sys.exit(f"MAXSTABLE_BUILD_SIMD={only} is no SIMD path: choose from {', '.join(PATHS)}")
    vector = {path: flags for path, flags in PATHS.items() if path == only or not only}
    kernels = [
        Extension(
            ".".join((KERNELS / path / source.parent.name / source.stem).parts),
            [source.as_posix()],
            extra_compile_args=FLAGS + flags,
            extra_link_args=["-pthread"],
        )
        for source in sorted(KERNELS.glob("*/*.pyx"))
        for path, flags in ({"": []} if source.stem in SCALAR else vector).items()
    ]
    return [Extension(SHARED, [], extra_compile_args=FLAGS), *kernels]


def mirror(home):
    """Copy the sources to `home`, and to a package in it for each path, where cimports then lead.

    Only files whose contents differ are written, so that the dates of the others stand.
    """
    copies = {home / header.relative_to(KERNELS): header for header in KERNELS.rglob("*.h")}
    for source in KERNELS.glob("*/*.p[xy][dx]"):
        for path in [""] if source.stem in SCALAR else ["", *PATHS]:
            copies[home / path / source.relative_to(KERNELS)] = source
    for stale in {*home.rglob("*.p[xy][dx]"), *home.rglob("*.h")} - copies.keys():
        stale.unlink()
    for copy, source in copies.items():
        copy.parent.mkdir(parents=True, exist_ok=True)
        if not copy.exists() or copy.read_bytes() != source.read_bytes():
            shutil.copyfile(source, copy)
    for package in (home.parent, *home.glob("**/")):
        (package / "__init__.py").touch()


class Build(build_ext):
    """Works in a folder for each set of options, so that builds are incremental and never mix."""

    def build_extensions(self):
        commands = self.compiler.compiler_so, self.compiler.linker_so
        options = sys.version, commands, FLAGS, PATHS, DIRECTIVES
        work = Path("build", f"kernels-{zlib.crc32(repr(options).encode()):08x}")
        self.parallel = self.parallel or min(os.cpu_count() or 1, 8)
        self.translate(work / "src")

        target, self.build_lib = self.build_lib, str(work / "lib")
        super().build_extensions()
        self.build_lib = target
        for extension in self.extensions:
            name = self.get_ext_filename(extension.name)
            Path(target, name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(work / "lib" / name, Path(target, name))

    def translate(self, root):
        """Translate a copy of the sources under `root` to C."""
        from Cython.Build import cythonize

        home = root / KERNELS
        mirror(home)
        for extension in self.extensions:
            stem = root.joinpath(*extension.name.split("."))
            extension.sources = [f"{stem}.c" if extension.name == SHARED else f"{stem}.pyx"]
        translated = cythonize(
            self.extensions,
            include_path=[str(root)],
            nthreads=self.parallel,
            compiler_directives=DIRECTIVES,
            shared_utility_qualified_name=SHARED,
        )
        for extension, result in zip(self.extensions, translated, strict=True):
            extension.sources = result.sources
            extension.include_dirs = [str(home)]
            # The compiler lists the headers that a module includes, for the next build to check.
            listing = Path(result.sources[0]).with_suffix(".d")
            extension.extra_compile_args = [*extension.extra_compile_args, "-MMD", f"-MF{listing}"]
            included = listing.read_text().split() if listing.exists() else []
            extension.depends = [file for file in included if file.startswith(str(home))]

    def copy_extensions_to_source(self):
        # No module may outlive its source, or come from a build with other options.
        for module in KERNELS.rglob(f"*{sysconfig.get_config_var('EXT_SUFFIX')}"):
            module.unlink()
        for extension in self.extensions:
            Path(self.get_ext_filename(extension.name)).parent.mkdir(parents=True, exist_ok=True)
        super().copy_extensions_to_source()


if __name__ == "__main__":
    if os.name != "posix":
        sys.exit("maxstable_cy needs a POSIX system with GCC or Clang: on Windows, use WSL")
    setup(
        packages=packages(),
        ext_modules=extensions(),
        cmdclass={"build_ext": Build},
    )
