# Two estimates of the score from the final particles, both unbiased by Fisher's identity.
#
# The centred one differentiates each function's log intensity at fixed values x:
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
# A change of dof moves the ceilings by `stretch` times themselves. The centred estimate moves all
# of x likewise. The pathwise one moves the first value as `first_change` says, and keeps e, whose
# densities change with nu; the caller adds the part of that which needs only Q.
from libc.math cimport INFINITY, log, sqrt, tanh
from libc.string cimport memcpy

from .genealogy cimport Forest, product, values
from .linalg cimport clear, dot
from .swarm cimport SQUARE, Swarm, function, place
from .threads cimport Worker, doubles
from .vector cimport *


cdef struct Whitener:
    int D
    int ld
    int tangents
    double dof
    const double* blocks  # A and its tangents, as (panel, earlier site, site of the panel)
    const double* offsets


cdef struct Panel:
    # What the pathwise recursion needs of a panel's sites; 0 where there is no innovation
    double ceiling[16]
    double diagonal[16]
    double sd[16]
    double nu[16]
    double d_diagonal[16]  # along the tangent in hand
    double growth[16]  # d log sqrt(nu) along it
    double lift[16]  # the diagonal times the ceiling's change along it


cdef enum:
    # The rows of 16 that `describe` makes for a segment
    EPS = 0
    GAP = 16  # ceiling less x
    FOLLOW = 32  # r
    PULL = 48  # what the score takes for a unit change of the raw ceiling
    HIT = 64
    HALF = 80  # 1 / (2 Q)
    SHAPE = 96  # (e psi(e) - 1) / (2 nu)
    TERMS = 112


cdef inline vd normal_score(vd e, vd nu) noexcept nogil:
    """sign(e) sqrt(nu log(1 + e^2 / nu)), whose derivative is e / (it (1 + e^2 / nu))."""
    cdef vd size = vsqrt(nu * vlog(1 + e * e / nu))
    return where_lt(vabs(e), splat(1e-3), e, where_lt(e, splat(0), -size, size))


cdef inline void describe(
    double* out, const Panel* p, const double* x, const double* eps, double* square
) noexcept nogil:
    """`square` is Q before the panel, and is moved past it; NULL for Brown-Resnick."""
    cdef int j, v
    cdef double scale[16]
    cdef vd gap, seen, c, e, y, below, low, high, r, psi, slope, pull, nu
    cdef vd zero = splat(0), one = splat(1)
    for j in range(16 if square != NULL else 0):
        out[HALF + j] = 0.5 / square[0] if square[0] > 0 and p.sd[j] > 0 else 0
        scale[j] = sqrt(2 * p.nu[j] * out[HALF + j])
        square[0] += eps[j] * eps[j]
    for v in range(16 // LANES):
        j = v * LANES
        seen = where_lt(load(p.ceiling + j), splat(INFINITY), one, zero)
        gap = where_lt(zero, seen, load(p.ceiling + j) - load(x + j), zero)
        c = one if square == NULL else load(scale + j)
        e = c * load(eps + j)
        y = e + c * load(p.diagonal + j) * gap
        psi, slope = e, one
        if square != NULL:
            nu = load(p.nu + j)
            psi = (nu + 1) * e / (nu + e * e)
            store(out + SHAPE + j, where_lt(zero, c, 0.5 * (e * psi - 1) / nu, zero))
            e, y = normal_score(e, nu), normal_score(y, nu)
            slope = where_eq(e, zero, one, psi * nu / ((nu + 1) * e))
        else:
            store(out + HALF + j, zero)
        below = cdf_factor(y)
        low, high = vmax(e, zero), vmax(y, zero)
        r = seen * vexp(0.5 * (low - high) * (low + high)) * cdf_factor(e) / below
        pull = (hazard(y, below) + r * e) * slope - r * psi
        store(out + EPS + j, load(eps + j))
        store(out + GAP + j, gap)
        store(out + FOLLOW + j, r)
        store(out + PULL + j, seen * c * where_eq(gap, zero, -psi, pull))
        store(out + HIT + j, where_eq(gap, zero, seen, zero))


cdef inline double follow(
    int count, const double* terms, const double* mass, const Panel* p, const double* rows,
    double* g, double* dx, double* d_square,
) noexcept nogil:
    """The pathwise score of `count` segments, side by side so that their steps overlap.

    g is d eps before the panel's own dx, which this finds.
    """
    cdef double total = 0, shrink, dy, de, step
    cdef const double* own
    cdef int i, j, v
    for j in range(16):
        for i in range(count):
            own = terms + TERMS * i + j
            shrink = p.growth[j] - d_square[i] * own[HALF]
            dy = g[16 * i + j] + p.d_diagonal[j] * own[GAP] + p.lift[j]
            dy += (own[EPS] + p.diagonal[j] * own[GAP]) * shrink
            de = own[FOLLOW] * dy - own[EPS] * shrink
            step = (de - g[16 * i + j]) * p.sd[j]
            total += mass[i] * (own[PULL] * dy + own[HIT] * (p.d_diagonal[j] * p.sd[j] + shrink))
            d_square[i] += 2 * own[EPS] * de
            dx[16 * i + j] = step
            v = j & -LANES
            while v < 16:
                store(g + 16 * i + v, load(g + 16 * i + v) + step * load(rows + 16 * j + v))
                v += LANES
    return total


cdef inline void inherit(
    const Whitener* w, const Swarm* s, double* mass, double* heft, double* out
) noexcept nogil:
    """By `order`: the weight of each segment's descendants, and that times their c."""
    cdef const Forest* forest = &s.forest
    cdef int last = forest.starts[forest.panels - 1], i, k, at
    cdef double* f
    clear(mass, forest.starts[forest.panels])
    clear(heft, forest.starts[forest.panels])
    for i in range(s.size):
        out[0] += s.weight[i] * s.count[i]
        for k in range(<int>s.count[i]):
            f = function(s, i, k)
            at = last + place(s, f)
            mass[at] = heft[at] = s.weight[i]
            if w.dof > 0:
                heft[at] *= (w.dof + w.D) / f[SQUARE * LANES]
                out[1] += s.weight[i] * log(f[SQUARE * LANES])
    for k in range(forest.panels - 1, 0, -1):
        for i in range(forest.starts[k], forest.starts[k + 1]):
            at = forest.starts[k - 1] + forest.above[i]
            mass[at] += mass[i]
            heft[at] += heft[i]


cdef inline void read_sites(
    Panel* sites, const Whitener* w, const double* ceiling, int panel
) noexcept nogil:
    cdef int j, t
    for j in range(16):
        t = 16 * panel + j
        sites.diagonal[j] = w.blocks[16 * (<size_t>panel * w.ld + t) + j]
        sites.nu[j] = w.dof + t
        sites.ceiling[j] = ceiling[t] if 0 < t < w.D else INFINITY
        sites.sd[j] = 1 / sites.diagonal[j] if 0 < t < w.D else 0


cdef inline const double* centred_change(
    Panel* sites, const Whitener* w, Forest* forest, const double* x, int panel, int p,
    const double* stretch, double* scratch,
) noexcept nogil:
    """d eps at fixed x along tangent p, or that of dof if p is the last. Prepares `sites` too."""
    cdef const double* block = w.blocks + <size_t>16 * panel * w.ld
    cdef int j, t
    clear(sites.d_diagonal, 16)
    clear(sites.lift, 16)
    clear(sites.growth, 16)
    if p < w.tangents:
        block += <size_t>(p + 1) * w.ld * w.ld
        for j in range(16):
            sites.d_diagonal[j] = block[16 * (16 * panel + j) + j]
        return product(forest, x, panel, block, w.offsets + (p + 1) * w.ld + 16 * panel)
    for t in range(min(w.D, 16 * panel + 16)):
        for j in range(16):
            scratch[16 * t + j] = block[16 * t + j] * stretch[t]
    for j in range(16):
        sites.growth[j] = 0.5 / sites.nu[j] if sites.sd[j] > 0 else 0
        if sites.ceiling[j] < INFINITY:
            sites.lift[j] = sites.diagonal[j] * sites.ceiling[j] * stretch[16 * panel + j]
    return product(forest, x, panel, scratch, scratch + 16 * w.ld)


cdef inline double first_change(
    double x, double ceiling, double dof, double* score
) noexcept nogil:
    """dx = -x l / dof at the first site, where l is log x near the ceiling but stays bounded.

    Adds to `score` the flow's l - x l' / dof, and the intensity's 1 / dof.
    """
    cdef double top = ceiling if ceiling < INFINITY else 1, reach = 0.7
    cdef double bend = tanh((x / top - 1) / reach), level = log(top) + reach * bend
    score[0] += level + (1 - x / top * (1 - bend * bend)) / dof
    return -x * level / dof


cdef inline void take_scores(
    const Whitener* w, Swarm* s, const double* ceiling, const double* stretch, double* out,
    Worker* worker,
) noexcept nogil:
    """Posterior means: the number of functions, sum log Q, the centred terms, the pathwise ones.

    Each kind has one for every tangent, and one for dof, which is 0 if `stretch` is NULL.
    """
    cdef Forest* forest = &s.forest
    cdef int P = w.tangents + (stretch != NULL), kept = forest.starts[forest.panels]
    cdef int panel, first, alive, p, i, j, up
    cdef size_t span = 16 * <size_t>kept
    cdef double* mass = doubles(worker, kept)
    cdef double* heft = doubles(worker, kept)
    cdef double* squares = doubles(worker, <size_t>kept * (P + 1))  # Q and its tangents
    cdef double* x = doubles(worker, span * (P + 1))  # the values and each dx, by `order`
    cdef double* terms = doubles(worker, <size_t>TERMS * forest.widest)
    cdef double* changes = doubles(worker, <size_t>16 * forest.widest)
    cdef double* scratch = doubles(worker, 16 * w.ld + 16)  # it ends in 16 zeros
    cdef double start, shape
    cdef const double* block
    cdef const double* sums
    cdef double* g
    cdef double* dx
    cdef double* d_square
    cdef Panel sites
    if worker.failed:
        return
    inherit(w, s, mass, heft, out)
    clear(squares, <size_t>kept * (P + 1))
    clear(scratch, 16 * w.ld + 16)
    for i in range(kept):
        memcpy(x + 16 * <size_t>i, values(forest, forest.order[i]), 16 * sizeof(double))
    for panel in range(forest.panels):
        first, alive = forest.starts[panel], forest.starts[panel + 1] - forest.starts[panel]
        block = w.blocks + <size_t>16 * panel * w.ld
        read_sites(&sites, w, ceiling, panel)
        sums = product(forest, x, panel, block, w.offsets + 16 * panel)
        for i in range(alive):
            for p in range(P + 1 if panel else 0):
                up = forest.starts[panel - 1] + forest.above[first + i]
                squares[p * kept + first + i] = squares[p * kept + up]
            describe(
                terms + TERMS * i, &sites, x + 16 * <size_t>(first + i), sums + 16 * i,
                squares + first + i if w.dof > 0 else NULL,
            )
        for p in range(P):
            sums = centred_change(&sites, w, forest, x, panel, p, stretch, scratch)
            memcpy(changes, sums, <size_t>16 * alive * sizeof(double))
            dx, d_square = x + (p + 1) * span, squares + (p + 1) * kept + first
            if panel:
                sums = product(forest, dx, panel - 1, block, scratch + 16 * w.ld)
            for i in range(alive):
                g = changes + 16 * i
                out[2 + p] -= heft[first + i] * dot(terms + TERMS * i, g, 16)
                if p == w.tangents:
                    shape = 0
                    start = 0 if panel else first_change(x[16 * i], ceiling[0], w.dof, &shape)
                    for j in range(16):
                        g[j] = start * block[j]
                        shape += terms[TERMS * i + SHAPE + j]
                    d_square[i] += 2 * x[16 * i] * start
                    out[3 + 2 * p] += mass[first + i] * shape
                for j in range(16 if panel else 0):
                    g[j] += sums[16 * forest.above[first + i] + j]
            for i in range(0, alive, 8):
                out[3 + w.tangents + p] += follow(
                    min(8, alive - i), terms + TERMS * i, mass + first + i, &sites,
                    block + 256 * panel, changes + 16 * i, dx + 16 * <size_t>(first + i),
                    d_square + i,
                )
            for i in range(alive if p == w.tangents and panel == 0 else 0):
                dx[16 * i] = first_change(x[16 * i], ceiling[0], w.dof, &shape)
