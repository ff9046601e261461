"""Botev's (2017) minimax tilt, which keeps Genz's integrand flat far into the tail."""
from libc.math cimport INFINITY, exp, fabs, hypot, log, rint, sqrt
from libc.string cimport memcpy

from ..core.dof cimport is_student
from ..core.linalg cimport PADDING, add_dots, add_rows, clear, dot, padded
from ..core.vector cimport *

cdef enum:
    MAX_STEPS = 100  # of Newton's method, which seldom needs ten
    FULL_STEPS = 10  # after which they are damped
    MAX_RADIUS_STEPS = 30  # enough for bisection from any bracket
    SLACK = 2  # standard deviations, beyond which a limit hardly tilts
    TILT_GRID = 64  # steps to a standard deviation, too fine to cost accuracy
    RADIUS_GRID = 256  # likewise, to a unit of log r

cdef double CLOSE_ENOUGH = 0.05
"""A tilt that is off by so many standard deviations adds about their square to the variance."""


cdef struct Saddle:
    int n
    const double* limit
    double* gram  # U U' - I
    double* system
    double* t
    double* lam
    double* root  # of -lam'
    double* residual
    double* step


cdef inline void multiply(
    double* out, const double* x, const double* y, double scale, int width
) noexcept nogil:
    cdef int i = 0
    while i < width:
        store(out + i, scale * load(x + i) * load(y + i))
        i += LANES


cdef void solve(int n, double* a, double* x) noexcept nogil:
    """x = (I + a)^-1 x, by the upper Cholesky factor, which overwrites a."""
    cdef int ld = padded(n), i, j, first
    cdef double scale, total
    cdef double* row
    for i in range(n):
        row, first = a + i * ld, i & -PADDING
        add_rows(row + first, -1, a + i, ld, a + first, ld, i, ld - first)
        scale = 1 / sqrt(1 + row[i])
        j = first
        while j < n:
            store(row + j, scale * load(row + j))
            j += LANES
        row[i], total = scale, x[i]
        for j in range(i):
            total -= a[j * ld + i] * x[j]
        x[i] = scale * total
    for i in range(n - 1, -1, -1):
        total = x[i]
        for j in range(n - 1, i, -1):
            total -= a[i * ld + j] * x[j]
        x[i] = total * a[i * ld + i]


cdef bint newton(Saddle* s, double r) noexcept nogil:
    """Solve t = r limit + gram lam(t), from the t at hand. Returns whether it came close."""
    cdef int n = s.n, ld = padded(n), i, iteration
    cdef double worst = INFINITY, miss, length
    cdef vd x, h
    for iteration in range(MAX_STEPS):
        i = 0
        while i < n:
            x = load(s.t + i)
            h = hazard(x, cdf_factor(x))
            store(s.lam + i, h)
            # -lam' = h (h + x), which cancels in the far tail
            h = where_lt(x, splat(-1e3), 1 - 1 / (x * x), vmax(splat(0), h * (h + x)))
            store(s.root + i, vsqrt(h))
            i += LANES
        for i in range(n):
            s.residual[i] = r * s.limit[i] - s.t[i]
        add_rows(s.residual, 1, s.lam, 1, s.gram, ld, n, ld)
        multiply(s.step, s.root, s.residual, 1, ld)
        worst = 0
        for i in range(n):
            miss = fabs(s.step[i])
            if s.t[i] > SLACK:  # a slack limit, which the step may make tight
                miss = max(miss, SLACK - s.t[i] - s.residual[i])
            if not miss <= worst:
                worst = miss
        if not worst > CLOSE_ENOUGH:
            break
        for i in range(n):
            multiply(s.system + i * ld, s.gram + i * ld, s.root, s.root[i], ld)
        solve(n, s.system, s.step)
        multiply(s.step, s.step, s.root, 1, ld)
        add_rows(s.residual, -1, s.step, 1, s.gram, ld, n, ld)
        # Full steps can cycle among sets of tight limits. Steps of three lengths in turn do not.
        length = 1 if iteration < FULL_STEPS else 0.3 + 0.35 * (iteration % 3)
        for i in range(n):
            s.t[i] += s.residual[i] * length
    return worst < 1


cdef double minimax_tilt(
    int n, double dof, const double* factor, const double* limit, const double* start,
    double* tilt, double* work,
) noexcept nogil:
    """Add the means of the proposals to `tilt`, and return the scale r of the Student radius.

    With U = I + `factor` and lam = phi / Phi, solve t = r limit + (U U' - I) lam(t) from
    t = `start`; then tilt = -factor' lam(t). r is 1 for the normal law, and else solves
    dof (r - 1/r) = limit' lam. Any tilt and r give an unbiased integral, so they are rounded: being
    constant between their steps, they have no part in the gradient. `work` holds 2 n + 5 rows.
    """
    cdef int ld = padded(n), i, j, _
    cdef double* rows = work + 2 * n * ld
    cdef Saddle s = Saddle(
        n, limit, work, work + n * ld, rows, rows + ld, rows + 2 * ld, rows + 3 * ld, rows + 4 * ld
    )
    cdef double r = 1, low = 0, high = INFINITY, pull, ratio
    clear(s.gram, (n + 1) * ld)
    clear(rows, 5 * ld)
    for i in range(0, n, 2):
        for j in range(0, i + 2, 4):
            add_dots(s.gram + i * ld + j, ld, factor + i * ld, factor + j * ld, ld, j + 3)
    for i in range(n):
        for j in range(i):
            s.gram[i * ld + j] = s.gram[j * ld + i] = s.gram[i * ld + j] + factor[i * ld + j]
        for j in range(n, min(ld, i + 4)):
            s.gram[i * ld + j] = 0
    memcpy(s.t, start, n * sizeof(double))
    for _ in range(MAX_RADIUS_STEPS):
        if not newton(&s, r):
            return 1
        if not is_student(dof):
            break
        pull = 0
        for i in range(n):
            pull += limit[i] * s.lam[i] / dof
        ratio = 1 / sqrt(r * (r - pull)) if pull < 0 else sqrt((pull + hypot(pull, 2)) / (2 * r))
        low, high = (r, high) if ratio > 1 else (low, r)
        if low > 0 and high < INFINITY:  # the steps may oscillate, so bisect once bracketed
            ratio = sqrt(low * high) / r
        if fabs(log(ratio)) * sqrt(dof) < CLOSE_ENOUGH:
            break
        r *= ratio
        for i in range(n):
            s.t[i] *= ratio
    add_rows(tilt, -1, s.lam, 1, factor, ld, n, ld)
    for i in range(n):
        tilt[i] = rint(TILT_GRID * tilt[i]) / TILT_GRID
    return exp(rint(RADIUS_GRID * log(r)) / RADIUS_GRID)
