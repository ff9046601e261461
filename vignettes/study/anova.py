"""How often `anova` rejects a smaller model that is true. docs/testing.md has the results.

The data are those of intervals.py at 30 sites and 40 blocks, half of them with gaps. A run adds
the tests that its file lacks, so it can be stopped and started again.
"""

import argparse
import itertools
import json
import warnings
from pathlib import Path
from typing import Any

import intervals
import numpy as np
import pandas as pd
from scipy import stats

import maxstable_cy as ms

LEVEL, RIGHT = 0.05, ms.SpatialGEV("x", "y")
TREND, SLOPES = ms.SpatialGEV("x + warming", "y"), ms.SpatialGEV("x + y", "x + y", "x")
HELD, FREE = ms.BrownResnick(smooth=1), ms.BrownResnick()
PAIRWISE, FULL = {"method": "pairwise"}, {"tol": 0.25}

# The smaller and the larger model, each a family and margins, and the options of their fits.
TESTS = {
    "smooth pairwise": ((HELD, "gev"), (FREE, "gev"), PAIRWISE),
    "smooth pairwise rank": ((HELD, "rank"), (FREE, "rank"), PAIRWISE),
    "smooth full": ((HELD, "gev"), (FREE, "gev"), FULL),
    "trend margins": ((None, RIGHT), (None, TREND), {}),
    "slopes margins": ((None, RIGHT), (None, SLOPES), {}),
    "trend pairwise joint": ((FREE, RIGHT), (FREE, TREND), PAIRWISE | {"joint": True}),
}


def run(name: str, replicate: int) -> dict[str, Any]:
    data = intervals.maxima(intervals.CELLS[0], replicate)
    warming = {"warming": np.linspace(0, 1, len(data.values))}
    data, (*models, options) = (
        ms.Maxima(data.values, data.coords, block_covariates=warming),
        TESTS[name],
    )

    def fit(family: ms.Family | None, margins: Any) -> Any:
        if family is None:
            return ms.fit_margins(data, margins=margins)
        model = ms.MaxStable(data, family=family, margins=margins)
        return model.fit(rng=replicate, workers=1, progress=False, **options)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            found = ms.anova(*itertools.starmap(fit, models))
        except ValueError as error:
            return {"test": name, "replicate": replicate, "refusal": str(error)}
    plain = stats.chi2.sf(found.unadjusted, found.df)
    return {"test": name, "replicate": replicate, "adjusted": found.pvalue, "plain": plain}


def read(path: Path) -> dict[tuple[str, int], dict[str, Any]]:
    lines = path.read_text().splitlines() if path.exists() else []
    records = (json.loads(line) for line in lines if line.endswith("}"))
    return {(record["test"], record["replicate"]): record for record in records}


def summarise(path: Path) -> pd.DataFrame:
    records = pd.DataFrame(read(path).values(), columns=["test", "adjusted", "plain"])
    tests = records.assign(refused=records.adjusted.isna()).groupby("test", sort=False)
    rejected = tests[["adjusted", "plain"]].agg(lambda p: (p.dropna() < LEVEL).mean())
    return rejected.assign(**{"data sets": tests.size(), "refused": tests.refused.sum()})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tests", nargs="+", choices=TESTS, default=list(TESTS))
    parser.add_argument("--replicates", type=int, default=200, help="0 only prints the table")
    default = Path(__file__).parent / "output" / "anova.jsonl"
    parser.add_argument("--records", type=Path, default=default, help="the file of the tests")
    args = parser.parse_args()
    done = read(args.records)
    args.records.parent.mkdir(parents=True, exist_ok=True)
    for replicate, name in itertools.product(range(args.replicates), args.tests):
        if (name, replicate) not in done:
            record = json.dumps(run(name, replicate))
            with args.records.open("a") as file:  # a line that was cut short ends here
                file.write("\n" + record)
    print(summarise(args.records).to_string(float_format="{:.3f}".format))


if __name__ == "__main__":
    main()
