"""The logistic model, whose weights depend on a subset only through its size and a product.

With s = sum z^(-1/theta), the shares p = z^(-1/theta) / s and their entropy H = -sum p log p,

    V = s^theta,    w(tau) = V g(|tau|) prod_tau p/z,    g(k) = prod_{0<j<k} (j - theta)/theta,
    d log V = H,    d log p = -(log p + H)/theta.

The sum over the partitions of m sites is prod p/z times sum_K c(m, K) V^K, where
c(m + 1, K) = c(m, K) (m - K theta)/theta + c(m, K - 1). Derivatives are in theta.
"""
import numpy as np

from libc.math cimport INFINITY, exp, isnan, log
from libc.stdint cimport int32_t, uint64_t

from maxstable_cy._kernels.core.threads cimport Worker, doubles, ints, run, stopped
from ..core.logsum cimport LogSum, add_term, empty_sum, log_add, log_total
from ..core.streams cimport substream, uniform


cdef struct Row:
    int sites  # observed
    double log_V
    double entropy


cdef Row share_out(const double* u, int D, double theta, double* log_p) noexcept nogil:
    """Fill log p at the observed sites."""
    cdef Row row = Row(0, -INFINITY, 0)
    cdef double least = INFINITY, total = 0, moment = 0, p
    cdef int k
    for k in range(D):
        if u[k] < least:
            least = u[k]
    for k in range(D):
        log_p[k] = (least - u[k]) / theta
        if not isnan(u[k]):
            p = exp(log_p[k])
            total += p
            moment += p * log_p[k]
            row.sites += 1
    if row.sites:
        p = log(total)
        row.log_V, row.entropy = theta * p - least, p - moment / total
        for k in range(D):
            log_p[k] -= p
    return row


cdef void by_size(double theta, int D, double* log_g, double* d_log_g) noexcept nogil:
    """log g(k) and its derivative, at index k - 1."""
    cdef int j
    log_g[0] = d_log_g[0] = 0
    for j in range(1, D):
        log_g[j] = log_g[j - 1] + log((j - theta) / theta)
        d_log_g[j] = d_log_g[j - 1] - j / (theta * (j - theta))


def exponent(const double[:, ::1] u, double theta):
    """V and its derivative, for each row."""
    out = np.empty((2, u.shape[0]))
    cdef double[:, ::1] view = out
    cdef double[::1] log_p = np.empty(u.shape[1])
    cdef Py_ssize_t i
    cdef Row row
    with nogil:
        for i in range(u.shape[0]):
            row = share_out(&u[i, 0], u.shape[1], theta, &log_p[0])
            view[0, i] = exp(row.log_V)
            view[1, i] = view[0, i] * row.entropy
    return out


def log_weights(
    const double[:, ::1] u, const int32_t[:, ::1] table, const int32_t[:, ::1] subsets, double theta
):
    """log w and its derivative, for each subset (row, line of table, label, size)."""
    out = np.empty((2, subsets.shape[0]))
    cdef double[:, ::1] view = out
    cdef int D = u.shape[1], current = -1, line = -1, label, size, k
    cdef double[::1] log_p = np.empty(D), log_g = np.empty(D), d_log_g = np.empty(D)
    cdef double[:, ::1] sums = np.empty((np.max(table, initial=-1) + 2, 2))  # by label, from -1
    cdef double sum_p, sum_u
    cdef Py_ssize_t i
    cdef Row row
    with nogil:
        by_size(theta, D, &log_g[0], &d_log_g[0])
        for i in range(subsets.shape[0]):
            if subsets[i, 0] != current:
                current, line = subsets[i, 0], -1
                row = share_out(&u[current, 0], D, theta, &log_p[0])
            if subsets[i, 1] != line:  # one pass serves all the subsets of a line
                line = subsets[i, 1]
                for k in range(D):
                    sums[table[line, k] + 1, 0] = sums[table[line, k] + 1, 1] = 0
                for k in range(D):
                    sums[table[line, k] + 1, 0] += log_p[k]
                    sums[table[line, k] + 1, 1] += u[current, k]
            label, size = subsets[i, 2], subsets[i, 3]
            sum_p, sum_u = sums[label + 1, 0], sums[label + 1, 1]
            view[0, i] = row.log_V + log_g[size - 1] + sum_p - sum_u
            view[1, i] = row.entropy + d_log_g[size - 1] - (sum_p + size * row.entropy) / theta
    return out


cdef struct Call:
    Py_ssize_t n
    int D
    double theta
    const double* u
    const int32_t* sites  # observed in each row
    double* out


cdef void finish_row(
    Call* c, Py_ssize_t i, const double* log_c, const double* log_fall, double* log_p
) noexcept nogil:
    cdef const double* u = c.u + i * c.D
    cdef Row row = share_out(u, c.D, c.theta, log_p)
    cdef LogSum total = empty_sum(), count = empty_sum(), fall = empty_sum()
    cdef double V = exp(row.log_V), value = -V, score = -V * row.entropy, log_F, events
    cdef int k
    for k in range(c.D):
        if not isnan(u[k]):
            value += log_p[k] - u[k]
            score -= (log_p[k] + row.entropy) / c.theta
    for k in range(1, row.sites + 1):
        add_term(&total, log_c[k] + k * row.log_V)
        add_term(&count, log_c[k] + k * row.log_V + log(k))
        add_term(&fall, log_fall[k] + k * row.log_V)
    log_F = log_total(&total)
    c.out[i] = value + log_F
    events = exp(log_total(&count) - log_F)
    c.out[c.n + i] = score + row.entropy * events - exp(log_total(&fall) - log_F)
    c.out[2 * c.n + i] = events


cdef void all_rows(void* context, Py_ssize_t _, Worker* worker) noexcept nogil:
    """Raise m, finishing the rows with m sites. fall = -dc/dtheta is positive where c is 0."""
    cdef Call* c = <Call*>context
    cdef double* log_c = doubles(worker, c.D + 1)
    cdef double* log_fall = doubles(worker, c.D + 1)
    cdef double* log_p = doubles(worker, c.D)
    cdef double join, d_join
    cdef Py_ssize_t i
    cdef int m, K
    if worker.failed:
        return
    log_c[0] = log_fall[0] = -INFINITY
    for m in range(c.D):
        if stopped(worker):
            return
        log_c[m + 1], log_fall[m + 1] = 0, -INFINITY
        d_join = log(m) - 2 * log(c.theta)
        for K in range(m, 0, -1):
            join = log((m - K + K * (1 - c.theta)) / c.theta)
            log_fall[K] = log_add(log_add(log_fall[K] + join, log_c[K] + d_join), log_fall[K - 1])
            log_c[K] = log_add(log_c[K] + join, log_c[K - 1])
        for i in range(c.n):
            if c.sites[i] == m + 1:
                finish_row(c, i, log_c, log_fall, log_p)


def loglike(const double[:, ::1] u, double theta):
    """For each row: the full log-likelihood, its derivative (from below at theta = 1), and the
    posterior mean of the number of subsets in the partition."""
    out = np.zeros((3, u.shape[0]))
    cdef double[:, ::1] view = out
    cdef const int32_t[::1] sites = np.sum(~np.isnan(u), axis=1, dtype=np.int32)
    cdef Call c = Call(u.shape[0], u.shape[1], theta, &u[0, 0], &sites[0], &view[0, 0])
    run(all_rows, &c, 1, 1)
    return out


cdef struct Draws:
    Py_ssize_t n
    Py_ssize_t size
    int D
    double theta
    uint64_t key
    const double* u
    int32_t* labels


cdef int first_size(const double* log_h, const double* log_G, int m, double left) noexcept nogil:
    """Invert the distribution of the size of the first subset at the uniform `left`."""
    cdef int k, chosen = 1
    cdef double p
    for k in range(1, m + 1):
        p = exp(log_h[k - 1] + log_G[m - k] - log_G[m]) / m
        if p > 0:
            chosen = k
        left -= p
        if left <= 0:
            break
    return chosen


cdef void draw_row(void* context, Py_ssize_t i, Worker* worker) noexcept nogil:
    """With h(k) = V g(k)/(k - 1)! and m G(m) = sum_k h(k) G(m - k), the first of m sites is in a
    subset of size k with probability h(k) G(m - k) / (m G(m)), and its fellows are uniform."""
    cdef Draws* c = <Draws*>context
    cdef const double* u = c.u + i * c.D
    cdef double* log_h = doubles(worker, c.D)
    cdef double* log_G = doubles(worker, c.D + 1)
    cdef int* pool = ints(worker, c.D)
    cdef int32_t* labels
    cdef int m, k, j, site, label, members
    cdef double log_factorial = 0
    cdef Py_ssize_t draw
    cdef uint64_t key
    cdef LogSum s
    if worker.failed:
        return
    cdef Row row = share_out(u, c.D, c.theta, log_G)
    by_size(c.theta, c.D, log_h, log_G)
    log_G[0] = 0
    for m in range(1, row.sites + 1):
        log_h[m - 1] += row.log_V - log_factorial
        log_factorial += log(m)
        s = empty_sum()
        for k in range(1, m + 1):
            add_term(&s, log_h[k - 1] + log_G[m - k])
        log_G[m] = log_total(&s) - log(m)
    for draw in range(c.size):
        if draw % 64 == 63 and stopped(worker):
            return
        key = substream(substream(c.key, i), draw)
        labels = c.labels + (draw * c.n + i) * c.D
        label = 0
        for site in range(c.D):
            if isnan(u[site]) or labels[site] >= 0:
                continue
            m = 0
            for k in range(site + 1, c.D):
                if not isnan(u[k]) and labels[k] < 0:
                    pool[m] = k
                    m += 1
            labels[site] = label
            members = first_size(log_h, log_G, m + 1, uniform(key, c.D + label))
            for k in range(members - 1):
                j = <int>(m * uniform(substream(key, label), k))
                labels[pool[j]] = label
                m -= 1
                pool[j] = pool[m]
            label += 1


def draw(const double[:, ::1] u, double theta, Py_ssize_t size, uint64_t key, int workers):
    """Posterior partitions, (size, rows, sites), -1 at gaps."""
    labels = np.full((size, u.shape[0], u.shape[1]), -1, np.int32)
    cdef int32_t[:, :, ::1] view = labels
    cdef Draws c = Draws(u.shape[0], size, u.shape[1], theta, key, &u[0, 0], &view[0, 0, 0])
    run(draw_row, &c, u.shape[0], workers)
    return labels
