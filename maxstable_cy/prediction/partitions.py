"""Which of a block's maxima came from one event, given the data and the fit."""

import numpy as np
import pandas as pd

from .._base.arguments import draws, whole
from .._base.random_keys import key
from .._base.threads import serial_blas, threads
from .._base.types import Ints, Seed
from ..families.base import law_at
from ..inference.fitted import Fitted
from ..inference.settings import Settings
from ..objectives.epa_bound import EPABound


def sample_partitions(
    fitted: Fitted, size: int, rng: Seed, rows: slice | list[int] = slice(None)
) -> Ints:
    """Draw from the posterior of the partitions of the blocks `rows`: (size, rows, sites)."""
    model, workers = fitted.model, threads(fitted.workers)
    u = model.problem.u[rows]
    size = draws("size", size, u.size)
    with serial_blas():
        if fitted.has_only_bound:
            bound = model.problem.objective(Settings("vi", fitted.fit.guide), workers)
            assert isinstance(bound, EPABound)
            return bound.partitions(fitted.params.to_numpy(), size, key(rng))[:, rows]
        model.check_density(fitted.family, "vi")
        return law_at(fitted.family, model.sites).sample_partitions(u, size, key(rng), workers)


def concurrence(fitted: Fitted, size: int, rng: Seed) -> pd.DataFrame:
    """Return, for each pair of sites, the posterior share of blocks with one event at both."""
    labels = sample_partitions(fitted, whole("size", size), fitted.fit.key if rng is None else rng)
    seen, sites = (labels[0] >= 0).astype(float), fitted.model.site_names
    labels = np.ascontiguousarray(labels.reshape(-1, len(sites)).T)
    same = np.array([((labels == row) & (row >= 0)).sum(axis=1) for row in labels])
    with np.errstate(invalid="ignore"):
        return pd.DataFrame(same / (seen.T @ seen * size), sites, sites)
