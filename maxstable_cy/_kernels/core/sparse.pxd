# A sparse lower triangular whitener A, with its derivatives. gaussian/sparse.py makes it.
from libc.stdint cimport int32_t

from .linalg cimport clear
from .vector cimport *


cdef extern from "core/simd/gather.h" nogil:
    void add_gathered(
        double* out, const double* weights, const int32_t* rows, int count, const double* x,
        size_t stride, int width,
    )


cdef enum:
    COLUMNS = 16  # that `solve` takes at once


cdef struct Whitener:
    int D
    int layers  # A, then each of its derivatives
    int first  # the first site at which the field is random
    const int32_t* starts  # of each row's entries below the diagonal, and the end of the last
    const int32_t* columns
    const double* values  # (layer, entry)
    const double* diagonal  # (layer, site)


cdef inline void* address(array):
    """Return the data of a C-contiguous array, or NULL for None."""
    return NULL if array is None else <void*><size_t>array.ctypes.data


cdef inline Whitener whitener_of(whitener):
    """Point to the arrays of a Python `Whitener`, which must outlive the result."""
    return Whitener(
        whitener.diagonal.shape[1], whitener.diagonal.shape[0], whitener.first,
        <int32_t*>address(whitener.starts), <int32_t*>address(whitener.columns),
        <double*>address(whitener.values), <double*>address(whitener.diagonal),
    )


cdef inline void add_row(
    double* out, const Whitener* a, int layer, int t, const double* x, size_t stride, int width
) noexcept nogil:
    """out[:width] += sum over c < t of A[t, c] x[c, :width], with the A of that layer."""
    cdef int start = a.starts[t]
    cdef const double* values = a.values + <size_t>layer * a.starts[a.D] + start
    add_gathered(out, values, a.columns + start, a.starts[t + 1] - start, x, stride, width)


cdef inline void solve(
    const Whitener* a, int layers, double* x, size_t size, int start, int stop
) noexcept nogil:
    """Replace x with A^-1 x, and each derivative of x with that of the result, in place.

    x is (layer, site, COLUMNS), with layers `size` apart, and is zero before the site `start`.
    """
    cdef double known[COLUMNS]
    cdef double* own
    cdef double sd
    cdef int t, layer, i
    for layer in range(layers):
        clear(x + layer * size, COLUMNS * a.first)
    for t in range(max(start, a.first), stop):
        sd = 1 / a.diagonal[t]
        for layer in range(layers):
            own = x + layer * size + COLUMNS * t
            for i in range(COLUMNS):
                known[i] = a.diagonal[layer * a.D + t] * x[COLUMNS * t + i] if layer else 0
            if layer:
                add_row(known, a, layer, t, x, COLUMNS, COLUMNS)
            add_row(known, a, 0, t, x + layer * size, COLUMNS, COLUMNS)
            for i in range(COLUMNS):
                own[i] = (own[i] - known[i]) * sd
