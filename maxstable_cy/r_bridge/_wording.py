"""The library's messages, with R's calls in place of Python's."""

import re
from collections.abc import Callable

_FORMULA = r"""(loc|scale|shape)=['"]([^'"]*)['"]"""
_REWRITES: tuple[tuple[str, str | Callable[[re.Match[str]], str]], ...] = (
    (r"ms\.screen\(data\)", "screen_maxima(data)"),
    (r"lambda fields: fields\.mean\(axis=1\)", "rowMeans"),
    (
        r"\b(at|against)=\{([^}]*)\}",
        lambda m: f"{m[1]} = c({m[2]})".replace("'", "").replace(":", " ="),
    ),
    (r"\{'year': 2020\}", "c(year = 2020)"),
    (r"SpatialGEV\(\.\.\.\)", "spatial_gev(...)"),
    (r" to the reader or to Maxima", " to read_maxima"),
    (r"\b(na_values|real_values)=\[([^\]]*)\]", r"\1 = c(\2)"),
    (r"\b(lonlat|dayfirst)=True or False", r"\1 = TRUE or FALSE"),
    (r"\b(lonlat|dayfirst|joint)=(True|False)", lambda m: f"{m[1]} = {m[2].upper()}"),
    (
        rf"SpatialGEV\(((?:{_FORMULA}(?:, )?)+)\)",
        lambda m: re.sub(_FORMULA, r"\1.form = ~ \2", m[1]),
    ),
)


def reworded(message: str) -> str:
    for pattern, replacement in _REWRITES:
        message = re.sub(pattern, replacement, message)
    return message
