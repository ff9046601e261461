from ..core.types import Floats, Ints
from ..normal.lattice import Rule

def log_weights(
    u: Floats,
    table: Ints,
    subsets: Ints,
    matrix: Floats,
    dof: float,
    slopes: Floats,
    plan_matrix: Floats,
    plan_dof: float,
    rule: Rule,
    gradient: bool,
    workers: int,
    in_data: Floats | None = None,
    plan_u: Floats | None = None,
) -> tuple[Floats, Floats]: ...
