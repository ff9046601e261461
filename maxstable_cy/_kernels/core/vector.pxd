# The C primitives. Cython takes `vd` for a double; the C compiler knows it for a vector.
from libc.stdint cimport uint64_t


cdef extern from "core/simd/normal.h" nogil:
    ctypedef double vd
    enum: LANES

    vd load(const double* p)
    void store(double* p, vd x)
    vd splat(double x)
    vd ramp()
    double lane(vd x, int i)
    double hsum(vd x)
    double hmax(vd x)
    void add_sums(double* out, vd a, vd b, vd c, vd d)
    vd where_lt(vd a, vd b, vd x, vd y)
    vd where_eq(vd a, vd b, vd x, vd y)
    bint any_lt(vd a, vd b)
    vd vmax(vd a, vd b)
    vd vmin(vd a, vd b)
    vd vabs(vd x)
    vd vround(vd x)
    vd vsqrt(vd x)
    vd vexp(vd x)
    vd vlog(vd x)
    vd vuniform(uint64_t key, uint64_t counter)

    vd cdf_factor(vd t)
    vd cdf_power(vd t)
    vd hazard(vd t, vd factor)  # the reversed hazard, phi(t) / Phi(t)
    vd quantile(vd factor, vd power)
    vd vnormal(uint64_t key, uint64_t counter)


cdef extern from "core/simd/quick.h" nogil:
    vd quick_bell(vd t)  # the Gaussian kernel, exp(-t^2 / 2)
    vd quick_mills(vd t)
    vd quick_cdf(vd t, vd bell)
    vd quick_deviance(vd p)
    vd quick_quantile(vd p, vd depth)
    vd quick_quantile_slope(vd p, vd depth, vd y)
