from ..core.types import Floats, Ints

def draw(
    params: tuple[float, float, float],
    z: Floats,
    rows: Ints,
    distances: Floats | None,
    size: int,
    key: int,
    workers: int,
) -> tuple[Ints, Floats, Floats]: ...
def logpmf(
    params: tuple[float, float, float], distances: Floats, labels: Ints
) -> tuple[Floats, Floats]: ...
