"""Genz's (1992) multivariate normal and Student CDFs, with their reverse-mode gradient.

With cov = L L' in the chosen order, factor_ij = L_ij / L_ii (j < i) and limit_i = upper_i / L_ii.
At a lattice point w and radius r (1 for the normal law),

    t_i = r limit_i - sum_j factor_ij x_j - tilt_i, y_i = Phi^-1(w_i Phi(t_i)), x_i = y_i + tilt_i

and the integrand is prod_i Phi(t_i) exp(-tilt_i y_i - tilt_i^2 / 2), times the weight of r.
See docs/math/genz.md.
"""
import numpy as np

from libc.math cimport INFINITY, NAN, exp, log, sqrt
from libc.string cimport memcpy

from maxstable_cy._kernels.core.threads cimport doubles, ints, run, stopped
from ..core.dof cimport is_student
from ..core.linalg cimport PADDING, add_dots, add_rows, clear, dot, padded
from ..core.streams cimport substream, uniform
from ..core.vector cimport *
from .chi cimport Radius, Univariate, radius, student_cdf
from .ordering cimport Pivots, eliminate, rough_logp, tightest
from .tent cimport tent
from .tilting cimport minimax_tilt

cdef enum:
    QUICK_LIMIT = 8  # the short forms of Phi and its inverse hold for t >= -8
    AS_INFINITE = 40  # standard deviations, beyond which Phi is 1 in double precision
    LOG_EVERY = 8  # factors of at least Phi(-8), before their product could underflow
    HEADROOM = 50  # how far a log weight may pass `top` before the sums are rescaled
    CHECK_EVERY = 1024  # points between checks for Ctrl-C, each of which reads the clock
    MAX_SHIFTS = 16
    TILT_POINTS = 512  # from which the tilt's error saved is worth its time at any probability
    TILT_DEPTH = 3  # and the -log P from which it is so on fewer points

cdef double ROUNDING = 1e-14
"""A variable with less than this share of its variance left is fixed by the earlier ones."""


cdef void reserve(Integral* g, int max_n, Worker* worker) noexcept nogil:
    """Take the memory for integrals of up to `max_n` dimensions."""
    cdef size_t ld = padded(max_n), square = ld * ld
    g.order = ints(worker, ld)
    g.upper, g.d_upper = doubles(worker, ld), doubles(worker, ld)
    g.limit, g.d_limit = doubles(worker, ld), doubles(worker, ld)
    g.tilt, g.sd, g.met = doubles(worker, ld), doubles(worker, ld), doubles(worker, ld)
    g.cov, g.d_cov = doubles(worker, square), doubles(worker, square)
    g.factor, g.d_factor = doubles(worker, square), doubles(worker, square)
    g.tape = doubles(worker, (4 * ld + 1) * TILE)
    g.work = doubles(worker, 2 * square + 5 * ld)


cdef bint factorise(Integral* g, bint choose) noexcept nogil:
    """Fill factor, limit and sd, and order if `choose`. Returns whether cov has full rank."""
    cdef int n = g.n, ld = padded(n), i, j, pivot
    cdef Pivots p = Pivots(ld, g.work, g.work + ld, g.work + 2 * ld)
    cdef double min_variance
    cdef bint regular = True
    for i in range(ld):
        p.slack[i] = max(-1e50, min(1e50, g.upper[i])) if i < n else INFINITY
        p.variance[i] = g.cov[i * ld + i] if i < n else 1
    clear(p.columns, n * ld)
    clear(g.factor, min(n + 3, ld) * ld)
    for i in range(n):
        if choose:
            g.order[i] = tightest(&p, g.met + i)
        pivot = g.order[i]
        min_variance = ROUNDING * g.cov[pivot * ld + pivot]
        if p.variance[pivot] > min_variance:
            memcpy(p.columns + i * ld, g.cov + pivot * ld, n * sizeof(double))
            eliminate(&p, i, pivot)
            g.sd[i] = p.columns[i * ld + pivot]
        else:  # fixed by the earlier variables: its factor of the integrand is 0 or 1
            regular = False
            p.slack[pivot] = INFINITY
            g.sd[i] = sqrt(max(min_variance, 1e-100))
        g.limit[i] = g.upper[pivot] / g.sd[i]
        for j in range(i):
            g.factor[i * ld + j] = p.columns[j * ld + pivot] / g.sd[i]
    return regular


cdef void plan(Integral* g, const Rule* rule) noexcept nogil:
    """Choose the order and the tilt, and factorise. On few points a tilt pays only in the tail."""
    g.stretch = 1
    clear(g.tilt, padded(g.n))
    if factorise(g, True) and rule.tilted and g.n > 1:
        if rule.size >= TILT_POINTS // rule.shifts or rough_logp(g.met, g.n) < -TILT_DEPTH:
            g.stretch = minimax_tilt(g.n, g.dof, g.factor, g.limit, g.met, g.tilt, g.work)


cdef void refactor(Integral* g) noexcept nogil:
    """Factorise new inputs under the last plan, which keeps the estimate smooth in them."""
    factorise(g, False)


cdef inline vd point(double stride, double shift, int index) noexcept nogil:
    """Lattice coordinates under the tent transform, strictly inside (0, 1)."""
    return tent((ramp() + <double>index) * stride + shift)


cdef void start_tile(
    Integral* g, const Rule* rule, double shift, int first, Tile* tile
) noexcept nogil:
    cdef Radius r
    cdef double log_stretch = log(g.stretch), loss = (g.stretch * g.stretch - 1) / 2
    cdef vd mass, change
    cdef int p, v
    tile.mass = 0 if is_student(g.dof) else TILE
    tile.d_mass = 0
    for v in range(TILE // LANES):
        p = v * LANES
        store(tile.product + p, splat(1))
        if is_student(g.dof):
            r = radius(quantile(point(rule.generator[0], shift, first + p), splat(0)), g.dof)
            change = log_stretch - loss * r.value * r.value  # log ratio of the densities, over dof
            store(tile.radius + p, g.stretch * r.value)
            store(tile.d_radius + p, g.stretch * r.d_value)
            store(tile.weight + p, r.log_weight + g.dof * change)
            change = change - 2 * g.dof * loss * r.value * r.d_value
            store(tile.d_log_mass + p, r.d_log_weight + change)
            mass = vexp(r.log_weight)
            tile.mass += hsum(mass)
            tile.d_mass += hsum(mass * r.d_log_weight)
        else:
            store(tile.radius + p, splat(1))
            store(tile.weight + p, splat(0))


cdef inline void quick_step(Row* row, Tile* tile, bint gradient) noexcept nogil:
    """Phi(t) and y, for t >= -8. Short loops let the processor overlap their long chains."""
    cdef double kernel[TILE]
    cdef double level[TILE]
    cdef double depth[TILE]
    cdef vd f
    cdef int v, p
    for v in range(TILE // LANES):
        store(kernel + v * LANES, quick_bell(load(row.t + v * LANES)))
    for v in range(TILE // LANES):
        p = v * LANES
        f = quick_cdf(load(row.t + p), load(kernel + p))
        store(tile.product + p, load(tile.product + p) * f)
        store(level + p, load(row.w + p) * f)
        if gradient:
            store(row.d_log + p, 0.3989422804014327 * load(kernel + p) / f)
    if row.last:
        return
    for v in range(TILE // LANES):
        store(depth + v * LANES, quick_deviance(load(level + v * LANES)))
    for v in range(TILE // LANES):
        store(depth + v * LANES, vsqrt(load(depth + v * LANES)))
    for v in range(TILE // LANES):
        p = v * LANES
        store(row.y + p, quick_quantile(load(level + p), load(depth + p)))
    if gradient:
        for v in range(TILE // LANES):
            p = v * LANES
            f = quick_quantile_slope(load(level + p), load(depth + p), load(row.y + p))
            store(row.d_y + p, 0.3989422804014327 * load(kernel + p) * load(row.w + p) * f)


cdef void tail_step(Row* row, Tile* tile, bint gradient) noexcept nogil:
    """The same for any t, with the small part of Phi(t) kept as its logarithm."""
    cdef vd t, f, y
    cdef int v, p
    for v in range(TILE // LANES):
        p = v * LANES
        t = vmin(splat(AS_INFINITE), load(row.t + p))
        f = cdf_factor(t)
        y = quantile(load(row.w + p) * f, cdf_power(t))
        store(row.y + p, y)
        store(tile.product + p, load(tile.product + p) * f)
        store(tile.weight + p, load(tile.weight + p) + cdf_power(t))
        if gradient:
            store(row.d_log + p, hazard(t, f))
            store(row.d_y + p, hazard(t, f) / hazard(y, cdf_factor(y)))


cdef void forward(
    Integral* g, const Rule* rule, const double* shift, int first, Tile* tile, bint gradient
) noexcept nogil:
    """The log of the integrand. The tape takes x, and d log Phi/dt and dy/dt for `backward`."""
    cdef int n = g.n, ld = padded(n), i, v, p, axis
    cdef double mu, limit, stride, offset
    cdef Row row
    cdef vd y, lowest
    for i in range(n):
        row.y = g.tape + i * TILE
        row.d_log, row.d_y, row.last = row.y + n * TILE, row.y + 2 * n * TILE, i == n - 1
        mu, limit = g.tilt[i], g.limit[i]
        axis = i + (is_student(g.dof))
        stride, offset = rule.generator[axis], shift[axis]
        for v in range(TILE // LANES):
            p = v * LANES
            store(row.t + p, load(tile.radius + p) * limit - mu)
            store(row.w + p, point(stride, offset + first * stride, p))
        add_rows(row.t, -1, g.factor + i * ld, 1, g.tape, TILE, i, TILE)
        lowest = load(row.t)
        for v in range(1, TILE // LANES):
            lowest = vmin(lowest, load(row.t + v * LANES))
        if any_lt(lowest, splat(-QUICK_LIMIT)):
            tail_step(&row, tile, gradient)
        else:
            quick_step(&row, tile, gradient)
        if i % LOG_EVERY == LOG_EVERY - 1 or row.last:
            for v in range(TILE // LANES):
                p = v * LANES
                store(tile.weight + p, load(tile.weight + p) + vlog(load(tile.product + p)))
                store(tile.product + p, splat(1))
        if mu != 0:
            for v in range(TILE // LANES):
                p = v * LANES
                y = load(row.y + p)
                store(row.y + p, y + mu)
                store(tile.weight + p, load(tile.weight + p) - mu * (y + 0.5 * mu))


cdef void backward(Integral* g, Tile* tile) noexcept nogil:
    """Add the tile's derivatives in limit, factor and dof, each point weighted by its integrand."""
    cdef int n = g.n, ld = padded(n), i, j, v, p
    cdef double* d_log = g.tape + n * TILE
    cdef double* d_y = d_log + n * TILE
    cdef double* bar = d_y + n * TILE  # the adjoints of t
    cdef double* row
    cdef double mu
    cdef vd w
    clear(d_y + (n - 1) * TILE, TILE)
    for i in range(n - 1, -1, -1):
        row, mu = bar + i * TILE, g.tilt[i]
        for v in range(TILE // LANES):
            store(row + v * LANES, -mu * load(tile.weight + v * LANES))
        add_rows(row, -1, g.factor + (i + 1) * ld + i, ld, row + TILE, TILE, n - 1 - i, TILE)
        for v in range(TILE // LANES):
            p = v * LANES
            w = load(tile.weight + p) * load(d_log + i * TILE + p)
            store(row + p, w + load(row + p) * load(d_y + i * TILE + p))
        g.d_limit[i] += dot(row, tile.radius, TILE)
        if is_student(g.dof):
            g.d_dof += g.limit[i] * dot(row, tile.d_radius, TILE)
    if is_student(g.dof):
        g.d_dof += dot(tile.weight, tile.d_log_mass, TILE)
    for i in range(1, n, 2):  # bar @ x', below the diagonal and a little beyond
        for j in range(0, i + 1, 4):
            add_dots(g.d_factor + i * ld + j, ld, bar + i * TILE, g.tape + j * TILE, TILE, TILE)


cdef void pull_back(Integral* g, double total) noexcept nogil:
    """From the sums of `backward` to d_upper and d_cov, by the Cholesky steps in reverse."""
    cdef int n = g.n, ld = padded(n), i, j, first
    cdef double* bar = g.work  # the adjoint of cov, in the chosen order
    cdef double* column = bar + n * ld  # of L
    cdef double* product = column + ld
    cdef double* scale = product + ld
    cdef double diagonal, half, s
    clear(bar, n * ld)
    for j in range(n - 1, -1, -1):
        scale[j], half = 1 / (total * g.sd[j]), 0.5 / g.sd[j]
        g.d_upper[g.order[j]] = scale[j] * g.d_limit[j]
        diagonal = -g.d_limit[j] * g.limit[j] if g.d_limit[j] != 0 else 0
        for i in range(j):
            diagonal += g.d_factor[j * ld + i] * g.factor[j * ld + i]
        diagonal *= scale[j]
        for i in range(j + 1, n):
            column[i] = g.factor[i * ld + j] * g.sd[i]
        first = j & -PADDING
        clear(product, ld)
        add_rows(
            product + first, 2, column + j + 1, 1, bar + (j + 1) * ld + first, ld, n - 1 - j,
            ld - first,
        )
        for i in range(j + 1, n):
            s = -half * (scale[i] * g.d_factor[i * ld + j] + product[i])
            bar[i * ld + j] = bar[j * ld + i] = s
            diagonal -= 2 * s * column[i]
        bar[j * ld + j] = half * diagonal
    for i in range(n):
        for j in range(n):
            g.d_cov[g.order[i] * ld + g.order[j]] = bar[i * ld + j]


cdef void one_dimension(Integral* g) noexcept nogil:
    """The exact value and gradient where n = 1."""
    cdef vd t = splat(g.limit[0]), f = cdf_factor(t)
    cdef Univariate out = Univariate(
        lane(vlog(f) + cdf_power(t), 0), lane(hazard(t, f), 0), 0
    ) if not is_student(g.dof) else student_cdf(g.limit[0], g.dof)
    g.logp, g.d_limit[0], g.d_dof = out.logp, out.d_limit, out.d_nu
    pull_back(g, 1)


cdef void integrate(
    Integral* g, const Rule* rule, uint64_t key, bint gradient, Worker* worker
) noexcept nogil:
    """Set logp and its standard error over the shifts, and the gradient if asked."""
    cdef int n = g.n, ld = padded(n), s, i, v, count, first
    cdef int shifts = rule.shifts, size = rule.size
    cdef double* shift = g.work
    cdef double sums[MAX_SHIFTS]
    cdef double masses[MAX_SHIFTS]
    cdef double top = -INFINITY, peak, rescale, total = 0, mass = 0, d_mass = 0, squares = 0
    cdef vd w
    cdef Tile tile
    g.logp = g.error = g.d_dof = 0
    if n == 1:
        one_dimension(g)
    if n <= 1:
        return
    if gradient:
        clear(g.d_factor, n * ld)
        clear(g.d_limit, ld)
        clear(g.tape + 4 * n * TILE, TILE)
    for s in range(shifts):
        sums[s] = masses[s] = 0
        for i in range(n + 1):
            shift[i] = uniform(substream(key, s), i)
        for count in range(size // TILE):
            first = count * TILE
            if (first + TILE) % CHECK_EVERY == 0 and stopped(worker):
                return
            start_tile(g, rule, shift[0], first, &tile)
            forward(g, rule, shift, first, &tile, gradient)
            w = load(tile.weight)
            for v in range(1, TILE // LANES):
                w = vmax(w, load(tile.weight + v * LANES))
            peak = hmax(w)
            if peak > top + HEADROOM:  # sums are relative to exp(top)
                rescale = exp(top - peak)
                for i in range(s + 1):
                    sums[i] *= rescale
                if gradient and top > -INFINITY:
                    g.d_dof *= rescale
                    for i in range(n):
                        g.d_limit[i] *= rescale
                    for i in range(n * ld):
                        g.d_factor[i] *= rescale
                top = peak
            for v in range(TILE // LANES):
                w = vexp(load(tile.weight + v * LANES) - top)
                store(tile.weight + v * LANES, w)
                sums[s] += hsum(w)
            masses[s] += tile.mass
            d_mass += tile.d_mass
            if gradient:
                backward(g, &tile)
    for s in range(shifts):
        total += sums[s]
        mass += masses[s]
    for s in range(shifts):
        squares += (sums[s] / masses[s] * mass / total - 1) ** 2
    g.logp = top + log(total / mass) if top > -INFINITY else -INFINITY
    g.error = sqrt(squares / (shifts * (shifts - 1))) if shifts > 1 else NAN
    if gradient:
        g.d_dof = g.d_dof / total - d_mass / mass
        pull_back(g, total)


cdef struct Call:
    Rule rule
    uint64_t key
    int n
    double dof
    bint gradient
    const double* upper
    const double* cov
    double* d_upper
    double* d_cov
    Integral result


cdef void one_integral(void* context, Py_ssize_t _, Worker* worker) noexcept nogil:
    cdef Call* c = <Call*>context
    cdef Integral* g = &c.result
    cdef int n = c.n, ld = padded(n), i
    reserve(g, n, worker)
    if worker.failed:
        return
    g.n, g.dof = n, c.dof
    for i in range(n):
        g.upper[i] = c.upper[i]
        memcpy(g.cov + i * ld, c.cov + i * n, n * sizeof(double))
    plan(g, &c.rule)
    integrate(g, &c.rule, c.key, c.gradient, worker)
    if c.gradient:
        for i in range(n):
            c.d_upper[i] = g.d_upper[i]
            memcpy(c.d_cov + i * n, g.d_cov + i * ld, n * sizeof(double))


def logcdf(const double[::1] upper, const double[:, ::1] cov, double dof, rule, bint gradient):
    """(logp, error, d_upper, d_cov, d_dof) for finite limits; dof is 0 (normal) or at least 1."""
    cdef int n = upper.shape[0]
    cdef const double[::1] generator = rule.generator(n)
    d_upper, d_cov = np.zeros(n), np.zeros((n, n))
    if n == 0:
        return 0.0, 0.0, d_upper, d_cov, 0.0
    cdef double[::1] d_upper_view = d_upper
    cdef double[:, ::1] d_cov_view = d_cov
    cdef Call c
    c.rule = Rule(rule.size, rule.shifts, &generator[0], rule.tilted)
    c.key, c.n, c.dof, c.gradient = rule.seed, n, dof, gradient
    c.upper, c.cov, c.d_upper, c.d_cov = &upper[0], &cov[0, 0], &d_upper_view[0], &d_cov_view[0, 0]
    run(one_integral, &c, 1, 1)
    return c.result.logp, c.result.error, d_upper, d_cov, c.result.d_dof
