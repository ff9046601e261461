"""Max-stable processes, fitted by their full likelihood."""

from .config import show_config
from .data import datasets
from .data.blocks import block_maxima
from .data.margins import SpatialGEV
from .data.maxima import Maxima
from .data.read import read_maxima
from .diagnostics.comparison import compare
from .diagnostics.madogram import fmadogram
from .families.base import Family
from .families.brown_resnick import BrownResnick
from .families.extremal_t import ExtremalT, Schlather
from .families.logistic import Logistic
from .families.smith import Smith
from .guides.epa import EPA
from .guides.sequential import Sequential
from .inference.sga import MomentumSGA
from .model import MaxStable
from .mvn import mvn_logcdf
from .saving import load

__version__ = "0.1.0"

__all__ = [
    "EPA",
    "BrownResnick",
    "ExtremalT",
    "Family",
    "Logistic",
    "MaxStable",
    "Maxima",
    "MomentumSGA",
    "Schlather",
    "Sequential",
    "Smith",
    "SpatialGEV",
    "block_maxima",
    "compare",
    "datasets",
    "fmadogram",
    "load",
    "mvn_logcdf",
    "read_maxima",
    "show_config",
]
