"""The importance-weighted bound of each row, less V, and the coefficients of its two gradients.

With r_m = prod_{tau in partition m} w(tau) / q_m, the bound is log mean r, and v_m = r_m / sum r.

- Its gradient in the model is sum_tau mass(tau) d log w(tau), where mass sums v over the partitions
  that hold tau. A mass below `least` becomes `least` with probability mass/least, and otherwise 0:
  that keeps its mean, and spares most of the derivatives.
- Its gradient in the guide has the mean of sum_m signal_m d log q_m, where signal_m =
  log sum r - log sum_{l != m} r_l - v_m = -log(1 - v_m) - v_m.
"""
import numpy as np

from libc.math cimport exp, log, log1p
from libc.stdint cimport int32_t, int64_t, uint64_t

from .logsum cimport LogSum, add_term, empty_sum, log_add, log_total
from .streams cimport substream, uniform
from .threads cimport Worker, run


cdef struct Call:
    int M
    int D
    double least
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


cdef void one_row(void* context, Py_ssize_t i, Worker* worker) noexcept nogil:
    cdef Call* c = <Call*>context
    cdef const double* log_w = c.log_w + c.starts[i]
    cdef const int32_t* members = c.members + i * c.M * c.D
    cdef double* mass = c.mass + c.starts[i]
    cdef double* v = c.v + i * c.M
    cdef double* signal = c.signal + i * c.M
    cdef uint64_t key = substream(substream(c.key, c.rows[i]), 1ULL << 40)
    cdef LogSum others = empty_sum()
    cdef double log_r, log_sum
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
        signal[m] = (log_sum - log_total(&others) if m == best else -log1p(-v[m])) - v[m]
        for k in range(m * c.D, (m + 1) * c.D):
            if members[k] < 0:
                break
            mass[members[k]] += v[m]
    for k in range(c.starts[i + 1] - c.starts[i]):
        if mass[k] < c.least:
            mass[k] = c.least if mass[k] > c.least * uniform(key, k) else 0


def weigh(
    const double[::1] log_w, const double[:, ::1] log_q, const int64_t[::1] starts,
    const int32_t[:, :, ::1] members, const int64_t[::1] rows, double least, uint64_t key,
    int workers,
):
    """(bound less V, v, signal, mass), for subsets laid out as by `blocks.distinct`."""
    cdef Py_ssize_t n = log_q.shape[0], M = log_q.shape[1]
    value, v, signal, mass = np.empty(n), np.empty((n, M)), np.empty((n, M)), np.zeros(len(log_w))
    cdef double[::1] value_view = value, mass_view = mass
    cdef double[:, ::1] v_view = v, signal_view = signal
    cdef Call c
    c.M, c.D, c.least, c.key, c.rows, c.starts = M, members.shape[2], least, key, &rows[0], &starts[0]
    c.members, c.log_q = &members[0, 0, 0], &log_q[0, 0]
    c.log_w, c.mass = (&log_w[0] if len(log_w) else NULL), (&mass_view[0] if len(log_w) else NULL)
    c.value, c.v, c.signal = &value_view[0], &v_view[0, 0], &signal_view[0, 0]
    run(one_row, &c, n, workers)
    return value, v, signal, mass
