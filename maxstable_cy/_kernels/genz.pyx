"""Genz's (1992) multivariate normal and Student CDFs, with their reverse-mode gradient.

With cov = L L' in the chosen order, factor_ij = L_ij / L_ii (j < i) and limit_i = upper_i / L_ii.
At a lattice point w and radius r (1 for the normal law),

    t_i = r limit_i - sum_j factor_ij x_j - tilt_i,   y_i = Phi^-1(w_i Phi(t_i)),   x_i = y_i + tilt_i

and the integrand is prod_i Phi(t_i) exp(-tilt_i y_i - tilt_i^2 / 2).
"""
import numpy as np

from libc.math cimport INFINITY, NAN, exp, log, sqrt
from libc.string cimport memcpy

from .chi cimport Radius, radius
from .linalg cimport add_product, add_rows, clear, dot, padded
from .ordering cimport Pivots, eliminate, tightest
from .streams cimport substream, uniform
from .threads cimport doubles, ints, run, stopped
from .tilting cimport minimax_tilt
from .vector cimport *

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


cdef void reserve(Integral* g, int most, Worker* worker) noexcept nogil:
    """Take the memory for integrals of up to `most` dimensions."""
    cdef size_t ld = padded(most), square = ld * ld
    g.order = ints(worker, ld)
    g.upper, g.d_upper = doubles(worker, ld), doubles(worker, ld)
    g.limit, g.d_limit = doubles(worker, ld), doubles(worker, ld)
    g.tilt, g.sd = doubles(worker, ld), doubles(worker, ld)
    g.cov, g.d_cov = doubles(worker, square), doubles(worker, square)
    g.factor, g.d_factor = doubles(worker, square), doubles(worker, square)
    g.tape = doubles(worker, 4 * ld * TILE)
    g.work = doubles(worker, 2 * square + 5 * ld)


cdef bint factorise(Integral* g, bint choose) noexcept nogil:
    """Fill factor, limit and sd, and order if `choose`. Returns whether cov has full rank."""
    cdef int n = g.n, ld = padded(n), i, j, pivot
    cdef Pivots p = Pivots(ld, g.work, g.work + ld, g.work + 2 * ld)
    cdef double score, least
    cdef bint regular = True
    for i in range(ld):
        p.slack[i] = max(-1e50, min(1e50, g.upper[i])) if i < n else INFINITY
        p.variance[i] = g.cov[i * ld + i] if i < n else 1
    clear(p.columns, n * ld)
    clear(g.factor, n * ld)
    for i in range(n):
        if choose:
            g.order[i] = tightest(&p, &score)
        pivot = g.order[i]
        least = 1e-14 * g.cov[pivot * ld + pivot]
        if p.variance[pivot] > least:
            memcpy(p.columns + i * ld, g.cov + pivot * ld, n * sizeof(double))
            eliminate(&p, i, pivot)
            g.sd[i] = p.columns[i * ld + pivot]
        else:  # fixed by the earlier variables: its factor of the integrand is 0 or 1
            regular = False
            p.slack[pivot] = INFINITY
            g.sd[i] = sqrt(max(least, 1e-100))
        g.limit[i] = g.upper[pivot] / g.sd[i]
        for j in range(i):
            g.factor[i * ld + j] = p.columns[j * ld + pivot] / g.sd[i]
    return regular


cdef void plan(Integral* g, const Rule* rule) noexcept nogil:
    """Choose the order and the tilt, and factorise."""
    if factorise(g, True) and rule.tilted and g.n > 1:
        minimax_tilt(g.n, g.factor, g.limit, g.tilt, g.work)
    else:
        clear(g.tilt, g.n)


cdef void refactor(Integral* g) noexcept nogil:
    """Factorise new inputs under the last plan, which keeps the estimate smooth in them."""
    factorise(g, False)


cdef inline vd point(const Rule* rule, int axis, double shift, int index) noexcept nogil:
    """Lattice coordinates under the tent transform, strictly inside (0, 1)."""
    cdef vd x = (ramp() + <double>index) * rule.generator[axis] + shift
    return vabs(x - vround(x)) * (2 - 4e-15) + 1e-15


cdef void start_tile(Integral* g, const Rule* rule, double shift, int first, Tile* tile) noexcept nogil:
    cdef Radius r
    cdef vd mass
    cdef int p, v
    tile.mass = 0 if g.dof > 0 else TILE
    tile.d_mass = 0
    for v in range(TILE // LANES):
        p = v * LANES
        store(tile.product + p, splat(1))
        if g.dof > 0:
            r = radius(quantile(point(rule, 0, shift, first + p), splat(0)), g.dof)
            store(tile.radius + p, r.value)
            store(tile.weight + p, r.log_weight)
            store(tile.d_radius + p, r.d_value)
            store(tile.d_log_mass + p, r.d_log_weight)
            mass = vexp(r.log_weight)
            tile.mass += hsum(mass)
            tile.d_mass += hsum(mass * r.d_log_weight)
        else:
            store(tile.radius + p, splat(1))
            store(tile.weight + p, splat(0))


cdef void forward(
    Integral* g, const Rule* rule, const double* shift, int first, Tile* tile, bint gradient
) noexcept nogil:
    """The log of the integrand. The tape takes x, and d log Phi/dt and dy/dt for `backward`."""
    cdef int n = g.n, ld = padded(n), i, v, p, axis
    cdef double* x
    cdef double mu
    cdef double ts[TILE]
    cdef double factors[TILE]
    cdef vd t, f, w, y
    for i in range(n):
        x = g.tape + i * TILE
        mu = g.tilt[i]
        axis = i + (g.dof > 0)
        for v in range(TILE // LANES):
            store(ts + v * LANES, load(tile.radius + v * LANES) * g.limit[i] - mu)
        add_rows(ts, -1, g.factor + i * ld, 1, g.tape, TILE, i, TILE)
        for v in range(TILE // LANES):
            p = v * LANES
            t = vmin(splat(40), load(ts + p))
            f = cdf_factor(t)
            store(ts + p, t)
            store(factors + p, f)
            store(tile.product + p, load(tile.product + p) * f)
            store(tile.weight + p, load(tile.weight + p) + cdf_power(t))
            if gradient:
                store(x + n * TILE + p, hazard(t, f))
        if i % 8 == 7 or i == n - 1:
            for v in range(TILE // LANES):
                p = v * LANES
                store(tile.weight + p, load(tile.weight + p) + vlog(load(tile.product + p)))
                store(tile.product + p, splat(1))
        if i == n - 1:
            break
        for v in range(TILE // LANES):
            p = v * LANES
            t = load(ts + p)
            w = point(rule, axis, shift[axis], first + p)
            y = quantile(w * load(factors + p), cdf_power(t))
            store(x + p, y + mu)
            store(tile.weight + p, load(tile.weight + p) - mu * (y + 0.5 * mu))
            if gradient:
                store(x + 2 * n * TILE + p, w * vexp(0.5 * (y - t) * (y + t)))


cdef void backward(Integral* g, Tile* tile) noexcept nogil:
    """Add the tile's derivatives in limit, factor and dof, each point weighted by its integrand."""
    cdef int n = g.n, ld = padded(n), i, j, v, p
    cdef double* d_log = g.tape + n * TILE
    cdef double* d_y = d_log + n * TILE
    cdef double* bar = d_y + n * TILE  # the adjoints of t
    cdef double* row
    cdef double across[16 * TILE]
    cdef vd w
    for i in range(n - 1, -1, -1):
        row = bar + i * TILE
        clear(row, TILE)
        add_rows(row, -1, g.factor + (i + 1) * ld + i, ld, row + TILE, TILE, n - 1 - i, TILE)
        for v in range(TILE // LANES):
            p = v * LANES
            w = load(tile.weight + p)
            if i == n - 1:
                store(row + p, w * load(d_log + i * TILE + p))
            else:
                store(row + p, w * load(d_log + i * TILE + p)
                      + (load(row + p) - g.tilt[i] * w) * load(d_y + i * TILE + p))
        g.d_limit[i] += dot(row, tile.radius, TILE)
        if g.dof > 0:
            g.d_dof += g.limit[i] * dot(row, tile.d_radius, TILE)
    if g.dof > 0:
        g.d_dof += dot(tile.weight, tile.d_log_mass, TILE)
    if n <= 8:
        for i in range(n):
            for j in range(i):
                g.d_factor[i * ld + j] += dot(bar + i * TILE, g.tape + j * TILE, TILE)
        return
    for j in range(0, n - 1, 16):  # bar @ x', on 16 transposed columns of x at a time
        clear(across, 16 * TILE)
        for i in range(min(16, n - 1 - j)):
            for p in range(TILE):
                across[16 * p + i] = g.tape[(j + i) * TILE + p]
        for i in range(j, n, 4):
            add_product(g.d_factor + i * ld + j, ld, bar + i * TILE, TILE, 1, across, 16, TILE, 16)


cdef void pull_back(Integral* g, double total) noexcept nogil:
    """From the sums of `backward` to d_upper and d_cov, through the Cholesky factorisation."""
    cdef int n = g.n, ld = padded(n), i, j, k
    cdef double* L = g.work
    cdef double* bar = g.d_factor
    cdef double s, diagonal
    for i in range(n):
        s = 1 / (total * g.sd[i])
        g.d_upper[g.order[i]] = s * g.d_limit[i]
        diagonal = -g.d_limit[i] * g.limit[i] if g.d_limit[i] != 0 else 0
        for j in range(i):
            diagonal += bar[i * ld + j] * g.factor[i * ld + j]
            bar[i * ld + j] *= -s
            L[i * ld + j] = g.factor[i * ld + j] * g.sd[i]
        bar[i * ld + i] = s * diagonal
    for i in range(n - 1, -1, -1):
        s = bar[i * ld + i] / g.sd[i]
        g.d_cov[g.order[i] * ld + g.order[i]] = s / 2
        for k in range(i):
            bar[i * ld + k] -= s * L[i * ld + k]
        for j in range(i - 1, -1, -1):
            s = bar[i * ld + j] / g.sd[j]
            g.d_cov[g.order[i] * ld + g.order[j]] = g.d_cov[g.order[j] * ld + g.order[i]] = s / 2
            bar[j * ld + j] -= s * L[i * ld + j]
            for k in range(j):
                bar[i * ld + k] -= s * L[j * ld + k]
            for k in range(j):
                bar[j * ld + k] -= s * L[i * ld + k]


cdef void integrate(
    Integral* g, const Rule* rule, uint64_t key, bint gradient, Worker* worker
) noexcept nogil:
    """Set logp and its standard error over the shifts, and the gradient if asked."""
    cdef int n = g.n, ld = padded(n), s, i, v, count, first
    cdef bint constant = n == 1 and g.dof == 0
    cdef int shifts = 1 if constant else rule.shifts, size = TILE if constant else rule.size
    cdef double* shift = g.work
    cdef double sums[16]
    cdef double masses[16]
    cdef double top = -INFINITY, peak, rescale, total = 0, mass = 0, d_mass = 0, spread = 0
    cdef vd w
    cdef Tile tile
    g.logp = g.error = g.d_dof = 0
    if n == 0:
        return
    if gradient:
        clear(g.d_factor, ld * ld)
        clear(g.d_limit, ld)
        clear(g.tape + 4 * n * TILE, (-n & 3) * TILE)
    for s in range(shifts):
        sums[s] = masses[s] = 0
        for i in range(n):
            shift[i] = uniform(substream(key, s), i)
        for count in range(size // TILE):
            first = count * TILE
            if (first & 1023) == 992 and stopped(worker):
                return
            start_tile(g, rule, shift[0], first, &tile)
            forward(g, rule, shift, first, &tile, gradient)
            w = load(tile.weight)
            for v in range(1, TILE // LANES):
                w = vmax(w, load(tile.weight + v * LANES))
            peak = hmax(w)
            if peak > top + 50:  # sums are relative to exp(top)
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
        spread += (sums[s] / masses[s] * mass / total - 1) ** 2
    g.logp = top + log(total / mass) if top > -INFINITY else -INFINITY
    g.error = 0 if constant else sqrt(spread / (shifts * (shifts - 1))) if shifts > 1 else NAN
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
    """(logp, error, d_upper, d_cov, d_dof) for finite limits; dof = 0 is the normal law."""
    cdef int n = upper.shape[0]
    cdef const double[::1] generator = rule.generator(n)
    d_upper, d_cov = np.zeros(n), np.zeros((n, n))
    cdef double[::1] d_upper_view = d_upper
    cdef double[:, ::1] d_cov_view = d_cov
    cdef Call c
    c.rule = Rule(rule.size, rule.shifts, &generator[0], rule.tilted)
    c.key, c.n, c.dof, c.gradient = rule.seed, n, dof, gradient
    c.upper, c.cov, c.d_upper, c.d_cov = &upper[0], &cov[0, 0], &d_upper_view[0], &d_cov_view[0, 0]
    run(one_integral, &c, 1, 1)
    return c.result.logp, c.result.error, d_upper, d_cov, c.result.d_dof
