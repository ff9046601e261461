# The past values of all particles' functions, as a forest of segments of 16 sites.
#
# A function is its last segment. Copies share their ancestors, so resampling moves no history,
# and a product with the past costs one step for each distinct segment.
from libc.string cimport memcpy

from .threads cimport Worker, grow, take
from .vector cimport *


cdef struct Segment:
    double values[16]
    double sums[16]  # of `product`, valid while `stamp` is the forest's
    double innovations[16]
    double mass
    int parent  # -1 at a root; for a free segment, the next free one
    int panel
    int stamp
    int padding[11]


cdef struct Forest:
    Segment* segments
    int used
    int room
    int free
    int stamp


cdef inline void plant(Forest* forest, Worker* worker) noexcept nogil:
    forest.used, forest.room, forest.free, forest.stamp = 0, 256, -1, 0
    forest.segments = <Segment*>take(worker, forest.room * sizeof(Segment))


cdef inline int sprout(Forest* forest, int parent, Worker* worker) noexcept nogil:
    """A new segment, or -1 if memory has run out. It may move the others."""
    cdef int index = forest.free
    cdef Segment* s
    if index >= 0:
        forest.free = forest.segments[index].parent
    else:
        if forest.used == forest.room:
            s = <Segment*>grow(worker, forest.segments, 2 * sizeof(Segment) * forest.room)
            if s == NULL:
                return -1
            forest.segments, forest.room = s, 2 * forest.room
        index = forest.used
        forest.used += 1
    s = forest.segments + index
    s.parent, s.stamp, s.mass = parent, -1, 0
    s.panel = 0 if parent < 0 else forest.segments[parent].panel + 1
    return index


cdef inline const double* product(
    Forest* forest, int index, const double* block, const double* offset
) noexcept nogil:
    """offset + x @ block, x being a function up to this segment and block sites by 16.

    Add 1 to the forest's stamp before changing block or offset.
    """
    if index < 0:
        return offset
    cdef Segment* s = forest.segments + index
    if s.stamp == forest.stamp:
        return s.sums
    cdef const double* before = product(forest, s.parent, block, offset)
    cdef const double* rows = block + 256 * s.panel
    cdef vd even, odd
    cdef int v, l
    for v in range(16 // LANES):
        even, odd = load(before + v * LANES), splat(0)
        for l in range(8):
            even = even + s.values[2 * l] * load(rows + 32 * l + v * LANES)
            odd = odd + s.values[2 * l + 1] * load(rows + 32 * l + 16 + v * LANES)
        store(s.sums + v * LANES, even + odd)
    s.stamp = forest.stamp
    return s.sums


cdef inline void prune(Forest* forest) noexcept nogil:
    """Free the segments that `product` has not reached since the stamp last changed."""
    cdef int i
    forest.free = -1
    for i in range(forest.used - 1, -1, -1):
        if forest.segments[i].stamp != forest.stamp:
            forest.segments[i].parent = forest.free
            forest.free = i


cdef inline void unroll(const Forest* forest, int index, double* x) noexcept nogil:
    """All the values of a function, padded to whole segments."""
    while index >= 0:
        memcpy(x + 16 * forest.segments[index].panel, forest.segments[index].values, 128)
        index = forest.segments[index].parent
