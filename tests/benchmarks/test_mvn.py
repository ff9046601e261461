"""`mvn_logcdf` beside SciPy at 4096 points, with the errors that each achieves.

SciPy overshoots `maxpts` by about 40%, so `mvn_logcdf` is timed at twice the points as well.
"""

import numpy as np
import pytest
from scipy import stats
from support import reference

from maxstable_cy.gaussian.mvn import mvn_logcdf

POINTS = 4096


def with_scipy(upper, cov, seed):
    law = stats.multivariate_normal(cov=cov, seed=seed, maxpts=POINTS, abseps=0, releps=0)
    return np.log(law.cdf(upper))


PROGRAMS = {
    "value": lambda upper, cov, seed: mvn_logcdf(upper, cov, POINTS, seed).logp,
    "gradient": lambda upper, cov, seed: mvn_logcdf(upper, cov, POINTS, seed, gradient=True).logp,
    "doubled": lambda upper, cov, seed: mvn_logcdf(upper, cov, 2 * POINTS, seed).logp,
    "scipy": with_scipy,
}


@pytest.mark.parametrize("program", PROGRAMS)
@pytest.mark.parametrize("case", reference("mvn"), ids=lambda case: case["name"])
def test_mvn_logcdf(benchmark, case, program):
    upper, cov, run = np.array(case["upper"]), np.array(case["cov"]), PROGRAMS[program]
    miss = np.array([run(upper, cov, seed) for seed in range(30)]) - case["logp"]
    benchmark.group = f"mvn_logcdf, dimension {len(upper):2}"
    benchmark.extra_info["rmse"] = float(np.sqrt(np.mean(miss**2)))
    assert benchmark(run, upper, cov, 0) == pytest.approx(case["logp"], abs=0.1)
