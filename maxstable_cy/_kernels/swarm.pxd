# The particles of the sequential guide. They lie across the lanes: function k of a group of
# LANES particles is ROWS vectors, of which the first 16 belong to the current panel of sites and
# hold its values so far, then the part of the later innovations that earlier panels fix.
from libc.string cimport memcpy

from .genealogy cimport Forest, collect, extend, keep, plant, product, release, sprout, values
from .linalg cimport clear
from .threads cimport Worker, doubles, grow, ints
from .vector cimport *

cdef enum:
    PARENT = 16  # the function's last segment
    SQUARE = 17  # Q, the sum of its squared innovations (extremal-t)
    SCALE = 18  # of its next innovation (extremal-t)
    ROOM = 19  # y, the standardised ceiling
    FACTOR = 20  # of Phi(y)
    HAZARD = 21
    ROWS = 22


cdef struct Swarm:
    int size  # a multiple of 16
    int slots  # the room for functions in each particle
    double* state
    double* count  # of each particle's functions
    double* weight  # summing to 1
    double* log_below  # log prod_k Phi(y_k)
    double* hazard  # sum_k h_k
    int* offspring
    Forest forest


cdef inline void hatch(Swarm* s, int size, int panels, Worker* worker) noexcept nogil:
    """Equally weighted particles with no functions."""
    cdef int i
    s.size, s.slots = size, 8
    s.state = doubles(worker, <size_t>s.slots * size * ROWS)
    s.count, s.weight = doubles(worker, size), doubles(worker, size)
    s.log_below, s.hazard = doubles(worker, size), doubles(worker, size)
    s.offspring = ints(worker, size)
    plant(&s.forest, panels, worker)
    if not worker.failed:
        clear(s.state, <size_t>s.slots * size * ROWS)
        for i in range(size):
            s.count[i], s.weight[i] = 0, 1.0 / size


cdef inline double* function(const Swarm* s, int particle, int k) noexcept nogil:
    """Row r of function k is at [r * LANES]."""
    return s.state + (<size_t>k * s.size + (particle & -LANES)) * ROWS + (particle & (LANES - 1))


cdef inline int most(const Swarm* s, int first) noexcept nogil:
    """The most functions in the group that starts at particle `first`."""
    return <int>hmax(load(s.count + first))


cdef inline void resample(Swarm* s, double start) noexcept nogil:
    """Systematic resampling in place: survivors stay, and their copies replace the dead."""
    cdef int i, k, r, source = 0, before = 0, reached
    cdef double total = 0
    cdef double* old
    cdef double* new
    for i in range(s.size):
        total += s.weight[i]
        reached = s.size if i == s.size - 1 else min(s.size, <int>(total * s.size + start))
        s.offspring[i] = reached - before
        s.weight[i], before = 1.0 / s.size, reached
    for i in range(s.size):
        if s.offspring[i] == 0:
            while s.offspring[source] < 2:
                source += 1
            s.offspring[source] -= 1
            s.count[i], s.hazard[i] = s.count[source], s.hazard[source]
            for k in range(<int>s.count[i]):
                old, new = function(s, source, k), function(s, i, k)
                for r in range(ROWS):
                    new[r * LANES] = old[r * LANES]


cdef inline void adopt(
    Swarm* s, int particle, const double* x, int t, double square, const double* block,
    const double* offset, Worker* worker,
) noexcept nogil:
    """Give a particle a new function, with values x at sites 0 to t."""
    cdef int k = <int>s.count[particle], parent = -1, panel, j
    cdef size_t length = <size_t>s.slots * s.size * ROWS
    cdef double* f
    cdef double sums[16]
    if k == s.slots:
        f = <double*>grow(worker, s.state, 2 * length * sizeof(double))
        if f == NULL:
            return
        clear(f + length, length)
        s.state, s.slots = f, 2 * s.slots
    memcpy(sums, offset, sizeof(sums))
    for panel in range(t // 16):
        parent = sprout(&s.forest, parent, worker)
        if parent < 0:
            return
        memcpy(values(&s.forest, parent), x + 16 * panel, sizeof(sums))
        extend(sums, sums, x + 16 * panel, block + 256 * panel)
    f = function(s, particle, k)
    for j in range(16):
        f[j * LANES] = x[(t & ~15) + j] if j <= t & 15 else sums[j]
    f[PARENT * LANES], f[SQUARE * LANES] = parent, square
    s.count[particle] += 1


cdef inline void close_panel(Swarm* s, Worker* worker) noexcept nogil:
    """Move the panel's values to the forest, and free the segments that no particle needs."""
    cdef int i, k, j, index
    cdef double* f
    cdef double* x
    for i in range(s.size):
        for k in range(<int>s.count[i]):
            f = function(s, i, k)
            index = sprout(&s.forest, <int>f[PARENT * LANES], worker)
            if index < 0:
                return
            f[PARENT * LANES], x = index, values(&s.forest, index)
            for j in range(16):
                x[j] = f[j * LANES]
    release(&s.forest)
    for i in range(s.size):
        for k in range(<int>s.count[i]):
            keep(&s.forest, <int>function(s, i, k)[PARENT * LANES])
    collect(&s.forest, worker)


cdef inline int place(const Swarm* s, const double* f) noexcept nogil:
    """Of a function among those of a closed panel."""
    return s.forest.links[<int>f[PARENT * LANES]].place


cdef inline void open_panel(
    Swarm* s, int panel, const double* block, const double* offset
) noexcept nogil:
    """Krige every function's past on to this panel."""
    cdef const double* sums = product(&s.forest, NULL, panel - 1, block, offset)
    cdef const double* x
    cdef int i, k, j
    cdef double* f
    for i in range(s.size):
        for k in range(<int>s.count[i]):
            f = function(s, i, k)
            x = sums + 16 * place(s, f)
            for j in range(16):
                f[j * LANES] = x[j]
