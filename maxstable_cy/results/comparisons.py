"""Tests and rankings of several fits."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from .._base.threads import serial_blas
from ..margins import Margins
from ..reporting import comparison
from .results import Results, record_of

if TYPE_CHECKING:
    pass


def anova(smaller: Results | Margins, larger: Results | Margins) -> pd.Series:
    """Test a model against a larger one that holds it, by the ratio of their likelihoods.

    The ratio is adjusted by the sandwich, so the test holds for a pairwise likelihood, for a model
    that is not exactly right, and with estimated margins.

    Parameters
    ----------
    smaller, larger : Results or Margins
        Two fits of the same data by the same kind of likelihood, or two results of `fit_margins`.
        The smaller holds fixed some parameters of the larger, or lacks some terms of its margins.
        Only joint fits may differ in both.

    Returns
    -------
    Series
        The adjusted `statistic`, whose mean is `df` if the smaller model is right, and its
        `pvalue`. Also twice the log-likelihood ratio, `unadjusted`, and the statistic's `mc_error`.

    Examples
    --------
    >>> import maxstable_cy as ms
    >>> data = ms.datasets.irish_wind()
    >>> constant = ms.fit_margins(data, margins=ms.SpatialGEV("site", "1"))
    >>> own = ms.fit_margins(data, margins=ms.SpatialGEV("site", "site"))
    >>> int(ms.anova(constant, own)["df"])
    11
    """
    for name, fit in (("smaller", smaller), ("larger", larger)):
        if not isinstance(fit, Results | Margins):
            raise ValueError(f"{name} is a {type(fit).__name__}, not a fit or fitted margins")
    first, second = (record_of(x) if isinstance(x, Results) else x for x in (smaller, larger))
    with serial_blas():
        return comparison.anova(first, second)


def compare(
    *fits: Results | Margins, by: str | None = None, names: Sequence[str] | None = None
) -> pd.DataFrame:
    """Rank fits of the same data, margins and kind of likelihood, the best first.

    Fitted margins of the same data are ranked by TIC.

    Parameters
    ----------
    *fits : Results or fitted margins
        The fits to compare, all of one sort.
    by : {"aic", "bic", "tic"}, optional
        The criterion. By default "aic", or "tic" for pairwise fits, which have no other.
    names : sequence of str, optional
        The labels of the rows. By default each family's name, with what sets the fit apart.

    Returns
    -------
    DataFrame
        A row for each fit: `method`, `params` (how many), `llf`, the criteria, `mc_error` (the
        Monte Carlo error that each criterion takes from `llf`), `delta` (the excess of `by` over
        the best), `delta_error` (its Monte Carlo error) and `converged`. For margins the columns
        are `params`, `effective_params` (half of the TIC's penalty), `llf`, `tic` and `delta`.

    Examples
    --------
    >>> import maxstable_cy as ms
    >>> data = ms.datasets.irish_wind()
    >>> families = "logistic", "brown-resnick"
    >>> fits = [ms.MaxStable(data, family=family).fit("pairwise") for family in families]
    >>> ms.compare(*fits).index.tolist()
    ['Logistic', 'BrownResnick']
    """
    margins = [fit for fit in fits if isinstance(fit, Margins)]
    if margins and len(margins) == len(fits):
        return comparison.compare_margins(margins, by, names)
    records = []
    for number, fit in enumerate(fits, 1):
        if not isinstance(fit, Results):
            raise ValueError(
                f"argument {number} is a {type(fit).__name__}, not a fit: call compare(res1, res2),"
                " or compare(margins1, margins2)"
            )
        records.append(record_of(fit))
    return comparison.compare(records, by, names)
