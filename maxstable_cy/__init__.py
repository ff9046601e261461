"""Max-stable processes, fitted by their full likelihood."""

from ._base.config import show_config
from ._base.version import __version__ as __version__
from .data.maxima import Maxima
from .data.screening.screen import screen
from .families.base import Family
from .families.brown_resnick import BrownResnick
from .families.extremal_t import ExtremalT, Schlather
from .families.geometric_gaussian import GeometricGaussian
from .families.logistic import Logistic
from .families.smith import Smith
from .families.variogram import Variogram
from .gaussian.mvn import mvn_logcdf
from .io import datasets
from .io.block_maxima import block_maxima
from .io.read import read_maxima
from .margins import SpatialGEV, fit_margins
from .model import MaxStable, load
from .objectives.epa import EPA
from .objectives.sequential import Sequential
from .optimize.sga import MomentumSGA
from .reporting.madogram import fmadogram
from .results.comparisons import anova, compare
from .results.results import Results

__all__ = [
    "EPA",
    "BrownResnick",
    "ExtremalT",
    "Family",
    "GeometricGaussian",
    "Logistic",
    "MaxStable",
    "Maxima",
    "MomentumSGA",
    "Results",
    "Schlather",
    "Sequential",
    "Smith",
    "SpatialGEV",
    "Variogram",
    "anova",
    "block_maxima",
    "compare",
    "datasets",
    "fit_margins",
    "fmadogram",
    "load",
    "mvn_logcdf",
    "read_maxima",
    "screen",
    "show_config",
]
