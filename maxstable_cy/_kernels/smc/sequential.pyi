from ..core.types import Floats, Ints

def filter_rows(
    matrix: Floats,
    cov: Floats,
    dof: float,
    pool: Floats,
    squares: Floats,
    panels: Floats,
    offsets: Floats,
    frames: object,
    uppers: Floats,
    log_rates: Floats,
    stretches: Floats | None,
    runs: Ints,
    key: int,
    draws: int,
    whole: bool,
    workers: int,
) -> tuple[Floats, Floats, Ints, Floats]: ...
