"""The distinct subsets among the partitions of each row, so that each is weighed once.

A subset is known by the sum of a random 64-bit word for each of its sites. Two of a million subsets
share a sum with probability below 1e-7.
"""
import numpy as np

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy, memset

from maxstable_cy._kernels.core.threads cimport Worker, ints, run, take
from ..core.streams cimport substream


cdef struct Call:
    int M
    int D
    const int64_t* rows
    const int32_t* labels
    int32_t* members
    int32_t* found  # room for M D subsets a row
    int64_t* counts


cdef void one_row(void* context, Py_ssize_t i, Worker* worker) noexcept nogil:
    cdef Call* c = <Call*>context
    cdef size_t capacity = <size_t>c.M * c.D, slots = 16, slot
    while slots < 2 * capacity:
        slots *= 2
    cdef int* table = ints(worker, slots)
    cdef int* sizes = ints(worker, c.D)
    cdef uint64_t* known = <uint64_t*>take(worker, capacity * sizeof(uint64_t))
    cdef uint64_t* sums = <uint64_t*>take(worker, c.D * sizeof(uint64_t))
    cdef uint64_t* words = <uint64_t*>take(worker, c.D * sizeof(uint64_t))
    cdef int32_t* found = c.found + 4 * i * capacity
    cdef int count = 0, k, label, subsets
    cdef Py_ssize_t line
    if worker.failed:
        return
    memset(table, -1, slots * sizeof(int))
    for k in range(c.D):
        words[k], sums[k], sizes[k] = substream(0, k), 0, 0
    for line in range(i * c.M, (i + 1) * c.M):
        subsets = 0
        for k in range(c.D):
            label = c.labels[line * c.D + k]
            if label >= 0:
                sums[label] += words[k]
                sizes[label] += 1
                subsets = max(subsets, label + 1)
        for label in range(subsets):
            slot = sums[label] & (slots - 1)
            while table[slot] >= 0 and known[table[slot]] != sums[label]:
                slot = (slot + 1) & (slots - 1)
            if table[slot] < 0:
                table[slot], known[count] = count, sums[label]
                found[0], found[1], found[2], found[3] = c.rows[i], line, label, sizes[label]
                found += 4
                count += 1
            c.members[line * c.D + label] = table[slot]
            sums[label] = sizes[label] = 0
        if subsets < c.D:
            c.members[line * c.D + subsets] = -1
    c.counts[i] = count


def distinct(const int32_t[:, :, ::1] labels, const int64_t[::1] rows, int workers):
    """(subsets, starts, members) for labels (rows, M, D) that count up from 0, with -1 at gaps.

    subsets[starts[i]:starts[i + 1]] are row i's, as (row, line of labels, label, size).
    members[i, m] lists those of partition m, counted from starts[i], and ends at -1 if short of D.
    """
    cdef Py_ssize_t n = labels.shape[0], M = labels.shape[1], D = labels.shape[2], i, count
    members, starts = np.empty((n, M, D), np.int32), np.zeros(n + 1, np.int64)
    cdef int32_t[:, :, ::1] members_view = members
    cdef int32_t[:, :, ::1] found = np.empty((n, M * D, 4), np.int32)
    cdef int64_t[::1] edges = starts
    cdef Call c = Call(
        M, D, &rows[0], &labels[0, 0, 0], &members_view[0, 0, 0], &found[0, 0, 0], &edges[1]
    )
    run(one_row, &c, n, workers)
    for i in range(n):
        edges[i + 1] += edges[i]
    subsets = np.empty((edges[n], 4), np.int32)
    cdef int32_t[:, ::1] view = subsets
    for i in range(n):
        count = edges[i + 1] - edges[i]
        if count:
            memcpy(&view[edges[i], 0], &found[i, 0, 0], 4 * count * sizeof(int32_t))
    return subsets, starts, members
