# The tail of Student's law at one nu >= 1, as a polynomial, with its derivative in nu.
#
# With x = t / sqrt(nu + t^2) >= 0 and C = Gamma((nu + 1)/2) / (Gamma(nu/2) sqrt(pi)),
#
#     T_nu(-t) = (1 - x^2)^(nu/2) M(x),    M(x) = C/nu int_0^inf exp(-v) / y dv,
#
# where y^2 = 1 - (1 - x^2) exp(-2 v/nu). M is a Mills ratio: it cannot underflow, and it falls on
# the scale x ~ nu^(-1/2). So (1 + k x) M(x), with k ~ sqrt(nu), is interpolated at the Chebyshev
# points of w = 1 - 2 (1 - x) / (1 + k x).
from libc.math cimport M_PI, cos, exp, expm1, fabs, sqrt

from ..core.linalg cimport clear
from ..core.vector cimport *


cdef enum:
    NODES = 24
    STEPS = 272  # of the trapezoidal rule in log v


cdef struct Tail:
    double C
    double d_log_C
    double k
    int terms
    double value[NODES]  # coefficients of the powers of w
    double d_nu[NODES]


cdef struct Mills:
    vd value
    vd d_nu  # at fixed x


cdef inline void expand(const double* series, int terms, double* powers) noexcept nogil:
    """From Chebyshev coefficients to those of powers."""
    cdef double basis[NODES][NODES]
    cdef int i, j
    clear(&basis[0][0], NODES * NODES)
    clear(powers, NODES)
    basis[0][0] = basis[1][1] = 1
    for i in range(terms):
        for j in range(i + 1):
            if i > 1:
                basis[i][j] = (2 * basis[i - 1][j - 1] if j else 0) - basis[i - 2][j]
            powers[j] += series[i] * basis[i][j]


cdef inline void integrate_tail(
    const double* x, int count, double nu, double* value, double* d_nu
) noexcept nogil:
    """M / C and its derivative in nu, at each x."""
    cdef double v, weight, rise
    cdef vd square, inverse
    cdef int i, step
    clear(value, count)
    clear(d_nu, count)
    for step in range(STEPS):
        v = exp(4 - 0.25 * step)
        weight, rise = 0.25 * v * exp(-v) / nu, -expm1(-2 * v / nu)
        i = 0
        while i < count:
            square = load(x + i) * load(x + i)
            inverse = 1 / (square + (1 - square) * rise)
            store(value + i, load(value + i) + weight * vsqrt(inverse))
            store(d_nu + i, load(d_nu + i) + (weight / nu) * vsqrt(inverse) * (
                (1 - square) * inverse * ((1 - rise) * v / nu) - 1
            ))
            i += LANES


cdef inline void fit_tail(Tail* tail, double nu) noexcept nogil:
    cdef double x[NODES + LANES]
    cdef double value[NODES + LANES]
    cdef double d_nu[NODES + LANES]
    cdef double series[2][NODES]
    cdef double w, weight
    cdef int i, j
    tail.k = 0.25 * sqrt(nu + 4)
    clear(x, NODES + LANES)
    for i in range(NODES):
        w = cos(M_PI * (i + 0.5) / NODES)
        x[i] = (1 + w) / (2 + tail.k * (1 - w))
    integrate_tail(x, NODES + LANES, nu, value, d_nu)
    tail.C, tail.d_log_C = 0.5 / value[NODES], -d_nu[NODES] / value[NODES]  # as M(0) = 1/2
    clear(&series[0][0], 2 * NODES)
    for j in range(NODES):
        for i in range(NODES):
            weight = cos(M_PI * j * (i + 0.5) / NODES) * (2.0 if j else 1.0) / NODES
            weight *= tail.C * (1 + tail.k * x[i])
            series[0][j] += weight * value[i]
            series[1][j] += weight * (d_nu[i] + tail.d_log_C * value[i])
    tail.terms = NODES
    while fabs(series[0][tail.terms - 1]) + fabs(series[0][tail.terms - 2]) < 2e-12:
        tail.terms -= 1
    expand(series[0], tail.terms, tail.value)
    expand(series[1], tail.terms, tail.d_nu)


cdef inline void mills_of_two(
    const Tail* tail, vd x, vd y, Mills* at_x, Mills* at_y
) noexcept nogil:
    """M at two points of [0, 1]: they share a division, and their four chains overlap."""
    cdef vd both = 1 / ((1 + tail.k * x) * (1 + tail.k * y))
    cdef vd over_x = both * (1 + tail.k * y), over_y = both * (1 + tail.k * x)
    cdef vd a = splat(0), b = splat(0), c = splat(0), d = splat(0)
    cdef int i
    x, y = 1 - 2 * (1 - x) * over_x, 1 - 2 * (1 - y) * over_y
    for i in range(tail.terms - 1, -1, -1):
        a, b = a * x + tail.value[i], b * x + tail.d_nu[i]
        c, d = c * y + tail.value[i], d * y + tail.d_nu[i]
    at_x.value, at_x.d_nu = a * over_x, b * over_x
    at_y.value, at_y.d_nu = c * over_y, d * over_y
