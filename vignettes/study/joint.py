"""What the joint fit gains when its model of the dependence is right, and loses when it is wrong.

Brown-Resnick is fitted to 40 blocks at 30 sites, with the right trend surfaces. A run adds the data
sets that its file lacks, so it can be stopped and started again. docs/joint.md has the results.
"""

import itertools
import time
import warnings
from typing import Any

import numpy as np
import pandas as pd
import resume
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr

import maxstable_cy as ms

SITES, BLOCKS, PERIOD, SHAPE = 30, 40, 100, 0.1
TRUTHS = {"right": ms.BrownResnick(0.5, 1), "extremal-t": ms.ExtremalT(1, 1, 4), "gaussian": None}


def unit_frechet(truth: str, coords: pd.DataFrame, rng: np.random.Generator) -> np.ndarray:
    """The Gaussian copula is not max-stable: its dependence fades as the values grow."""
    if (family := TRUTHS[truth]) is not None:
        return family.simulate(coords, BLOCKS, rng)
    correlation = np.exp(-cdist(coords, coords))
    return -1 / log_ndtr(rng.multivariate_normal(np.zeros(SITES), correlation, BLOCKS))


def fit(truth: str, replicate: int) -> dict[str, Any]:
    rng = np.random.default_rng([SITES, replicate])
    coords = pd.DataFrame(rng.random((SITES, 2)), columns=["x", "y"])

    def from_frechet(z: np.ndarray) -> np.ndarray:
        x, y = coords.to_numpy().T
        return 25 + 5 * x + (8 + 2 * y) * (z**SHAPE - 1) / SHAPE

    values = from_frechet(unit_frechet(truth, coords, rng))
    level = from_frechet(-1 / np.log1p(-1 / PERIOD))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = ms.MaxStable(values, coords, margins=ms.SpatialGEV("x", "y"))
        began = time.process_time()
        res = model.fit(joint=True, tol=0.25, rng=replicate, workers=1, progress=False)
    record = {"seconds": time.process_time() - began}
    for name, margins in {"two-step": model.margins, "joint": res.margins}.items():
        table = margins.return_level_interval(PERIOD)
        record[name] = {
            "bias": (table.estimate - level).mean(),
            "square": np.square(table.estimate - level).mean(),
            "covers": ((table.lower < level) & (level < table.upper)).mean(),
            "width": (table.upper - table.lower).mean(),
        }
    record["joint"] |= {
        "converged": res.converged,
        "warned": any("moved the margins" in str(warning.message) for warning in caught),
    }
    if truth == "right":
        for name, (lower, upper) in res.conf_int().iterrows():
            record["joint"][name] = bool(lower < getattr(TRUTHS[truth], name) < upper)
    return record


def summarise(records: dict[resume.Task, Any]) -> pd.DataFrame:
    """Each figure is a mean over the sites and the data sets. A missing interval is a miss."""
    rows = {}
    for truth, name in itertools.product(TRUTHS, ("two-step", "joint")):
        if found := [record[name] for (own, _), record in records.items() if own == truth]:
            fits = pd.DataFrame(found, dtype=float)
            first = {"data sets": len(fits), "rmse": np.sqrt(fits.pop("square").mean())}
            rows[truth, name] = first | fits.mean().to_dict() | {"width": fits.width.median()}
    return pd.DataFrame.from_dict(rows, orient="index")


def main() -> None:
    parser = resume.parser_for("joint", __doc__, 200)
    parser.add_argument("--truths", nargs="+", choices=TRUTHS, default=list(TRUTHS))
    args = parser.parse_args()
    resume.show(summarise(resume.run(args, fit, args.truths)))


if __name__ == "__main__":
    main()
