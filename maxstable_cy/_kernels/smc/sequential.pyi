from ..core.types import Floats, Ints

def filter_rows(
    matrix: Floats,
    cov: Floats,
    dof: float,
    pool: Floats,
    squares: Floats,
    panels: Floats,
    offsets: Floats,
    uppers: Floats,
    log_rates: Floats,
    runs: Ints,
    key: int,
    draws: int,
    whole: bool,
    workers: int,
) -> tuple[Floats, Ints, Floats]: ...
