"""How often two-step fits' intervals cover the truth. study.md has the results.

A run adds the fits that its file lacks, so it can be stopped and started again, and several runs
on different cells can share the file. It then prints the table. With --real it instead sets the
standard errors beside the bootstrap's, for a pair of files NAME_maxima.csv and NAME_sites.csv.
"""

import itertools
import time
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import resume

import maxstable_cy as ms

TRUTHS = {"brown-resnick": ms.BrownResnick(0.5, 1), "extremal-t": ms.ExtremalT(1, 1, dof=4)}
MARGINS = ("gev", "rank", "surfaces", "pooled")
SIZES, METHODS = ((30, 40), (100, 50)), ("pairwise", "full")
OPTIONS = {"pairwise": {"method": "pairwise"}, "full": {"tol": 0.25}}


class Cell(NamedTuple):
    family: str
    sites: int
    blocks: int
    method: str
    margins: str

    @property
    def name(self) -> str:
        return f"{self.family} {self.sites}x{self.blocks} {self.method} {self.margins}"


CELLS = {
    cell.name: cell
    for cell in (
        *(
            Cell("brown-resnick", *size, *rest)
            for size, *rest in itertools.product(SIZES, METHODS, MARGINS)
        ),
        *(Cell("extremal-t", *SIZES[0], method, "gev") for method in METHODS),
    )
}


def maxima(cell: Cell, replicate: int) -> ms.Maxima:
    """Every cell of one family and size gets the same data. Every second data set has gaps."""
    rng = np.random.default_rng([cell.sites, replicate])
    coords = pd.DataFrame(rng.random((cell.sites, 2)), columns=["x", "y"])
    x, y = coords.to_numpy().T
    z = TRUTHS[cell.family].simulate(coords, cell.blocks, rng)
    values = 25 + 5 * x + (8 + 2 * y) * (z**0.1 - 1) / 0.1
    if replicate % 2:  # a third of the gauges open late, and 3% of all values are lost
        opened = rng.integers(cell.blocks // 2, size=cell.sites) * (rng.random(cell.sites) < 1 / 3)
        values[(np.arange(cell.blocks)[:, None] < opened) | (rng.random(z.shape) < 0.03)] = np.nan
    return ms.Maxima(values, coords)


def fit(name: str, replicate: int) -> dict[str, Any]:
    cell = CELLS[name]
    margins = ms.SpatialGEV("x", "y") if cell.margins == "surfaces" else cell.margins
    model = ms.MaxStable(maxima(cell, replicate), family=cell.family, margins=margins)
    began = time.process_time()
    res = model.fit(rng=replicate, workers=1, progress=False, **OPTIONS[cell.method])
    known, fitted = res.conf_int(known_margins=True), time.process_time()
    columns = {"estimate": res.params, "bse": res.bse, "bias": res.bias}
    columns |= {"lower": res.conf_int()[0], "upper": res.conf_int()[1]}
    columns |= {"known_lower": known[0], "known_upper": known[1]}
    return {
        "converged": res.converged,
        "seconds": [fitted - began, time.process_time() - fitted],
        "params": pd.DataFrame(columns).to_dict("index"),
    }


def summarise(records: dict[resume.Task, Any]) -> pd.DataFrame:
    """Errors are in the logs of the parameters. A fit without an interval counts as a miss."""
    rows = []
    for cell in CELLS.values():
        found = [record["params"] for (own, _), record in records.items() if own == cell.name]
        for name in found[0] if found else ():
            fits, truth = pd.DataFrame([f[name] for f in found]), getattr(TRUTHS[cell.family], name)
            error, corrected = np.log(fits.estimate / truth), fits.estimate - fits.bias
            rows.append(
                cell._asdict()
                | {
                    "parameter": name,
                    "replications": len(fits),
                    "no_interval": fits.bse.isna().sum(),
                    "bias": error.mean(),
                    "corrected": np.log(corrected / truth).mean(),
                    "sd": error.std(),
                    "se": (fits.bse / fits.estimate).mean(),
                    "covers": ((fits.lower < truth) & (truth < fits.upper)).mean(),
                    "if_known": ((fits.known_lower < truth) & (truth < fits.known_upper)).mean(),
                }
            )
    return pd.DataFrame(rows)


def beside_bootstrap(name: Path, method: str, replicates: int) -> pd.DataFrame:
    """Return the standard errors of the parameters' logs, with a GEV at each site."""
    data = ms.read_maxima(f"{name}_maxima.csv", f"{name}_sites.csv")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the table counts the replicates that failed
        res = ms.MaxStable(data).fit(rng=0, workers=1, progress=False, **OPTIONS[method])
        boot = res.bootstrap(replicates, rng=0, progress=False)
    known = np.sqrt(np.diag(res.cov_params(known_margins=True)))
    errors = {"s.e.": res.bse / res.params, "bootstrap": np.log(boot.params).std()}
    return pd.DataFrame(errors | {"if known": known / res.params, "failed": boot.failed})


def main() -> None:
    parser = resume.parser_for("intervals", __doc__, 200)
    parser.add_argument("words", nargs="*", help="fit only the cells whose names hold all of these")
    parser.add_argument("--real", type=Path, metavar="NAME", help="words then name the methods")
    args = parser.parse_args()
    if args.real:
        for method in args.words or METHODS:
            print(method, beside_bootstrap(args.real, method, args.replicates), sep="\n")
        return
    cells = [name for name in CELLS if set(args.words) <= set(name.split())]
    if not cells:
        parser.error(f"no cell is named so; one is {next(iter(CELLS))!r}")
    resume.show(summarise(resume.run(args, fit, cells)))


if __name__ == "__main__":
    main()
