"""Botev's (2017) minimax tilt, which keeps Genz's integrand flat far into the tail."""
from libc.math cimport INFINITY, fabs, rint, sqrt
from libc.string cimport memcpy

from .linalg cimport add_rows, clear, dot, padded
from .vector cimport *


cdef void solve(int n, double* a, double* x) noexcept nogil:
    """x = a^-1 x for positive definite a, which its upper Cholesky factor overwrites."""
    cdef int ld = padded(n), i, j, first
    cdef double scale
    for i in range(n):
        first = i & ~15
        add_rows(a + i * ld + first, -1, a + i, ld, a + first, ld, i, ld - first)
        scale = 1 / sqrt(a[i * ld + i])
        x[i] *= scale
        for j in range(i, n):
            a[i * ld + j] *= scale
        for j in range(i + 1, n):
            x[j] -= a[i * ld + j] * x[i]
    for i in range(n - 1, -1, -1):
        for j in range(i + 1, n):
            x[i] -= a[i * ld + j] * x[j]
        x[i] /= a[i * ld + i]


cdef void minimax_tilt(
    int n, const double* factor, const double* limit, double* tilt, double* work
) noexcept nogil:
    """The means of the proposals, for a unit triangular factor I + `factor` = U.

    With lam = phi / Phi, Newton's method solves t = limit + (U U' - I) lam(t), and then
    tilt = -factor' lam(t). Any tilt gives an unbiased integral, so it is rounded to 1/64: being
    constant between its steps, it has no part in the gradient. `work` holds (2 n + 5) rows.
    """
    cdef int ld = padded(n), i, j, _
    cdef double* gram = work
    cdef double* system = gram + n * ld
    cdef double* t = system + n * ld
    cdef double* lam = t + ld
    cdef double* root = lam + ld  # of -lam'
    cdef double* residual = root + ld
    cdef double* step = residual + ld
    cdef double worst = INFINITY
    cdef vd x, h
    clear(work, (2 * n + 5) * ld)
    clear(tilt, ld)
    for i in range(n):
        for j in range(i + 1):
            gram[i * ld + j] = gram[j * ld + i] = (
                dot(factor + i * ld, factor + j * ld, padded(j)) + factor[i * ld + j]
            )
    memcpy(t, limit, n * sizeof(double))
    for _ in range(40):
        i = 0
        while i < n:
            x = load(t + i)
            h = hazard(x, cdf_factor(x))
            store(lam + i, h)
            store(root + i, vsqrt(vmin(splat(1), vmax(splat(0), h * (h + x)))))
            i += LANES
        worst = 0
        for i in range(n):
            residual[i] = limit[i] + dot(gram + i * ld, lam, ld) - t[i]
            step[i] = root[i] * residual[i]
            if not fabs(step[i]) <= worst:
                worst = fabs(step[i])
        if not worst > 2e-3:
            break
        for i in range(n):
            for j in range(n):
                system[i * ld + j] = root[i] * gram[i * ld + j] * root[j]
            system[i * ld + i] += 1
        solve(n, system, step)
        for i in range(n):
            step[i] *= root[i]
        for i in range(n):
            t[i] += residual[i] - dot(gram + i * ld, step, ld)
    if worst < 0.1:
        add_rows(tilt, -1, lam, 1, factor, ld, n, ld)
        for i in range(n):
            tilt[i] = rint(64 * tilt[i]) / 64
