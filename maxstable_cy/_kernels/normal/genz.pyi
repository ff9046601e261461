from ..core.types import Floats
from .lattice import Rule

def logcdf(
    upper: Floats, cov: Floats, dof: float, rule: Rule, gradient: bool
) -> tuple[float, float, Floats, Floats, float]: ...
