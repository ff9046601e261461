# The particles' functions at one site: predicted, weighed against the ceiling, and drawn.
#
# An extremal-t innovation is normal with scale sqrt(Q) / chi. A ceiling g below its mean is met at
# small chi, so chi is then shrunk by sqrt(1 + g^2 / Q). With that draw's weight, Phi(y) keeps its
# factor, and its power becomes -nu/2 log(1 + g^2 / Q), which has no noise.
#
# Long chains of arithmetic are cut into short loops, whose rounds the processor can overlap.
from libc.math cimport INFINITY, M_PI, exp, lgamma, log, nextafter
from libc.stdint cimport uint64_t

from ..core.streams cimport substream
from ..core.vector cimport *
from ..normal.chi cimport draw_chi
from .particles cimport *


cdef extern from "core/simd/normal.h" nogil:
    vd mills(vd a)


cdef struct Site:
    int t
    double dof
    double ceiling
    double diagonal  # A_tt
    double within[16]  # A between the site and the earlier ones of its panel
    double lowest  # the least y, or 0 if that is greater
    double* chi  # function k of particle i takes number i + k: distinct within a particle
    double* turns  # two for each function
    double* scratch  # two vectors for each function


cdef inline void predict(Swarm* s, Site* site, uint64_t key) noexcept nogil:
    """Complete the part of each innovation that the past fixes, and standardise the ceiling."""
    cdef int j = site.t & 15, group, first, k, i
    cdef double top = site.diagonal * site.ceiling
    cdef bint student = site.dof > 0 and site.t > 0  # the first site meets no function
    cdef double* f
    cdef vd past, y, scale, count, lowest = splat(1e9)
    if student:
        draw_chi(site.chi, s.size + s.longest, site.dof + site.t, key)
    for group in range(s.size // LANES):
        first = group * LANES
        f, count = function(s, first, 0), load(s.count + first)
        for k in range(most(s, first)):
            past = load(f + j * LANES)
            for i in range(j):
                past = past + site.within[i] * load(f + i * LANES)
            store(f + j * LANES, past)
            y = past + top
            if student:
                scale = vmin(y, splat(0))
                scale = vsqrt(load(f + SQUARE * LANES) + scale * scale) / load(site.chi + first + k)
                store(f + SCALE * LANES, scale)
                y = y / scale
            y = where_lt(splat(k), count, vmin(y, splat(1e9)), splat(1e10))
            store(f + ROOM * LANES, y)
            lowest = vmin(lowest, y)
            f += ROWS * LANES
    site.lowest = max(0, -hmax(-lowest))


cdef inline vd normal_factors(double* f, int count, double shift, double fall) noexcept nogil:
    """Fill in the factor of Phi(y), and its bell times exp(shift) = 1 / fall.

    Returns the sum of the powers.
    """
    cdef vd y, bell, tail, powers = splat(0)
    cdef int k
    for k in range(count):
        y = load(f + ROOM * LANES)
        bell = vmax(y, splat(0))
        if shift > 0 or any_lt(y, splat(-8)):
            bell, tail = vexp(shift - 0.5 * bell * bell), mills(vabs(y))
        else:
            bell, tail = quick_bell(bell), quick_mills(y)
        store(f + FACTOR * LANES, where_lt(y, splat(0), tail, 1 - tail * bell * fall))
        store(f + HAZARD * LANES, bell)
        powers = powers + cdf_power(y)
        f += ROWS * LANES
    return powers


cdef inline vd student_bells(double* f, int count, const Site* site) noexcept nogil:
    """Replace the bells with the Student density's, over the power. Returns the powers' sum."""
    cdef double nu = site.dof + site.t, top = site.diagonal * site.ceiling
    cdef int j = site.t & 15, k
    cdef double* own
    cdef vd gap, y, half_log, power, bell, powers = splat(0)
    for k in range(count):
        own = f + k * ROWS * LANES
        gap = load(own + j * LANES) + top
        store(own + HAZARD * LANES, -0.5 * vlog(1 + gap * gap / load(own + SQUARE * LANES)))
    for k in range(count):
        own = f + k * ROWS * LANES
        y, half_log = load(own + ROOM * LANES), load(own + HAZARD * LANES)
        power = where_lt(y, splat(0), nu * half_log, splat(0))
        bell = vexp((nu + 1) * half_log - power) / vsqrt(load(own + SQUARE * LANES))
        store(own + HAZARD * LANES, where_lt(y, splat(2e9), bell, splat(0)))
        powers = powers + power
    return powers


cdef inline double weigh(Swarm* s, const Site* site) noexcept nogil:
    """Fill in Phi(y) and the hazards. Returns the log of the unit that the hazards are in."""
    cdef double shift = 0.5 * site.lowest ** 2 if site.lowest > 4 else 0, fall = exp(-shift)
    cdef double nu = site.dof + site.t
    cdef int group, first, count, k
    cdef double* f
    cdef vd factor, h, total, below, log_below
    for group in range(s.size // LANES):
        first = group * LANES
        f, count = function(s, first, 0), most(s, first)
        log_below = normal_factors(f, count, shift, fall)
        if site.dof > 0:
            log_below = student_bells(f, count, site)
        total, below = splat(0), splat(1)
        for k in range(count):
            factor = load(f + FACTOR * LANES)
            h = load(f + HAZARD * LANES) / factor
            store(f + HAZARD * LANES, h)
            total, below = total + h, below * factor
            if k & 15 == 15:
                log_below, below = log_below + vlog(below), splat(1)
            f += ROWS * LANES
        store(s.hazard + first, total)
        store(s.log_below + first, log_below + vlog(below))
    if site.dof > 0:
        return log(site.diagonal) + lgamma((nu + 1) / 2) - lgamma(nu / 2) - 0.5 * log(M_PI)
    return log(site.diagonal) - shift - 0.5 * log(2 * M_PI)


cdef inline void draw_normals(Swarm* s, const Site* site, int first, int count) noexcept nogil:
    """One for each function of a group, below its y, at the start of `scratch`."""
    cdef double* drawn = site.scratch
    cdef double* depths = site.scratch + count * LANES
    cdef const double* f = function(s, first, 0)
    cdef bint observed = site.ceiling < INFINITY
    cdef vd p, depth, power = splat(0)
    cdef int k
    for k in range(count):
        p = spread(s, first, site.turns + 2 * k)
        if observed:
            p = p * load(f + (k * ROWS + FACTOR) * LANES)
            power = cdf_power(load(f + (k * ROWS + ROOM) * LANES))
        store(drawn + k * LANES, p)
        store(depths + k * LANES, quick_deviance(p) - 2 * power)
    for k in range(count):
        p, depth = load(drawn + k * LANES), vsqrt(load(depths + k * LANES))
        if observed and any_lt(splat(12), depth):
            p = quantile(p, cdf_power(load(f + (k * ROWS + ROOM) * LANES)))
        else:
            p = quick_quantile(p, depth)
        store(drawn + k * LANES, p)


cdef inline void advance(Swarm* s, const Site* site, uint64_t key) noexcept nogil:
    """Draw the site's values. `hazard` holds where each particle's choice falls among its h_k."""
    cdef int j = site.t & 15, group, first, count, k
    cdef bint observed = site.ceiling < INFINITY, student = site.dof > 0
    cdef double diagonal = site.diagonal, sd = 1 / site.diagonal
    cdef double* f
    cdef vd left, h, eps, x, past, own, ceiling = splat(site.ceiling)
    cdef vd under = splat(nextafter(site.ceiling, -INFINITY))
    for k in range(s.longest):
        draw_turn(site.turns + 2 * k, substream(key, k))
    for group in range(s.size // LANES):
        first = group * LANES
        f, count = function(s, first, 0), most(s, first)
        left, own = load(s.hazard + first), load(s.count + first)
        draw_normals(s, site, first, count)
        for k in range(count):
            eps, past = load(site.scratch + k * LANES), load(f + j * LANES)
            if student:
                eps = eps * load(f + SCALE * LANES)
            x = (eps - past) * sd
            if observed:  # a value that met the ceiling by rounding would pass for the choice
                x = vmin(x, under)
                h = where_lt(splat(k), own, load(f + HAZARD * LANES), splat(0))
                x = where_lt(left, h, ceiling, x)
                left = where_lt(left, h, splat(INFINITY), left - h)
            store(f + j * LANES, where_lt(splat(k), own, x, splat(0)))
            if student:
                eps = past + diagonal * x
                store(f + SQUARE * LANES, load(f + SQUARE * LANES) + eps * eps)
            f += ROWS * LANES
        store(s.hazard + first, left)  # infinite unless the choice is a birth
