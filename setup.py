"""Builds the kernels: those that use vectors once for each instruction set, the others once.

MAXSTABLE_OPENMP=0 builds without threads; MAXSTABLE_DEBUG=1 turns bounds checks on.
"""

import os
import platform
import shutil
import sysconfig
import tempfile
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError, LinkError

KERNELS = Path("maxstable_cy/_kernels")
STAGE = Path("build/cython")
SCALAR = {"threads", "blocks", "bound", "logistic", "recursion"}
PATHS = {"portable": []}
if platform.machine().lower() in ("x86_64", "amd64") and "universal" not in sysconfig.get_platform():
    PATHS["avx2"] = ["-mavx2", "-mfma"]
    PATHS["avx512"] = [*PATHS["avx2"], "-mavx512f", "-mavx512dq", "-mavx512vl"]
# Never -ffast-math: linking with it turns on flush-to-zero for the whole process.
FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-wrapv", "-ffp-contract=fast"]


def stage(path):
    """Copy the sources into the package of one path, where their relative cimports then lead."""
    folder = STAGE / KERNELS / path
    folder.mkdir(parents=True, exist_ok=True)
    for package in (folder, folder.parent, folder.parent.parent):
        (package / "__init__.py").touch()
    for source in KERNELS.glob("*.p[xy][dx]"):
        copy = folder / source.name
        if not copy.exists() or copy.read_bytes() != source.read_bytes():
            shutil.copyfile(source, copy)
    # Every path needs its own copy of the modules that others cimport.
    return [
        Extension(
            f"maxstable_cy._kernels.{path}.{source.stem}",
            [str(folder / source.name)],
            include_dirs=[str(KERNELS)],
            depends=[str(header) for header in KERNELS.glob("simd/*.h")],
            extra_compile_args=FLAGS + PATHS[path],
        )
        for source in sorted(KERNELS.glob("*.pyx"))
        if path == "portable" or source.stem == "threads" or source.stem not in SCALAR
    ]


class Build(build_ext):
    def finalize_options(self):
        super().finalize_options()
        self.parallel = self.parallel or os.cpu_count()

    def has_openmp(self):
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, "probe.c")
            source.write_text("#include <omp.h>\nint main(void) { return omp_get_thread_num(); }\n")
            try:
                objects = self.compiler.compile([str(source)], folder, extra_postargs=["-fopenmp"])
                self.compiler.link_executable(objects, "probe", folder, extra_postargs=["-fopenmp"])
            except (CompileError, LinkError):
                return False
        return True

    def build_extensions(self):
        threaded = os.environ.get("MAXSTABLE_OPENMP") != "0" and self.has_openmp()
        for extension in self.extensions:
            if extension.name.endswith(".threads"):
                Path(self.get_ext_fullpath(extension.name)).unlink(missing_ok=True)
                if threaded:
                    extension.extra_compile_args.append("-fopenmp")
                    extension.extra_link_args.append("-fopenmp")
        super().build_extensions()

    def copy_extensions_to_source(self):
        for path in PATHS:
            (KERNELS / path).mkdir(exist_ok=True)
        super().copy_extensions_to_source()


debug = os.environ.get("MAXSTABLE_DEBUG") == "1"
setup(
    cmdclass={"build_ext": Build},
    ext_modules=cythonize(
        [extension for path in PATHS for extension in stage(path)],
        include_path=[str(STAGE)],
        force=debug,
        compiler_directives={
            "language_level": 3,
            "boundscheck": debug,
            "initializedcheck": debug,
            "wraparound": False,
            "cdivision": True,
            "cpow": True,
        },
    ),
)
