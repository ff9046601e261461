"""The importance-weighted bound of each row, less V, and the coefficients of its two gradients.

With r_m = prod_{tau in partition m} w(tau) / q_m, the bound is log mean r, and v_m = r_m / sum r.

- Its gradient in the model is sum_tau mass(tau) d log w(tau), where mass sums v over the partitions
  that hold tau. Partitions with v below `min_weight` first pass their weight to a systematic
  sample of themselves: that keeps the mean of every mass, and spares most of the derivatives.
- Its gradient in the guide has the mean of sum_m signal_m d log q_m, for M > 1. Here signal_m =
  f(v_m) - f(1/M), and f(v_m) = log sum r - log sum_{l != m} r_l - v_m = -log(1 - v_m) - v_m.
"""
import numpy as np

from libc.math cimport ceil, exp, log, log1p
from libc.stdint cimport int32_t, int64_t, uint64_t

from maxstable_cy._kernels.core.threads cimport Worker, run
from ..core.logsum cimport LogSum, add_term, empty_sum, log_add, log_total
from ..core.streams cimport substream, uniform


cdef struct Call:
    int M
    int D
    int lines  # of members in each row: the first M are partitions
    double min_weight
    uint64_t key
    const int64_t* rows
    const int64_t* starts
    const int32_t* members
    const double* log_w
    const double* log_q
    double* value
    double* v
    double* signal
    double* mass


cdef void add_masses(
    Call* c, const double* v, const int32_t* members, double offset, double* mass
) noexcept nogil:
    """The light partitions are sampled at (offset + 0, 1, ...) * spacing along their weights."""
    cdef double light = 0, spacing, share
    cdef Py_ssize_t m, k
    for m in range(c.M):
        if v[m] < c.min_weight:
            light += v[m]
    spacing = light / ceil(light / c.min_weight) if light > 0 else 0
    offset *= spacing
    for m in range(c.M):
        share = v[m]
        if share < c.min_weight:
            offset -= share
            share = 0
            while offset < 0:
                share += spacing
                offset += spacing
        if share > 0:
            for k in range(m * c.D, (m + 1) * c.D):
                if members[k] < 0:
                    break
                mass[members[k]] += share


cdef void one_row(void* context, Py_ssize_t i, Worker* worker) noexcept nogil:
    cdef Call* c = <Call*>context
    cdef const double* log_w = c.log_w + c.starts[i]
    cdef const int32_t* members = c.members + i * c.lines * c.D
    cdef double* v = c.v + i * c.M
    cdef double* signal = c.signal + i * c.M
    cdef uint64_t key = substream(substream(c.key, c.rows[i]), 1ULL << 40)
    cdef LogSum others = empty_sum()
    cdef double log_r, log_sum, even = -log1p(-1.0 / c.M) - 1.0 / c.M
    cdef Py_ssize_t m, k, best = 0
    for m in range(c.M):
        log_r = -c.log_q[i * c.M + m]
        for k in range(m * c.D, (m + 1) * c.D):
            if members[k] < 0:
                break
            log_r += log_w[members[k]]
        v[m] = log_r
        if log_r > v[best]:
            best = m
    for m in range(c.M):
        if m != best:
            add_term(&others, v[m])
    log_sum = log_add(v[best], log_total(&others))
    c.value[i] = log_sum - log(c.M)
    for m in range(c.M):
        v[m] = exp(v[m] - log_sum)
        signal[m] = (log_sum - log_total(&others) if m == best else -log1p(-v[m])) - v[m] - even
    add_masses(c, v, members, uniform(key, 0), c.mass + c.starts[i])


def weigh(
    const double[::1] log_w, const double[:, ::1] log_q, const int64_t[::1] starts,
    const int32_t[:, :, ::1] members, const int64_t[::1] rows, double min_weight, uint64_t key,
    int workers,
):
    """(bound less V, v, signal, mass), for subsets laid out as by `subsets.distinct`."""
    cdef Py_ssize_t n = log_q.shape[0], M = log_q.shape[1]
    value, v, signal, mass = np.empty(n), np.empty((n, M)), np.empty((n, M)), np.zeros(len(log_w))
    cdef double[::1] value_view = value, mass_view = mass
    cdef double[:, ::1] v_view = v, signal_view = signal
    cdef Call c
    c.M, c.D, c.min_weight, c.key = M, members.shape[2], min_weight, key
    c.rows, c.starts = &rows[0], &starts[0]
    c.lines, c.members, c.log_q = members.shape[1], &members[0, 0, 0], &log_q[0, 0]
    c.log_w, c.mass = (&log_w[0] if len(log_w) else NULL), (&mass_view[0] if len(log_w) else NULL)
    c.value, c.v, c.signal = &value_view[0], &v_view[0, 0], &signal_view[0, 0]
    run(one_row, &c, n, workers)
    return value, v, signal, mass
