"""Lists the public interface: Python's names and arguments, the command's flags, and R's exports.

`python tests/interface.py` prints it as JSON, which pins a release in `tests/promises`.
"""

import contextlib
import functools
import inspect
import io
import json
import re
from pathlib import Path

import maxstable_cy as ms
from maxstable_cy import cli, r_bridge

R_PACKAGE = Path(__file__).resolve().parents[1] / "r_bridge" / "maxstablecy"
MODULES = {"ms": ms, "datasets": ms.datasets, "r_bridge": r_bridge}


def arguments(function):
    """Each argument as [name, kind, default], the last being None where one must be given."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


@functools.cache
def returned_objects():
    """One of each kind of object that users get back and never construct."""
    wind = ms.datasets.irish_wind()
    data = ms.Maxima(wind.values.iloc[:, :3], wind.coords)
    model = ms.MaxStable(data, family="logistic")
    res = model.fit(rng=0)
    return {
        "maxima": data,
        "model": model,
        "results": res,
        "bootstrap": res.bootstrap(2, rng=0),
        "posterior": model.fit_posterior(rng=0),
        "probability": res.exceedance_probability(30),
        "mvn result": ms.mvn_logcdf([0], [[1]]),
        "gev margins": model.margins,
        "rank margins": ms.MaxStable(data, margins="rank").margins,
        "spatial margins": ms.MaxStable(data, margins=ms.SpatialGEV()).margins,
    }


def public_objects():
    """Each public function, class, member and attribute, by the name that users know it under."""
    found = {}
    for prefix, module in MODULES.items():
        found |= {f"{prefix}.{name}": getattr(module, name) for name in module.__all__}
    classes = {name: value for name, value in vars(ms).items() if isinstance(value, type)}
    for prefix, owner in (classes | returned_objects()).items():
        names = [name for name in dir(owner) if name[0] != "_" and not hasattr(float, name)]
        found |= {f"{prefix}.{name}": inspect.getattr_static(owner, name) for name in names}
    return found


def python_interface():
    """The arguments of each public callable by name, and None for every other attribute."""
    found = {}
    for name, value in public_objects().items():
        if name.split(".")[0] not in MODULES:
            found[name] = arguments(value)[1:] if inspect.isfunction(value) else None
        else:
            is_error = isinstance(value, type) and issubclass(value, Exception)
            found[name] = arguments(value) if callable(value) and not is_error else None
    return found


def command_interface():
    """The flags and the choices that the help of each command shows."""

    def shown(*command):
        with contextlib.redirect_stdout(text := io.StringIO()), contextlib.suppress(SystemExit):
            cli.main([*command, "--help"])
        flags = re.findall(r"--[\w-]+", text.getvalue())
        choices = re.findall(r"(--[\w-]+ )?\{([^}]+)\}", text.getvalue())
        return sorted({*flags, *(flag + c for flag, some in choices for c in some.split(","))})

    commands = [word for word in shown() if not word.startswith("-")]
    return {"": shown()} | {command: shown(command) for command in commands}


def r_interface():
    """The argument names of each function and method that the R package exports."""
    namespace = (R_PACKAGE / "NAMESPACE").read_text()
    names = re.findall(r"\w+", " ".join(re.findall(r"export\((.*?)\)", namespace, re.S)))
    names += map(".".join, re.findall(r"S3method\(([\w.]+), ([\w.]+)\)", namespace))
    source = "\n".join(file.read_text() for file in sorted(R_PACKAGE.glob("R/*.R")))
    return {name: r_arguments(source, name) for name in names}


def r_arguments(source, name):
    start = re.search(rf"^{re.escape(name)} <- function\(", source, re.M).end()
    depth, outermost = 0, ""
    for character in source[start:]:
        depth += (character == "(") - (character == ")")
        if depth < 0:
            break
        outermost += character * (depth == 0)
    return [part.split("=")[0].strip() for part in outermost.split(",") if part.strip()]


def interface():
    return {"python": python_interface(), "command": command_interface(), "r": r_interface()}


if __name__ == "__main__":
    parts = (
        f"{json.dumps(part)}: {{\n"
        + ",\n".join(f" {json.dumps(name)}: {json.dumps(item)}" for name, item in items.items())
        for part, items in interface().items()
    )
    print("{" + "\n},\n".join(parts) + "\n}}")
