from .._base.types import Floats, Ints
from ..gaussian.orderings import Frames

def filter_rows(
    matrix: Floats,
    cov: Floats,
    dof: float,
    pool: Floats,
    squares: Floats,
    blocks: Floats,
    offsets: Floats,
    frames: Frames | None,
    ceilings: Floats,
    log_rates: Floats,
    stretches: Floats | None,
    runs: Ints,
    key: int,
    draws: int,
    whole: bool,
    workers: int,
) -> tuple[Floats, Floats, Ints, Floats]: ...
