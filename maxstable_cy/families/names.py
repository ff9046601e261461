"""The built-in families, by the names that a model accepts."""

from .base import Family
from .brown_resnick import BrownResnick
from .extremal_t import ExtremalT, Schlather
from .geometric_gaussian import GeometricGaussian
from .logistic import Logistic
from .smith import Smith

FAMILIES: dict[str, type[Family]] = {
    "logistic": Logistic,
    "brown-resnick": BrownResnick,
    "extremal-t": ExtremalT,
    "schlather": Schlather,
    "geometric-gaussian": GeometricGaussian,
    "smith": Smith,
}
