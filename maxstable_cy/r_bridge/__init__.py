"""R from Python: conversions, R data files and SpatialExtremes. R starts on first use."""

from ..io.r.convert import from_r, to_r
from ..io.r.files import load_dataset
from ..io.r.session import RError, RWarning
from ._files import read_maxima
from ._spatialextremes import compare, fitmaxstab

__all__ = [
    "RError",
    "RWarning",
    "compare",
    "fitmaxstab",
    "from_r",
    "load_dataset",
    "read_maxima",
    "to_r",
]
