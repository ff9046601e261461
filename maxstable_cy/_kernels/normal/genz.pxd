from libc.stdint cimport uint64_t

from maxstable_cy._kernels.core.threads cimport Worker


cdef struct Rule:
    # `shifts` random shifts of the lattice k * generator mod 1, k < size (a multiple of 32).
    # `generator` has more entries than the integral has dimensions.
    int size
    int shifts
    const double* generator
    bint tilted


cdef struct Integral:
    # Set by the caller: P(X <= upper), X normal, or Student where dof > 0. Rows are padded(n).
    int n
    double dof
    double* upper
    double* cov
    # Results
    double logp
    double error
    double d_dof
    double* d_upper
    double* d_cov
    # Scratch
    int* order
    double* met  # each standardised limit, given the truncated means of those before it
    double* tilt
    double stretch  # of the Student radius
    double* factor
    double* limit
    double* sd
    double* d_factor
    double* d_limit
    double* tape
    double* work


cdef enum:
    TILE = 32  # points in flight


cdef struct Tile:
    double weight[TILE]  # the log of the integrand, then the integrand over exp(top)
    double product[TILE]
    double radius[TILE]
    double d_radius[TILE]
    double d_log_mass[TILE]  # of the radius's weight
    double mass
    double d_mass


cdef struct Row:
    # One variable at the points of a tile
    double t[TILE]
    double w[TILE]
    double* y
    double* d_log  # d log Phi / dt
    double* d_y  # dy / dt
    bint last  # y is not needed


cdef void reserve(Integral* g, int max_n, Worker* worker) noexcept nogil
cdef void plan(Integral* g, const Rule* rule) noexcept nogil
cdef void refactor(Integral* g) noexcept nogil
cdef void integrate(
    Integral* g, const Rule* rule, uint64_t key, bint gradient, Worker* worker
) noexcept nogil
