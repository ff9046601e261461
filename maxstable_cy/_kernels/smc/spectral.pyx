"""Gaussian fields e = root @ noise, and the exponent measure as a mean over spectral functions.

V = sum_j E_j[max_k(W_k / z_k)], with W = Y / sum(Y) and Y drawn at site j:

- Brown-Resnick: log Y_k = e_k - gamma_kj, up to a constant that W does not see.
- Extremal-t: Y_k = max(0, e_k + R_kj (chi - e_j))^dof, with chi of dof + 1 degrees of freedom.

The sites take turns as j, from a random start.
The gradient follows the draws through the tangents of root and matrix.
"""
import numpy as np

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport uint64_t

from maxstable_cy._kernels.core.threads cimport Worker, doubles, run, stopped
from ..core.dof cimport is_extremal_t
from ..core.linalg cimport clear, colour, white_noise
from ..core.sparse cimport Whitener, address, solve, whitener_of
from ..core.streams cimport substream
from ..core.vector cimport *
from ..normal.chi cimport Radius, log_mean_weight, radius
from .layout cimport TILE

cdef double DOF_STEP = 1e-4
"""That of a central difference in dof, at which truncation and rounding are both near 1e-9."""


cdef struct Pool:
    int D
    int ld
    const double* root
    uint64_t key
    double* fields
    double* squares


cdef void latin_noise(double* out, int sites, uint64_t key) noexcept nogil:
    """Draw a tile of standard normals for each site, one from each sixteenth of the law.

    Eight random bits give an odd stride and an offset, which permute the sixteenths.
    All rows share the pool's error, which this lessens.
    """
    cdef int site, v
    cdef uint64_t bits
    cdef vd stratum
    for site in range(sites):
        bits = substream(key, site)
        for v in range(TILE // LANES):
            stratum = (ramp() + <double>(v * LANES)) * <double>(bits >> 4 & 15 | 1)
            stratum = (stratum + <double>(bits & 15)) * 0.0625
            stratum = stratum - vround(stratum - 0.47)
            stratum = stratum + (0.0625 - 1e-15) * vuniform(key, TILE * site + v * LANES)
            store(out + TILE * site + v * LANES, quantile(stratum, splat(0)))


cdef void one_tile(void* context, Py_ssize_t index, Worker* worker) noexcept nogil:
    cdef const Pool* c = <Pool*>context
    cdef size_t size = TILE * c.ld, i
    cdef double* noise = doubles(worker, size)
    if worker.failed:
        return
    latin_noise(noise, c.D, substream(c.key, index))
    colour(c.fields + index * size, c.root, noise, c.D)
    if c.squares != NULL:
        for i in range(TILE * c.D):
            noise[i] = noise[i] * noise[i] + (noise[i - TILE] if i >= TILE else 0)
            c.squares[index * size + i] = noise[i]


def aligned(shape):
    """An empty array that starts on a cache line, so that no vector load straddles two."""
    size = int(np.prod(shape))
    spare = np.empty(size + 8)
    return spare[-spare.ctypes.data % 64 // 8 :][:size].reshape(shape)


def pool(const double[:, ::1] root, int D, int tiles, bint squares, uint64_t key, int workers):
    """Return fields, (tiles, padded sites, TILE), and their noise's running sums of squares."""
    fields = aligned((tiles, root.shape[0], TILE))
    sums = np.empty_like(fields) if squares else fields
    cdef double[:, :, ::1] fields_view = fields, sums_view = sums
    cdef Pool c = Pool(D, root.shape[0], &root[0, 0], key, &fields_view[0, 0, 0], NULL)
    if squares:
        c.squares = &sums_view[0, 0, 0]
    run(one_tile, &c, tiles, workers)
    return fields, sums


cdef struct Call:
    int D
    int ld
    int P
    double dof
    Whitener whitener  # the root's inverse, if its `layers` are not 0
    const double* roots  # the root, then its tangents
    const double* matrices  # likewise
    Py_ssize_t rows
    const double* inverse  # 1 / z, 0 at gaps
    Py_ssize_t tiles  # in each batch
    uint64_t key
    double* sums
    double* shares  # (batch, row, site): V by the site at which the maximum falls, or NULL


cdef void draw_fields(const Call* c, double* w, double* noise, uint64_t key) noexcept nogil:
    """Fill w with a tile of fields, and then their derivatives along each tangent."""
    cdef int size = TILE * c.ld, p
    if c.whitener.layers:
        white_noise(w, TILE * c.D, key)
        clear(w + size, c.P * size)
        solve(&c.whitener, c.P + 1, w, size, 0, c.D)
    else:
        white_noise(noise, TILE * c.D, key)
        for p in range(c.P + 1):
            colour(w + p * size, c.roots + <size_t>p * c.ld * c.ld, noise, c.D)


cdef void spectral_tile(
    const Call* c, double* w, double* noise, Py_ssize_t first, uint64_t key
) noexcept nogil:
    """Fill w with a tile of W, then the derivatives of log W along each tangent and in dof."""
    cdef int D = c.D, P = c.P, size = TILE * c.ld, p, k, v, i, j
    cdef double* d_dof = w + (P + 1) * size
    cdef double chi[TILE]
    cdef double d_chi[TILE]
    cdef double mass[TILE]
    cdef double d_mass[TILE]
    cdef double nu = c.dof + 1, lift, d_lift, d_log_mean = 0
    cdef const double* row
    cdef const double* slope
    cdef Radius r
    cdef vd x, top, total, mean, inverse
    draw_fields(c, w, noise, key)
    if is_extremal_t(c.dof):
        d_log_mean = log_mean_weight(nu + DOF_STEP) - log_mean_weight(nu - DOF_STEP)
        d_log_mean /= 2 * DOF_STEP
    for v in range(TILE // LANES):
        store(mass + v * LANES, splat(1))
        if is_extremal_t(c.dof):
            r = radius(vnormal(substream(key, 0), v * LANES), nu)
            store(chi + v * LANES, sqrt(nu) * r.value)
            store(d_chi + v * LANES, sqrt(nu) * (r.d_value + r.value * (0.5 / nu)))
            store(mass + v * LANES, vexp(r.log_weight - log_mean_weight(nu)))
            store(d_mass + v * LANES, r.d_log_weight - d_log_mean)
    for i in range(TILE):
        j = (first + i) % D
        row = c.matrices + j * c.ld
        lift = chi[i] - w[TILE * j + i] if is_extremal_t(c.dof) else -1
        for p in range(1, P + 1):
            slope = row + <size_t>p * c.ld * c.ld
            d_lift = -w[p * size + TILE * j + i] if is_extremal_t(c.dof) else 0
            for k in range(D):
                w[p * size + TILE * k + i] += lift * slope[k] + d_lift * row[k]
        for k in range(D):
            w[TILE * k + i] += lift * row[k]
        for k in range(D if is_extremal_t(c.dof) else 0):
            d_dof[TILE * k + i] = d_chi[i] * row[k]
    for v in range(TILE // LANES):
        top, total = splat(-INFINITY), splat(0)
        for k in range(D):
            i = TILE * k + v * LANES
            x = load(w + i)
            if is_extremal_t(c.dof):
                inverse = where_lt(splat(1e-100), x, splat(c.dof) / x, splat(0))
                x = where_lt(splat(1e-100), x, vlog(x), splat(-1e100))
                for p in range(1, P + 2):
                    store(w + p * size + i, load(w + p * size + i) * inverse)
                store(d_dof + i, load(d_dof + i) + x)
                x = c.dof * x
                store(w + i, x)
            top = vmax(top, x)
        for k in range(D):
            i = TILE * k + v * LANES
            x = vexp(load(w + i) - top)
            store(w + i, x)
            total = total + x
        for p in range(1, P + 1 + is_extremal_t(c.dof)):
            mean = splat(0)
            for k in range(D):
                i = TILE * k + v * LANES
                mean = mean + load(w + i) * load(w + p * size + i)
            mean = mean / total
            if p > P:
                mean = mean - load(d_mass + v * LANES)
            for k in range(D):
                i = p * size + TILE * k + v * LANES
                store(w + i, load(w + i) - mean)
        inverse = load(mass + v * LANES) / total
        for k in range(D):
            store(w + TILE * k + v * LANES, load(w + TILE * k + v * LANES) * inverse)


cdef void one_batch(void* context, Py_ssize_t index, Worker* worker) noexcept nogil:
    cdef const Call* c = <Call*>context
    cdef int size = TILE * c.ld, width = c.P + 2, tangents = c.P + is_extremal_t(c.dof)
    cdef int k, v, i, p
    cdef double* noise = doubles(worker, size)
    cdef double* w = doubles(worker, width * size)
    cdef const double* inverse
    cdef double* out
    cdef double best[TILE]
    cdef double where[TILE]
    cdef Py_ssize_t tile, row
    cdef vd a, b, x, y, at_a, at_b, place
    if worker.failed:
        return
    for tile in range(index * c.tiles, (index + 1) * c.tiles):
        if stopped(worker):
            return
        spectral_tile(c, w, noise, TILE * tile + c.key % c.D, substream(c.key, tile))
        for row in range(c.rows):
            inverse, out = c.inverse + row * c.D, c.sums + (index * c.rows + row) * width
            for v in range(TILE // 2 // LANES):
                i = 2 * v * LANES
                a = b = at_a = at_b = place = splat(0)
                for k in range(c.D):
                    x = inverse[k] * load(w + TILE * k + i)
                    y = inverse[k] * load(w + TILE * k + i + LANES)
                    at_a, at_b = where_lt(a, x, place, at_a), where_lt(b, y, place, at_b)
                    a, b, place = vmax(a, x), vmax(b, y), place + TILE
                store(best + i, a)
                store(best + i + LANES, b)
                store(where + i, at_a)
                store(where + i + LANES, at_b)
            out[0] += sum_tile(best)
            for p in range(1, tangents + 1):
                out[p] += gathered(best, where, w + p * size)
            for i in range(TILE if c.shares != NULL else 0):
                c.shares[(index * c.rows + row) * c.D + <int>where[i] // TILE] += best[i]


cdef inline double sum_tile(const double* x) noexcept nogil:
    cdef vd total = splat(0)
    cdef int v
    for v in range(TILE // LANES):
        total = total + load(x + v * LANES)
    return hsum(total)


cdef inline double gathered(
    const double* best, const double* where, const double* d
) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(TILE):
        total += best[i] * d[<int>where[i] + i]
    return total


def exponent(
    const double[:, :, ::1] roots, whitener, const double[:, :, ::1] matrices, double dof,
    const double[:, ::1] inverse, int batches, Py_ssize_t tiles, uint64_t key, bint by_site,
    int workers,
):
    """Estimate (V, its tangents, d/d dof) by batch and row, from `tiles` tiles a batch.

    With `by_site`, also estimate -dV / d log z. A sparse `whitener`, unless None, draws the fields.
    """
    cdef int D = inverse.shape[1], P = roots.shape[0] - 1
    cdef Whitener sparse
    sparse.layers = 0
    if whitener is not None:
        sparse = whitener_of(whitener)
    sums = np.zeros((batches, inverse.shape[0], P + 2))
    shares = np.zeros((batches, inverse.shape[0], D)) if by_site else None
    cdef Call c = Call(
        D, roots.shape[1], P, dof, sparse, &roots[0, 0, 0], &matrices[0, 0, 0], inverse.shape[0],
        &inverse[0, 0], tiles, key, <double*>address(sums), <double*>address(shares),
    )
    run(one_batch, &c, batches, workers)
    unit = D / <double>(TILE * tiles)
    return sums * unit, shares.mean(axis=0) * unit if by_site else None
