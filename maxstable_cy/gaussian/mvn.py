"""The multivariate normal CDF, on the log scale, with its error and its gradient."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels
from .._base.arguments import floats, whole
from .._base.random_keys import key
from .._base.types import Floats, Seed
from .._kernels.normal.lattice import Rule

__all__ = ["MVNResult", "mvn_logcdf"]

_MAX_DIMENSIONS = 1000
"""The ordering and the tilt cost the cube of the dimension, and beyond this take seconds."""

_AS_INFINITE = 1e20
"""A limit of so many standard deviations stands for infinity."""

_ASYMMETRY = 1e-6
"""It is allowed between correlations, and is enough for single precision."""

_UNRELIABLE = 0.3
"""One shift outweighs the rest as the error nears 1, whatever the true miss."""

_ACCURACY = 3e-9
"""That of each factor of the integrand, from the short forms of the normal functions."""

_INDEFINITE = (
    "cov is not positive definite: drop any variable that the others determine, or add a little "
    "to the diagonal"
)


@dataclass(frozen=True, eq=False)
class MVNResult:
    """What `mvn_logcdf` returns.

    Attributes
    ----------
    logp : float
        log P(X <= upper).
    error : float
        The standard error of `logp`.
    d_upper : ndarray or None
        The derivatives of `logp` in `upper`, if asked for. NaN where `logp` is -inf.
    d_cov : ndarray or None
        Likewise, and symmetric: `logp` changes by ``(d_cov * E).sum()`` for a small symmetric
        change ``E`` of `cov`.
    """

    logp: float
    error: float
    d_upper: Floats | None = None
    d_cov: Floats | None = None


def mvn_logcdf(
    upper: ArrayLike, cov: ArrayLike, points: int = 1024, rng: Seed = None, gradient: bool = False
) -> MVNResult:
    """Compute log P(X <= upper) for X ~ N(0, cov), by Genz's method with minimax tilting.

    Parameters
    ----------
    upper : array_like, shape (n,)
        The limits, at most 1000. They may be infinite, and count as such beyond 1e20 standard
        deviations.
    cov : array_like, shape (n, n)
        Symmetric and positive definite.
    points : int
        The most evaluations of the integrand to make, 64 or more. The error is estimated from 8
        to 15 shifts of a lattice. From 4096 to 8191 points, and under 256, there are fewer, and
        the estimate of the error is rougher.
    rng : int, Generator or None
        Draws the shifts.
    gradient : bool
        Whether to differentiate the estimate too, on the same points.

    Returns
    -------
    MVNResult
        The float `logp` and its standard `error`; with `gradient`, also `d_upper` of shape (n,)
        and `d_cov` of shape (n, n).

    Warns
    -----
    RuntimeWarning
        If the error is above 0.3, where it stops being a reliable guide.

    Examples
    --------
    >>> r = mvn_logcdf([0, 0], [[1, 0.5], [0.5, 1]], rng=0)
    >>> round(math.exp(r.logp), 3)
    0.333
    """
    limit, correlation, sd = _standardise(upper, cov)
    rule = Rule.with_error(whole("points", points, 64), key(rng))
    n, bounded = len(limit), (limit < _AS_INFINITE).nonzero()[0]
    if limit.min() <= -_AS_INFINITE:
        undefined = (np.full(n, np.nan), np.full((n, n), np.nan)) if gradient else ()
        return MVNResult(-math.inf, 0.0, *undefined)
    among = np.ix_(bounded, bounded) if len(bounded) < n else ...
    logp, error, d_limit, d_correlation, _ = _kernels.genz.logcdf(
        limit[bounded], correlation[among], 0.0, rule, bool(gradient)
    )
    if len(bounded) > 1:
        error = math.hypot(error, _ACCURACY * len(bounded))
    if error > _UNRELIABLE:
        warnings.warn(
            f"logp may be off by more than its error of {error:.2f}: raise points",
            RuntimeWarning,
            stacklevel=2,
        )
    if not gradient:
        return MVNResult(logp, error)
    d_upper, d_cov = np.zeros(n), np.zeros((n, n))
    d_upper[bounded], d_cov[among] = d_limit, d_correlation
    return MVNResult(logp, error, d_upper / sd, d_cov / (sd * sd[:, None]))


def _standardise(upper: ArrayLike, cov: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """Check the problem, and return its standardised limits, correlations and deviations."""
    upper = _read("upper", upper)
    if upper.ndim > 1 or not 1 <= upper.size <= _MAX_DIMENSIONS:
        raise ValueError(
            f"upper must be a vector of 1 to {_MAX_DIMENSIONS} limits, not of shape {upper.shape}"
        )
    upper, cov, n = upper.reshape(-1), _read("cov", cov), upper.size
    if cov.shape != (n, n) and not cov.size == n == 1:
        raise ValueError(f"cov must have shape {(n, n)} to match upper, not {cov.shape}")
    cov = cov.reshape(n, n)
    with np.errstate(all="ignore"):
        sd = np.sqrt(cov.diagonal())
        limit, correlation = upper / sd, cov / sd / sd[:, None]
        skew = correlation - correlation.T  # NaN somewhere, if any entry or variance is bad
    if not skew.max() <= _ASYMMETRY:
        raise ValueError(_fault(cov, skew))
    if math.isnan(limit.min()):
        raise ValueError(f"upper[{np.isnan(upper).argmax()}] is NaN: use inf for no limit")
    correlation = np.subtract(correlation, 0.5 * skew, order="C")
    try:
        regular = np.linalg.cholesky(correlation).diagonal().min() > 1e-7
    except np.linalg.LinAlgError:
        regular = False
    if not regular:
        raise ValueError(_INDEFINITE)
    return limit, correlation, sd


def _read(name: str, values: ArrayLike) -> Floats:
    """`floats`, without its copy where there is nothing to convert."""
    plain = type(values) is np.ndarray and values.dtype == float
    return np.asarray(values) if plain else floats(name, values)


def _fault(cov: Floats, skew: Floats) -> str:
    if not np.isfinite(cov).all():
        i, j = np.argwhere(~np.isfinite(cov))[0]
        return f"cov[{i}, {j}] is {cov[i, j]}: every entry must be finite"
    if cov.diagonal().min() <= 0:
        i = cov.diagonal().argmin()
        return f"cov[{i}, {i}] is {cov[i, i]}: every variance must be positive"
    if not np.isfinite(skew).all():  # a correlation overflowed
        return _INDEFINITE
    i, j = divmod(skew.argmax(), len(cov))
    return (
        f"cov must be symmetric, but cov[{i}, {j}] is {cov[i, j]} and cov[{j}, {i}] is {cov[j, i]}"
    )
