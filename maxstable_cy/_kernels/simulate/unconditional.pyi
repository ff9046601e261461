from ..core.types import Floats, Ints

def spatial(
    matrix: Floats,
    dof: float,
    root: Floats,
    order: Ints,
    least: float,
    visits: Ints,
    ceiling: Floats,
    u: Floats,
    key: int,
    workers: int,
) -> Ints: ...
def logistic(theta: float, D: int, n: int, key: int, workers: int) -> tuple[Floats, Ints]: ...
