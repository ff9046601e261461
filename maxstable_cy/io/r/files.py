"""Maxima from R's data files, and SpatialExtremes' data sets."""

import os
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._base.arguments import choice
from ...data.headings import AXES, meaning
from ...data.maxima import Maxima
from ..files import is_path, naming
from .convert import from_r
from .session import RError, require_spatialextremes, run
from .sites import with_vectors

HOST: ContextVar[Callable[[list[str]], Any] | None] = ContextVar("HOST", default=None)
"""Where R started this Python, how to have that R apply a function's source to a path."""

_SITES = ("coord", "coords", "coordinates", "sites", "stations", "locations", "metadata")
_DATASETS = {
    "rainfall": ("rain", "coord"),
    "wind": ("wind", "coord"),
    "USHCNTemp": ("maxima.summer", "metadata"),
}

# The tables and vectors in a file, by name, those in lists included. The file's first bytes say
# which format it has, not its suffix.
_READ = """
function(path) {
  file <- gzfile(path, "rb")
  magic <- tryCatch(readBin(file, "raw", 2), finally = close(file))
  if (identical(magic, charToRaw("RD"))) {
    found <- new.env()
    load(path, found)
    found <- as.list(found, sorted = TRUE)
  } else found <- list(data = readRDS(path))
  is_table <- function(x) is.data.frame(x) || is.matrix(x) && is.atomic(x) || inherits(x, "maxima")
  is_vector <- function(x) typeof(x) %in% c("double", "integer", "character") &&
    length(dim(x)) < 2 && length(x) > 1 && !inherits(x, "integer64")
  gather <- function(x) {
    if (is.null(names(x))) names(x) <- seq_along(x)
    parts <- lapply(seq_along(x), function(k) {
      item <- if (inherits(x[[k]], "POSIXlt")) as.POSIXct(x[[k]]) else x[[k]]
      if (is_table(item) || is_vector(item)) structure(list(item), names = names(x)[k])
      else if (is.list(item) && !is.object(item) && length(item)) gather(item)
    })
    do.call(c, parts)
  }
  # What is saved beside a table of maxima may be anything, so lists are opened only if need be.
  is_list <- function(x) is.list(x) && !is_table(x)
  if (length(found) == 1 && is_list(found[[1]])) found <- unclass(found[[1]])
  wanted <- function(x) !is_list(x) || inherits(x, "POSIXlt") || any(c("lat", "y") %in% names(x))
  if (any(vapply(found, is_table, NA))) found <- Filter(wanted, found)
  found <- if (length(found)) gather(found)
  if (length(found)) structure(found, names = make.unique(names(found)))
}
"""
_DATASET = """
function(name) {
  found <- new.env()
  utils::data(list = name, package = "SpatialExtremes", envir = found)
  as.list(found)
}
"""


@dataclass(frozen=True)
class RFile(os.PathLike):
    """The path of an R data file, whatever its suffix, and the name of a table in it."""

    path: Any
    name: str | None = None

    def __fspath__(self) -> str:
        return os.fspath(self.path)


def is_r_file(source: Any) -> bool:
    """Whether this names one of R's data files."""
    if isinstance(source, RFile):
        return True
    return is_path(source) and Path(source).suffix.lower() in (".rds", ".rdata", ".rda")


def contents(path: Any, own_sites: bool) -> tuple[Any, Any]:
    """The table of values in a file, and if `own_sites` the table of its sites, if it has one."""
    objects = _objects(path)
    name = path.name if isinstance(path, RFile) else None
    with naming(path):
        tables = _tables(objects)
        described = [key for key, table in tables.items() if _describes_sites(key, table)]
        others = [key for key in tables if key not in described] or list(tables)
        if name is None and len(others) > 1:
            raise ValueError(
                f"any of {others[:8]} could be the maxima: choose with "
                "r_bridge.read_maxima(path, name=...)"
            )
        data = tables[others[0] if name is None else choice("name", name, tables)]
        described = [key for key in described if tables[key] is not data]
        if own_sites and len(described) > 1 and not isinstance(data, Maxima):
            raise ValueError(f"any of {described[:8]} could be the coordinates: give sites=")
        sites = tables[described[0]] if described else None
        if (
            not isinstance(data, Maxima)
            and len(tables) < len(objects)
            and data is not tables.get("")
        ):
            data, sites = with_vectors(data, sites, _vectors(objects))
    return data, sites if own_sites else None


def load_dataset(name: str) -> Maxima:
    """Load one of SpatialExtremes' data sets.

    The Swiss coordinates, which R heads lon and lat, are km and so become x and y.

    Parameters
    ----------
    name : {"rainfall", "wind", "USHCNTemp"}
        The data set. Of the last, the summer maxima are taken.

    Returns
    -------
    Maxima
        The values, years by sites, with the sites' coordinates and altitudes.
    """
    keys = _DATASETS[choice("name", name, _DATASETS)]
    require_spatialextremes()
    found = from_r(run(_DATASET, name))
    values, sites = (found[key] for key in keys)
    values = values.rename(columns=str.strip)
    if name == "rainfall":
        values.index = pd.Index(1962 + np.arange(len(values)))
        sites = sites.rename(columns={"lon": "x", "lat": "y"})
    sites = sites.drop(columns="station.id", errors="ignore").rename(columns={"alt": "altitude"})
    return Maxima(values.rename_axis("year"), sites.set_axis(values.columns))


def _objects(path: Any) -> dict[str, Any]:
    file = Path(path).expanduser()
    file.open("rb").close()
    if host := HOST.get():
        return host([_READ, str(file.resolve())]) or {}
    with naming(path):
        try:
            return from_r(run(_READ, str(file.resolve()))) or {}
        except RError as error:
            raise ValueError(f"R cannot read it, so it is damaged or not R data: {error}") from None


def _vectors(objects: dict[str, Any]) -> dict[str, pd.Series]:
    return {key: pd.Series(v) for key, v in objects.items() if getattr(v, "ndim", 0) == 1}


def _tables(objects: dict[str, Any]) -> dict[str, Any]:
    """The matrices and data frames, or else one table of the vectors if they are of one length."""
    tables = {key: v for key, v in objects.items() if getattr(v, "ndim", 2) == 2}
    vectors = _vectors(objects)
    if not tables and len(vectors) > 1 and len(set(map(len, vectors.values()))) == 1:
        return {"": pd.DataFrame({key: v.reset_index(drop=True) for key, v in vectors.items()})}
    if not tables:
        raise ValueError("it holds no matrix or data frame: save the maxima as one")
    return tables


def _describes_sites(name: Any, table: Any) -> bool:
    axes = sum(meaning(column) in AXES for column in getattr(table, "columns", []))
    return str(name).lower() in _SITES or axes == 2


def only_sites(path: Any) -> Any:
    """The one table of sites in a file."""
    objects = _objects(path)
    with naming(path):
        tables = _tables(objects)
        found = [key for key, table in tables.items() if _describes_sites(key, table)] or list(
            tables
        )
        if len(found) > 1:
            raise ValueError(f"any of {found[:8]} could be the coordinates: save one alone")
    return tables[found[0]]
