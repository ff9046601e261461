"""Pairwise log-likelihoods and their scores. docs/math/pairwise.md derives the gradients.

Within a pair, site 1 has the lower value and d = u_2 - u_1 >= 0. With F_j = -z_j^2 V_j,

    V = F_1/z_1 + F_2/z_2,    log f = log(F_1 F_2 + g) - V - 2 (u_1 + u_2),    g = z_1 dF_2/du_1.

F_1 is at least 1/2. F_2 and g may underflow, but they share a factor E, which is then taken out of
the logarithm. Rows run across the lanes, in short loops so that successive vectors overlap.
The gradient in the data is that of log f + u_1 + u_2, the log-density of u.
"""
import numpy as np

from libc.math cimport NAN, log, sqrt
from libc.stdint cimport int32_t

from maxstable_cy._kernels.core.threads cimport Worker, run, stopped
from ..core.dof cimport is_extremal_t
from ..core.vector cimport *
from ..normal.student_tail cimport Mills, Tail, fit_tail, mills_of_two


cdef extern from "core/simd/normal.h" nogil:
    vd mills(vd a)

cdef enum:
    ROWS = 128  # in a task
    TASKS = 32  # the pairs are cut into chunks until there are about this many
    TASK_WORK = 8192  # the fewest pairs times rows in a chunk, so that it outweighs handing it out
    CHECK_EVERY = 4096  # pairs between checks for Ctrl-C, each of which reads the clock


cdef struct Call:
    const double* matrix  # by pair, and then its slopes; NULL for the logistic model
    Py_ssize_t stride  # from one slope to the next
    double shape  # dof or theta
    Tail tail
    int D
    int P
    const int32_t* pairs
    const double* weights  # of the pairs, or NULL if all are 1
    Py_ssize_t count
    Py_ssize_t chunks
    Py_ssize_t width  # the rows, padded to whole vectors
    const double* data  # (D, 3, width): u, z and 1/z
    double* sums  # (chunks, P + 2, width): value, slopes, shape
    double* in_data  # (chunks, D, width), or NULL if the gradient in the data is not wanted


cdef struct Pair:
    vd d  # NaN at gaps
    vd u_1
    vd z_1
    vd over_1  # 1/z_1
    vd over_2


cdef struct Terms:
    # log f = rest + log(factor), and its derivatives
    double rest[ROWS]
    double factor[ROWS]
    double d_matrix[ROWS]
    double d_shape[ROWS]
    double d_lower[ROWS]  # in u_1
    double d_upper[ROWS]  # in u_2


cdef inline Pair ordered(const double* a, const double* b, Py_ssize_t width) noexcept nogil:
    cdef Pair p
    p.d, p.u_1 = vabs(load(a) - load(b)), vmin(load(a), load(b))
    p.z_1 = vmin(load(a + width), load(b + width))
    p.over_1 = vmax(load(a + 2 * width), load(b + 2 * width))
    p.over_2 = vmin(load(a + 2 * width), load(b + 2 * width))
    return p


cdef inline void decay(
    const double* first, const double* second, int rows, double rate, double* q
) noexcept nogil:
    """q = exp(-rate d)."""
    cdef int i = 0
    while i < rows:
        store(q + i, vexp(-rate * vabs(load(first + i) - load(second + i))))
        i += LANES


cdef inline void store_in_data(
    Terms* out, int i, const Pair* p, vd F_1, vd F_2, vd share, vd d_log_g
) noexcept nogil:
    """Store the derivatives in u_1 and u_2. `share` is g/S, and `d_log_g` is taken in u_2."""
    cdef vd V_1 = F_1 * p.over_1, V_2 = F_2 * p.over_2, change = share * (V_2 - V_1 + d_log_g)
    store(out.d_lower + i, V_1 - 1 + share - change)
    store(out.d_upper + i, V_2 - 1 + change)


cdef inline void brown_resnick(
    const Call* c, const double* first, const double* second, int rows, double gamma, Terms* out
) noexcept nogil:
    """F_j = Phi(w_j), with w = a/2 +- d/a and a^2 = 2 gamma. E = exp(-w_2^2 / 2)."""
    cdef double a = sqrt(2 * gamma) if gamma > 0 else NAN, over_a = 1 / a
    cdef double peak = 0.3989422804014327
    cdef double all_E[ROWS]
    cdef double all_M_1[ROWS]
    cdef double all_M_2[ROWS]
    cdef vd zero = splat(0), w_1, w_2, log_E, E, ratio, F_1, F_2, M, kept, g, S
    cdef Pair p
    cdef int i = 0
    while i < rows:
        w_2 = 0.5 * a - vabs(load(first + i) - load(second + i)) * over_a
        store(all_E + i, vexp(-0.5 * w_2 * w_2))
        i += LANES
    i = 0
    while i < rows:
        w_1 = 0.5 * a + vabs(load(first + i) - load(second + i)) * over_a
        store(all_M_1 + i, mills(w_1))
        store(all_M_2 + i, mills(vabs(a - w_1)))
        i += LANES
    i = 0
    while i < rows:
        p = ordered(first + i, second + i, c.width)
        w_1, w_2 = 0.5 * a + p.d * over_a, 0.5 * a - p.d * over_a
        log_E = -0.5 * w_2 * w_2
        E, ratio, M = load(all_E + i), p.z_1 * p.over_2, load(all_M_2 + i)
        F_1, F_2 = 1 - ratio * E * load(all_M_1 + i), where_lt(w_2, zero, E * M, 1 - E * M)
        kept = where_lt(w_2, zero, splat(1), E)  # what stays of E in S
        g = p.z_1 * over_a
        S = F_1 * where_lt(w_2, zero, M, F_2) + peak * kept * g
        store(out.factor + i, S)
        store(out.rest + i, (
            where_lt(w_2, zero, log_E, zero) - F_1 * p.over_1 - F_2 * p.over_2 - 4 * p.u_1 - 2 * p.d
        ))
        store(out.d_matrix + i, (peak * over_a) * (
            kept * over_a / S * (ratio * F_2 * w_2 + F_1 * w_1 - g * (w_1 * w_2 + 1)) - E * p.over_2
        ))
        if c.in_data != NULL:
            store_in_data(out, i, &p, F_1, F_2, peak * kept * g / S, w_2 * over_a)
        i += LANES


cdef inline void extremal_t(
    const Call* c, const double* first, const double* second, int rows, double rho, Terms* out
) noexcept nogil:
    """F_j = T_nu at the sines x_1 = (1 - rho q)/sqrt(Q) and x_2 = (q - rho)/sqrt(Q).

    nu = dof + 1, h = d/dof, q = exp(-h), Q = 1 - 2 rho q + q^2, and E = exp(nu L) with
    L = log((1 - rho^2)/Q) / 2.
    """
    rho = max(rho, 1e-16 - 1) if rho < 1 else NAN
    cdef double nu = c.shape + 1, over_dof = 1 / c.shape, C = c.tail.C
    cdef double s2 = (1 - rho) * (1 + rho), over_s2 = 1 / s2
    cdef double all_q[ROWS]
    cdef double all_L[ROWS]
    cdef double all_E[ROWS]
    cdef double all_r[ROWS]
    cdef vd zero = splat(0), h, q, L, E, E_1, r, x_1, x_2, F_1, F_2, kept, rest_2, g, S, over_S
    cdef vd d_1, d_2, drift
    cdef Mills M_1, M_2
    cdef Pair p
    cdef int i = 0
    decay(first, second, rows, over_dof, all_q)
    while i < rows:
        q = load(all_q + i) - rho
        store(all_L + i, -0.5 * vlog(1 + q * q * over_s2))
        store(all_r + i, vsqrt(1 / (q * q + s2)))
        i += LANES
    i = 0
    while i < rows:
        store(all_E + i, vexp(nu * load(all_L + i)))
        i += LANES
    i = 0
    while i < rows:
        q, r = load(all_q + i), load(all_r + i)
        x_1, x_2 = (1 - rho * q) * r, (q - rho) * r
        mills_of_two(&c.tail, x_1, vabs(x_2), &M_1, &M_2)
        p, L, E = ordered(first + i, second + i, c.width), load(all_L + i), load(all_E + i)
        h, E_1 = p.d * over_dof, q * p.z_1 * p.over_2 * E
        F_1, F_2 = 1 - E_1 * M_1.value, where_lt(x_2, zero, E * M_2.value, 1 - E * M_2.value)
        kept = where_lt(x_2, zero, splat(1), E)  # what stays of E in S
        rest_2 = where_lt(x_2, zero, M_2.value, F_2)
        drift = (C * over_dof) * r
        g = p.z_1 * kept * q * drift
        S = F_1 * rest_2 + g
        over_S = 1 / S
        store(out.factor + i, S)
        store(out.rest + i, (
            where_lt(x_2, zero, nu * L, zero) - F_1 * p.over_1 - F_2 * p.over_2
            - 4 * p.u_1 - 2 * p.d
        ))
        # Each score is d_1 dF_1 + d_2 dF_2 + g/S dlog g, with E_1 and E moved into d_1 and d_2.
        d_1, d_2 = E_1 * (rest_2 * over_S - p.over_1), kept * F_1 * over_S - E * p.over_2
        g = g * over_S
        store(out.d_matrix + i, (
            g * ((nu + 1) * q * r * r - nu * rho * over_s2)
            - (C * over_s2) * (d_1 * x_2 + d_2 * x_1)
        ))
        M_2.d_nu = M_2.d_nu + L * M_2.value
        store(out.d_shape + i, (
            d_2 * (q * h * drift + where_lt(x_2, zero, M_2.d_nu, -M_2.d_nu))
            - d_1 * (h * drift + M_1.d_nu + (L - h) * M_1.value)
            + g * (c.tail.d_log_C + L + over_dof * (h - 1 - (nu + 1) * x_2 * r * q * h))
        ))
        if c.in_data != NULL:
            store_in_data(out, i, &p, F_1, F_2, g, over_dof * ((nu + 1) * x_2 * r * q - 1))
        i += LANES


cdef inline void symmetric_logistic(
    const Call* c, const double* first, const double* second, int rows, Terms* out
) noexcept nogil:
    """log f = log(V + 1/theta - 1) - V - 3 u_1 - d - h + (theta - 2) L.

    h = d/theta, q = exp(-h), L = log(1 + q) and V = exp(theta L) / z_1.
    """
    cdef double theta = c.shape, over = 1 / theta
    cdef double all_q[ROWS]
    cdef double all_L[ROWS]
    cdef vd h, q, L, V, S, d_L, d_V, along_both, d_upper
    cdef Pair p
    cdef int i = 0
    decay(first, second, rows, over, all_q)
    while i < rows:
        store(all_L + i, vlog(1 + load(all_q + i)))
        i += LANES
    i = 0
    while i < rows:
        p = ordered(first + i, second + i, c.width)
        h, q, L = p.d * over, load(all_q + i), load(all_L + i)
        d_L = over * h * q / (1 + q)
        V = vexp(theta * L) * p.over_1
        S, d_V = V + (1 - theta) * over, V * (L + theta * d_L)
        store(out.factor + i, S)
        store(out.rest + i, (theta - 2) * L - V - 3 * p.u_1 - p.d - h)
        store(out.d_shape + i, (d_V - over * over) / S - d_V + h * over + L + (theta - 2) * d_L)
        if c.in_data != NULL:
            along_both = V - V / S - 1
            d_upper = q / (1 + q) * (along_both + 2 * over) - over
            store(out.d_lower + i, along_both - d_upper)
            store(out.d_upper + i, d_upper)
        i += LANES


cdef inline void multiply(double* term, double weight, int rows) noexcept nogil:
    cdef int i = 0
    while i < rows:
        store(term + i, weight * load(term + i))
        i += LANES


cdef inline void weigh(const Call* c, Terms* terms, double weight, int rows) noexcept nogil:
    """Turn the terms of log f into those of weight * log f."""
    cdef int i = 0
    while i < rows:
        store(terms.rest + i, weight * (load(terms.rest + i) + vlog(load(terms.factor + i))))
        store(terms.factor + i, splat(1))
        i += LANES
    if c.P:
        multiply(terms.d_matrix, weight, rows)
    if c.shape > 0:
        multiply(terms.d_shape, weight, rows)
    if c.in_data != NULL:
        multiply(terms.d_lower, weight, rows)
        multiply(terms.d_upper, weight, rows)


cdef inline void add_value(
    double* sums, double* product, const Terms* terms, double* gaps,
    const double* first, const double* second, int rows,
) noexcept nogil:
    """Add log f to sums + log(product), taking the logarithm only when the product grows far."""
    cdef vd d, factor
    cdef int i = 0
    while i < rows:
        d = load(first + i) - load(second + i)
        store(gaps + i, d)
        factor = load(product + i) * where_eq(d, d, load(terms.factor + i), splat(1))
        d = where_eq(d, d, load(terms.rest + i), splat(0))
        if any_lt(splat(1e60), factor) or any_lt(factor, splat(1e-60)):
            d, factor = d + vlog(factor), splat(1)
        store(sums + i, load(sums + i) + d)
        store(product + i, factor)
        i += LANES


cdef inline void add_score(
    double* sums, double slope, const double* term, const double* gaps, int rows
) noexcept nogil:
    cdef vd d
    cdef int i = 0
    while i < rows:
        d = load(gaps + i)
        store(sums + i, load(sums + i) + slope * where_eq(d, d, load(term + i), splat(0)))
        i += LANES


cdef inline void add_in_data(
    double* first, double* second, const Terms* terms, const double* gaps, int rows
) noexcept nogil:
    """Add to each site of a pair its derivative. `gaps` is the first one's u less the second's."""
    cdef vd zero = splat(0), d, lower, upper
    cdef int i = 0
    while i < rows:
        d = load(gaps + i)
        lower = where_eq(d, d, load(terms.d_lower + i), zero)
        upper = where_eq(d, d, load(terms.d_upper + i), zero)
        store(first + i, load(first + i) + where_lt(d, zero, lower, upper))
        store(second + i, load(second + i) + where_lt(d, zero, upper, lower))
        i += LANES


cdef void some_pairs(void* context, Py_ssize_t index, Worker* worker) noexcept nogil:
    cdef const Call* c = <Call*>context
    cdef Py_ssize_t chunk = index % c.chunks, start = index // c.chunks * ROWS, width = c.width
    cdef Py_ssize_t k
    cdef double* sums = c.sums + chunk * (c.P + 2) * width + start
    cdef const double* first
    cdef const double* second
    cdef int rows = min(<Py_ssize_t>ROWS, width - start), i, p
    cdef double slope
    cdef Terms terms
    cdef double product[ROWS]
    cdef double gaps[ROWS]  # NaN where the pair is not observed
    for i in range(rows):
        product[i] = 1
    for k in range(chunk * c.count // c.chunks, (chunk + 1) * c.count // c.chunks):
        if k % CHECK_EVERY == 0 and stopped(worker):
            return
        first = c.data + 3 * width * c.pairs[2 * k] + start
        second = c.data + 3 * width * c.pairs[2 * k + 1] + start
        if c.matrix == NULL:
            symmetric_logistic(c, first, second, rows, &terms)
        elif is_extremal_t(c.shape):
            extremal_t(c, first, second, rows, c.matrix[k], &terms)
        else:
            brown_resnick(c, first, second, rows, c.matrix[k], &terms)
        if c.weights != NULL:
            weigh(c, &terms, c.weights[k], rows)
        add_value(sums, product, &terms, gaps, first, second, rows)
        for p in range(c.P):
            slope = c.matrix[(p + 1) * c.stride + k]
            add_score(sums + (p + 1) * width, slope, terms.d_matrix, gaps, rows)
        if c.shape > 0:
            add_score(sums + (c.P + 1) * width, 1, terms.d_shape, gaps, rows)
        if c.in_data != NULL:
            add_in_data(
                c.in_data + (chunk * c.D + c.pairs[2 * k]) * width + start,
                c.in_data + (chunk * c.D + c.pairs[2 * k + 1]) * width + start,
                &terms, gaps, rows,
            )
    for i in range(rows):
        sums[i] += log(product[i])


cdef tuple sum_pairs(
    Call* c, const double[:, ::1] u, const int32_t[:, ::1] pairs, int workers, object in_data,
    const double[::1] weights,
):
    """The sums by row, in an order that the sizes alone decide."""
    cdef Py_ssize_t n = u.shape[0], strips = (n + ROWS - 1) // ROWS
    c.D, c.count, c.width = u.shape[1], pairs.shape[0], (n + LANES - 1) // LANES * LANES
    if n == 0 or c.count == 0:
        return np.zeros(n), np.zeros((n, c.P + 1))
    if pairs.shape[1] != 2 or np.asarray(pairs).view(np.uint32).max() >= c.D:
        raise ValueError(f"pairs must be two columns of site numbers from 0 to {c.D - 1}")
    c.weights = NULL
    if weights is not None:
        if weights.shape[0] != c.count:
            raise ValueError(f"weights must hold a number for each of the {c.count} pairs")
        c.weights = &weights[0]
    c.chunks = max(1, min(TASKS // strips, c.count * n // TASK_WORK))
    data, sums = np.zeros((c.D, 3, c.width)), np.zeros((c.chunks, c.P + 2, c.width))
    data[:, 0, :n] = np.asarray(u).T
    np.exp(data[:, 0], out=data[:, 1])
    np.reciprocal(data[:, 1], out=data[:, 2])
    cdef double[:, :, ::1] data_view = data, sums_view = sums
    c.pairs, c.data, c.sums = &pairs[0, 0], &data_view[0, 0, 0], &sums_view[0, 0, 0]
    cdef double[:, :, ::1] by_chunk
    c.in_data = NULL
    if in_data is not None:
        by_chunk = np.zeros((c.chunks, c.D, c.width))
        c.in_data = &by_chunk[0, 0, 0]
    run(some_pairs, c, strips * c.chunks, workers)
    total = sums[:, :, :n].sum(axis=0)
    if in_data is not None:
        in_data += np.asarray(by_chunk)[:, :, :n].sum(axis=0).T
    return total[0], np.ascontiguousarray(total[1:].T)


def spatial(
    const double[:, ::1] u, const int32_t[:, ::1] pairs, const double[:, ::1] values, double dof,
    int workers, in_data=None, weights=None,
):
    """For each row, the sum of log f over its observed pairs, and the score (slopes, then dof).

    `values` holds each pair's semivariogram if dof is 0, or else its correlation, and in further
    rows their slopes. A pair with gamma = 0 or
    rho = 1 has no density, and makes NaN of the rows that hold it. If the array `in_data` is given,
    shaped like u, the gradient in the data is added to it. `weights` multiply the pairs' log f.
    """
    cdef Call c
    if values.shape[1] != pairs.shape[0]:
        raise ValueError(f"values must have a column for each of the {pairs.shape[0]} pairs")
    c.matrix, c.stride, c.shape, c.P = &values[0, 0], values.shape[1], dof, values.shape[0] - 1
    if is_extremal_t(dof):
        fit_tail(&c.tail, dof + 1)
    return sum_pairs(&c, u, pairs, workers, in_data, weights)


def logistic(
    const double[:, ::1] u, const int32_t[:, ::1] pairs, double theta, int workers, in_data=None,
    weights=None,
):
    """The same as `spatial` for the logistic model, whose score is the derivative in theta."""
    cdef Call c
    if not 0 < theta <= 1:
        raise ValueError(f"theta must be in (0, 1], not {theta}")
    c.matrix, c.shape, c.P = NULL, theta, 0
    return sum_pairs(&c, u, pairs, workers, in_data, weights)
