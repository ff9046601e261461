from ..core.types import Floats, Ints

def weigh(
    log_w: Floats,
    log_q: Floats,
    starts: Ints,
    members: Ints,
    rows: Ints,
    min_weight: float,
    key: int,
    workers: int,
) -> tuple[Floats, Floats, Floats, Floats]: ...
