# The rate of a new extremal function at site t, with weighted draws of its earlier values.
#
# With e a Gaussian field, r_l = e_l - beta_l e_t must stay below radius * limit_l at each l < t:
#   Brown-Resnick: beta = 1,    radius = 1,            limit_l = u_l - u_t + gamma_lt
#   extremal-t:    beta = R_lt, radius = chi(dof + 1), limit_l = x_l / x_t - R_lt
# Genz's recursion draws r at the few tightest sites, a field from a shared pool is conditioned on
# those values, and the other sites are tested. The mean weight is unbiased for the probability.
from libc.math cimport INFINITY, exp, log, log1p, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from maxstable_cy._kernels.core.threads cimport Worker, doubles
from ..core.dof cimport is_extremal_t
from ..core.linalg cimport add_product, add_rows, clear, padded
from ..core.streams cimport substream, uniform
from ..core.vector cimport *
from ..normal.chi cimport draw_chi
from ..normal.ordering cimport Pivots, eliminate, tightest
from ..normal.tent cimport tent
from .layout cimport TILE

cdef enum:
    MAX_TIGHT = 24  # the most sites that Genz's recursion takes, as its cost is their square
    SLACK = 2  # standard deviations. A higher limit passes 98% of the draws, and is only tested
    AS_INFINITE = 40  # standard deviations, beyond which Phi is 1 in double precision


cdef struct Process:
    int D
    int ld
    double dof
    const double* matrix
    const double* cov  # of e
    int tiles
    const double* pool  # tiles of TILE fields, each ld by TILE
    const double* squares  # like pool: e' cov^-1 e over the sites so far (extremal-t)


cdef struct Births:
    Pivots p
    int site
    int tight
    int order[MAX_TIGHT]
    double sd[MAX_TIGHT]
    double depth  # how many standard deviations the tightest limit lies below 0, at radius 1
    double log_guess  # of the probability, with log_boost
    double log_boost  # makes up for the times that a negligible rate is skipped
    int count  # of draws
    double* beta
    double* limit
    double* residuals  # r of each draw, laid out like the pool
    double* radius
    double* square  # r' cov(r)^-1 r
    double* weight  # cumulative


cdef inline void reserve_births(Births* b, int ld, int tiles, Worker* worker) noexcept nogil:
    b.beta, b.limit = doubles(worker, ld), doubles(worker, ld)
    b.p.slack, b.p.variance = doubles(worker, ld), doubles(worker, ld)
    b.p.columns = doubles(worker, MAX_TIGHT * ld)
    b.residuals = doubles(worker, <size_t>TILE * tiles * ld)
    b.radius = doubles(worker, TILE * tiles + TILE)
    b.square, b.weight = doubles(worker, TILE * tiles), doubles(worker, TILE * tiles)


cdef inline bint plan_births(
    Births* b, const Process* f, const double* upper, int t, double log_negligible, uint64_t key
) noexcept nogil:
    """Choose the tightest sites. Below exp(log_negligible), Russian roulette may return False."""
    cdef int width = padded(t + 1), l, pivot
    cdef const double* to_t = f.matrix + t * f.ld
    cdef const double* with_t = f.cov + t * f.ld
    cdef double nu = f.dof + 1, typical = sqrt(nu), score, log_normal = 0, own = with_t[t], shared
    cdef double rounding = 1e-14  # a site of no more variance is fixed by the tighter ones
    cdef double* column
    b.site, b.tight, b.count, b.p.width = t, 0, 0, width
    b.depth = b.log_guess = b.log_boost = 0
    if is_extremal_t(f.dof):
        for l in range(t):
            b.beta[l] = to_t[l]
            b.limit[l] = upper[l] / upper[t] - to_t[l]
            b.p.variance[l] = 1 - to_t[l] * to_t[l]
            b.p.slack[l] = typical * b.limit[l]
    else:
        for l in range(t):
            b.beta[l] = 1
            b.p.slack[l] = b.limit[l] = upper[l] - upper[t] + to_t[l]
            b.p.variance[l] = 2 * to_t[l]
    for l in range(t, width):
        b.beta[l], b.limit[l], b.p.slack[l], b.p.variance[l] = 0, INFINITY, INFINITY, 1
    while b.tight < MAX_TIGHT:
        pivot = tightest(&b.p, &score)
        if not (score < SLACK and b.p.variance[pivot] > rounding):
            break
        log_normal += log(lane(cdf_factor(splat(score)), 0)) - 0.5 * min(score, 0) ** 2
        b.log_guess = b.log_boost + (
            -nu / 2 * log1p(-2 * log_normal / nu) if is_extremal_t(f.dof) else log_normal
        )
        if b.log_guess < log_negligible:
            if uniform(key, b.tight) > exp(b.log_guess - log_negligible):
                return False
            b.log_boost += log_negligible - b.log_guess
            b.log_guess = log_negligible
        if b.tight == 0:
            b.depth = max(0, -score) / typical
        column = b.p.columns + b.tight * width
        shared = with_t[pivot] - b.beta[pivot] * own
        for l in range(t):
            column[l] = f.cov[pivot * f.ld + l] - b.beta[pivot] * with_t[l] - b.beta[l] * shared
        clear(column + t, width - t)
        eliminate(&b.p, b.tight, pivot)
        b.order[b.tight], b.sd[b.tight] = pivot, column[pivot]
        b.tight += 1
    return True


cdef inline void draw_tile(
    Births* b, const Process* f, int tile, int source, uint64_t key
) noexcept nogil:
    """Make a draw from each field of a tile of the pool. `weight` takes their log weights."""
    cdef int t = b.site, width = b.p.width, first = TILE * tile, i, l, v, p, pivot
    cdef size_t offset = <size_t>source * TILE * f.ld
    cdef const double* e = f.pool + offset
    cdef double* r = b.residuals + <size_t>first * f.ld
    cdef double drawn[TILE * MAX_TIGHT]
    cdef double change[TILE * MAX_TIGHT]  # of the field's own innovations, to the drawn ones
    cdef double mean[TILE]
    cdef double moved[TILE]
    cdef double shift
    cdef vd limit, factor, x, y, own, excess
    for l in range(t):
        for v in range(TILE // LANES):
            p = v * LANES
            store(r + TILE * l + p, load(e + TILE * l + p) - b.beta[l] * load(e + TILE * t + p))
    clear(r + TILE * t, TILE * (-t & 3))  # add_product fills four rows at a time
    if is_extremal_t(f.dof):
        for p in range(TILE):
            b.square[first + p] = f.squares[offset + TILE * t + p] - e[TILE * t + p] ** 2
    for i in range(b.tight):
        pivot = b.order[i]
        shift = uniform(key, i)
        clear(mean, TILE)
        add_rows(mean, 1, b.p.columns + pivot, width, drawn, TILE, i, TILE)
        memcpy(moved, r + TILE * pivot, TILE * sizeof(double))
        add_rows(moved, 1, b.p.columns + pivot, width, change, TILE, i, TILE)
        for v in range(TILE // LANES):
            p = v * LANES
            limit = (load(b.radius + first + p) * b.limit[pivot] - load(mean + p)) * (1 / b.sd[i])
            limit = vmin(splat(AS_INFINITE), limit)
            factor = cdf_factor(limit)
            x = (ramp() + <double>(first + p)) * sqrt(4.0 * i + 2) + shift  # a Kronecker sequence
            y = quantile(tent(x) * factor, cdf_power(limit))
            own = (load(moved + p) - load(mean + p)) * (1 / b.sd[i])
            store(drawn + TILE * i + p, y)
            store(change + TILE * i + p, y - own)
            x = load(b.weight + first + p) + vlog(factor) + cdf_power(limit)
            store(b.weight + first + p, x)
            if is_extremal_t(f.dof):
                store(b.square + first + p, load(b.square + first + p) + (y - own) * (y + own))
    for l in range(0, t, 4):
        add_product(r + TILE * l, TILE, b.p.columns + l, 1, width, change, TILE, b.tight, TILE)
    for v in range(TILE // LANES):
        p = v * LANES
        x, excess = load(b.radius + first + p), splat(-1)
        for l in range(t):
            if b.p.slack[l] < INFINITY:
                excess = vmax(excess, load(r + TILE * l + p) - x * b.limit[l])
        y = load(b.weight + first + p)
        store(b.weight + first + p, where_lt(excess, splat(0), y, splat(-INFINITY)))


cdef inline double draw_births(Births* b, const Process* f, int tiles, uint64_t key) noexcept nogil:
    """Return the log of the estimate of the probability, from `tiles` tiles of draws."""
    cdef int count = TILE * tiles, first = substream(key, 0) % f.tiles, i
    cdef double shrink = 1 / sqrt(1 + b.depth * b.depth), top = -INFINITY, total = 0
    if is_extremal_t(f.dof):  # a tight limit is met at small radii, so draw those
        draw_chi(b.radius, count, f.dof + 1, substream(key, 1))
        for i in range(count):
            b.weight[i] = (f.dof + 1) * log(shrink) + b.radius[i] ** 2 * (1 - shrink * shrink) / 2
            b.radius[i] *= shrink
    else:
        for i in range(count):
            b.radius[i], b.weight[i] = 1, 0
    for i in range(tiles):
        draw_tile(b, f, i, (first + i) % f.tiles, substream(key, 2))
    for i in range(count):
        top = max(top, b.weight[i])
    if top == -INFINITY:
        return top
    for i in range(count // LANES):
        store(b.weight + i * LANES, vexp(load(b.weight + i * LANES) - top))
    for i in range(count):
        total += b.weight[i]
        b.weight[i] = total
    b.count = count
    return top + log(total / count) + b.log_boost


cdef inline int pick(const double* cumulative, int count, double fraction) noexcept nogil:
    """Return the first index at which the cumulative weight passes that share of its total."""
    cdef double target = fraction * cumulative[count - 1]
    cdef int low = 0, high = count - 1, middle
    while low < high:
        middle = (low + high) // 2
        if cumulative[middle] > target:
            high = middle
        else:
            low = middle + 1
    return low


cdef inline double new_function(
    const Births* b, const Process* f, const double* upper, double fraction, double* x
) noexcept nogil:
    """Put a draw's values at sites 0 to t in x, and return x' cov^-1 x for extremal-t."""
    cdef int t = b.site, which = pick(b.weight, b.count, fraction), l
    cdef const double* r = b.residuals + <size_t>(which & -TILE) * f.ld + (which & (TILE - 1))
    cdef const double* to_t = f.matrix + t * f.ld
    cdef double inverse = 1 / b.radius[which]
    x[t] = upper[t]
    if not is_extremal_t(f.dof):
        for l in range(t):
            x[l] = upper[t] - to_t[l] + r[TILE * l]
        return 1
    for l in range(t):
        x[l] = upper[t] * (to_t[l] + inverse * r[TILE * l])
    return upper[t] ** 2 * (1 + b.square[which] * inverse * inverse)
