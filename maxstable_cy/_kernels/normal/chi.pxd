# The radius sqrt(chi2_nu / nu) that turns a normal vector into a Student one.
#
# For normal g, Marsaglia and Tsang's (2000) transform d v, with v = (1 + c g)^3, d = nu/2 - 1/3
# and c = 1/sqrt(9 d), is Gamma(nu/2) under the weight exp(g^2/2 + d (1 - v + log v)) <= 1.
# Weighting keeps integrands smooth in nu; rejection gives exact draws. Needs nu > 2/3.
from libc.math cimport INFINITY, M_PI, NAN, exp, fabs, hypot, lgamma, log, log1p, sqrt
from libc.stdint cimport uint64_t

from ..core.streams cimport substream
from ..core.vector cimport *


cdef struct Radius:
    vd value
    vd log_weight
    vd d_value  # derivatives in nu, at fixed g
    vd d_log_weight


cdef struct Univariate:
    double logp
    double d_limit
    double d_nu


cdef inline Radius radius(vd g, double nu) noexcept nogil:
    cdef double d = nu / 2 - 1.0 / 3, c = 1 / sqrt(9 * d)
    cdef vd tiny = splat(1e-30)
    cdef vd base = vmax(tiny, 1 + c * g)
    cdef vd v = base * base * base
    cdef vd gap = 1 - v + vlog(v)
    cdef vd d_log_v = where_lt(tiny, base, (-0.75 * c / d) * g / base, splat(0))
    cdef Radius out
    out.value = vsqrt((2 * d / nu) * v)
    out.log_weight = where_lt(tiny, base, 0.5 * g * g + d * gap, splat(-1e300))
    out.d_value = 0.5 * out.value * (d_log_v + (0.5 / d - 1 / nu))
    out.d_log_weight = 0.5 * gap + d * (1 - v) * d_log_v
    return out


cdef inline Univariate student_cdf(double limit, double nu) noexcept nogil:
    """log T_nu(limit), for nu >= 1, from the tail E Phi(-|limit| r).

    The trapezoidal rule runs over x, with log r = log(stretch) + sinh(x) / sqrt(2 nu). It is
    centred on the integrand's mode by stretch^2 = nu / (nu + limit^2).
    """
    cdef double stretch = 1 / hypot(1, limit / sqrt(nu)), log_stretch = log(stretch)
    cdef double a = fabs(limit) * stretch, tail, odds
    cdef vd total = splat(0), slope = splat(0), d_total = splat(0)
    cdef vd mass = splat(0), d_mass = splat(0), e, log_r, r, t, f, plain, moved, w
    cdef Univariate out
    cdef int v
    for v in range(80 // LANES):
        e = vexp(0.1 * (ramp() + <double>(v * LANES)) - 4.7)
        log_r = (e - 1 / e) * (1 / sqrt(8 * nu))
        r = vexp(log_r)
        plain = log_r + 0.5 * (1 - r * r)  # the log density of log r, over nu
        w = (e + 1 / e) * vexp(nu * plain)
        mass, d_mass = mass + w, d_mass + w * plain
        t = -a * r - 1e-300
        f = cdf_factor(t)
        w = w * f
        moved = log_r + 0.5 * (1 - stretch * stretch * r * r)
        total, d_total, slope = total + w, d_total + w * moved, slope + w * r * hazard(t, f)
    out.logp = nu * log_stretch + log(hsum(total) / hsum(mass))
    out.d_limit = stretch * hsum(slope) / hsum(total)
    out.d_nu = log_stretch + hsum(d_total) / hsum(total) - hsum(d_mass) / hsum(mass)
    if limit > 0:
        tail = exp(out.logp)
        odds = tail / (1 - tail)
        out = Univariate(log1p(-tail), odds * out.d_limit, -odds * out.d_nu)
    return out


cdef inline double log_mean_weight(double nu) noexcept nogil:
    cdef double d = nu / 2 - 1.0 / 3
    return lgamma(nu / 2) + d + (1 - nu) / 2 * log(d) - 0.5 * log(2 * M_PI)


cdef inline void draw_chi(double* out, int count, double nu, uint64_t key) noexcept nogil:
    """count exact draws of sqrt(chi2_nu), for nu >= 1; out has room for count + LANES."""
    cdef uint64_t second = substream(key, 0), counter = 0
    cdef double scale = sqrt(nu)
    cdef int have = 0, i
    cdef Radius r
    cdef vd accepted
    if not 1 <= nu < INFINITY:  # the search might never end
        for i in range(count):
            out[i] = NAN
        return
    while have < count:
        r = radius(vnormal(key, counter), nu)
        accepted = where_lt(vuniform(second, counter), vexp(r.log_weight), r.value, splat(0))
        for i in range(LANES):
            out[have] = scale * lane(accepted, i)
            have += out[have] > 0
        counter += LANES
