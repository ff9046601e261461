# The past values of all particles' functions, as a forest of segments, one panel of 16 sites each.
#
# A function is its last segment. Copies share their ancestors, so resampling moves no history,
# and a product with the past costs one step for each distinct segment. Products go panel by
# panel, which keeps that panel's part of the matrix in the nearest cache.
from libc.string cimport memcpy

from maxstable_cy._kernels.core.threads cimport Worker, doubles, grow, ints, take
from ..core.vector cimport *


cdef extern from * nogil:
    void __builtin_prefetch(const void* address)


cdef struct Link:
    int parent  # -1 at a root; for a free segment, the next free one
    int panel
    int place  # among the kept segments of its panel; -1 if not kept


cdef struct Forest:
    double* values  # 16 for each segment
    Link* links
    int used
    int room
    int free
    int panels
    int* order  # the kept segments, by panel
    int* above  # like `order`: the place of the segment's parent
    int* starts  # of each panel in `order`
    int widest  # the room in each of `sums`, in segments
    double* sums[2]


cdef inline void plant(Forest* forest, int panels, Worker* worker) noexcept nogil:
    cdef int i
    forest.used, forest.room, forest.free, forest.panels, forest.widest = 0, 256, -1, panels, 1
    forest.values = doubles(worker, 16 * forest.room)
    forest.links = <Link*>take(worker, forest.room * sizeof(Link))
    forest.order, forest.above = ints(worker, forest.room), ints(worker, forest.room)
    forest.starts = ints(worker, panels + 2)
    for i in range(2):
        forest.sums[i] = doubles(worker, 16)


cdef inline int sprout(Forest* forest, int parent, Worker* worker) noexcept nogil:
    """A new segment, or -1 if memory has run out. It may move the others."""
    cdef int index = forest.free
    cdef size_t room = 2 * <size_t>forest.room
    if index >= 0:
        forest.free = forest.links[index].parent
    else:
        if forest.used == forest.room:
            forest.values = <double*>grow(worker, forest.values, 16 * room * sizeof(double))
            forest.links = <Link*>grow(worker, forest.links, room * sizeof(Link))
            forest.order = <int*>grow(worker, forest.order, room * sizeof(int))
            forest.above = <int*>grow(worker, forest.above, room * sizeof(int))
            forest.room = room
            if worker.failed:
                return -1
        index = forest.used
        forest.used += 1
    forest.links[index].parent = parent
    forest.links[index].panel = 0 if parent < 0 else forest.links[parent].panel + 1
    return index


cdef inline double* values(const Forest* forest, int index) noexcept nogil:
    return forest.values + 16 * <size_t>index


cdef inline void release(Forest* forest) noexcept nogil:
    """Begin a collection: call `keep` on each function that lives, then `collect`."""
    cdef int i
    for i in range(forest.used):
        forest.links[i].place = -1
    for i in range(forest.panels + 2):
        forest.starts[i] = 0


cdef inline void keep(Forest* forest, int index) noexcept nogil:
    cdef Link* link
    while index >= 0 and forest.links[index].place < 0:
        link = forest.links + index
        link.place = forest.starts[link.panel + 1]
        forest.starts[link.panel + 1] += 1
        index = link.parent


cdef inline void collect(Forest* forest, Worker* worker) noexcept nogil:
    """List the kept segments and free the others. Check `worker.failed` after."""
    cdef int i, at
    cdef Link* link
    for i in range(1, forest.panels + 1):
        forest.widest = max(forest.widest, forest.starts[i])
        forest.starts[i] += forest.starts[i - 1]
    for i in range(2):
        forest.sums[i] = <double*>grow(worker, forest.sums[i], 128 * <size_t>(forest.widest | 255))
    forest.free = -1
    for i in range(forest.used - 1, -1, -1):
        link = forest.links + i
        if link.place < 0:
            link.parent, forest.free = forest.free, i
        else:
            at = forest.starts[link.panel] + link.place
            forest.order[at] = i
            forest.above[at] = forest.links[link.parent].place if link.panel else 0


cdef inline void extend(
    double* out, const double* before, const double* x, const double* rows
) noexcept nogil:
    """out = before + x @ rows, all of size 16. The sums stay in registers."""
    cdef vd even[8]
    cdef vd odd[8]
    cdef int v, l
    for v in range(16 // LANES):
        even[v], odd[v] = x[0] * load(rows + v * LANES), x[1] * load(rows + 16 + v * LANES)
    for l in range(1, 8):
        for v in range(16 // LANES):
            even[v] = even[v] + x[2 * l] * load(rows + 32 * l + v * LANES)
            odd[v] = odd[v] + x[2 * l + 1] * load(rows + 32 * l + 16 + v * LANES)
    for v in range(16 // LANES):
        store(out + v * LANES, even[v] + odd[v] + load(before + v * LANES))


cdef inline double* product(
    Forest* forest, int last, const double* block, const double* offset
) noexcept nogil:
    """offset + x @ block, by place, for each kept function x that ends in panel `last`.

    block is sites by 16.
    """
    cdef int end = forest.starts[last + 1], panel, i
    cdef const double* before = offset
    cdef const double* x
    cdef double* out = NULL
    for panel in range(last + 1):
        out = forest.sums[panel & 1]
        for i in range(forest.starts[panel], forest.starts[panel + 1]):
            x = values(forest, forest.order[min(i + 8, end - 1)])
            __builtin_prefetch(x)
            __builtin_prefetch(x + 8)
            x = values(forest, forest.order[i])
            extend(out, before + 16 * forest.above[i], x, block + 256 * panel)
            out += 16
        before = forest.sums[panel & 1]
    return forest.sums[last & 1]


cdef inline void unroll(const Forest* forest, int index, double* x) noexcept nogil:
    """All the values of a function, padded to whole segments."""
    while index >= 0:
        memcpy(x + 16 * forest.links[index].panel, values(forest, index), 16 * sizeof(double))
        index = forest.links[index].parent
