"""Maxima from R's data files."""

from typing import Any

from ..data.maxima import Maxima
from ..data.tables import Reading
from ..io.files import naming
from ..io.r.files import RFile
from ..io.sources import load
from ..io.tables import Spelling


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
    found = load(RFile(path, name), sites, Reading(), Spelling())
    with naming(path):
        return Maxima(found.wide, found.coords, found.lonlat, partitions=found.partitions)
