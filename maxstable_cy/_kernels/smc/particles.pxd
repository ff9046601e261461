# The particles of the sequential guide. They lie across the lanes: function k of a group of
# LANES particles is ROWS vectors, of which the first 16 belong to the current panel of sites and
# hold its values so far, then the part of the later innovations that earlier panels fix.
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memmove

from maxstable_cy._kernels.core.threads cimport Worker, doubles, grow, ints
from ..core.linalg cimport clear
from ..core.streams cimport uniform
from ..core.vector cimport *
from .genealogy cimport Forest, collect, extend, keep, plant, product, release, sprout, values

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
    int longest  # the most functions that a particle has had
    double* state
    double* count  # of each particle's functions
    double* weight  # summing to 1
    double* log_below  # log prod_k Phi(y_k)
    double* hazard  # sum_k h_k
    double* rank  # of each particle in `line`
    int* line  # the particles in the order of their family tree, so that relatives are neighbours
    int* offspring  # twice `size`
    Forest forest


cdef inline void hatch(Swarm* s, int size, int panels, Worker* worker) noexcept nogil:
    """Equally weighted particles with no functions."""
    cdef int i
    s.size, s.slots, s.longest = size, 8, 0
    s.state = doubles(worker, <size_t>s.slots * size * ROWS)
    s.count, s.weight = doubles(worker, size), doubles(worker, size)
    s.log_below, s.hazard = doubles(worker, size), doubles(worker, size)
    s.rank, s.line, s.offspring = doubles(worker, size), ints(worker, size), ints(worker, 2 * size)
    plant(&s.forest, panels, worker)
    if not worker.failed:
        clear(s.state, <size_t>s.slots * size * ROWS)
        for i in range(size):
            s.count[i], s.weight[i], s.rank[i], s.line[i] = 0, 1.0 / size, i, i


cdef inline double* function(const Swarm* s, int particle, int k) noexcept nogil:
    """Row r of function k is at [r * LANES]."""
    cdef size_t first = <size_t>(particle & -LANES) * s.slots + k * LANES
    return s.state + first * ROWS + (particle & (LANES - 1))


cdef inline int most(const Swarm* s, int first) noexcept nogil:
    """The most functions in the group that starts at particle `first`."""
    return <int>hmax(load(s.count + first))


cdef inline void draw_turn(double* turn, uint64_t key) noexcept nogil:
    """A step, which sets neighbours in the line well apart, and a shift."""
    turn[0], turn[1] = 0.3 + 0.4 * uniform(key, 0), uniform(key, 1)


cdef inline vd spread(const Swarm* s, int first, const double* turn) noexcept nogil:
    """Uniforms from a rotation along the line, so that relatives' errors tend to cancel."""
    cdef vd x = load(s.rank + first) * turn[0] + turn[1]
    return vabs(x - vround(x)) * (2 - 4e-15) + 1e-15


cdef inline void allot(Swarm* s, int count, double start) noexcept nogil:
    """Share out `count` offspring systematically along the line: each family's is off by under 1."""
    cdef int rank, i, before = 0, reached
    cdef double total = 0
    for rank in range(s.size):
        i = s.line[rank]
        total += s.weight[i]
        reached = count if rank == s.size - 1 else min(count, <int>(total * count + start))
        s.offspring[i], before = reached - before, reached


cdef inline void resample(Swarm* s, double start) noexcept nogil:
    """In place: survivors stay, and their copies replace the dead."""
    cdef int* line = s.offspring + s.size
    cdef int rank, source, i, k, r, copy, dead = -1, filled = 0
    cdef double* old
    cdef double* new
    allot(s, s.size, start)
    for rank in range(s.size):
        source = i = s.line[rank]
        for copy in range(s.offspring[source]):
            if copy:
                dead += 1
                while s.offspring[dead]:
                    dead += 1
                i = dead
                s.count[i], s.hazard[i] = s.count[source], s.hazard[source]
                for k in range(<int>s.count[i]):
                    old, new = function(s, source, k), function(s, i, k)
                    for r in range(ROWS):
                        new[r * LANES] = old[r * LANES]
            line[filled], s.rank[i], s.weight[i] = i, filled, 1.0 / s.size
            filled += 1
    memcpy(s.line, line, s.size * sizeof(int))


cdef inline bint widen(Swarm* s, Worker* worker) noexcept nogil:
    """Make room for more functions in each particle. False if memory has run out."""
    cdef int slots = s.slots + 4 + s.slots // 4, groups = s.size // LANES, group
    cdef size_t old = <size_t>s.slots * LANES * ROWS, new = <size_t>slots * LANES * ROWS
    cdef double* state = <double*>grow(worker, s.state, groups * new * sizeof(double))
    if state == NULL:
        return False
    for group in range(groups - 1, -1, -1):
        memmove(state + group * new, state + group * old, old * sizeof(double))
        clear(state + group * new + old, new - old)
    s.state, s.slots = state, slots
    return True


cdef inline void adopt(
    Swarm* s, int particle, const double* x, int t, double square, const double* block,
    const double* offset, Worker* worker,
) noexcept nogil:
    """Give a particle a new function, with values x at sites 0 to t."""
    cdef int k = <int>s.count[particle], parent = -1, panel, j
    cdef double* f
    cdef double sums[16]
    if k == s.slots and not widen(s, worker):
        return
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
    s.count[particle], s.longest = k + 1, max(s.longest, k + 1)


cdef inline void prune(Swarm* s, Worker* worker) noexcept nogil:
    """Free the segments that no particle needs."""
    cdef int i, k
    release(&s.forest)
    for i in range(s.size):
        for k in range(<int>s.count[i]):
            keep(&s.forest, <int>function(s, i, k)[PARENT * LANES])
    collect(&s.forest, worker)


cdef inline void close_panel(Swarm* s, Worker* worker) noexcept nogil:
    """Move the panel's values to the forest."""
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
    prune(s, worker)


cdef inline void thin(Swarm* s, int count, double start, Worker* worker) noexcept nogil:
    """After the last panel, keep a sample of `count` particles. The rest lose their functions."""
    cdef int i
    allot(s, count, start)
    for i in range(s.size):
        s.weight[i] = <double>s.offspring[i] / count
        s.count[i] *= s.offspring[i] > 0
    prune(s, worker)


cdef inline int place(const Swarm* s, const double* f) noexcept nogil:
    """Of a function among those of a closed panel."""
    return s.forest.links[<int>f[PARENT * LANES]].place


cdef inline void open_panel(
    Swarm* s, int panel, const double* block, const double* offset
) noexcept nogil:
    """Krige every function's past on to this panel."""
    cdef const double* sums = product(&s.forest, panel - 1, block, offset)
    cdef const double* x
    cdef int i, k, j
    cdef double* f
    for i in range(s.size):
        for k in range(<int>s.count[i]):
            f = function(s, i, k)
            x = sums + 16 * place(s, f)
            for j in range(16):
                f[j * LANES] = x[j]
