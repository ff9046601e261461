"""The sum over all partitions, without listing them. Sets of sites are bit masks.

F(empty) = 1, and F(S) is the sum of w(tau) F(S less tau) over the tau in S that hold S's first
site. Those terms over F(S) are also the posterior probabilities of the first site's subset.
"""
import numpy as np

from libc.math cimport exp
from libc.stdint cimport int32_t, int64_t, uint64_t

from maxstable_cy._kernels.core.threads cimport Worker, run, stopped
from ..core.logsum cimport LogSum, add_term, empty_sum, log_total
from ..core.streams cimport substream, uniform


cdef struct Call:
    int sets
    const double* log_w
    double* log_F


cdef struct Draws:
    int sets
    int sites
    uint64_t key
    Py_ssize_t size
    const int64_t* rows
    const double* log_w
    const double* log_F
    int32_t* labels


cdef void sum_row(void* context, Py_ssize_t row, Worker* worker) noexcept nogil:
    cdef Call* c = <Call*>context
    cdef const double* log_w = c.log_w + row * c.sets
    cdef double* log_F = c.log_F + row * c.sets
    cdef int S, others, rest
    cdef LogSum s
    log_F[0] = 0
    for S in range(1, c.sets):
        s = empty_sum()
        others = rest = S & (S - 1)
        while rest:
            add_term(&s, log_w[S ^ rest] + log_F[rest])
            rest = (rest - 1) & others
        add_term(&s, log_w[S])
        log_F[S] = log_total(&s)


def log_sums(const double[:, ::1] log_w, int workers):
    """log F(S) from log w(S), for each row and each S. Column 0 of log_w is not read."""
    log_F = np.empty((log_w.shape[0], log_w.shape[1]))
    cdef double[:, ::1] log_F_view = log_F
    cdef Call c = Call(log_w.shape[1], &log_w[0, 0], &log_F_view[0, 0])
    run(sum_row, &c, log_w.shape[0], workers)
    return log_F


cdef int first_subset(const double* log_w, const double* log_F, int S, double left) noexcept nogil:
    """Invert the distribution of the subset of S's first site at the uniform `left`."""
    cdef int others = S & (S - 1), part = others, chosen = S, tau
    cdef double p
    while True:
        tau = (S ^ others) | part
        p = exp(log_w[tau] + log_F[S ^ tau] - log_F[S])
        if p > 0:
            chosen = tau
        left -= p
        if left <= 0 or part == 0:
            return chosen
        part = (part - 1) & others


cdef void draw_row(void* context, Py_ssize_t row, Worker* worker) noexcept nogil:
    cdef Draws* c = <Draws*>context
    cdef int S, tau, label, k
    cdef Py_ssize_t draw
    cdef uint64_t key
    for draw in range(c.size):
        if draw % 256 == 255 and stopped(worker):
            return
        key = substream(substream(c.key, c.rows[row]), draw)
        S, label = c.sets - 1, 0
        while S:
            tau = first_subset(
                c.log_w + row * c.sets, c.log_F + row * c.sets, S, uniform(key, label)
            )
            for k in range(c.sites):
                if tau >> k & 1:
                    c.labels[(row * c.size + draw) * c.sites + k] = label
            S ^= tau
            label += 1


def draw(
    const double[:, ::1] log_w, const double[:, ::1] log_F, const int64_t[::1] rows,
    Py_ssize_t size, uint64_t key, int workers,
):
    """Posterior partitions, (rows, size, sites). `rows` names each row's random stream."""
    cdef int sites = int(log_w.shape[1]).bit_length() - 1
    labels = np.empty((log_w.shape[0], size, sites), np.int32)
    cdef int32_t[:, :, ::1] view = labels
    cdef Draws c = Draws(
        log_w.shape[1], sites, key, size, &rows[0], &log_w[0, 0], &log_F[0, 0], &view[0, 0, 0]
    )
    run(draw_row, &c, log_w.shape[0], workers)
    return labels
