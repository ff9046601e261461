"""Values to and from rpy2's objects."""

import importlib
from typing import Any

import numpy as np

from .session import interface, run
from .values import NUMERIC, Node, node, pack, unpack

_KEPT = ("names", "dim", "dimnames", "row.names", "class", "levels", "tzone")


def to_r(value: Any) -> Any:
    """A copy in R, as an rpy2 object, with the same names and orientation and NA for NaN.

    An array becomes a vector or matrix, a Series a named vector, a DataFrame a data frame, a dict
    a named list, and a `Maxima` a list with `data`, `coord`, `lonlat`, `covariates`, `partitions`.

    Parameters
    ----------
    value : object
        A number, text, array, Series, DataFrame or `Maxima`, or a list or dict of them.

    Returns
    -------
    rpy2 object
        The copy.
    """
    built = _build(pack(value))
    return importlib.import_module("rpy2.robjects").default_converter.rpy2py(built)


def from_r(value: Any) -> Any:
    """Copy an R value into Python: the inverse of `to_r`.

    Parameters
    ----------
    value : rpy2 object
        A vector, matrix or data frame, or a list of them.

    Returns
    -------
    object
        The copy. A matrix with dimnames becomes a DataFrame, and one without them an array.
    """
    if not isinstance(value, interface().Sexp):
        raise ValueError(f"from_r takes an rpy2 object, not a {type(value).__name__}")
    return unpack(_describe(value))


def _build(packed: Node) -> Any:
    r, kind, values = interface(), packed["type"], packed["values"]
    if kind == "NULL":
        return r.NULL
    if kind == "list":
        vector = r.ListSexpVector([*map(_build, values)])
    elif kind == "character":
        vector = r.StrSexpVector([r.NA_Character if text is None else text for text in values])
    else:
        vector = r.FloatSexpVector(np.frombuffer(values).tolist())
        vector = run("function(x, kind) as.vector(replace(x, is.na(x), NA), kind)", vector, kind)
    if not (about := packed["attributes"]):
        return vector
    return run(
        "function(x, values, names) `attributes<-`(x, `names<-`(values, names))",
        vector,
        r.ListSexpVector([*map(_build, about.values())]),
        r.StrSexpVector(list(about)),
    )


def _describe(value: Any) -> Node:
    r = interface()
    kind = r.baseenv["typeof"](value)[0] if isinstance(value, r.SexpVector) else None
    if value.typeof == r.RTYPES.NILSXP:
        return node("NULL", [])
    if kind not in (*NUMERIC, "character", "list"):
        raise ValueError(
            f"an R object of type {kind or value.typeof.name} has no counterpart in Python: "
            "give numbers, text, a matrix, a data frame or a list of them"
        )
    about = {name: _describe(value.do_slot(name)) for name in value.list_attrs() if name in _KEPT}
    if "POSIXct" in about.get("class", {}).get("values", ()):  # R may have its own TZ by now
        zone = run('function(x) c(setdiff(attr(x, "tzone")[1], ""), Sys.getenv("TZ"))[1]', value)
        about["tzone"] = node("character", [zone[0]])
    if kind == "list":
        return node(kind, [*map(_describe, r.ListSexpVector(value))], about)
    if kind == "character":
        texts = r.baseenv["enc2utf8"](value)
        return node(kind, [None if text is r.NA_Character else text for text in texts], about)
    doubles = run("function(x) as.double(unclass(x))", value)
    return node(kind, np.array(doubles.memoryview()) if len(doubles) else [], about)
