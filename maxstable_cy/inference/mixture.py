"""The law of a quadratic form in estimates whose covariance is not the form's inverse."""

import math

import numpy as np
from scipy.special import chdtrc, fdtrc

from .._base.types import Floats


def mixture_pvalue(form: float, weights: Floats, dof: float = math.inf) -> float:
    """Return the chance that a sum of chi-squares of 1 degree, times `weights`, exceeds `form`.

    This is Satterthwaite's approximation, which is exact for one weight. If the weights are
    themselves estimates, of `dof` degrees of freedom, an F law replaces the chi-square.
    """
    df, ratio = weights.sum() ** 2 / np.square(weights).sum(), form / weights.sum()
    return float(chdtrc(df, df * ratio) if math.isinf(dof) else fdtrc(df, df * dof, ratio))
