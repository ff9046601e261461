"""When the full likelihood is worth it: simulated data, from the right model and from wrong ones.

Brown-Resnick is fitted in every way to the same data sets. A wrong model has no true parameters, so
each fit is judged by three chances that users ask for, and by the 100-block level.
"""

import functools
from typing import Any

import numpy as np
import pandas as pd
import resume
from scipy.spatial.distance import cdist, pdist
from scipy.special import log_ndtr

import maxstable_cy as ms

SITES, BLOCKS, REPLICATIONS = 30, 40, 100
PERIOD, LEVEL_PERIOD, SHAPE = 20, 100, 0.1
GAUSSIAN_FIELDS, RESAMPLES = 30, 1000
FIELDS, TRUE_FIELDS = 20_000, 400_000  # which leave errors of about 3% and 1% in a chance
PAIR_SHARES = (0.05, 0.1, 0.2, 0.4)  # a cutoff keeps this share of the pairs
COORDS = pd.DataFrame(np.random.default_rng(0).random((SITES, 2)), columns=["x", "y"])
TRUTHS = {
    "right": ms.BrownResnick(0.5, 1),
    "nugget": ms.BrownResnick(0.5, 1, nugget=0.3),
    "extremal-t": ms.ExtremalT(1, 1, dof=4),
    "gaussian": None,
}


def unit_frechet(truth: str, blocks: int, rng: np.random.Generator) -> np.ndarray:
    """Maxima of a few Gaussian fields are not max-stable: their dependence fades in the tail."""
    if (family := TRUTHS[truth]) is not None:
        return family.simulate(COORDS, blocks, rng)
    root, top = np.linalg.cholesky(np.exp(-cdist(COORDS, COORDS) / 2)), -np.inf
    for _ in range(GAUSSIAN_FIELDS):
        top = np.maximum(top, rng.standard_normal((blocks, SITES)) @ root.T)
    return -1 / (GAUSSIAN_FIELDS * log_ndtr(top))


def on_data_scale(z: Any) -> np.ndarray:
    x, y = COORDS.to_numpy().T
    return 25 + 5 * x + (8 + 2 * y) * (z**SHAPE - 1) / SHAPE


def frechet_level(period: float) -> float:
    return -1 / np.log1p(-1 / period)


def chances(z: np.ndarray) -> dict[str, float]:
    """That a site and its nearest neighbour, any site, and half the sites pass their levels."""
    above, nearest = z > frechet_level(PERIOD), cdist(COORDS, COORDS).argsort(axis=1)[:, 1]
    return {
        "neighbours": (above & above[:, nearest]).mean(),
        "any": above.any(axis=1).mean(),
        "half": (above.mean(axis=1) >= 0.5).mean(),
    }


@functools.cache
def true_chances(truth: str) -> dict[str, float]:
    return chances(unit_frechet(truth, TRUE_FIELDS, np.random.default_rng(1)))


def estimators(joint: bool) -> dict[str, dict[str, Any]]:
    found: dict[str, dict[str, Any]] = {"full": {"tol": 0.25}, "all pairs": {"method": "pairwise"}}
    for share in PAIR_SHARES:
        cutoff = np.quantile(pdist(COORDS), share)
        found[f"{share:.0%} of pairs"] = {"method": "pairwise", "cutoff": cutoff}
    return {name: options | {"joint": joint} for name, options in found.items()}


def fit(truth: str, replicate: int) -> list[dict[str, Any]]:
    """Return the errors of every fit of one data set: those of chances as logs of ratios."""
    z = unit_frechet(truth, BLOCKS, np.random.default_rng([2, replicate]))
    level, rows = on_data_scale(frechet_level(LEVEL_PERIOD)), []
    known = ms.MaxStable(z, COORDS, margins="frechet")
    surfaces = ms.MaxStable(on_data_scale(z), COORDS, margins=ms.SpatialGEV("x", "y"))
    for margins, model in {"known": known, "two-step": surfaces, "joint": surfaces}.items():
        for name, options in estimators(margins == "joint").items():
            res = model.fit(**options, rng=replicate, workers=1, progress=False)
            fields = res.family.simulate(COORDS, FIELDS, rng=replicate)
            errors = {
                quantity: np.log(max(chance, 0.5 / FIELDS) / true_chances(truth)[quantity])
                for quantity, chance in chances(fields).items()
            }
            if margins != "known":
                misses = res.return_level(LEVEL_PERIOD) / level - 1
                errors["level"] = np.sqrt(np.mean(misses**2))
            if truth == "right":
                errors |= np.log(res.params / [TRUTHS[truth].range, TRUTHS[truth].smooth])
            label = {"margins": margins, "estimator": name, "converged": res.converged}
            rows += [label | {"quantity": k, "error": float(v)} for k, v in errors.items()]
    return rows


def summarise(results: dict[tuple[str, int], list[dict[str, Any]]]) -> pd.DataFrame:
    """Give the bias, the RMSE, and the full likelihood's RMSE over it, with a bootstrap error."""
    errors = pd.DataFrame(
        {"truth": truth, "replicate": replicate, **row}
        for truth, replicate in resume.in_order(results, TRUTHS)
        for row in results[truth, replicate]
    )
    table = []
    for (truth, margins, quantity), own in errors.groupby(
        ["truth", "margins", "quantity"], sort=False
    ):
        wide = own.pivot(index="replicate", columns="estimator", values="error")
        draws = np.random.default_rng(0).integers(len(wide), size=(RESAMPLES, len(wide)))
        resampled = pd.DataFrame(
            np.sqrt((wide.to_numpy()[draws] ** 2).mean(axis=1)), columns=wide.columns
        )
        rmse = np.sqrt((wide**2).mean())
        for name, fits in own.groupby("estimator", sort=False):
            table.append(
                {"truth": truth, "margins": margins, "quantity": quantity, "estimator": name}
                | {"replications": len(wide), "converged": fits["converged"].sum()}
                | {
                    "bias": wide[name].mean(),
                    "rmse": rmse[name],
                    "ratio": rmse["full"] / rmse[name],
                }
                | {"ratio_se": (resampled["full"] / resampled[name]).std()}
            )
    return pd.DataFrame(table)


def main() -> None:
    args = resume.parser_for("worth", __doc__, REPLICATIONS).parse_args()
    resume.show(summarise(resume.run(args, fit, TRUTHS)))


if __name__ == "__main__":
    main()
