# What the Gibbs sampler's parts share: the model, the state of one chain, and Phi's reversed hazard.
#
# A Brown-Resnick function x is Gaussian. An extremal-t function is a scale times a Gaussian field,
# and that scale is part of the state, so that every conditional law is normal.
from libc.stdint cimport int32_t

from ..core.sparse cimport Whitener
from ..core.vector cimport *


cdef extern from "core/simd/normal.h" nogil:
    vd mills(vd a)


cdef enum:
    QUICK_RANGE = 8  # the short forms of Phi hold for arguments above minus this


cdef struct Model:
    Whitener a
    int ld  # of the dense matrices
    bint student  # extremal-t, not Brown-Resnick
    double dof
    const double* offsets  # (layer, site): the innovations are A x + offset
    const double* matrices  # (layer, ld, ld): the semivariogram or correlation
    const double* roots  # (layer, ld, ld): L = A^-1


cdef struct Chain:
    int sites  # the first so many are in the chain
    int count  # of functions
    int capacity  # the most functions for which there is room
    double* x  # (site, capacity)
    double* scales  # 1 for Brown-Resnick
    int32_t* owners  # the function that hits each site; -1 at a gap
    int* hits  # the number of sites that each function hits
    double* uppers  # infinite at gaps, and from `sites` on


cdef inline int whole_vectors(int count) noexcept nogil:
    return (count + LANES - 1) & -LANES


cdef inline vd reversed_hazard(vd y, vd* factor) noexcept nogil:
    """Return phi(y) / Phi(y), which is taken as 0 from y = 12 on, and set cdf_factor(y)."""
    cdef vd kernel = quick_bell(vmax(y, splat(0)))
    cdef vd tail = mills(vabs(y)) if any_lt(y, splat(-QUICK_RANGE)) else quick_mills(y)
    factor[0] = where_lt(y, splat(0), tail, 1 - tail * kernel)
    return 0.3989422804014327 * kernel / factor[0]
