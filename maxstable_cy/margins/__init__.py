"""The law at each site, and the map from the data's scale to unit Frechet."""

from .base import Margins
from .fitting import fit_margins, restore_margins
from .spatial import SpatialGEV

__all__ = ["Margins", "SpatialGEV", "fit_margins", "restore_margins"]
