# The particles' functions at one site: predicted, weighed against the upper limit, and drawn.
# The upper limit is the observed maximum, on the functions' scale.
#
# An extremal-t innovation is normal with scale sqrt(Q) / chi. A limit g below its mean is met at
# small chi, so chi is then shrunk by sqrt(1 + g^2 / Q). With that draw's weight, Phi(y) keeps its
# factor, and its power becomes -nu/2 log(1 + g^2 / Q), which has no noise.
#
# Long chains of arithmetic are cut into short loops, whose rounds the processor can overlap.
from libc.math cimport INFINITY, M_PI, exp, lgamma, log, nextafter
from libc.stdint cimport uint64_t

from ..core.dof cimport is_extremal_t
from ..core.streams cimport substream
from ..core.vector cimport *
from ..normal.chi cimport draw_chi
from .layout cimport PANEL, within_panel
from .particles cimport *


cdef extern from "core/simd/normal.h" nogil:
    vd mills(vd a)

cdef enum:
    QUICK_LIMIT = 8  # the short forms of Phi hold for y >= -8
    QUICK_DEPTH = 12  # and that of its inverse up to this depth, sqrt(-2 log p)
    RESCALE_BEYOND = 4  # if every y is above this, the densities are scaled up lest all vanish
    LOG_EVERY = 16  # factors of Phi(y), before their product could underflow
    MAX_LIMIT = 1000000000  # of y for a function. An empty slot has ten times as much


cdef struct Site:
    int t
    double dof
    double upper
    double diagonal  # A_tt
    double within[PANEL]  # A between the site and the earlier ones of its panel
    double lowest  # the least y, or 0 if that is greater
    double* chi  # function k of particle i takes number i + k: distinct within a particle
    double* rotations  # two for each function
    double* scratch  # two vectors for each function


cdef inline void predict(ParticleSystem* s, Site* site, uint64_t key) noexcept nogil:
    """Complete the part of each innovation that the past fixes, and standardise the limit."""
    cdef int j = within_panel(site.t), group, first, k, i
    cdef double top = site.diagonal * site.upper
    cdef bint student = is_extremal_t(site.dof) and site.t > 0  # the first site meets no function
    cdef double* f
    cdef vd past, y, scale, count, lowest = splat(MAX_LIMIT)
    if student:
        draw_chi(site.chi, s.size + s.longest, site.dof + site.t, key)
    for group in range(s.size // LANES):
        first = group * LANES
        f, count = function(s, first, 0), load(s.count + first)
        for k in range(max_functions(s, first)):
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
            y = where_lt(splat(k), count, vmin(y, splat(MAX_LIMIT)), splat(10.0 * MAX_LIMIT))
            store(f + LIMIT * LANES, y)
            lowest = vmin(lowest, y)
            f += ROWS * LANES
    site.lowest = max(0, -hmax(-lowest))


cdef inline vd normal_factors(double* f, int count, double shift, double fall) noexcept nogil:
    """Fill in the factor of Phi(y), and the Gaussian kernel exp(-y^2 / 2) times exp(shift).

    `fall` is exp(-shift). Returns the sum of the powers.
    """
    cdef vd y, kernel, tail, powers = splat(0)
    cdef int k
    for k in range(count):
        y = load(f + LIMIT * LANES)
        kernel = vmax(y, splat(0))
        if shift > 0 or any_lt(y, splat(-QUICK_LIMIT)):
            kernel, tail = vexp(shift - 0.5 * kernel * kernel), mills(vabs(y))
        else:
            kernel, tail = quick_bell(kernel), quick_mills(y)
        store(f + FACTOR * LANES, where_lt(y, splat(0), tail, 1 - tail * kernel * fall))
        store(f + REVERSED_HAZARD * LANES, kernel)
        powers = powers + cdf_power(y)
        f += ROWS * LANES
    return powers


cdef inline vd student_kernels(double* f, int count, const Site* site) noexcept nogil:
    """Replace the kernels with the Student density's, over the power. Returns the powers' sum."""
    cdef double nu = site.dof + site.t, top = site.diagonal * site.upper
    cdef int j = within_panel(site.t), k
    cdef double* own
    cdef vd gap, y, half_log, power, kernel, powers = splat(0)
    for k in range(count):
        own = f + k * ROWS * LANES
        gap = load(own + j * LANES) + top
        half_log = -0.5 * vlog(1 + gap * gap / load(own + SQUARE * LANES))
        store(own + REVERSED_HAZARD * LANES, half_log)
    for k in range(count):
        own = f + k * ROWS * LANES
        y, half_log = load(own + LIMIT * LANES), load(own + REVERSED_HAZARD * LANES)
        power = where_lt(y, splat(0), nu * half_log, splat(0))
        kernel = vexp((nu + 1) * half_log - power) / vsqrt(load(own + SQUARE * LANES))
        store(own + REVERSED_HAZARD * LANES, where_lt(y, splat(2.0 * MAX_LIMIT), kernel, splat(0)))
        powers = powers + power
    return powers


cdef inline double weigh(ParticleSystem* s, const Site* site) noexcept nogil:
    """Fill in Phi(y) and the reversed hazards h. Returns the log of the unit that h is in."""
    cdef double shift = 0.5 * site.lowest ** 2 if site.lowest > RESCALE_BEYOND else 0
    cdef double fall = exp(-shift), nu = site.dof + site.t
    cdef int group, first, count, k
    cdef double* f
    cdef vd factor, h, total, below, log_below
    for group in range(s.size // LANES):
        first = group * LANES
        f, count = function(s, first, 0), max_functions(s, first)
        log_below = normal_factors(f, count, shift, fall)
        if is_extremal_t(site.dof):
            log_below = student_kernels(f, count, site)
        total, below = splat(0), splat(1)
        for k in range(count):
            factor = load(f + FACTOR * LANES)
            h = load(f + REVERSED_HAZARD * LANES) / factor
            store(f + REVERSED_HAZARD * LANES, h)
            total, below = total + h, below * factor
            if k % LOG_EVERY == LOG_EVERY - 1:
                log_below, below = log_below + vlog(below), splat(1)
            f += ROWS * LANES
        store(s.sum_h + first, total)
        store(s.log_below + first, log_below + vlog(below))
    if is_extremal_t(site.dof):
        return log(site.diagonal) + lgamma((nu + 1) / 2) - lgamma(nu / 2) - 0.5 * log(M_PI)
    return log(site.diagonal) - shift - 0.5 * log(2 * M_PI)


cdef inline void draw_normals(
    ParticleSystem* s, const Site* site, int first, int count
) noexcept nogil:
    """Draw a normal below y for each function of a group, to the start of `scratch`."""
    cdef double* drawn = site.scratch
    cdef double* depths = site.scratch + count * LANES
    cdef const double* f = function(s, first, 0)
    cdef bint observed = site.upper < INFINITY
    cdef vd p, depth, power = splat(0)
    cdef int k
    for k in range(count):
        p = rqmc_uniforms(s, first, site.rotations + 2 * k)
        if observed:
            p = p * load(f + (k * ROWS + FACTOR) * LANES)
            power = cdf_power(load(f + (k * ROWS + LIMIT) * LANES))
        store(drawn + k * LANES, p)
        store(depths + k * LANES, quick_deviance(p) - 2 * power)
    for k in range(count):
        p, depth = load(drawn + k * LANES), vsqrt(load(depths + k * LANES))
        if observed and any_lt(splat(QUICK_DEPTH), depth):
            p = quantile(p, cdf_power(load(f + (k * ROWS + LIMIT) * LANES)))
        else:
            p = quick_quantile(p, depth)
        store(drawn + k * LANES, p)


cdef inline void advance(ParticleSystem* s, const Site* site, uint64_t key) noexcept nogil:
    """Draw the site's values. The function in whose h_k the `choice` falls takes the limit."""
    cdef int j = within_panel(site.t), group, first, count, k
    cdef bint observed = site.upper < INFINITY, student = is_extremal_t(site.dof)
    cdef double diagonal = site.diagonal, sd = 1 / site.diagonal
    cdef double* f
    cdef vd left, h, eps, x, past, own, upper = splat(site.upper)
    cdef vd under = splat(nextafter(site.upper, -INFINITY))
    for k in range(s.longest):
        draw_rotation(site.rotations + 2 * k, substream(key, k))
    for group in range(s.size // LANES):
        first = group * LANES
        f, count = function(s, first, 0), max_functions(s, first)
        left, own = load(s.choice + first), load(s.count + first)
        draw_normals(s, site, first, count)
        for k in range(count):
            eps, past = load(site.scratch + k * LANES), load(f + j * LANES)
            if student:
                eps = eps * load(f + SCALE * LANES)
            x = (eps - past) * sd
            if observed:  # a value that met the limit by rounding would pass for the choice
                x = vmin(x, under)
                h = where_lt(splat(k), own, load(f + REVERSED_HAZARD * LANES), splat(0))
                x = where_lt(left, h, upper, x)
                left = where_lt(left, h, splat(INFINITY), left - h)
            store(f + j * LANES, where_lt(splat(k), own, x, splat(0)))
            if student:
                eps = past + diagonal * x
                store(f + SQUARE * LANES, load(f + SQUARE * LANES) + eps * eps)
            f += ROWS * LANES
        store(s.choice + first, left)  # infinite once a function has taken the limit


cdef inline bint chose_birth(const ParticleSystem* s, int particle) noexcept nogil:
    """Return, after `advance`, whether the particle's choice fell beyond all its h_k."""
    return s.choice[particle] < INFINITY
