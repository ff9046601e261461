# Small dense products on row-major arrays whose rows are padded to whole vectors.
from libc.stdint cimport uint64_t
from libc.string cimport memset

from .vector cimport *

cdef enum:
    PADDING = 16  # two vectors of the widest path, so that every path has the same layout


cdef inline int padded(int n) noexcept nogil:
    """Return n rounded up to a multiple of PADDING."""
    return (n + PADDING - 1) & -PADDING


cdef inline void clear(double* x, Py_ssize_t count) noexcept nogil:
    memset(x, 0, count * sizeof(double))


cdef inline double dot(const double* a, const double* b, int width) noexcept nogil:
    """width is a multiple of PADDING."""
    cdef vd even = splat(0), odd = splat(0)
    cdef int i = 0
    while i < width:
        even = even + load(a + i) * load(b + i)
        odd = odd + load(a + i + LANES) * load(b + i + LANES)
        i += 2 * LANES
    return hsum(even + odd)


cdef inline void add_four(double* out, double sign, vd a, vd b, vd c, vd d) noexcept nogil:
    store(out, load(out) + sign * a)
    store(out + LANES, load(out + LANES) + sign * b)
    store(out + 2 * LANES, load(out + 2 * LANES) + sign * c)
    store(out + 3 * LANES, load(out + 3 * LANES) + sign * d)


cdef inline void add_rows(
    double* out, double sign, const double* coef, Py_ssize_t step,
    const double* rows, Py_ssize_t stride, int count, int width,
) noexcept nogil:
    """out[:width] += sign * sum_j coef[j * step] * rows[j, :width], for a padded width."""
    cdef vd a, b, c, d, e, f, g, h, w
    cdef const double* row
    cdef int i = 0, j
    while i + 8 * LANES <= width:  # eight independent sums hide the latency of each
        a = b = c = d = e = f = g = h = splat(0)
        for j in range(count):
            w = splat(coef[j * step])
            row = rows + j * stride + i
            a, b = a + w * load(row), b + w * load(row + LANES)
            c, d = c + w * load(row + 2 * LANES), d + w * load(row + 3 * LANES)
            e, f = e + w * load(row + 4 * LANES), f + w * load(row + 5 * LANES)
            g, h = g + w * load(row + 6 * LANES), h + w * load(row + 7 * LANES)
        add_four(out + i, sign, a, b, c, d)
        add_four(out + i + 4 * LANES, sign, e, f, g, h)
        i += 8 * LANES
    while i + 4 * LANES <= width:
        a = b = c = d = splat(0)
        for j in range(count):
            w = splat(coef[j * step])
            row = rows + j * stride + i
            a = a + w * load(row)
            b = b + w * load(row + LANES)
            c = c + w * load(row + 2 * LANES)
            d = d + w * load(row + 3 * LANES)
        add_four(out + i, sign, a, b, c, d)
        i += 4 * LANES
    if i < width:
        a = b = splat(0)
        for j in range(count):
            w = splat(coef[j * step])
            a = a + w * load(rows + j * stride + i)
            b = b + w * load(rows + j * stride + i + LANES)
        store(out + i, load(out + i) + sign * a)
        store(out + i + LANES, load(out + i + LANES) + sign * b)


cdef inline void add_product(
    double* out, Py_ssize_t out_stride, const double* coef, Py_ssize_t across, Py_ssize_t step,
    const double* rows, Py_ssize_t stride, int count, int width,
) noexcept nogil:
    """out[r, :width] += sum_j coef[r * across + j * step] * rows[j, :width], for r < 4."""
    cdef vd a0, a1, b0, b1, c0, c1, d0, d1, x0, x1, w
    cdef double* o
    cdef int i = 0, j
    while i < width:
        o = out + i
        a0, a1 = load(o), load(o + LANES)
        b0, b1 = load(o + out_stride), load(o + out_stride + LANES)
        c0, c1 = load(o + 2 * out_stride), load(o + 2 * out_stride + LANES)
        d0, d1 = load(o + 3 * out_stride), load(o + 3 * out_stride + LANES)
        for j in range(count):
            x0, x1 = load(rows + j * stride + i), load(rows + j * stride + i + LANES)
            w = splat(coef[j * step])
            a0, a1 = a0 + w * x0, a1 + w * x1
            w = splat(coef[j * step + across])
            b0, b1 = b0 + w * x0, b1 + w * x1
            w = splat(coef[j * step + 2 * across])
            c0, c1 = c0 + w * x0, c1 + w * x1
            w = splat(coef[j * step + 3 * across])
            d0, d1 = d0 + w * x0, d1 + w * x1
        store(o, a0)
        store(o + LANES, a1)
        store(o + out_stride, b0)
        store(o + out_stride + LANES, b1)
        store(o + 2 * out_stride, c0)
        store(o + 2 * out_stride + LANES, c1)
        store(o + 3 * out_stride, d0)
        store(o + 3 * out_stride + LANES, d1)
        i += 2 * LANES


cdef inline void add_dots(
    double* out, Py_ssize_t out_stride, const double* a, const double* b, Py_ssize_t stride,
    int width,
) noexcept nogil:
    """out[r, c] += a[r, :width] . b[c, :width], for r < 2 and c < 4."""
    cdef vd p0, p1, p2, p3, q0, q1, q2, q3, p, q, x
    cdef int i = 0
    p0 = p1 = p2 = p3 = q0 = q1 = q2 = q3 = splat(0)
    while i < width:
        p, q = load(a + i), load(a + stride + i)
        x = load(b + i)
        p0, q0 = p0 + p * x, q0 + q * x
        x = load(b + stride + i)
        p1, q1 = p1 + p * x, q1 + q * x
        x = load(b + 2 * stride + i)
        p2, q2 = p2 + p * x, q2 + q * x
        x = load(b + 3 * stride + i)
        p3, q3 = p3 + p * x, q3 + q * x
        i += LANES
    add_sums(out, p0, p1, p2, p3)
    add_sums(out + out_stride, q0, q1, q2, q3)


cdef inline void white_noise(double* out, Py_ssize_t count, uint64_t key) noexcept nogil:
    """count standard normals, rounded up to whole vectors."""
    cdef Py_ssize_t i = 0
    while i < count:
        store(out + i, vnormal(key, i))
        i += LANES


cdef inline void colour(
    double* fields, const double* root, const double* noise, int sites
) noexcept nogil:
    """fields = root @ noise for 16 fields. root is lower triangular; all are padded in sites."""
    cdef int ld = padded(sites), i
    clear(fields, 16 * ld)
    for i in range(0, sites, 4):
        add_product(fields + 16 * i, 16, root + i * ld, ld, 1, noise, 16, min(i + 4, sites), 16)
