"""log w(tau) = log(-V_tau) and its gradient, for Brown-Resnick and extremal-t.

Both are a density at the `head` variables times a CDF of the others, given the head:

- Brown-Resnick, anchored at j in tau: x_k = u_k - u_j + gamma_kj, S_kl = gamma_kj + gamma_lj -
  gamma_kl, head = tau less j, and log w = -u_j - sum_tau u - Q/2 - log|2 pi S_head|/2 + log Phi.
- Extremal-t, with m the largest u in tau: x = exp((u - m)/dof), S = R, head = tau, nu = dof + |tau|
  and log w = -m + sum_tau (log x - u) - nu/2 log Q - log|S_head|/2 + log T_nu, less a term that
  depends on dof and |tau| alone.

Q = x_head' S_head^-1 x_head. Sweeping the head of [[S, x], [x', 0]] leaves -S_head^-1, the kriging
weights K, a = S_head^-1 x_head, -Q, and the limits and covariance of the CDF. With T = [-K; I],
those change by T'(dx - dS a) and T' dS T, which gives the gradient.
"""
import numpy as np

from libc.math cimport M_PI, NAN, exp, isnan, log, sqrt
from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcpy

from maxstable_cy._kernels.core.threads cimport Worker, doubles, ints, run
from ..core.dof cimport is_extremal_t
from ..core.linalg cimport PADDING, add_rows, clear, dot, padded
from ..core.streams cimport substream
from ..core.vector cimport *
from ..normal.genz cimport Integral, Rule, integrate, plan, refactor, reserve

cdef double MAX_LOG_X = 100  # keeps the limits finite at small dof
cdef double ROUNDING = 1e-13  # a site with less than this share of its variance left has no density
cdef Py_ssize_t TASK_WORK = 16384  # sites times points, so that a task outweighs handing it out


cdef struct Law:
    const double* matrix
    double dof


cdef struct Call:
    Law law
    Law planner  # the parameters at which order and tilt are chosen
    Rule rule
    uint64_t key
    int D
    int P
    bint gradient
    Py_ssize_t count
    Py_ssize_t chunk
    const double* slopes
    const double* u
    const double* plan_u  # the data at which anchor, order and tilt are chosen
    const int32_t* table
    const int32_t* subsets  # (row, line of table, label, size)
    double* value
    double* score
    double* in_data  # NULL if the gradient in the data is not wanted


cdef struct Subset:
    const double* u
    int* sites  # head first
    int anchor  # the site of tau with the largest value in `plan_u`
    int head
    int m
    double* x
    double* swept
    double* x_bar
    double* S_bar
    double* matrix_bar
    double Q
    double log_density


cdef uint64_t gather(Call* c, const int32_t* subset, Subset* b) noexcept nogil:
    """List the variables of a subset, and return the key of its random shifts."""
    cdef const int32_t* labels = c.table + <Py_ssize_t>subset[1] * c.D
    cdef uint64_t key = substream(c.key, subset[0])
    cdef int k
    b.u = c.plan_u + <Py_ssize_t>subset[0] * c.D
    b.anchor = -1
    for k in range(c.D):
        if labels[k] == subset[2]:
            key = substream(key, k)
            if b.anchor < 0 or b.u[k] > b.u[b.anchor]:
                b.anchor = k
    b.m = 0
    for k in range(c.D):
        if labels[k] == subset[2] and (is_extremal_t(c.law.dof) or k != b.anchor):
            b.sites[b.m] = k
            b.m += 1
    b.head = b.m
    for k in range(c.D):
        if labels[k] != subset[2] and not isnan(b.u[k]):
            b.sites[b.m] = k
            b.m += 1
    return key


cdef bint condition(Law* law, int D, Subset* b, Integral* g) noexcept nogil:
    """Sweep the head, and set up the integral. False where the head has no density."""
    cdef int m = b.m, h = b.head, ld = padded(m + 1), i, j, k
    cdef const double* to_anchor = law.matrix + b.anchor * D
    cdef const double* row
    cdef double* a = b.swept
    cdef double top = b.u[b.anchor], pivot, f, scale = 1
    clear(a, (m + 1) * ld)
    b.log_density = -top if is_extremal_t(law.dof) else -2 * top
    for i in range(m):
        k = b.sites[i]
        row = law.matrix + k * D
        if is_extremal_t(law.dof):
            b.x[i] = exp(min(MAX_LOG_X, (b.u[k] - top) / law.dof))
            for j in range(m):
                a[i * ld + j] = row[b.sites[j]]
        else:
            b.x[i] = b.u[k] - top + to_anchor[k]
            for j in range(m):
                a[i * ld + j] = to_anchor[k] + to_anchor[b.sites[j]] - row[b.sites[j]]
        a[i * ld + m] = a[m * ld + i] = b.x[i]
    for k in range(h):
        pivot = a[k * ld + k]
        if not pivot > ROUNDING * (1 if is_extremal_t(law.dof) else 2 * to_anchor[b.sites[k]]):
            return False
        f = b.u[b.sites[k]]
        b.log_density += (f - top) / law.dof if is_extremal_t(law.dof) else -0.5 * log(2 * M_PI)
        b.log_density -= f + 0.5 * log(pivot)
        pivot = 1 / pivot
        for i in range(m + 1):
            if i != k:
                f = a[i * ld + k] * pivot
                j = 0
                while j <= m:
                    store(a + i * ld + j, load(a + i * ld + j) - f * load(a + k * ld + j))
                    j += LANES
                a[i * ld + k] = f
        for j in range(m + 1):
            a[k * ld + j] *= pivot
        a[k * ld + k] = -pivot
    b.Q = -a[m * ld + m]
    g.n = m - h
    g.dof = law.dof + h if is_extremal_t(law.dof) else 0
    if is_extremal_t(law.dof):
        b.log_density -= g.dof / 2 * log(b.Q)
        scale = sqrt(g.dof / b.Q)
    else:
        b.log_density -= b.Q / 2
    k = padded(g.n)
    for i in range(g.n):
        g.upper[i] = scale * a[m * ld + h + i]
        for j in range(g.n):
            g.cov[i * k + j] = a[(h + i) * ld + h + j]
    return True


cdef double unsweep(Law* law, Subset* b, Integral* g) noexcept nogil:
    """Fill the adjoints of x and S, the second not made symmetric. Returns that of nu."""
    cdef int m = b.m, h = b.head, n = g.n, ld = padded(m + 1), i, j
    cdef const double* a = b.swept + m * ld
    cdef const double* K = b.swept + h * ld
    cdef double* lower = b.S_bar + h * ld  # d_cov T'
    cdef double scale = 1, d_Q = -0.5, d_nu = 0, radial = 0, f
    if is_extremal_t(law.dof):
        scale = sqrt(g.dof / b.Q)
        for i in range(n):
            radial += g.d_upper[i] * g.upper[i]
        d_Q = -(g.dof + radial) / (2 * b.Q)
        d_nu = g.d_dof + radial / (2 * g.dof) - 0.5 * log(b.Q)
    clear(b.S_bar, m * ld)
    clear(b.x_bar, ld)
    add_rows(b.x_bar, -scale, g.d_upper, 1, K, ld, n, padded(h))
    for i in range(n):
        b.x_bar[h + i] = scale * g.d_upper[i]
        add_rows(lower + i * ld, -1, g.d_cov + i * padded(n), 1, K, ld, n, padded(h))
        memcpy(lower + i * ld + h, g.d_cov + i * padded(n), n * sizeof(double))
    for i in range(h):
        add_rows(b.S_bar + i * ld, -1, K + i, ld, lower, ld, n, padded(m))
        f = b.x_bar[i] + d_Q * a[i]
        for j in range(h):
            b.S_bar[i * ld + j] += 0.5 * b.swept[i * ld + j] - f * a[j]
        b.x_bar[i] += 2 * d_Q * a[i]
    for i in range(h, m):
        for j in range(h):
            b.S_bar[i * ld + j] -= b.x_bar[i] * a[j]
    return d_nu


cdef void add_in_data(const Subset* b, double dof, double* in_data) noexcept nogil:
    """Add the gradient in u of log w + sum_tau u, which sums to -1 over the sites."""
    cdef double term
    cdef int i
    in_data[b.anchor] -= 1
    for i in range(b.m):
        term = b.x_bar[i]
        if is_extremal_t(dof):
            if (b.u[b.sites[i]] - b.u[b.anchor]) / dof >= MAX_LOG_X:
                continue
            term = (term * b.x[i] + (i < b.head)) / dof
        in_data[b.sites[i]] += term
        in_data[b.anchor] -= term


cdef void differentiate(
    Call* c, Subset* b, Integral* g, double* score, double* in_data
) noexcept nogil:
    """The derivatives along each of the slopes, then in dof, and those in the data if wanted."""
    cdef int m = b.m, D = c.D, ld = padded(m + 1), i, j, p
    cdef Py_ssize_t size = <Py_ssize_t>D * D, whole = size & -PADDING, k
    cdef double dof = c.law.dof, sign = 1 if is_extremal_t(dof) else -1, gap
    cdef double* row
    score[c.P] = unsweep(&c.law, b, g)
    if in_data != NULL:
        add_in_data(b, dof, in_data)
    clear(b.matrix_bar, size)
    for i in range(m):
        row = b.matrix_bar + b.sites[i] * D
        for j in range(m):
            row[b.sites[j]] = sign * b.S_bar[i * ld + j]
    if is_extremal_t(dof):
        for i in range(m):
            gap = (b.u[b.sites[i]] - b.u[b.anchor]) / dof
            if gap < MAX_LOG_X:
                score[c.P] -= gap / dof * (b.x_bar[i] * b.x[i] + (i < b.head))
    else:  # gamma_kj enters x_k, and row and column k of S
        for i in range(m):
            for j in range(m):
                b.x_bar[j] += b.S_bar[i * ld + j] + b.S_bar[j * ld + i]
        for i in range(m):
            b.matrix_bar[b.anchor * D + b.sites[i]] = b.x_bar[i]
    for p in range(c.P):
        score[p] = dot(b.matrix_bar, c.slopes + p * size, whole)
        for k in range(whole, size):
            score[p] += b.matrix_bar[k] * c.slopes[p * size + k]


cdef void some_subsets(void* context, Py_ssize_t index, Worker* worker) noexcept nogil:
    cdef Call* c = <Call*>context
    cdef size_t ld = padded(c.D + 1)
    cdef bint planned = c.planner.matrix != c.law.matrix or c.planner.dof != c.law.dof
    planned = planned or c.plan_u != c.u
    cdef Integral g
    cdef Subset b
    cdef uint64_t key
    cdef Py_ssize_t i
    reserve(&g, c.D, worker)
    b.sites = ints(worker, ld)
    b.x, b.swept = doubles(worker, ld), doubles(worker, ld * ld)
    b.x_bar, b.S_bar = doubles(worker, ld), doubles(worker, ld * ld)
    b.matrix_bar = doubles(worker, ld * ld)
    if worker.failed:
        return
    for i in range(index * c.chunk, min(c.count, (index + 1) * c.chunk)):
        key = gather(c, c.subsets + 4 * i, &b)
        c.value[i] = NAN
        if not condition(&c.planner, c.D, &b, &g):
            continue
        plan(&g, &c.rule)
        if planned:
            b.u = c.u + (b.u - c.plan_u)
            if not condition(&c.law, c.D, &b, &g):
                continue
            refactor(&g)
        integrate(&g, &c.rule, key, c.gradient, worker)
        if worker.job.stop:
            return
        c.value[i] = b.log_density + g.logp
        if c.gradient:
            differentiate(
                c, &b, &g, c.score + i * (c.P + 1), c.in_data + i * c.D if c.in_data else NULL
            )


def log_weights(
    const double[:, ::1] u, const int32_t[:, ::1] table, const int32_t[:, ::1] subsets,
    const double[:, ::1] matrix, double dof, const double[:, :, ::1] slopes,
    const double[:, ::1] plan_matrix, double plan_dof, rule, bint gradient, int workers,
    double[:, ::1] in_data=None, const double[:, ::1] plan_u=None,
):
    """For each subset, log w and its derivatives (slopes, then dof). NaN where there is no density.

    dof = 0 is Brown-Resnick. Order and tilt are chosen under `plan_matrix` and `plan_dof`, and at
    the data `plan_u` if given. With `gradient`, that of log w + sum_tau u in the data is added to
    `in_data`, subsets by sites.
    """
    cdef Py_ssize_t count = subsets.shape[0]
    value, score = np.empty(count), np.zeros((count if gradient else 0, slopes.shape[0] + 1))
    if count == 0:
        return value, score
    cdef double[::1] value_view = value
    cdef double[:, ::1] score_view = score
    cdef const double[::1] generator = rule.generator(u.shape[1])
    cdef Call c
    c.law, c.planner = Law(&matrix[0, 0], dof), Law(&plan_matrix[0, 0], plan_dof)
    c.rule = Rule(rule.size, rule.shifts, &generator[0], rule.tilted)
    c.key, c.D, c.P, c.gradient = rule.seed, u.shape[1], slopes.shape[0], gradient
    c.count, c.chunk = count, max(1, TASK_WORK // (<Py_ssize_t>c.D * c.rule.size * c.rule.shifts))
    c.u, c.table, c.subsets, c.value = &u[0, 0], &table[0, 0], &subsets[0, 0], &value_view[0]
    c.plan_u = c.u if plan_u is None else &plan_u[0, 0]
    c.slopes = &slopes[0, 0, 0] if c.P else NULL
    c.score = &score_view[0, 0] if gradient else NULL
    c.in_data = NULL if in_data is None else &in_data[0, 0]
    run(some_subsets, &c, (count + c.chunk - 1) // c.chunk, workers)
    return value, score
