"""Rebuild the vignettes' pages and figures from their sources."""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

HERE = Path(__file__).resolve().parent
R_PACKAGE = HERE.parent / "r_bridge" / "maxstablecy"
STUDY = HERE / "study" / "run.py"


def sources() -> dict[str, Path]:
    """Each page's name, and the file that makes it."""
    scripts = [p for p in HERE.glob("*.py") if p.read_text("utf-8").startswith("# %%")]
    found = {path.stem: path for path in sorted([*scripts, *HERE.glob("*.Rmd")])}
    return found | ({"study": STUDY} if STUDY.exists() else {})


def knit(source: Path) -> None:
    """Render R Markdown with this checkout's R package, installed in a temporary library."""
    with tempfile.TemporaryDirectory() as library:
        libraries = os.pathsep.join(filter(None, [library, os.environ.get("R_LIBS")]))
        env = os.environ | {"R_LIBS": libraries, "RETICULATE_PYTHON": sys.executable}
        install = ["R", "CMD", "INSTALL", f"--library={library}", str(R_PACKAGE)]
        subprocess.run(install, env=env, check=True, stdout=subprocess.DEVNULL)
        code = "invisible(knitr::knit(commandArgs(TRUE), quiet = TRUE))"
        subprocess.run(["Rscript", "-e", code, source.name], env=env, cwd=source.parent, check=True)


def build(source: Path) -> None:
    """Render one page in a process of its own, since rpy2 changes the one that it runs in."""
    if source.suffix == ".Rmd":
        knit(source)
    else:
        script = [STUDY, "--report"] if source == STUDY else [HERE / "render.py", source]
        subprocess.run([sys.executable, *map(str, script)], check=True)


def main(argv: Sequence[str] | None = None) -> None:
    known = sources()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(known)}; by default all")
    names = parser.parse_args(argv).names or list(known)
    if unknown := [name for name in names if name not in known]:
        parser.error(f"no vignette is called {unknown[0]!r}: choose from {', '.join(known)}")
    failed = []
    for name in names:
        print(f"Building {name}.md", flush=True)
        try:
            build(known[name])
        except (subprocess.CalledProcessError, FileNotFoundError) as error:
            print(error, file=sys.stderr)
            failed.append(name)
    if failed:
        sys.exit(f"Not rebuilt: {', '.join(failed)}. vignettes/README.md says what each needs.")


if __name__ == "__main__":
    main()
