"""How accurate the margins' return levels are, and how often their intervals cover.

The simulation has 40 blocks at 40 sites and 10 ungauged places on the unit square. A run adds the
data sets that its file lacks, so it can be stopped and started again. With --real it instead
cross-validates on each pair NAME_maxima.csv, NAME_sites.csv in a folder.
vignettes/study.md has the simulation's results, and docs/math/margins.md those on real data.
"""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import resume

import maxstable_cy as ms

SITES, UNGAUGED, BLOCKS, PERIOD = 40, 10, 40, 100
SHORT = 10, 31  # the range of the lengths of short records
DEPENDENCE = ms.BrownResnick(range=0.2, smooth=1)
WARMING = np.linspace(0, 1.2, BLOCKS)
NOW, THEN = {"warming": 1.2}, {"warming": 0.0}

MARGINS = {
    "curved": {
        "gev": "gev",
        "pooled": "pooled",
        "right formula": ms.SpatialGEV("sin(4 * x) + I(y**2)", "cos(3 * y)"),
        "linear surfaces": ms.SpatialGEV("x + y", "x + y"),
        "site": ms.SpatialGEV("site", "site"),
    },
    "rough": {
        "gev": "gev",
        "pooled": "pooled",
        "linear surfaces": ms.SpatialGEV("x + y", "x + y"),
    },
    "warming": {
        "site": ms.SpatialGEV("site", "site", factor="warming"),
        "pooled": ms.SpatialGEV("field()", "field()", "field()", True, "warming"),
    },
    "short": {"gev": "gev", "pooled": "pooled", "site": ms.SpatialGEV("site", "site")},
    "one site": {"factor": ms.SpatialGEV(factor="warming")},
}


def true_laws(truth: str, places: pd.DataFrame, rng: np.random.Generator) -> np.ndarray:
    """The loc, scale and shape at each place. The rough truth gives each place its own."""
    x, y = places["x"].to_numpy(), places["y"].to_numpy()
    laws = np.array([28 + 5 * np.sin(4 * x) + 6 * y**2, 9 + 2 * np.cos(3 * y), 0.1 + 0 * x])
    if truth == "rough":
        noise = rng.standard_normal(laws.shape) * [[4], [0.25], [0.08]]
        laws = np.array([laws[0] + noise[0], laws[1] * np.exp(noise[1]), laws[2] + noise[2]])
    return laws


def replicate(truth: str, seed: int) -> list[dict]:
    """Fit each kind of margin to one data set, and judge its levels and its ratios."""
    rng = np.random.default_rng(seed)
    places = pd.DataFrame(rng.random((SITES + UNGAUGED, 2)), columns=["x", "y"])
    loc, scale, shape = true_laws(truth, places, rng)
    growth = 0.1 * (truth in ("warming", "one site"))

    def quantile(z, warming, where):
        level = loc[where] + scale[where] * (z ** shape[where] - 1) / shape[where]
        return level * np.exp(growth * warming)

    gauged, ungauged = slice(1 if truth == "one site" else SITES), slice(SITES, None)
    z = DEPENDENCE.simulate(places[gauged], BLOCKS, rng=rng)
    values = quantile(np.asarray(z), WARMING[:, None], gauged)
    if truth == "short":
        values[np.arange(BLOCKS)[:, None] < BLOCKS - rng.integers(*SHORT, SITES)] = np.nan
    data = ms.Maxima(values, places[gauged], block_covariates={"warming": WARMING})
    z_period, rows = -1 / np.log1p(-1 / PERIOD), []

    def judge(name, what, table, right):
        if table["estimate"].isna().all():  # a level beyond both fitted laws has no ratio
            return
        rows.append(
            {"truth": truth, "seed": seed, "margins": name, "what": what}
            | {"mse": ((table["estimate"] - right) ** 2).mean()}
            | {"below": (right < table["lower"]).mean(), "above": (right > table["upper"]).mean()}
            | {"covers": ((table["lower"] <= right) & (right <= table["upper"])).mean()}
            | {"width": (table["upper"] - table["lower"]).median()}
        )

    for name, specification in MARGINS[truth].items():
        margins = ms.fit_margins(data, margins=specification)
        table = margins.return_level_interval(PERIOD, at=NOW)
        judge(name, "sites", table, quantile(z_period, NOW["warming"], gauged))
        if margins.covers_new_places and truth != "one site":
            table = margins.return_level_interval(PERIOD, places[ungauged], at=NOW)
            judge(name, "ungauged", table, quantile(z_period, NOW["warming"], ungauged))
        if margins.changes_with:
            event = quantile(z_period, THEN["warming"], gauged)
            reduced = (event / np.exp(growth * NOW["warming"]) - loc[gauged]) / scale[gauged]
            chance = -np.expm1(-((1 + shape[gauged] * reduced) ** (-1 / shape[gauged])))
            judge(name, "ratio", margins.probability_ratio(event, NOW, THEN), chance * PERIOD)
    return rows


def summarise(results: dict[resume.Task, list[dict[str, Any]]]) -> pd.DataFrame:
    """Average over data sets. `width` is a median, and `error` the standard error of `covers`."""
    rows = [row for task in resume.in_order(results, MARGINS) for row in results[task]]
    groups = (
        pd.DataFrame(rows).drop(columns="seed").groupby(["truth", "margins", "what"], sort=False)
    )
    table = groups.mean()
    table["width"] = groups["width"].median()
    table.insert(0, "rmse", np.sqrt(table.pop("mse")))
    return table.assign(error=groups["covers"].sem(), replications=groups.size()).reset_index()


def real(folder: Path) -> pd.DataFrame:
    rows = {}
    for file in sorted(folder.glob("*_maxima.csv")):
        name = file.name.removesuffix("_maxima.csv")
        data = ms.read_maxima(file, folder / f"{name}_sites.csv")
        plane = " + ".join(data.coords.columns)
        kinds = {"gev": "gev", "pooled": "pooled", "linear": ms.SpatialGEV(plane, plane)}
        for kind, specification in kinds.items():
            margins = ms.fit_margins(data, margins=specification)
            for by in ("block", "site")[: 1 + margins.covers_new_places]:
                rows[name, by, kind] = margins.cross_validate(by, rng=0).mean()
    return pd.DataFrame(rows).T.sort_index()


def main() -> None:
    parser = resume.parser_for("margins", __doc__, 200)
    parser.add_argument("--truths", nargs="+", choices=MARGINS, default=list(MARGINS))
    parser.add_argument("--real", type=Path, metavar="FOLDER", help="cross-validate on real data")
    args = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)  # some records make doubtful sites
    resume.show(
        real(args.real) if args.real else summarise(resume.run(args, replicate, args.truths))
    )


if __name__ == "__main__":
    main()
