# Counter-based random streams. A task derives its own key, so scheduling changes no number.
from libc.stdint cimport uint64_t


cdef inline uint64_t substream(uint64_t key, uint64_t index) noexcept nogil:
    """The key of child `index` of a stream: SplitMix64's mixing function."""
    cdef uint64_t z = key + 0xd1342543de82ef95ULL * (index + 1)
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9ULL
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebULL
    return z ^ (z >> 31)


cdef inline double uniform(uint64_t key, uint64_t index) noexcept nogil:
    return ((substream(key, index) >> 12) + 0.5) * (1.0 / 4503599627370496.0)
