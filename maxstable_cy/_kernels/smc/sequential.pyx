"""The sequential guide: a particle filter over the sites, whose particles are extremal functions.

A function's innovations are eps = A x + offset, with A lower triangular. They are standard normal
for Brown-Resnick; for extremal-t, eps_t is normal with scale sqrt(Q) / chi(dof + t), Q being the
sum of the earlier squares. At site t, with y_k the standardised ceiling of function k, a particle
has the weight prod_k Phi(y_k) (a_t + sum_k h_k), where h_k is the function's density at the ceiling
over Phi(y_k), and a_t the rate of a new function. One of them takes the ceiling, in those
proportions, and the others are drawn below it.
"""
import numpy as np

from libc.math cimport INFINITY, exp, log
from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcpy

from maxstable_cy._kernels.core.threads cimport Worker, doubles, run, stopped
from ..core.linalg cimport dot
from ..core.streams cimport substream, uniform
from ..core.vector cimport *
from .births cimport Births, Field, draw_births, newborn, pick, plan_births, reserve_births
from .genealogy cimport unroll
from .particles cimport *
from .scores cimport Frames, take_scores
from .site cimport Site, advance, predict, weigh


cdef struct Call:
    Field field
    Frames frames
    const double* blocks  # A, as (panel, earlier site, site of the panel)
    const double* offsets
    const double* ceilings  # infinite at gaps
    const double* log_rates  # of births, before the probability of staying below
    const double* stretches  # NULL unless dof is free
    const int32_t* runs  # (row, particles, those scored, number of the random stream)
    uint64_t key
    double* estimates
    double* moments  # NULL if not wanted
    int draws
    int32_t* labels
    double* functions  # NULL if not wanted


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
    cdef double turn[2]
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
    if dot(s.weight, s.weight, s.size) * s.size > 1.3:
        resample(s, uniform(key, 2))
    rate = min(rate / old, 1e300)
    draw_turn(turn, substream(key, 3))
    for i in range(s.size // LANES):
        h = load(s.hazard + i * LANES) + rate
        store(s.hazard + i * LANES, h * spread(s, i * LANES, turn))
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
    site.dof, site.chi = c.field.dof, doubles(worker, s.size + D + 16)
    site.turns, site.scratch = doubles(worker, 2 * D), doubles(worker, 2 * LANES * D)
    if worker.failed:
        return 0
    for t in range(D):
        if t & 15 == 0:
            block, offset = c.blocks + <size_t>t * ld, c.offsets + t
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
    cdef double* cumulative = s.log_below
    if worker.failed:
        return
    for i in range(s.size):
        cumulative[i] = s.weight[i] + (cumulative[i - 1] if i else 0)
    for i in range(c.draws):
        particle, draw = pick(cumulative, s.size, uniform(key, i)), index * c.draws + i
        for k in range(<int>s.count[particle]):
            unroll(&s.forest, <int>function(s, particle, k)[PARENT * LANES], x)
            for l in range(D):
                if k == 0 or x[l] > highest[l]:
                    highest[l], c.labels[draw * D + l] = x[l], k
            if c.functions != NULL:
                memcpy(c.functions + (draw * D + k) * D, x, D * sizeof(double))


cdef void one_run(void* context, Py_ssize_t index, Worker* worker) noexcept nogil:
    cdef const Call* c = <Call*>context
    cdef const int32_t* task = c.runs + 4 * index
    cdef size_t row = <size_t>task[0] * c.field.D
    cdef uint64_t key = substream(c.key, task[3])
    cdef double* x = doubles(worker, c.field.ld)
    cdef const double* stretch = NULL
    cdef Swarm s
    hatch(&s, task[1], c.field.ld // 16, worker)
    if worker.failed:
        return
    c.estimates[index] = sweep(c, &s, row, substream(key, 0), x, worker)
    if worker.job.stop or not c.estimates[index] > -INFINITY:
        return
    take_draws(c, &s, index, substream(key, 1), x, worker)
    if c.moments != NULL:
        thin(&s, task[2], uniform(key, 2), worker)
        if worker.failed:
            return
        if c.stretches != NULL:
            stretch = c.stretches + row
        take_scores(
            &c.frames, &s, c.ceilings + row, stretch, x,
            c.moments + index * (2 * c.frames.tangents + 4), worker,
        )


cdef void* address(array):
    """The data of a C-contiguous array, or NULL for None."""
    return NULL if array is None else <void*><size_t>array.ctypes.data


def filter_rows(
    const double[:, ::1] matrix, const double[:, ::1] cov, double dof,
    const double[:, :, ::1] pool, const double[:, :, ::1] squares,
    const double[:, :, ::1] blocks, const double[::1] offsets, frames,
    const double[:, ::1] ceilings, const double[:, ::1] log_rates, const double[:, ::1] stretches,
    const int32_t[:, ::1] runs, uint64_t key, int draws, bint whole, int workers,
):
    """For each run: the estimate, the moments of `take_scores`, and the labels of `draws` particles.

    There are moments only if there are `frames`. With `whole`, also the particles' functions, as
    (run, draw, function, site), padded with NaN.
    """
    cdef int D = ceilings.shape[1], P = 0 if frames is None else frames.offsets.shape[1] - 1
    cdef Py_ssize_t count = runs.shape[0]
    estimates = np.empty(count)
    moments = None if frames is None else np.zeros((count, 2 * P + 4))
    labels = np.full((count, draws, D), -1, dtype=np.int32)
    functions = np.full((count, draws, D, D), np.nan) if whole else None
    cdef Call c
    if count:
        c.field = Field(
            D, matrix.shape[0], dof, &matrix[0, 0], &cov[0, 0], pool.shape[0], &pool[0, 0, 0],
            &squares[0, 0, 0],
        )
        c.blocks, c.offsets = &blocks[0, 0, 0], &offsets[0]
        if frames is not None:
            c.frames = Frames(
                D, matrix.shape[0], dof, len(frames.orders), P, <int32_t*>address(frames.homes),
                <int32_t*>address(frames.orders), <double*>address(frames.whiteners),
                <double*>address(frames.offsets),
            )
        c.ceilings, c.log_rates = &ceilings[0, 0], &log_rates[0, 0]
        c.stretches = NULL
        if stretches is not None:
            c.stretches = &stretches[0, 0]
        c.runs, c.key, c.draws = &runs[0, 0], key, draws
        c.estimates, c.moments = <double*>address(estimates), <double*>address(moments)
        c.labels, c.functions = <int32_t*>address(labels), <double*>address(functions)
        run(one_run, &c, count, workers)
    return estimates, moments, labels, functions
