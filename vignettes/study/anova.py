"""How often `anova` rejects a smaller model that is true. docs/testing.md has the results.

The data are those of intervals.py at 30 sites and 40 blocks, half of them with gaps. A run adds
the tests that its file lacks, so it can be stopped and started again.
"""

import itertools
from typing import Any

import intervals
import numpy as np
import pandas as pd
import resume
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
    data = intervals.maxima(intervals.CELLS["brown-resnick 30x40 full gev"], replicate)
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

    try:
        found = ms.anova(*itertools.starmap(fit, models))
    except ValueError as error:
        return {"refusal": str(error)}
    plain = stats.chi2.sf(found.unadjusted, found.df)
    return {"adjusted": found.pvalue, "plain": plain}


def summarise(records: dict[resume.Task, Any]) -> pd.DataFrame:
    rows = [{"cell": task[0]} | records[task] for task in resume.in_order(records, TESTS)]
    table = pd.DataFrame(rows, columns=["cell", "adjusted", "plain"])
    tests = table.assign(refused=table.adjusted.isna()).groupby("cell", sort=False)
    rejected = tests[["adjusted", "plain"]].agg(lambda p: (p.dropna() < LEVEL).mean())
    return rejected.assign(**{"data sets": tests.size(), "refused": tests.refused.sum()})


def main() -> None:
    parser = resume.parser_for("anova", __doc__, 200)
    parser.add_argument("--tests", nargs="+", choices=TESTS, default=list(TESTS))
    args = parser.parse_args()
    resume.show(summarise(resume.run(args, run, args.tests)))


if __name__ == "__main__":
    main()
