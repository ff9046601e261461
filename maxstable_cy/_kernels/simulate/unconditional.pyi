from ..core.types import Floats, Ints

def spatial(
    matrix: Floats,
    dof: float,
    root: Floats,
    order: Ints,
    min_variance: float,
    visits: Ints,
    upper: Floats,
    u: Floats,
    key: int,
    workers: int,
) -> Ints: ...
def logistic(theta: float, D: int, n: int, key: int, workers: int) -> tuple[Floats, Ints]: ...
