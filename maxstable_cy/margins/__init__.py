"""The law at each site, and the map from the data's scale to unit Frechet."""

from .base import Margins, covers_new_places, extrapolates
from .fitting import encode_margins, fit_margins, restore_margins
from .spatial import SpatialGEV

__all__ = [
    "Margins",
    "SpatialGEV",
    "covers_new_places",
    "encode_margins",
    "extrapolates",
    "fit_margins",
    "restore_margins",
]
