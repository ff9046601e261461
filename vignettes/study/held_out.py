"""Methods and families on real data, judged on years that they were not fitted to.

The folder holds pairs of files NAME_maxima.csv and NAME_sites.csv. Every fifth year is held out in
turn. A fit's levels get the quantile score. Its law for the number of sites that pass their levels
in one year gets the ranked probability score. Lower is better in both.
"""

import argparse
import functools
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import resume
from scipy.spatial.distance import pdist

import maxstable_cy as ms
from maxstable_cy.data.sites import cartesian

FOLDS, PERIOD, FIELDS = 5, 10, 20_000
MOST_SITES = 110  # a larger network is thinned evenly, as there are 20 full fits of each
NEAR_PAIRS = 0.1  # the share of the pairs that the cutoff keeps
TOL = 0.5  # the Monte Carlo error then moves a score far less than the choice of years does
FAMILIES = {
    "Brown-Resnick": ms.BrownResnick(),
    "with a nugget": ms.BrownResnick(nugget=None),
    "extremal-t": ms.ExtremalT(),
}
BY_SITE = ms.SpatialGEV(loc="site", scale="site")
MIN_YEARS = 10  # a site with fewer in some fold is left out, so that every kind of margin fits it


def folds_of(years: int) -> np.ndarray:
    return np.arange(years) % FOLDS


@functools.cache
def read(folder: Path, name: str) -> ms.Maxima:
    data = ms.read_maxima(folder / f"{name}_maxima.csv", folder / f"{name}_sites.csv")
    seen = data.values.notna().groupby(folds_of(len(data.values))).sum()
    sites = seen.columns[seen.sum() - seen.max() >= MIN_YEARS]
    sites = sites[:: -(-len(sites) // MOST_SITES)]
    return ms.Maxima(data.values[sites], data.coords.loc[sites], data.lonlat)


def quantile_scores(values: pd.DataFrame, levels: pd.Series) -> list[float]:
    """Return each year's mean over its sites."""
    excess = values - levels
    return (excess * (1 - 1 / PERIOD - (excess < 0))).mean(axis=1).tolist()


def count_scores(values: pd.DataFrame, levels: pd.Series, z: np.ndarray) -> list[float]:
    """Score the share of each year's observed sites that pass, against unit Frechet fields."""
    simulated, scores = z > -1 / np.log1p(-1 / PERIOD), []
    for _, year in values.iterrows():
        seen = year.notna().to_numpy()
        counts = np.bincount(simulated[:, seen].sum(axis=1), minlength=seen.sum() + 1)
        observed = np.arange(len(counts)) >= (year > levels).sum()
        scores.append(np.square(counts.cumsum() / len(z) - observed).sum() / seen.sum())
    return scores


def fit(folder: Path, name: str, fold: int) -> dict[str, dict[str, list[float]]]:
    """Return the held-out years' scores, by quantity and by model."""
    data = read(folder, name)
    out = folds_of(len(data.values)) == fold
    training, held = ms.Maxima(data.values[~out], data.coords, data.lonlat), data.values[out]
    cutoff = np.quantile(pdist(cartesian(data.coords, data.lonlat)), NEAR_PAIRS)
    methods: dict[str, dict[str, Any]] = {
        "full": {"tol": TOL},
        "all pairs": {"method": "pairwise"},
        "near pairs": {"method": "pairwise", "cutoff": cutoff},
    }
    quiet: dict[str, Any] = {"rng": fold, "workers": 1, "progress": False}
    by_site = ms.MaxStable(training, margins=BY_SITE)
    margins = {
        "a GEV at each site": ms.fit_margins(training, margins="gev"),
        "pooled": ms.fit_margins(training, margins="pooled"),
        "one shape": by_site.margins,
        "one shape, joint pairwise": by_site.fit("pairwise", joint=True, **quiet),
        "one shape, joint full": by_site.fit(joint=True, tol=TOL, **quiet),
    }
    levels = {label: found.return_level(PERIOD) for label, found in margins.items()}
    independent = -1 / np.log(np.random.default_rng(0).random((FIELDS, held.shape[1])))
    counts = {"independent sites": count_scores(held, levels["pooled"], independent)}
    for label, family in FAMILIES.items():
        model = ms.MaxStable(training, family=family, margins="pooled")
        for method, options in methods.items():
            z = model.fit(**options, **quiet).simulate(FIELDS, rng=0, scale="frechet")
            counts[f"{label}, {method}"] = count_scores(held, levels["pooled"], np.asarray(z))
    return {"level": {k: quantile_scores(held, v) for k, v in levels.items()}, "count": counts}


def summarise(results: dict[tuple[str, int], Any]) -> pd.DataFrame:
    """Give each score's excess over the default's, with its standard error over the years."""
    rows, defaults = [], {"level": "a GEV at each site", "count": "Brown-Resnick, full"}
    for name in dict.fromkeys(name for name, _ in results):
        for quantity, default in defaults.items():
            folds = [found[quantity] for (own, _), found in results.items() if own == name]
            scores = pd.concat(map(pd.DataFrame, folds))
            excess = scores.sub(scores[default], axis=0) / scores[default].mean()
            rows += [
                {"data": name, "quantity": quantity, "model": model, "years": len(scores)}
                | {"excess": excess[model].mean(), "excess_se": excess[model].sem()}
                for model in scores
            ]
    return pd.DataFrame(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--records", type=Path, default=resume.OUTPUT / "held_out.jsonl")
    parser.add_argument("--workers", type=int, help="fit in a pool of this many processes")
    args = parser.parse_args()
    names = [path.name.removesuffix("_maxima.csv") for path in args.folder.glob("*_maxima.csv")]
    if not names:
        parser.error(f"{args.folder} has no file NAME_maxima.csv")
    tasks = [(name, fold) for fold in range(FOLDS) for name in sorted(names)]
    with resume.pool(args.workers) as pool:
        results = resume.complete(args.records, functools.partial(fit, args.folder), tasks, pool)
    resume.show(summarise(results))


if __name__ == "__main__":
    main()
