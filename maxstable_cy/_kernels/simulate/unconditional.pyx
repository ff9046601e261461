"""Exact simulation of max-stable fields with their partitions. See docs/math/simulation.md."""
import numpy as np

from libc.math cimport INFINITY, log
from libc.stdint cimport int32_t, uint64_t

from maxstable_cy._kernels.core.threads cimport Worker, doubles, ints, run, stopped
from ..core.linalg cimport clear, padded
from ..core.streams cimport substream, uniform
from ..core.vector cimport *
from .proposals cimport BATCH, Process, Proposal, Screen, Source, build_screen, complete, propose

cdef enum:
    TASK_VALUES = 1024  # in a task, so that its batches of random numbers are mostly used
    CHECK_PROPOSALS = 64  # between checks for Ctrl-C, each of which reads the clock
    CHECK_SITES = 256  # likewise
    THREADED_SCREENS = 256  # sites, below which building the screens is quicker than waking threads


cdef struct Output:
    uint64_t key
    int D
    Py_ssize_t n
    Py_ssize_t chunk  # rows in a task, which share batches of random numbers
    double* u
    int32_t* labels


cdef struct Search:
    Output out
    Process process
    int G
    const double* upper
    const int32_t* visits  # the G conditioning sites, then the others in the order of the search
    Screen* screens  # one for each of those others


cdef struct RunningMaximum:
    double* level  # the log maximum so far
    double* owner  # the site at which the function that sets it was found
    double* limit  # what a new function may not exceed; infinite at the sites still to visit
    double* values


cdef struct Logistic:
    Output out
    double theta


cdef Output output(double[:, ::1] u, int32_t[:, ::1] labels, uint64_t key):
    cdef Py_ssize_t chunk = 1 + TASK_VALUES // u.shape[1]
    return Output(key, u.shape[1], u.shape[0], chunk, &u[0, 0], &labels[0, 0])


cdef void one_screen(void* context, Py_ssize_t index, Worker* worker) noexcept nogil:
    cdef Search* s = <Search*>context
    build_screen(&s.process, s.visits[s.G + index], s.visits, s.G + index, s.screens + index)


cdef void visit(
    const Search* s, int step, uint64_t key, Source* source, RunningMaximum* z, Worker* worker
) noexcept nogil:
    """Find the largest function at one site among those that no earlier site has ruled out."""
    cdef const Process* p = &s.process
    cdef const Screen* screen = s.screens + step
    cdef uint64_t count = 0
    cdef double arrival = 0
    cdef Proposal f
    cdef vd value, level
    cdef int i = 0
    f.site = s.visits[s.G + step]
    while True:
        count += 1
        arrival -= log(uniform(key, count))
        f.log_size = -log(arrival)
        if f.log_size <= z.level[f.site] or (count % CHECK_PROPOSALS == 0 and stopped(worker)):
            return
        if propose(p, screen, z.limit, source, &f):
            if complete(p, screen, z.limit, source, &f, z.values):
                break
    while i < p.D:
        value, level = load(z.values + i), load(z.level + i)
        store(z.owner + i, where_lt(level, value, splat(f.site), load(z.owner + i)))
        store(z.level + i, vmax(value, level))
        i += LANES


cdef void number_subsets(const double* owner, int count, int* seen, int32_t* labels) noexcept nogil:
    """Labels in order of first appearance. `seen` is -1 for each owner."""
    cdef int subsets = 0, k
    for k in range(count):
        if seen[<int>owner[k]] < 0:
            seen[<int>owner[k]] = subsets
            subsets += 1
        labels[k] = seen[<int>owner[k]]


cdef void some_fields(void* context, Py_ssize_t index, Worker* worker) noexcept nogil:
    cdef const Search* s = <Search*>context
    cdef int width = s.process.width, G = s.G, new = s.out.D, k
    cdef int* seen = ints(worker, width)
    cdef Py_ssize_t row
    cdef uint64_t key
    cdef Source source
    cdef RunningMaximum z
    z.level, z.owner = doubles(worker, width), doubles(worker, width)
    z.limit, z.values = doubles(worker, width), doubles(worker, width)
    source.noise, source.fields = doubles(worker, BATCH * width), doubles(worker, BATCH * width)
    source.key = substream(substream(s.out.key, 0), index)
    source.batches = source.fields_left = source.radii_left = 0
    if worker.failed:
        return
    for row in range(index * s.out.chunk, min(s.out.n, (index + 1) * s.out.chunk)):
        key = substream(s.out.key, row + 1)
        clear(z.values, width)
        for k in range(width):
            z.limit[k] = s.upper[k] if k < G else INFINITY
            z.level[k] = s.out.u[row * new + k - G] if G <= k < G + new else INFINITY
            z.owner[k], seen[k] = 0, -1
        for k in range(new):
            visit(s, k, substream(key, k), &source, &z, worker)
            z.limit[s.visits[G + k]] = z.level[s.visits[G + k]]
            if k % CHECK_SITES == CHECK_SITES - 1 and stopped(worker):
                return
        for k in range(new):
            s.out.u[row * new + k] = z.level[G + k]
        number_subsets(z.owner + G, new, seen, s.out.labels + row * new)


def spatial(
    const double[:, ::1] matrix, double dof, const double[:, ::1] root, const int32_t[::1] order,
    double min_variance, const int32_t[::1] visits, const double[::1] upper, double[:, ::1] u,
    uint64_t key, int workers,
):
    """Raise u to the maximum of the functions that keep under `upper`, and return the labels.

    The search is that of Dombry, Engelke and Oesting (2016). The first len(upper) sites of
    `matrix` are the conditioning sites, and the columns of u are the others. `root`, `order` and
    `min_variance` are as in proposals.pxd. The columns of `matrix` and the rows of `root` are
    padded.
    """
    labels = np.empty((u.shape[0], u.shape[1]), np.int32)
    if labels.size == 0:
        return labels
    cdef unsigned char[::1] screens = np.empty(u.shape[1] * sizeof(Screen), np.uint8)
    cdef int D = matrix.shape[0]
    cdef Search s
    s.out, s.G = output(u, labels, key), upper.shape[0]
    s.process = Process(
        D, padded(D), root.shape[1], dof, min_variance, &matrix[0, 0], &root[0, 0], &order[0]
    )
    s.upper = &upper[0] if s.G else NULL
    s.visits, s.screens = &visits[0], <Screen*>&screens[0]
    run(one_screen, &s, s.out.D, workers if D > THREADED_SCREENS else 1)
    run(some_fields, &s, (s.out.n + s.out.chunk - 1) // s.out.chunk, workers)
    return labels


cdef int draw_pitman_yor(
    double theta, int D, uint64_t key, int* joined, int32_t* labels
) noexcept nogil:
    """Draw a Pitman-Yor(theta, 0) partition, and return its number of subsets.

    A new subset has weight subsets * theta, and an old one size - theta: 1 - theta for its first
    site and 1 for each that joined it.
    """
    cdef int subsets = 1, k
    cdef double x
    labels[0] = 0
    for k in range(1, D):
        x = k * uniform(key, k)
        if x < subsets * theta:
            labels[k] = subsets
            subsets += 1
        else:
            labels[k] = joined[<int>x - subsets] if x >= subsets else <int>(
                subsets * uniform(key, D + k)
            )
            joined[k - subsets] = labels[k]
    return subsets


cdef void some_logistic(void* context, Py_ssize_t index, Worker* worker) noexcept nogil:
    cdef const Logistic* c = <Logistic*>context
    cdef int D = c.out.D, subsets, i
    cdef int* joined = ints(worker, D)
    cdef double* logs = doubles(worker, padded(D))
    cdef Py_ssize_t row
    cdef uint64_t key
    cdef double offset
    cdef vd E, V, total
    if worker.failed:
        return
    for row in range(index * c.out.chunk, min(c.out.n, (index + 1) * c.out.chunk)):
        key = substream(c.out.key, row)
        subsets = draw_pitman_yor(c.theta, D, substream(key, 0), joined, c.out.labels + row * D)
        V = total = splat(0)
        i = 0
        while i < D:
            E = -vlog(vuniform(substream(key, 1), i))
            total = total + where_lt(ramp(), splat(D - i), E, splat(0))
            store(logs + i, vlog(E))
            if i < subsets:
                E = -vlog(vuniform(substream(key, 2), i))
                V = V + where_lt(ramp(), splat(subsets - i), E, splat(0))
            i += LANES
        offset = c.theta * log(hsum(total)) - log(hsum(V))
        for i in range(D):
            c.out.u[row * D + i] = offset - c.theta * logs[i]


def logistic(double theta, int D, Py_ssize_t n, uint64_t key, int workers):
    """Log values and labels: z_k = (sum(E) / E_k)^theta / V, E exponential, V ~ Gamma(subsets)."""
    u, labels = np.empty((n, D)), np.empty((n, D), np.int32)
    if labels.size == 0:
        return u, labels
    cdef Logistic c = Logistic(output(u, labels, key), theta)
    run(some_logistic, &c, (n + c.out.chunk - 1) // c.out.chunk, workers)
    return u, labels
