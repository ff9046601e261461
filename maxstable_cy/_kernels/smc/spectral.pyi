from ..core.types import Floats

def aligned(shape: tuple[int, ...]) -> Floats: ...
def pool(
    root: Floats, D: int, tiles: int, squares: bool, key: int, workers: int
) -> tuple[Floats, Floats]: ...
def exponent(
    roots: Floats,
    whitener: object,
    matrices: Floats,
    dof: float,
    inverse: Floats,
    batches: int,
    tiles: int,
    key: int,
    by_site: bool,
    workers: int,
) -> tuple[Floats, Floats | None]: ...
