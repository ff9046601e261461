"""The sequential guide: a particle filter over the sites, whose particles are extremal functions.

A function's innovations are eps = A x + offset, with A lower triangular. They are standard normal
for Brown-Resnick; for extremal-t, eps_t is normal with scale sqrt(Q) / chi(dof + t), Q being the
sum of the earlier squares. At site t, with y_k the standardised upper limit of function k, a
particle has the weight prod_k Phi(y_k) (a_t + sum_k h_k). Here h_k, the reversed hazard, is the
function's density at the limit over Phi(y_k), and a_t is the rate of a new function. One of them
takes the limit, in those proportions, and the others are drawn below it.
"""
import numpy as np

from libc.math cimport INFINITY, exp, log
from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcpy

from maxstable_cy._kernels.core.threads cimport Worker, doubles, run, stopped
from ..core.linalg cimport dot, padded
from ..core.sparse cimport address
from ..core.streams cimport substream, uniform
from ..core.vector cimport *
from .births cimport Births, Process, draw_births, new_function, pick, plan_births, reserve_births
from .genealogy cimport trace_back
from .layout cimport PANEL, TILE, panel_start, within_panel
from .particles cimport *
from .site cimport Site, advance, chose_birth, predict, weigh

cdef double MAX_SIZE_OVER_ESS = 1.3
"""The particles are resampled once their effective sample size falls below 77% of their number.

That is sooner than the usual half, because resampling along the lineage adds little noise.
"""

cdef double NEGLIGIBLE_BIRTHS = 0.5
"""Where fewer particles than this would choose a birth, Russian roulette may skip its draws."""

cdef enum:
    PARTICLES_PER_EASY_DRAW = 4  # where no limit is tight, the draws are cheap and weigh the same
    CHECK_EVERY = 4  # sites between checks for Ctrl-C, each of which reads the clock


cdef struct Call:
    Process process
    const double* panels  # A, as (panel, earlier site, site of the panel)
    const double* offsets
    const double* uppers  # the data on the functions' scale, infinite at gaps
    const double* log_rates  # of births, before the probability of staying below
    const int32_t* runs  # (row, particles, number of the random stream)
    uint64_t key
    double* estimates
    int draws
    int32_t* labels
    double* functions  # NULL if not wanted


cdef double weigh_by_staying_below(ParticleSystem* s) noexcept nogil:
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


cdef inline int max_tiles(const Call* c, int size) noexcept nogil:
    """Return the most tiles of births to draw at a site: two draws for each of `size` particles."""
    return min(2 * size // TILE, c.process.tiles)


cdef double log_birth_rate(
    const Call* c, Births* b, size_t row, int t, int size, double log_old, uint64_t key
) noexcept nogil:
    """Return the log of an unbiased estimate of a_t, and leave the new functions' draws in `b`.

    `log_old` is that of the particles' mean of sum_k h_k. The more of the `size` particles look
    set to choose a birth, the more draws are made.
    """
    cdef double log_rate = c.log_rates[row + t], share
    cdef double log_negligible = log_old - log_rate + log(NEGLIGIBLE_BIRTHS / size)
    cdef int tiles = 1 + size // (PARTICLES_PER_EASY_DRAW * TILE)
    if not plan_births(b, &c.process, c.uppers + row, t, log_negligible, substream(key, 0)):
        return -INFINITY
    if b.tight:
        share = 1 / (1 + exp(log_old - log_rate - b.log_guess))
        tiles = max(1, <int>(share * max_tiles(c, size) + 0.5))
    return log_rate + draw_births(b, &c.process, min(tiles, c.process.tiles), substream(key, 1))


cdef double weigh_by_rates(ParticleSystem* s, double birth_rate, double unit) noexcept nogil:
    """Multiply the weights by birth_rate + unit * sum_k h_k, and normalise. Returns their sum."""
    cdef double total = 0
    cdef int i
    for i in range(s.size):
        s.weight[i] *= birth_rate + unit * s.sum_h[i]
        total += s.weight[i]
    if total > 0:
        for i in range(s.size):
            s.weight[i] /= total
    return total


cdef inline bint needs_resampling(const ParticleSystem* s) noexcept nogil:
    return dot(s.weight, s.weight, s.size) * s.size > MAX_SIZE_OVER_ESS


cdef void draw_choices(ParticleSystem* s, double birth_rate, uint64_t key) noexcept nogil:
    """Draw each particle's `choice`. `birth_rate` is in the unit of h, and may have overflowed."""
    cdef double rotation[2]
    cdef vd total
    cdef int i
    draw_rotation(rotation, key)
    for i in range(s.size // LANES):
        total = load(s.sum_h + i * LANES) + min(birth_rate, 1e300)
        store(s.choice + i * LANES, total * rqmc_uniforms(s, i * LANES, rotation))


cdef double observe(
    const Call* c, ParticleSystem* s, Births* b, const Site* site, size_t row, uint64_t key
) noexcept nogil:
    """Weigh the particles by the site's value and make their choices. Returns log mean weight."""
    cdef double log_unit = weigh(s, site)
    cdef double log_below = weigh_by_staying_below(s)
    cdef double log_old = log_unit + log(dot(s.weight, s.sum_h, s.size) + 1e-300)
    cdef double log_new = log_birth_rate(c, b, row, site.t, s.size, log_old, key)
    cdef double log_scale = max(log_old, log_new)
    cdef double birth_rate = exp(log_new - log_scale), unit = exp(log_unit - log_scale)
    cdef double total = weigh_by_rates(s, birth_rate, unit)
    if not total > 0:
        return -INFINITY
    if needs_resampling(s):
        resample(s, uniform(key, 2))
    draw_choices(s, birth_rate / unit, substream(key, 3))
    return log_below + log_scale + log(total)


cdef inline void enter_site(Site* site, int t, double upper, const double* rows) noexcept nogil:
    """Describe site t, given the `rows` of its panel."""
    cdef int i, j = within_panel(t)
    site.t, site.upper, site.diagonal = t, upper, rows[PANEL * t + j]
    for i in range(j):
        site.within[i] = rows[PANEL * (panel_start(t) + i) + j]


cdef double sweep(
    const Call* c, ParticleSystem* s, size_t row, uint64_t key, double* x, Worker* worker
) noexcept nogil:
    """Return the log of the unbiased estimate of the sum over partitions, on the limits' scale."""
    cdef int D = c.process.D, ld = c.process.ld, t, i
    cdef double estimate = 0, square
    cdef const double* rows = NULL
    cdef const double* offset = NULL
    cdef uint64_t own
    cdef Births b
    cdef Site site
    reserve_births(&b, ld, max_tiles(c, s.size), worker)
    site.dof, site.chi = c.process.dof, doubles(worker, padded(s.size + D + LANES))
    site.rotations, site.scratch = doubles(worker, 2 * D), doubles(worker, 2 * LANES * D)
    if worker.failed:
        return 0
    for t in range(D):
        if within_panel(t) == 0:
            rows, offset = c.panels + <size_t>t * ld, c.offsets + t
            if t:
                open_panel(s, t // PANEL, rows, offset)
        own = substream(key, t)
        enter_site(&site, t, c.uppers[row + t], rows)
        predict(s, &site, substream(own, 0))
        b.count = 0
        if site.upper < INFINITY:
            if t == 0:  # there is no function yet, and nothing to scale
                site.diagonal = 1
            estimate += observe(c, s, &b, &site, row, substream(own, 1))
        advance(s, &site, substream(own, 2))
        for i in range(s.size if b.count else 0):
            if chose_birth(s, i):
                square = new_function(&b, &c.process, c.uppers + row, uniform(own, 3 + i), x)
                add_function(s, i, x, t, square, rows, offset, worker)
        if within_panel(t) == PANEL - 1 or t == D - 1:
            close_panel(s, worker)
        if worker.failed or not estimate > -INFINITY:
            break
        if t % CHECK_EVERY == CHECK_EVERY - 1 and stopped(worker):
            break
    return estimate


cdef void take_draws(
    const Call* c, ParticleSystem* s, size_t index, uint64_t key, double* x, Worker* worker
) noexcept nogil:
    """Draw particles by weight. A site's label is the function that is highest there."""
    cdef int D = c.process.D, i, k, l, particle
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
            trace_back(&s.tree, <int>function(s, particle, k)[PARENT * LANES], x)
            for l in range(D):
                if k == 0 or x[l] > highest[l]:
                    highest[l], c.labels[draw * D + l] = x[l], k
            if c.functions != NULL:
                memcpy(c.functions + (draw * D + k) * D, x, D * sizeof(double))


cdef void one_run(void* context, Py_ssize_t index, Worker* worker) noexcept nogil:
    cdef const Call* c = <Call*>context
    cdef const int32_t* task = c.runs + 3 * index
    cdef size_t row = <size_t>task[0] * c.process.D
    cdef uint64_t key = substream(c.key, task[2])
    cdef double* x = doubles(worker, c.process.ld)
    cdef ParticleSystem s
    init_particles(&s, task[1], c.process.ld // PANEL, worker)
    if worker.failed:
        return
    c.estimates[index] = sweep(c, &s, row, substream(key, 0), x, worker)
    if worker.job.stop or not c.estimates[index] > -INFINITY:
        return
    take_draws(c, &s, index, substream(key, 1), x, worker)


def filter_rows(
    const double[:, ::1] matrix, const double[:, ::1] cov, double dof,
    const double[:, :, ::1] pool, const double[:, :, ::1] squares,
    const double[:, :, ::1] panels, const double[::1] offsets,
    const double[:, ::1] uppers, const double[:, ::1] log_rates,
    const int32_t[:, ::1] runs, uint64_t key, int draws, bint whole, int workers,
):
    """For each run, return the estimate and the labels of `draws` particles.

    With `whole`, also return their functions, as (run, draw, function, site), padded with NaN.
    """
    cdef int D = uppers.shape[1]
    cdef Py_ssize_t count = runs.shape[0]
    estimates = np.empty(count)
    labels = np.full((count, draws, D), -1, dtype=np.int32)
    functions = np.full((count, draws, D, D), np.nan) if whole else None
    cdef Call c
    if count:
        c.process = Process(
            D, matrix.shape[0], dof, &matrix[0, 0], &cov[0, 0], pool.shape[0], &pool[0, 0, 0],
            &squares[0, 0, 0],
        )
        c.panels, c.offsets = &panels[0, 0, 0], &offsets[0]
        c.uppers, c.log_rates = &uppers[0, 0], &log_rates[0, 0]
        c.runs, c.key, c.draws = &runs[0, 0], key, draws
        c.estimates = <double*>address(estimates)
        c.labels, c.functions = <int32_t*>address(labels), <double*>address(functions)
        run(one_run, &c, count, workers)
    return estimates, labels, functions
