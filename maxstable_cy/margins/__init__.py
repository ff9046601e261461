"""The law at each site, and the map from the data's scale to unit Frechet."""

from .base import Margins, doubt_notes, extrapolates
from .findings import DoubtfulMarginWarning
from .fitting import fit_and_screen, fit_and_warn, fit_margins, refit_margins, with_vector
from .formula.specification import SpatialGEV
from .parametric import ParametricMargins, estimate_of, site_doubts, with_gev
from .regression.estimate import Estimate
from .state import encode_margins, restore_margins

__all__ = [
    "DoubtfulMarginWarning",
    "Estimate",
    "Margins",
    "ParametricMargins",
    "SpatialGEV",
    "doubt_notes",
    "encode_margins",
    "estimate_of",
    "extrapolates",
    "fit_and_screen",
    "fit_and_warn",
    "fit_margins",
    "refit_margins",
    "restore_margins",
    "site_doubts",
    "with_gev",
    "with_vector",
]
