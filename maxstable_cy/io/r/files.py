"""Maxima from R's data files, and SpatialExtremes' data sets."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._base.arguments import choice
from ...data.maxima import Maxima, as_wide, split_description
from ...data.sites import AXES, meaning
from ..sources import load
from ..tables import is_path, naming
from .convert import from_r
from .session import RError, require_spatialextremes, run
from .sites import aligned, planar

_SITES = ("coord", "coords", "coordinates", "sites", "stations", "locations", "metadata")
_DATASETS = {
    "rainfall": ("rain", "coord"),
    "wind": ("wind", "coord"),
    "USHCNTemp": ("maxima.summer", "metadata"),
}

# The tables in a file, by name. The file's first bytes say which format it has, not its suffix.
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
  if (length(found) == 1 && is.list(found[[1]]) && !is_table(found[[1]])) found <- found[[1]]
  if (length(found) && is.null(names(found))) names(found) <- seq_along(found)
  Filter(is_table, found)
}
"""
_DATASET = """
function(name) {
  found <- new.env()
  utils::data(list = name, package = "SpatialExtremes", envir = found)
  as.list(found)
}
"""


def is_r_file(source: Any) -> bool:
    """Whether this names one of R's data files."""
    return is_path(source) and Path(source).suffix.lower() in (".rds", ".rdata", ".rda")


def read_maxima(path: Any, sites: Any = None, *, name: str | None = None) -> Maxima:
    """Read maxima from an .rds or .RData file. R reads it, so open only files that you trust.

    Parameters
    ----------
    path : str or path-like
        A file with a matrix or data frame of maxima, and perhaps a table of coordinates.
    sites : str, path-like or DataFrame, optional
        One row a site. It replaces the file's own coordinates.
    name : str, optional
        Which table holds the maxima, where there are several.

    Returns
    -------
    Maxima
        The values, blocks by sites, with their sites.
    """
    tables = _tables(path)
    with naming(path):
        described = [key for key, table in tables.items() if _describes_sites(key, table)]
        others = [key for key in tables if key not in described] or list(tables)
        if name is None and len(others) > 1:
            raise ValueError(
                f"any of {others[:8]} could be the maxima: choose with "
                "r_bridge.read_maxima(path, name=...)"
            )
        data = tables[others[0] if name is None else choice("name", name, tables)]
        if isinstance(data, Maxima) and sites is None:
            return data
        values, about = as_wide(data.values if isinstance(data, Maxima) else data)
        described = [key for key in described if tables[key] is not data]
        if sites is None and len(described) > 1:
            raise ValueError(f"any of {described[:8]} could be the coordinates: give sites=")
    lonlat = None
    if is_r_file(sites):
        sites, lonlat = planar(aligned(_only_sites(sites), values))
    elif is_path(sites):  # only the names of the values matter here
        sites = load(values * 0, sites, None, None, sheet=None)[1]
    elif sites is None and described:
        sites, lonlat = planar(aligned(tables[described[0]], values))
    with naming(path):
        coords, covariates = split_description(about, sites)
        return Maxima(values, coords, lonlat, covariates)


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


def _tables(path: Any) -> dict[str, Any]:
    file = Path(path).expanduser()
    file.open("rb").close()
    with naming(path):
        try:
            tables = from_r(run(_READ, str(file.resolve())))
        except RError as error:
            raise ValueError(f"R cannot read it, so it is damaged or not R data: {error}") from None
        if not tables:
            raise ValueError("it holds no matrix or data frame: save the maxima as one")
    return tables


def _describes_sites(name: Any, table: Any) -> bool:
    axes = sum(meaning(column) in AXES for column in getattr(table, "columns", []))
    return str(name).lower() in _SITES or axes == 2


def _only_sites(path: Any) -> Any:
    tables = _tables(path)
    found = [key for key, table in tables.items() if _describes_sites(key, table)] or list(tables)
    if len(found) > 1:
        raise ValueError(f"{path}: any of {found[:8]} could be the coordinates: save one alone")
    return tables[found[0]]
