"""Builds the kernels: those that use vectors once for each instruction set, the others once.

MAXSTABLE_OPENMP=0 builds without threads; MAXSTABLE_DEBUG=1 turns bounds checks on.
"""

import os
import shutil
import sys
import sysconfig
import tempfile
import zlib
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError

KERNELS = Path("maxstable_cy/_kernels")
SCALAR = {"threads", "blocks", "bound", "logistic", "recursion"}
# Cython's memoryview code, which would otherwise be two thirds of every module.
SHARED = "maxstable_cy._kernels._shared"
PATHS = {"portable": []}
if sysconfig.get_platform().endswith(("x86_64", "amd64")):
    PATHS["avx2"] = ["-mavx2", "-mfma"]
    PATHS["avx512"] = [*PATHS["avx2"], "-mavx512f", "-mavx512dq", "-mavx512vl"]

DEBUG = os.environ.get("MAXSTABLE_DEBUG") == "1"
# Never -ffast-math: linking with it turns on flush-to-zero for the whole process.
FLAGS = ["-fno-math-errno", "-fno-wrapv", "-ffp-contract=fast"]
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
    # Every path needs its own `threads`, which the others cimport.
    kernels = [
        Extension(
            f"maxstable_cy._kernels.{path}.{source.stem}",
            [source.as_posix()],
            extra_compile_args=FLAGS + flags,
        )
        for path, flags in PATHS.items()
        for source in sorted(KERNELS.glob("*.pyx"))
        if path == "portable" or source.stem == "threads" or source.stem not in SCALAR
    ]
    return [Extension(SHARED, [], extra_compile_args=FLAGS), *kernels]


def mirror(sources, folder):
    """Copy those files whose contents differ, so that the dates of the others stand."""
    folder.mkdir(parents=True, exist_ok=True)
    for source in sources:
        copy = folder / source.name
        if not copy.exists() or copy.read_bytes() != source.read_bytes():
            shutil.copyfile(source, copy)


class Build(build_ext):
    """Works in a folder for each set of options, so that builds are incremental and never mix."""

    def build_extensions(self):
        threaded = os.environ.get("MAXSTABLE_OPENMP") != "0" and self.has_openmp()
        commands = self.compiler.compiler_so, self.compiler.linker_so
        options = sys.version, commands, FLAGS, PATHS, DIRECTIVES, threaded
        work = Path("build", f"kernels-{zlib.crc32(repr(options).encode()):08x}")
        self.parallel = self.parallel or min(os.cpu_count() or 1, 8)
        self.translate(work / "src")
        for extension in self.extensions:
            if threaded and extension.name.endswith(".threads"):
                extension.extra_compile_args.append("-fopenmp")
                extension.extra_link_args.append("-fopenmp")

        target, self.build_lib = self.build_lib, str(work / "lib")
        super().build_extensions()
        self.build_lib = target
        for extension in self.extensions:
            name = self.get_ext_filename(extension.name)
            Path(target, name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(work / "lib" / name, Path(target, name))

    def translate(self, root):
        """To C, from a copy of the sources in each path's package, where cimports then lead."""
        from Cython.Build import cythonize

        home = root / KERNELS
        mirror(KERNELS.glob("simd/*.h"), home / "simd")
        for path in PATHS:
            mirror(KERNELS.glob("*.p[xy][dx]"), home / path)
        for package in (home.parent, home, *(home / path for path in PATHS)):
            (package / "__init__.py").touch()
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
            extension.depends = [str(header) for header in home.glob("simd/*.h")]

    def has_openmp(self):
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "probe.c")
            source.write_text("#include <omp.h>\nint main(void) { return omp_get_thread_num(); }\n")
            try:
                objects = self.compiler.compile([str(source)], folder, extra_postargs=["-fopenmp"])
                self.compiler.link_executable(objects, "probe", folder, extra_postargs=["-fopenmp"])
            except (CompileError, LinkError):
                self.warn("this compiler has no OpenMP: the kernels will run on one thread")
                return False
        return True

    def copy_extensions_to_source(self):
        for path in PATHS:
            (KERNELS / path).mkdir(exist_ok=True)
        self.force = True  # dates cannot tell a debug module from a normal one
        super().copy_extensions_to_source()


if __name__ == "__main__":
    if os.name != "posix":
        sys.exit("maxstable_cy needs a POSIX system with GCC or Clang: on Windows, use WSL")
    setup(
        packages=packages(),
        ext_modules=extensions(),
        cmdclass={"build_ext": Build},
    )
