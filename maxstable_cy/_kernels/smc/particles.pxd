# The particles of the sequential guide. They lie across the lanes: function k of a group of
# LANES particles is ROWS vectors, of which the first PANEL belong to the current panel of sites and
# hold its values so far, then the part of the later innovations that earlier panels fix.
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memmove

from maxstable_cy._kernels.core.threads cimport Worker, doubles, grow, ints
from ..core.linalg cimport clear
from ..core.streams cimport uniform
from ..core.vector cimport *
from ..normal.tent cimport tent
from .genealogy cimport (
    AncestryTree, add_node, collect, extend, init_tree, keep, product, release, values
)
from .layout cimport PANEL, panel_start, within_panel

cdef enum:
    PARENT = PANEL  # the function's last segment
    SQUARE = PANEL + 1  # Q, the sum of its squared innovations (extremal-t)
    SCALE = PANEL + 2  # of its next innovation (extremal-t)
    LIMIT = PANEL + 3  # y, the standardised upper limit
    FACTOR = PANEL + 4  # of Phi(y)
    REVERSED_HAZARD = PANEL + 5  # h, the density at the upper limit over Phi(y)
    ROWS = PANEL + 6

cdef enum:
    FIRST_SLOTS = 8  # functions in a particle, which is enough under strong dependence


cdef struct ParticleSystem:
    int size  # a multiple of PADDING
    int slots  # the room for functions in each particle
    int longest  # the most functions that a particle has had
    double* state
    double* count  # of each particle's functions
    double* weight  # summing to 1
    double* log_below  # log prod_k Phi(y_k)
    double* sum_h  # sum_k h_k
    double* choice  # a point of (0, sum_k h_k + a_t), which says who takes the site's value
    double* rank  # of each particle in `lineage`
    int* lineage  # the particles in the order of their ancestry, so relatives are neighbours
    int* offspring  # twice `size`
    AncestryTree tree


cdef inline void init_particles(
    ParticleSystem* s, int size, int panels, Worker* worker
) noexcept nogil:
    """Make equally weighted particles with no functions."""
    cdef int i
    s.size, s.slots, s.longest = size, FIRST_SLOTS, 0
    s.state = doubles(worker, <size_t>s.slots * size * ROWS)
    s.count, s.weight = doubles(worker, size), doubles(worker, size)
    s.log_below, s.sum_h = doubles(worker, size), doubles(worker, size)
    s.choice = doubles(worker, size)
    s.rank, s.lineage = doubles(worker, size), ints(worker, size)
    s.offspring = ints(worker, 2 * size)
    init_tree(&s.tree, panels, worker)
    if not worker.failed:
        clear(s.state, <size_t>s.slots * size * ROWS)
        clear(s.choice, size)
        for i in range(size):
            s.count[i], s.weight[i], s.rank[i], s.lineage[i] = 0, 1.0 / size, i, i


cdef inline double* function(const ParticleSystem* s, int particle, int k) noexcept nogil:
    """Return a particle's function k, whose row r is at [r * LANES]."""
    cdef size_t first = <size_t>(particle & -LANES) * s.slots + k * LANES
    return s.state + first * ROWS + (particle & (LANES - 1))


cdef inline int max_functions(const ParticleSystem* s, int first) noexcept nogil:
    """Return the most functions in the group that starts at particle `first`."""
    return <int>hmax(load(s.count + first))


cdef inline void draw_rotation(double* rotation, uint64_t key) noexcept nogil:
    """Draw the step and the Cranley-Patterson shift of a one-dimensional lattice.

    A step of 0.3 to 0.7 sets neighbours in the lineage well apart.
    """
    rotation[0], rotation[1] = 0.3 + 0.4 * uniform(key, 0), uniform(key, 1)


cdef inline vd rqmc_uniforms(
    const ParticleSystem* s, int first, const double* rotation
) noexcept nogil:
    """Return a group's lattice points along the lineage, where relatives' errors tend to cancel."""
    cdef vd x = load(s.rank + first) * rotation[0] + rotation[1]
    return tent(x)


cdef inline void count_offspring(ParticleSystem* s, int count, double start) noexcept nogil:
    """Share out `count` offspring by systematic resampling along the lineage.

    In that order the count of every subtree is off by less than 1.
    """
    cdef int rank, i, before = 0, reached
    cdef double total = 0
    for rank in range(s.size):
        i = s.lineage[rank]
        total += s.weight[i]
        reached = count if rank == s.size - 1 else min(count, <int>(total * count + start))
        s.offspring[i], before = reached - before, reached


cdef inline void resample(ParticleSystem* s, double start) noexcept nogil:
    """Resample in place: survivors stay, and their copies replace the dead."""
    cdef int* lineage = s.offspring + s.size
    cdef int rank, source, i, k, r, copy, dead = -1, filled = 0
    cdef double* old
    cdef double* new
    count_offspring(s, s.size, start)
    for rank in range(s.size):
        source = i = s.lineage[rank]
        for copy in range(s.offspring[source]):
            if copy:
                dead += 1
                while s.offspring[dead]:
                    dead += 1
                i = dead
                s.count[i], s.sum_h[i] = s.count[source], s.sum_h[source]
                for k in range(<int>s.count[i]):
                    old, new = function(s, source, k), function(s, i, k)
                    for r in range(ROWS):
                        new[r * LANES] = old[r * LANES]
            lineage[filled], s.rank[i], s.weight[i] = i, filled, 1.0 / s.size
            filled += 1
    memcpy(s.lineage, lineage, s.size * sizeof(int))


cdef inline bint widen(ParticleSystem* s, Worker* worker) noexcept nogil:
    """Make room for more functions in each particle. False if memory has run out."""
    cdef int slots = s.slots + 4 + s.slots // 4  # slow growth, as every slot costs cache
    cdef int groups = s.size // LANES, group
    cdef size_t old = <size_t>s.slots * LANES * ROWS, new = <size_t>slots * LANES * ROWS
    cdef double* state = <double*>grow(worker, s.state, groups * new * sizeof(double))
    if state == NULL:
        return False
    for group in range(groups - 1, -1, -1):
        memmove(state + group * new, state + group * old, old * sizeof(double))
        clear(state + group * new + old, new - old)
    s.state, s.slots = state, slots
    return True


cdef inline void add_function(
    ParticleSystem* s, int particle, const double* x, int t, double square, const double* rows,
    const double* offset, Worker* worker,
) noexcept nogil:
    """Give a particle a new function, with values x at sites 0 to t."""
    cdef int k = <int>s.count[particle], parent = -1, panel, j
    cdef double* f
    cdef double sums[PANEL]
    if k == s.slots and not widen(s, worker):
        return
    memcpy(sums, offset, sizeof(sums))
    for panel in range(t // PANEL):
        parent = add_node(&s.tree, parent, worker)
        if parent < 0:
            return
        memcpy(values(&s.tree, parent), x + PANEL * panel, sizeof(sums))
        extend(sums, sums, x + PANEL * panel, rows + PANEL * PANEL * panel)
    f = function(s, particle, k)
    for j in range(PANEL):
        f[j * LANES] = x[panel_start(t) + j] if j <= within_panel(t) else sums[j]
    f[PARENT * LANES], f[SQUARE * LANES] = parent, square
    s.count[particle], s.longest = k + 1, max(s.longest, k + 1)


cdef inline void prune(ParticleSystem* s, Worker* worker) noexcept nogil:
    """Free the segments that no particle needs."""
    cdef int i, k
    release(&s.tree)
    for i in range(s.size):
        for k in range(<int>s.count[i]):
            keep(&s.tree, <int>function(s, i, k)[PARENT * LANES])
    collect(&s.tree, worker)


cdef inline void close_panel(ParticleSystem* s, Worker* worker) noexcept nogil:
    """Move the panel's values to the tree."""
    cdef int i, k, j, index
    cdef double* f
    cdef double* x
    for i in range(s.size):
        for k in range(<int>s.count[i]):
            f = function(s, i, k)
            index = add_node(&s.tree, <int>f[PARENT * LANES], worker)
            if index < 0:
                return
            f[PARENT * LANES], x = index, values(&s.tree, index)
            for j in range(PANEL):
                x[j] = f[j * LANES]
    prune(s, worker)


cdef inline int place(const ParticleSystem* s, const double* f) noexcept nogil:
    """Return the place of a function among the kept segments of the last closed panel."""
    return s.tree.nodes[<int>f[PARENT * LANES]].place


cdef inline void open_panel(
    ParticleSystem* s, int panel, const double* rows, const double* offset
) noexcept nogil:
    """Krige every function's past on to this panel."""
    cdef const double* sums = product(&s.tree, panel - 1, rows, offset)
    cdef const double* x
    cdef int i, k, j
    cdef double* f
    for i in range(s.size):
        for k in range(<int>s.count[i]):
            f = function(s, i, k)
            x = sums + PANEL * place(s, f)
            for j in range(PANEL):
                f[j * LANES] = x[j]
