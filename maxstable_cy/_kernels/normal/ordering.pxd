# Cholesky factorisation that takes the most constraining variable first (Gibson, Glasbey and
# Elston 1994): the one whose limit is lowest, given the earlier ones at their truncated means.
from libc.math cimport INFINITY, sqrt

from ..core.linalg cimport add_rows
from ..core.vector cimport *


cdef struct Pivots:
    int width  # of the next three, a multiple of PADDING
    double* slack  # limit less conditional mean; infinite for used variables and padding
    double* variance  # conditional
    double* columns  # row j is column j of the factor, in the variables' first order


cdef inline int tightest(Pivots* p, double* score) noexcept nogil:
    """The variable with the lowest standardised limit, which goes to `score`."""
    cdef vd best = splat(INFINITY), where = splat(0), s
    cdef int i = 0, found = 0
    while i < p.width:
        s = load(p.slack + i)
        s = s * vabs(s) / vmax(load(p.variance + i), splat(1e-200))
        where = where_lt(s, best, ramp() + <double>i, where)
        best = vmin(s, best)
        i += LANES
    score[0] = -hmax(-best)
    found = <int>-hmax(where_eq(best, splat(score[0]), -where, splat(-1e9)))
    score[0] = sqrt(score[0]) if score[0] > 0 else -sqrt(-score[0])
    return found


cdef inline void eliminate(Pivots* p, int step, int pivot) noexcept nogil:
    """Turn row `step` of `columns`, which holds the pivot's covariances, into a column."""
    cdef double* column = p.columns + step * p.width
    cdef double sd = sqrt(p.variance[pivot])
    cdef vd t = splat(p.slack[pivot] / sd), c
    cdef vd drop = hazard(t, cdf_factor(t))
    cdef int i = 0
    add_rows(column, -1, p.columns + pivot, p.width, p.columns, p.width, step, p.width)
    while i < p.width:
        c = load(column + i) * (1 / sd)
        store(column + i, c)
        store(p.variance + i, load(p.variance + i) - c * c)
        store(p.slack + i, load(p.slack + i) + c * drop)
        i += LANES
    column[pivot] = sd
    p.slack[pivot] = INFINITY


cdef inline double rough_logp(const double* scores, int count) noexcept nogil:
    """The sum of log Phi over the scores of the pivots."""
    cdef vd t, total = splat(0)
    cdef int i = 0
    while i < count:
        t = where_lt(ramp() + <double>i, splat(count), load(scores + i), splat(40))
        total = total + vlog(cdf_factor(t)) + cdf_power(t)
        i += LANES
    return hsum(total)
