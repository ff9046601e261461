"""The sequential guide: a particle filter over the sites, whose particles are extremal functions.

A function's innovations are eps = A x + offset, with A lower triangular. They are standard normal
for Brown-Resnick; for extremal-t, eps_t is normal with scale sqrt(Q) / chi(dof + t), Q being the
sum of the earlier squares. At site t, with y_k the standardised ceiling of function k, a particle
has the weight prod_k Phi(y_k) (a_t + sum_k h_k), where h_k is the function's density at the ceiling
over Phi(y_k), and a_t the rate of a new function. One of them takes the ceiling, in those
proportions, and the others are drawn below it.
"""
import numpy as np

from libc.math cimport INFINITY, M_PI, exp, lgamma, log
from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcpy

from .births cimport Births, Field, draw_births, newborn, pick, plan_births, reserve_births
from .chi cimport draw_chi
from .genealogy cimport unroll
from .linalg cimport dot
from .scores cimport Whitener, take_scores
from .streams cimport substream, uniform
from .swarm cimport *
from .threads cimport Worker, doubles, run, stopped
from .vector cimport *


cdef extern from "simd/normal.h" nogil:
    vd mills(vd a)


cdef struct Call:
    Field field
    Whitener whitener
    const double* ceilings  # infinite at gaps
    const double* log_rates  # of births, before the probability of staying below
    const double* stretches  # NULL unless dof is free
    const int32_t* runs  # (row, particles, number of the random stream)
    uint64_t key
    double* estimates
    double* moments  # NULL if not wanted
    int draws
    int32_t* labels
    double* functions  # NULL if not wanted


cdef struct Site:
    int t
    double dof
    double ceiling
    double diagonal  # A_tt
    double within[16]  # A between the site and the earlier ones of its panel
    double lowest  # the least y, or 0 if that is greater
    double* chi


cdef void predict(Swarm* s, Site* site, uint64_t key) noexcept nogil:
    """Complete the part of each innovation that the past fixes, and standardise the ceiling."""
    cdef int j = site.t & 15, group, first, k, i, count, needed
    cdef double top = site.diagonal * site.ceiling
    cdef double* f
    cdef vd past, y, scale, lowest = splat(1e9)
    for group in range(s.size // LANES):
        first = group * LANES
        count = most(s, first)
        if site.dof > 0 and first & 7 == 0:  # by eights, so that every path draws the same
            needed = 0
            for i in range(8):
                needed = max(needed, <int>s.count[first + i])
            draw_chi(site.chi, 8 * needed, site.dof + site.t, substream(key, first))
        for k in range(count):
            f = function(s, first, k)
            past = load(f + j * LANES)
            for i in range(j):
                past = past + site.within[i] * load(f + i * LANES)
            store(f + j * LANES, past)
            y = past + top
            if site.dof > 0:
                scale = vsqrt(load(f + SQUARE * LANES)) / load(site.chi + 8 * k + (first & 7))
                store(f + SCALE * LANES, scale)
                y = y / scale
            y = where_lt(splat(k), load(s.count + first), vmin(y, splat(1e9)), splat(1e10))
            store(f + ROOM * LANES, y)
            lowest = vmin(lowest, y)
    site.lowest = max(0, -hmax(-lowest))


cdef double weigh(Swarm* s, const Site* site) noexcept nogil:
    """Fill in Phi(y) and the hazards. Returns the log of the unit that the hazards are in."""
    cdef int j = site.t & 15, group, first, k
    cdef double nu = site.dof + site.t, shift = 0.5 * site.lowest ** 2, fall = exp(-shift)
    cdef double* f
    cdef vd y, bell, tail, factor, h, total, below, log_below, square, gap
    for group in range(s.size // LANES):
        first = group * LANES
        total, log_below, below = splat(0), splat(0), splat(1)
        for k in range(most(s, first)):
            f = function(s, first, k)
            y = load(f + ROOM * LANES)
            if site.dof == 0 and not any_lt(y * vabs(y), splat(72 + 2 * shift)):
                store(f + FACTOR * LANES, splat(1))
                store(f + HAZARD * LANES, splat(0))
                continue
            gap = vmax(y, splat(0))
            bell = vexp(shift - 0.5 * gap * gap)
            tail = mills(vabs(y))
            factor = where_lt(y, splat(0), tail, 1 - tail * bell * fall)
            if site.dof > 0:
                square = load(f + SQUARE * LANES)
                gap = load(f + j * LANES) + site.diagonal * site.ceiling
                bell = vexp(-0.5 * (nu + 1) * vlog(1 + gap * gap / square) - cdf_power(y))
                bell = where_lt(y, splat(2e9), bell / vsqrt(square), splat(0))
            h = bell / factor
            store(f + FACTOR * LANES, factor)
            store(f + HAZARD * LANES, h)
            total, below, log_below = total + h, below * factor, log_below + cdf_power(y)
            if k & 15 == 15:
                log_below, below = log_below + vlog(below), splat(1)
        store(s.hazard + first, total)
        store(s.log_below + first, log_below + vlog(below))
    if site.dof > 0:
        return log(site.diagonal) + lgamma((nu + 1) / 2) - lgamma(nu / 2) - 0.5 * log(M_PI)
    return log(site.diagonal) - shift - 0.5 * log(2 * M_PI)


cdef void advance(Swarm* s, const Site* site, uint64_t key) noexcept nogil:
    """Draw the site's values. `hazard` holds where each particle's choice falls among its h_k."""
    cdef int j = site.t & 15, group, first, k
    cdef bint observed = site.ceiling < INFINITY
    cdef double sd = 1 / site.diagonal
    cdef double* f
    cdef vd left, h, eps, x, past, w
    for group in range(s.size // LANES):
        first = group * LANES
        left = load(s.hazard + first)
        for k in range(most(s, first)):
            f = function(s, first, k)
            w = vuniform(key, <uint64_t>k * s.size + first)
            if observed:
                eps = quantile(w * load(f + FACTOR * LANES), cdf_power(load(f + ROOM * LANES)))
            else:
                eps = quantile(w, splat(0))
            if site.dof > 0:
                eps = eps * load(f + SCALE * LANES)
            past = load(f + j * LANES)
            x = (eps - past) * sd
            if observed:
                h = where_lt(splat(k), load(s.count + first), load(f + HAZARD * LANES), splat(0))
                x = where_lt(left, h, splat(site.ceiling), x)
                left = where_lt(left, h, splat(INFINITY), left - h)
            store(f + j * LANES, where_lt(splat(k), load(s.count + first), x, splat(0)))
            if site.dof > 0:
                eps = past + site.diagonal * x
                store(f + SQUARE * LANES, load(f + SQUARE * LANES) + eps * eps)
        store(s.hazard + first, left)  # infinite unless the choice is a birth


cdef double reweight(Swarm* s) noexcept nogil:
    """Multiply the weights by exp(log_below), and normalise. Returns the log of their sum."""
    cdef int v
    cdef vd x, top = splat(-INFINITY), total = splat(0)
    for v in range(s.size // LANES):
        x = load(s.log_below + v * LANES) + vlog(load(s.weight + v * LANES))
        store(s.weight + v * LANES, x)
        top = vmax(top, x)
    cdef double peak = hmax(top)
    for v in range(s.size // LANES):
        x = vexp(load(s.weight + v * LANES) - peak)
        store(s.weight + v * LANES, x)
        total = total + x
    cdef double mass = hsum(total)
    for v in range(s.size // LANES):
        store(s.weight + v * LANES, load(s.weight + v * LANES) * (1 / mass))
    return peak + log(mass)


cdef inline int most_tiles(const Call* c, int size) noexcept nogil:
    return min(size // 8, c.field.tiles)


cdef double observe(
    const Call* c, Swarm* s, Births* b, const Site* site, size_t row, uint64_t key
) noexcept nogil:
    """Weigh the particles by the site's value and make their choices. Returns log mean weight."""
    cdef double log_unit = weigh(s, site), estimate = reweight(s)
    cdef double log_old = log_unit + log(dot(s.weight, s.hazard, s.size) + 1e-300)
    cdef double log_new = c.log_rates[row + site.t], share, rate, total = 0
    cdef int i, tiles
    cdef vd h
    if plan_births(
        b, &c.field, c.ceilings + row, site.t, log_old - log_new + log(0.5 / s.size),
        substream(key, 0),
    ):
        share = 1 / (1 + exp(log_old - log_new - b.log_guess))
        tiles = max(1, <int>(share * most_tiles(c, s.size) + 0.5)) if b.tight else 1 + s.size // 64
        log_new += draw_births(b, &c.field, min(tiles, c.field.tiles), substream(key, 1))
    else:
        log_new = -INFINITY
    cdef double top = max(log_old, log_new), old = exp(log_unit - top)
    rate = exp(log_new - top)
    for i in range(s.size):
        s.weight[i] *= rate + old * s.hazard[i]
        total += s.weight[i]
    if not total > 0:
        return -INFINITY
    for i in range(s.size):
        s.weight[i] /= total
    if dot(s.weight, s.weight, s.size) * s.size > 1.5:
        resample(s, uniform(key, 2))
    rate = min(rate / old, 1e300)
    for i in range(s.size // LANES):
        h = load(s.hazard + i * LANES) + rate
        store(s.hazard + i * LANES, h * vuniform(substream(key, 3), i * LANES))
    return estimate + top + log(total)


cdef double sweep(
    const Call* c, Swarm* s, size_t row, uint64_t key, double* x, Worker* worker
) noexcept nogil:
    """The log of the unbiased estimate of the sum over partitions, on the ceilings' scale."""
    cdef int D = c.field.D, ld = c.field.ld, t, i
    cdef double estimate = 0, square
    cdef const double* block = NULL
    cdef const double* offset = NULL
    cdef uint64_t own
    cdef Births b
    cdef Site site
    reserve_births(&b, ld, most_tiles(c, s.size), worker)
    site.dof, site.chi = c.field.dof, doubles(worker, 8 * (D + 1))
    if worker.failed:
        return 0
    for t in range(D):
        if t & 15 == 0:
            block, offset = c.whitener.blocks + <size_t>t * ld, c.whitener.offsets + t
            if t:
                open_panel(s, t // 16, block, offset)
        own = substream(key, t)
        site.t, site.ceiling, site.diagonal = t, c.ceilings[row + t], block[16 * t + (t & 15)]
        for i in range(t & 15):
            site.within[i] = block[16 * ((t & ~15) + i) + (t & 15)]
        predict(s, &site, substream(own, 0))
        b.count = 0
        if site.ceiling < INFINITY:
            if t == 0:  # there is no function yet, and nothing to scale
                site.diagonal = 1
            estimate += observe(c, s, &b, &site, row, substream(own, 1))
        advance(s, &site, substream(own, 2))
        for i in range(s.size if b.count else 0):
            if s.hazard[i] < INFINITY:
                square = newborn(&b, &c.field, c.ceilings + row, uniform(own, 3 + i), x)
                adopt(s, i, x, t, square, block, offset, worker)
        if t & 15 == 15 or t == D - 1:
            close_panel(s, worker)
        if worker.failed or not estimate > -INFINITY or (t & 3 == 3 and stopped(worker)):
            break
    return estimate


cdef void take_draws(
    const Call* c, Swarm* s, size_t index, uint64_t key, double* x, Worker* worker
) noexcept nogil:
    """Draw particles by weight. A site's label is the function that is highest there."""
    cdef int D = c.field.D, i, k, l, particle
    cdef size_t draw
    cdef double* highest = doubles(worker, D)
    if worker.failed:
        return
    for i in range(1, s.size):
        s.weight[i] += s.weight[i - 1]
    for i in range(c.draws):
        particle, draw = pick(s.weight, s.size, uniform(key, i)), index * c.draws + i
        for k in range(<int>s.count[particle]):
            unroll(&s.forest, <int>function(s, particle, k)[PARENT * LANES], x)
            for l in range(D):
                if k == 0 or x[l] > highest[l]:
                    highest[l], c.labels[draw * D + l] = x[l], k
            if c.functions != NULL:
                memcpy(c.functions + (draw * D + k) * D, x, D * sizeof(double))


cdef void one_run(void* context, Py_ssize_t index, Worker* worker) noexcept nogil:
    cdef const Call* c = <Call*>context
    cdef const int32_t* task = c.runs + 3 * index
    cdef size_t row = <size_t>task[0] * c.field.D
    cdef uint64_t key = substream(c.key, task[2])
    cdef double* x = doubles(worker, c.field.ld)
    cdef const double* stretch = NULL
    cdef Swarm s
    hatch(&s, task[1], c.field.ld // 16, worker)
    if worker.failed:
        return
    c.estimates[index] = sweep(c, &s, row, substream(key, 0), x, worker)
    if worker.job.stop or not c.estimates[index] > -INFINITY:
        return
    if c.moments != NULL:
        if c.stretches != NULL:
            stretch = c.stretches + row
        take_scores(
            &c.whitener, &s, c.ceilings + row, stretch,
            c.moments + index * (2 * c.whitener.tangents + 4), worker,
        )
    take_draws(c, &s, index, substream(key, 1), x, worker)


cdef void* address(array):
    """The data of a C-contiguous array, or NULL for None."""
    return NULL if array is None else <void*><size_t>array.ctypes.data


def filter_rows(
    const double[:, ::1] matrix, const double[:, ::1] cov, double dof,
    const double[:, :, ::1] pool, const double[:, :, ::1] squares,
    const double[:, :, :, ::1] blocks, const double[:, ::1] offsets,
    const double[:, ::1] ceilings, const double[:, ::1] log_rates, const double[:, ::1] stretches,
    const int32_t[:, ::1] runs, uint64_t key, bint gradient, int draws, bint whole, int workers,
):
    """For each run: the estimate, the moments of `take_scores`, and the labels of `draws` particles.

    With `whole`, also their functions, as (run, draw, function, site), padded with NaN.
    """
    cdef int D = ceilings.shape[1], P = blocks.shape[0] - 1
    cdef Py_ssize_t count = runs.shape[0]
    estimates = np.empty(count)
    moments = np.zeros((count, 2 * P + 4)) if gradient else None
    labels = np.full((count, draws, D), -1, dtype=np.int32)
    functions = np.full((count, draws, D, D), np.nan) if whole else None
    cdef Call c
    if count:
        c.field = Field(
            D, matrix.shape[0], dof, &matrix[0, 0], &cov[0, 0], pool.shape[0], &pool[0, 0, 0],
            &squares[0, 0, 0],
        )
        c.whitener = Whitener(D, matrix.shape[0], P, dof, &blocks[0, 0, 0, 0], &offsets[0, 0])
        c.ceilings, c.log_rates = &ceilings[0, 0], &log_rates[0, 0]
        c.stretches = NULL
        if stretches is not None:
            c.stretches = &stretches[0, 0]
        c.runs, c.key, c.draws = &runs[0, 0], key, draws
        c.estimates, c.moments = <double*>address(estimates), <double*>address(moments)
        c.labels, c.functions = <int32_t*>address(labels), <double*>address(functions)
        run(one_run, &c, count, workers)
    return estimates, moments, labels, functions
