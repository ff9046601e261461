from ..core.types import Floats, Ints

def spatial(
    u: Floats,
    pairs: Ints,
    values: Floats,
    dof: float,
    workers: int,
    in_data: Floats | None = None,
    weights: Floats | None = None,
) -> tuple[Floats, Floats]: ...
def logistic(
    u: Floats,
    pairs: Ints,
    theta: float,
    workers: int,
    in_data: Floats | None = None,
    weights: Floats | None = None,
) -> tuple[Floats, Floats]: ...
