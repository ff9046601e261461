# Two estimates of a function's share of the score, both unbiased by Fisher's identity. Sixteen
# functions lie across the lanes, with their sites in the order of one frame.
#
# The centred one differentiates the log intensity at fixed values x:
# -c eps . d eps less a constant, with d eps = dA x + d offset and c = 1 or (dof + D) / Q.
#
# The pathwise one lets x move, so that a function far below the data adds no noise. With e and y
# its standardised value and ceiling at a site, h = phi / Phi, and -psi the slope of e's log density
# (psi(e) = e, or (nu + 1) e / (nu + e^2) for extremal-t):
#   at the ceiling  de = dy,                  and the score takes -psi(y) dy + d log(de/dx)
#   below it        de = r dy, r = h(Y)/h(E), and the score takes ((h(Y) + r E) E' - r psi(e)) dy
#   at a gap        de = 0
# E and Y are e and y, or for extremal-t their approximate normal scores: a layer under the ceiling
# as thin as the normal one would give a Student tail infinite variance.
#
# A change of dof moves the ceilings by `stretch` times themselves. It has a pathwise estimate only,
# which moves the first value as `first_change` says, and keeps e, whose densities change with nu.
# The caller adds the terms that need only Q and the number of functions.
from libc.math cimport INFINITY, log, tanh

from ..core.linalg cimport add_product, clear
from ..core.vector cimport *


cdef struct Frame:
    int D
    int ld
    double dof
    const double* whiteners  # A, then its tangents
    const double* offsets
    double* ceiling
    double* stretch


cdef struct Batch:
    int width  # the lanes in use, a multiple of 2 LANES
    double square[16]  # Q
    double shape[16]  # the sum of (e psi(e) - 1) / (2 nu)
    # By site and lane
    double* x
    double* eps
    double* ratio  # r
    double* pull  # what the score takes for a unit change of the raw ceiling
    double* half  # 1 / (2 Q) before the site; 0 for Brown-Resnick
    double* dx


cdef inline vd normal_score(vd e, vd nu) noexcept nogil:
    """sign(e) sqrt(nu log(1 + e^2 / nu)), whose derivative is e / (it (1 + e^2 / nu))."""
    cdef vd size = vsqrt(nu * vlog(1 + e * e / nu))
    return where_lt(vabs(e), splat(1e-3), e, where_lt(e, splat(0), -size, size))


cdef inline void whiten(double* out, const Frame* f, int layer, const Batch* b, int t) noexcept nogil:
    """A x + offset at sites t to t + 3, or the same with a tangent if `layer` is above 0."""
    cdef size_t row = <size_t>layer * f.ld + t
    cdef int i
    for i in range(64):
        out[i] = f.offsets[row + i // 16]
    add_product(out, 16, f.whiteners + row * f.ld, f.ld, 1, b.x, 16, min(t + 4, f.D), b.width)


cdef inline void describe(const Frame* f, Batch* b) noexcept nogil:
    """Find all that the tangents share."""
    cdef int t, v, i
    cdef double diagonal, seen
    cdef vd gap, c, e, y, below, low, high, r, psi, slope, pull, nu, square
    cdef vd zero = splat(0), one = splat(1)
    for t in range(0, f.D, 4):
        whiten(b.eps + 16 * t, f, 0, b, t)
    for i in range(b.width):
        b.square[i], b.shape[i] = b.eps[i] * b.eps[i], 0
    for t in range(1, f.D):
        diagonal, seen = f.whiteners[<size_t>t * f.ld + t], f.ceiling[t] < INFINITY
        nu = splat(f.dof + t)
        for v in range(b.width // LANES):
            i = 16 * t + v * LANES
            gap = f.ceiling[t] - load(b.x + i) if seen else zero
            e = psi = load(b.eps + i)
            y, c, slope = e + diagonal * gap, one, one
            store(b.half + i, zero)
            if f.dof > 0:
                square = load(b.square + v * LANES)
                store(b.square + v * LANES, square + e * e)
                store(b.half + i, splat(0.5) / square)
                c = vsqrt(nu / square)
                e, y = c * e, c * y
                psi = (nu + 1) * e / (nu + e * e)
                store(b.shape + v * LANES, load(b.shape + v * LANES) + 0.5 * (e * psi - 1) / nu)
                e, y = normal_score(e, nu), normal_score(y, nu)
                slope = where_eq(e, zero, one, psi * nu / ((nu + 1) * e))
            below = cdf_factor(y)
            low, high = vmax(e, zero), vmax(y, zero)
            r = seen * vexp(0.5 * (low - high) * (low + high)) * cdf_factor(e) / below
            pull = (hazard(y, below) + r * e) * slope - r * psi
            store(b.ratio + i, r)
            store(b.pull + i, seen * c * where_eq(gap, zero, -psi, pull))


cdef inline double first_change(const Frame* f, double x, double* score) noexcept nogil:
    """dx = -x l / dof at the first site, where l is log x near the ceiling but stays bounded.

    Adds to `score` the flow's l - x l' / dof. At the ceiling the flow's divergence stands for the
    change of the Jacobian from x to z, which the caller counts at every site: so that comes off.
    """
    cdef double top = f.ceiling[0] if f.ceiling[0] < INFINITY else 1, reach = 0.7
    cdef double bend = tanh((x / top - 1) / reach), level = log(top) + reach * bend
    score[0] += level - x / top * (1 - bend * bend) / f.dof
    if x == f.ceiling[0]:
        score[0] -= f.stretch[0] - 1 / f.dof
    return -x * level / f.dof


cdef inline void follow(
    const Frame* f, Batch* b, int layer, double* pathwise, double* centred
) noexcept nogil:
    """The 16 functions' scores along the tangent in `layer`, or in dof if that is 0.

    `centred` lacks its factor -c.
    """
    cdef double g[64]  # d eps at four sites, before their own dx
    cdef double d_square[16]
    cdef const double* row
    cdef double diagonal, d_diagonal = 0, growth = 0, lift = 0
    cdef int first, t, l, v, i, at
    cdef bint seen
    cdef vd past, eps, gap, shrink, dy, de, gain, zero = splat(0)
    clear(pathwise, 16)
    clear(centred, 16)
    clear(d_square, 16)
    clear(b.dx, 16)
    for i in range(0 if layer else b.width):
        pathwise[i] = b.shape[i]
        b.dx[i] = first_change(f, b.x[i], pathwise + i)
        d_square[i] = 2 * b.x[i] * b.dx[i]
    for first in range(0, f.D, 4):
        if layer:
            whiten(g, f, layer, b, first)
        else:
            clear(g, 64)
        for t in range(4):
            for v in range(b.width // LANES):
                i, at = v * LANES, 16 * t + v * LANES
                store(centred + i, load(centred + i) + load(g + at) * load(b.eps + 16 * first + at))
        add_product(g, 16, f.whiteners + <size_t>first * f.ld, f.ld, 1, b.dx, 16, first, b.width)
        for t in range(max(first, 1), min(first + 4, f.D)):
            row, seen = f.whiteners + <size_t>t * f.ld, f.ceiling[t] < INFINITY
            diagonal = row[t]
            if layer:
                d_diagonal = row[<size_t>layer * f.ld * f.ld + t]
            else:
                growth = 0.5 / (f.dof + t)
                lift = diagonal * f.ceiling[t] * f.stretch[t] if seen else 0
            for v in range(b.width // LANES):
                i, at = v * LANES, 16 * t + v * LANES
                past, eps = load(g + at - 16 * first), load(b.eps + at)
                for l in range(first, t):
                    past = past + row[l] * load(b.dx + 16 * l + i)
                gap = f.ceiling[t] - load(b.x + at) if seen else zero
                shrink = growth - load(d_square + i) * load(b.half + at)
                dy = past + d_diagonal * gap + lift + (eps + diagonal * gap) * shrink
                de = load(b.ratio + at) * dy - eps * shrink
                gain = load(b.pull + at) * dy
                if seen:
                    gain = gain + where_eq(gap, zero, d_diagonal / diagonal + shrink, zero)
                store(pathwise + i, load(pathwise + i) + gain)
                store(d_square + i, load(d_square + i) + 2 * eps * de)
                store(b.dx + at, (de - past) * (1 / diagonal))
