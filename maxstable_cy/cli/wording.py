"""The library's messages, with the command's flags in place of Python's arguments."""

import argparse
import re
import shlex

_GAP = r"\s+"  # a summary's notes are wrapped, so any space may be a new line

_PHRASES = {
    "give coords, covariates or block_covariates": "give --sites or --block-covariates",
    " to the reader or to Maxima": "",
    " when reading": "",
    ", or give dataset[name]": "",
    ", or load it yourself and pass a DataFrame": "",
    "a SpatialGEV(...)": "a set of formulas (--loc, --scale, --shape)",
    "start_params=res.params": "--start",
    "start_params": "--start",
    "leave a parameter as None": "take a parameter out of --fix, or name one in --free",
    "hold that fixed": "hold that with --fix",
    "hold a parameter fixed": "hold a parameter with --fix",
    "estimate a nugget": "use --free nugget",
    "add a nugget": "add --free nugget",
    "give partitions, or take the maxima with block_maxima": "use Python, or an R file of them",
    "block_maxima": "`maxstable maxima`",
    "ms.screen(data)": "`maxstable screen`",
    "r_bridge.read_maxima(path, name=...)": "R, and save that object alone",
    "Smith(cov12=0, cov22=1)": "--fix cov12=0 cov22=1",
    "pass its encoding": "pass --encoding",
    "fit both with the same margins": "add --of-margins, or fit both with the same margins",
    "rng must be None, a non-negative integer or a NumPy Generator": "--seed must be 0 or more",
}
_ARGUMENTS = (
    "site|sites|time|value|block|start_month|months|min_coverage|na_values|real_values|dayfirst"
    "|lonlat|encoding|decimal|sheet|block_covariates|margins|loc|scale|shape|factor|log_scale"
    "|method|joint|cutoff|maxiter|tol|workers|period|alpha|by|at"
)
_QUOTED = r"'[^']*'|\"[^\"]*\""
_PATTERN = re.compile(
    "|".join(
        [
            rf"(?P<name>(?<![\w=])(?:{_QUOTED})(?!\w))",  # the user's own, which stays as it is
            rf"(?P<phrase>{'|'.join(_GAP.join(map(re.escape, p.split(' '))) for p in _PHRASES)})"
            r"(?![\w/]|\.\w)",
            rf"SpatialGEV\((?P<formulas>(?:\w+=(?:{_QUOTED}|\w+),?\s*)+)\)",
            r"\bat=\{(?P<at>[^}]*)\}",
            rf"(?<![^\s(])(?P<key>{_ARGUMENTS})=(?P<value>{_QUOTED}|\[[^\]]*\]|-?\w(?:[\w.+-]*\w)?|)",
            r"(?<![^\s(])(?P<bare>coords|min_coverage|na_values|start_month|block_covariates|maxiter"
            rf"|(?:{_ARGUMENTS})(?=\s+(?:must|takes|belongs)\b)|^at(?= ))(?![\w/]|\.\w)",
        ]
    )
)


def reworded(message: str, options: argparse.Namespace) -> str:
    """Name flags where the message names arguments. Text in quotation marks is left alone."""

    def replace(found: re.Match[str]) -> str:
        if found["phrase"]:
            return _PHRASES[re.sub(_GAP, " ", found["phrase"])]
        if found["formulas"]:
            pairs = re.findall(rf"(\w+)=({_QUOTED}|\w+)", found["formulas"])
            return " ".join(_flag(*pair) for pair in pairs)
        if found["at"]:
            return "--at " + " ".join(f"{k}=VALUE" for k in re.findall(r"'(.*?)':", found["at"]))
        if found["bare"] == "coords":
            return "--places" if options.command == "levels" else "--sites"
        if found["key"] or found["bare"]:
            return _flag(found["key"] or found["bare"], found["value"] or "")
        return found[0]

    return _PATTERN.sub(replace, message)


def _flag(name: str, value: str) -> str:
    """An argument and its value in Python, as they are typed in a shell."""
    name = name.replace("_", "-")
    if value in ("", "True", "False"):
        return f"--no-{name}" if value == "False" else f"--{name}"
    words = value[1:-1].split(", ") if value.startswith("[") else [value]
    words = [re.sub(r"^(-?\d+)\.0$", r"\1", " ".join(word.split()).strip("'\"")) for word in words]
    if re.fullmatch(r"-.*[a-z].*", words[0]):  # argparse would take -1e+30 for a flag
        return f"--{name}={shlex.quote(words[0])}"
    return f"--{name} {shlex.join(words)}"
