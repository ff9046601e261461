from typing import Any

from ..core.types import Floats

def roots_and_covariances(whitener: Any, workers: int) -> tuple[Floats, Floats]: ...
