"""The Ewens-Pitman attraction distribution: draws, log-probabilities and their gradients.

After t items in K subsets, the next starts a subset with probability (alpha + delta K)/(alpha + t).
Otherwise it joins the subset of an earlier item s, chosen in proportion to the similarity
exp(-d_s/rho). So it joins tau with probability (t - delta K)/(alpha + t) * (similarity in tau)/(all
similarity), and the log of that ratio changes with rho by (mean d in tau - mean d)/rho^2, both
means weighted by similarity. Partitions run across the lanes, with their labels held as doubles.
"""
import numpy as np

from libc.math cimport INFINITY, exp, fabs, isnan, log
from libc.stdint cimport int32_t, int64_t, uint64_t

from maxstable_cy._kernels.core.threads cimport Worker, doubles, ints, run
from ..core.linalg cimport padded
from ..core.streams cimport substream
from ..core.vector cimport *

cdef enum:
    TILE = 32  # partitions in flight
    GROUP = 4  # vectors held in registers


cdef struct Call:
    double alpha
    double delta
    double rho
    int D
    Py_ssize_t M
    bint drawing
    uint64_t key
    const int64_t* rows
    const double* z
    const double* distances  # NULL for |z_i - z_j|
    int32_t* labels
    double* log_q
    double* score


cdef struct Attraction:
    double* excess  # distance beyond the nearest earlier item, whose similarity is then 1
    double* similarity
    double* running  # the sum of the similarities before each item
    double total
    double mean


cdef struct Tile:
    double* labels  # (items, TILE)
    double K[TILE]
    double mass[TILE]
    double moment[TILE]  # of similarity * excess
    double log_q[TILE]
    double d_alpha[TILE]
    double d_delta[TILE]
    double d_rho[TILE]  # times rho^2


cdef void attract(Call* c, const double* z, const int* sites, int t, Attraction* a) noexcept nogil:
    """The pull of each earlier item on item t."""
    cdef double total = 0, moment = 0, nearest
    cdef int s
    cdef vd excess, similarity
    if c.distances == NULL:
        for s in range(t):
            a.excess[s] = fabs(z[sites[t]] - z[sites[s]])
    else:
        for s in range(t):
            a.excess[s] = c.distances[<Py_ssize_t>sites[t] * c.D + sites[s]]
    excess = splat(a.excess[0])
    store(a.excess + t, excess)
    s = 0
    while s < t:
        excess = vmin(excess, load(a.excess + s))
        s += LANES
    nearest = -hmax(-excess)
    s = 0
    while s < t:
        excess = load(a.excess + s) - nearest
        similarity = vexp(excess * splat(-1 / c.rho))
        similarity = where_lt(similarity, splat(1e-250), splat(0), similarity)
        store(a.excess + s, excess)
        store(a.similarity + s, similarity)
        s += LANES
    for s in range(t):
        a.running[s] = total
        total += a.similarity[s]
        moment += a.similarity[s] * a.excess[s]
    a.total, a.mean = total, moment / total


cdef void choose(
    Call* c, Attraction* a, int t, Tile* tile, uint64_t key, Py_ssize_t first
) noexcept nogil:
    """Draw the labels of item t, each from one uniform.

    Its lowest part starts a subset. The rest is stretched over the running sums to give `at`, and
    the last earlier item whose running sum is below that is joined.
    """
    cdef int g, v, p, s
    cdef vd at[GROUP]
    cdef vd label[GROUP]
    cdef vd K, level
    for g in range(TILE // LANES // GROUP):
        for v in range(GROUP):
            p = (g * GROUP + v) * LANES
            K = label[v] = load(tile.K + p)
            level = vuniform(substream(key, t), first + p) * (c.alpha + t) - (c.alpha + c.delta * K)
            at[v] = vmin(splat(1), level / (<double>t - c.delta * K)) * a.total
        for s in range(t):
            level = splat(a.running[s])
            for v in range(GROUP):
                p = s * TILE + (g * GROUP + v) * LANES
                label[v] = where_lt(level, at[v], load(tile.labels + p), label[v])
        for v in range(GROUP):
            store(tile.labels + t * TILE + (g * GROUP + v) * LANES, label[v])


cdef void gather(Attraction* a, int t, Tile* tile) noexcept nogil:
    """Sum the similarities and moments of the earlier items in item t's subset."""
    cdef int g, v, s
    cdef const double* labels
    cdef vd mass[GROUP]
    cdef vd moment[GROUP]
    cdef vd same
    for g in range(TILE // LANES // GROUP):
        labels = tile.labels + g * GROUP * LANES
        for v in range(GROUP):
            mass[v] = moment[v] = splat(0)
        for s in range(t):
            for v in range(GROUP):
                same = where_eq(
                    load(labels + s * TILE + v * LANES), load(labels + t * TILE + v * LANES),
                    splat(a.similarity[s]), splat(0),
                )
                mass[v] = mass[v] + same
                moment[v] = moment[v] + same * a.excess[s]
        for v in range(GROUP):
            store(tile.mass + (g * GROUP + v) * LANES, mass[v])
            store(tile.moment + (g * GROUP + v) * LANES, moment[v])


cdef void join_far(Call* c, Attraction* a, int t, Tile* tile, int p) noexcept nogil:
    """Add the part of lane p's step that concerns its subset, whose similarities underflowed."""
    cdef double label = tile.labels[t * TILE + p], nearest = INFINITY, mass = 0, moment = 0, term
    cdef int s
    for s in range(t):
        if tile.labels[s * TILE + p] == label:
            nearest = min(nearest, a.excess[s])
    for s in range(t):
        if tile.labels[s * TILE + p] == label:
            term = exp((nearest - a.excess[s]) / c.rho)
            mass += term
            moment += term * a.excess[s]
    tile.log_q[p] += log(mass) - nearest / c.rho
    tile.d_rho[p] += moment / mass


cdef void account(Call* c, Attraction* a, int t, Tile* tile) noexcept nogil:
    """Add the log-probability of item t's labels, and its gradient."""
    cdef double base = c.alpha + t
    cdef int v, p, s
    cdef vd label, mass, moment, K, rate, tiny = splat(1e-200)
    cdef vd one = splat(1), zero = splat(0)
    for v in range(TILE // LANES):
        p = v * LANES
        label, K = load(tile.labels + t * TILE + p), load(tile.K + p)
        mass = where_eq(label, K, splat(a.total), load(tile.mass + p))
        moment = load(tile.moment + p)
        if any_lt(mass, tiny):
            for s in range(LANES):
                if lane(mass, s) < 1e-200:
                    join_far(c, a, t, tile, p + s)
            moment, mass = where_lt(mass, tiny, zero, moment), where_lt(mass, tiny, one, mass)
        rate = where_eq(label, K, c.alpha + c.delta * K, <double>t - c.delta * K)
        store(tile.log_q + p, load(tile.log_q + p) + vlog(rate * mass * (1 / (base * a.total))))
        rate = one / rate
        store(tile.d_alpha + p, load(tile.d_alpha + p) + where_eq(label, K, rate, zero) - 1 / base)
        store(tile.d_delta + p, load(tile.d_delta + p) + where_eq(label, K, K, -K) * rate)
        moment = where_eq(label, K, zero, moment / mass - a.mean)
        store(tile.d_rho + p, load(tile.d_rho + p) + moment)
        store(tile.K + p, vmax(K, label + 1.0))


cdef void one_tile(void* context, Py_ssize_t index, Worker* worker) noexcept nogil:
    cdef Call* c = <Call*>context
    cdef Py_ssize_t tiles = (c.M + TILE - 1) // TILE, i = index // tiles
    cdef Py_ssize_t first = index % tiles * TILE, line = i * c.M + first
    cdef int used = <int>min(<Py_ssize_t>TILE, c.M - first), ld = padded(c.D + LANES)
    cdef int items = 0, t, p
    cdef const double* z = c.z + c.rows[i] * c.D
    cdef int32_t* labels = c.labels + line * c.D
    cdef int* sites = ints(worker, c.D)
    cdef Attraction a
    cdef Tile tile
    a.excess, a.similarity = doubles(worker, ld), doubles(worker, ld)
    a.running = doubles(worker, ld)
    tile.labels = doubles(worker, c.D * TILE)
    if worker.failed:
        return
    for t in range(c.D):
        if not isnan(z[t]):
            sites[items] = t
            items += 1
    for p in range(TILE):
        tile.labels[p] = tile.log_q[p] = tile.d_alpha[p] = tile.d_delta[p] = tile.d_rho[p] = 0
        tile.K[p] = 1
    for t in range(1, items):
        attract(c, z, sites, t, &a)
        if c.drawing:
            choose(c, &a, t, &tile, substream(c.key, c.rows[i]), first)
        else:
            for p in range(TILE):
                tile.labels[t * TILE + p] = labels[p * c.D + sites[t]] if p < used else 0
        gather(&a, t, &tile)
        account(c, &a, t, &tile)
    for p in range(used):
        c.log_q[line + p] = tile.log_q[p]
        c.score[3 * (line + p)] = tile.d_alpha[p]
        c.score[3 * (line + p) + 1] = tile.d_delta[p]
        c.score[3 * (line + p) + 2] = tile.d_rho[p] / c.rho / c.rho
        if c.drawing:
            for t in range(items):
                labels[p * c.D + sites[t]] = <int32_t>tile.labels[t * TILE + p]


cdef tuple walk(
    params, const double[:, ::1] z, const int64_t[::1] rows, const double[:, ::1] distances,
    int32_t[:, :, ::1] labels, bint drawing, uint64_t key, int workers,
):
    cdef Py_ssize_t n = labels.shape[0], M = labels.shape[1]
    log_q, score = np.empty((n, M)), np.empty((n, M, 3))
    cdef double[:, ::1] log_q_view = log_q
    cdef double[:, :, ::1] score_view = score
    cdef Call c
    c.alpha, c.delta, c.rho = params
    c.D, c.M, c.drawing, c.key, c.rows, c.z = z.shape[1], M, drawing, key, &rows[0], &z[0, 0]
    c.distances = NULL
    if distances is not None:
        c.distances = &distances[0, 0]
    c.labels, c.log_q, c.score = &labels[0, 0, 0], &log_q_view[0, 0], &score_view[0, 0, 0]
    run(one_tile, &c, n * ((M + TILE - 1) // TILE), workers)
    return log_q, score


def draw(params, z, rows, distances, Py_ssize_t size, uint64_t key, int workers):
    """Labels (rows, size, D), log q and its gradient in params = (alpha, delta, rho).

    The items are the sites where that row of z is not NaN; the others get the label -1. Without
    `distances`, those between the row's values are used.
    """
    labels = np.full((len(rows), size, z.shape[1]), -1, np.int32)
    return (labels, *walk(params, z, rows, distances, labels, True, key, workers))


def logpmf(params, distances, labels):
    """log q and its gradient for each line of labels, numbered in order of first appearance."""
    z, rows = np.zeros((1, len(distances))), np.zeros(1, np.int64)
    log_q, score = walk(params, z, rows, distances, labels[None], False, 0, 1)
    return log_q[0], score[0]
