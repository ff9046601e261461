# The functions' share of the score, by Fisher's identity and implicit reparameterisation.
# docs/math/gibbs.md derives it. The functions lie across the lanes, divided by their scales.
#
# Each function is taken first at its anchor a, the highest site that it hits, and then site by site.
# With eps its innovations and l row a of L, the anchor fixes sum l_t eps_t. If R is what is left of
# that sum at site t, and T what is left of sum l_t^2, the standardised value is
#
#     e = g (eps_t - k R),    k = l_t / T,    g = sqrt(T / (T - l_t^2)).
#
# The standardised limit is y, and h = phi / Phi. As a parameter changes, the function moves:
#
#     at the limit  de = dy,                and the score takes -y dy + d log(de/dx)
#     below it        de = dy h(y) / h(e),    and the score takes h(y) dy
#     at a gap        de = 0
#
# So a function far below the data adds no noise. The directions of change are the whitener's
# derivatives, and for extremal-t then log(1 / scale), whose score has mean zero, and dof.
#
# A last direction may stretch the data u to (1 + d) u. Moving all of a function's limits by the
# anchor's u_a changes its log weight by -u_a exactly, which leaves the moves u_t - u_a to follow.
from libc.math cimport INFINITY, log

from maxstable_cy._kernels.core.threads cimport Worker, doubles, ints
from ..core.linalg cimport clear
from ..core.sparse cimport add_row
from ..core.vector cimport *
from .state cimport Chain, Model, reversed_hazard, whole_vectors
from .update cimport FAR_BELOW


cdef struct Scores:
    int directions
    bint stretch  # whether the last of them stretches the data
    int width  # the lanes in use
    double* log_uppers  # Brown-Resnick's limits are logs already
    double* roots  # (site, layer, lane): l before the anchor, and 0 from there on
    double* dx  # (site, direction, lane)
    int* anchor_sites
    # By lane
    double* anchors
    double* log_top  # the log of the anchor's limit
    double* inverse  # 1 / scale
    double* eps
    double* rest  # R
    double* variance  # T
    # By direction and lane
    double* d_eps  # without the site's own dx
    double* d_past  # the part of that which the earlier dx give
    double* d_rest
    double* d_variance
    double* totals


cdef struct Step:
    # What the directions share at one site, for one vector of functions.
    vd x
    vd root  # l
    vd eps
    vd rest
    vd e
    vd k
    vd g
    vd over_before  # 1 / T
    vd over_after  # 1 / (T - l^2)
    vd slope  # de/dx
    vd over_slope
    vd gap  # from x to the limit; 0 at a gap in the data
    vd ratio  # de/dy
    vd gain  # what the score takes for a unit dy
    vd hit  # 1 at a hit other than the anchor, or else 0


cdef inline void init_scores(
    Scores* s, const Model* m, const Chain* c, int directions, bint stretch, Worker* worker
) noexcept nogil:
    cdef size_t n = c.capacity, each = directions * n
    cdef int t
    s.directions, s.stretch, s.log_uppers = directions, stretch, doubles(worker, m.a.D)
    s.roots, s.dx = doubles(worker, m.a.D * m.a.layers * n), doubles(worker, m.a.D * each)
    s.anchor_sites, s.anchors = ints(worker, n), doubles(worker, 6 * n + 5 * each)
    if worker.failed:
        return
    s.log_top, s.inverse, s.eps = s.anchors + n, s.anchors + 2 * n, s.anchors + 3 * n
    s.rest, s.variance, s.d_eps = s.anchors + 4 * n, s.anchors + 5 * n, s.anchors + 6 * n
    s.d_past, s.d_rest = s.d_eps + each, s.d_eps + 2 * each
    s.d_variance, s.totals = s.d_eps + 3 * each, s.d_eps + 4 * each
    for t in range(m.a.D):
        s.log_uppers[t] = 0
        if c.uppers[t] < INFINITY:
            s.log_uppers[t] = log(c.uppers[t]) if m.student else c.uppers[t]


cdef inline void find_anchors(Scores* s, const Model* m, const Chain* c) noexcept nogil:
    """Find each function's anchor, and lay its row of L across the lanes."""
    cdef size_t stride = m.a.layers * s.width
    cdef const double* row
    cdef double* out
    cdef int t, k, layer
    for k in range(s.width):
        s.anchor_sites[k] = -1
    for t in range(m.a.D):
        k = c.owners[t]
        if k >= 0 and (s.anchor_sites[k] < 0 or c.uppers[t] > c.uppers[s.anchor_sites[k]]):
            s.anchor_sites[k] = t
    clear(s.roots, m.a.D * stride)
    for k in range(c.count):
        for layer in range(m.a.layers):
            row = m.roots + (<size_t>layer * m.ld + s.anchor_sites[k]) * m.ld
            out = s.roots + layer * s.width + k
            for t in range(s.anchor_sites[k]):
                out[t * stride] = row[t]


cdef inline void start_at_anchors(Scores* s, const Model* m, const Chain* c) noexcept nogil:
    """Set R and T before the first site, and the terms of the anchors' own law."""
    cdef int P = m.a.layers - 1, n = s.width, k, p, a
    cdef const double* to_first
    cdef double chi
    clear(s.d_rest, s.directions * n)
    clear(s.d_variance, s.directions * n)
    clear(s.totals, s.directions * n)
    for k in range(n):
        a = s.anchor_sites[k]
        s.anchors[k], s.inverse[k], s.rest[k], s.variance[k] = a, 1, 0, 1
        s.log_top[k] = s.log_uppers[a] if a >= 0 else 0
        if s.stretch:
            s.totals[(s.directions - 1) * n + k] = -s.log_top[k] * (m.dof if m.student else 1)
        if a >= 0 and m.student:  # the field at the anchor is chi with dof + 1 degrees of freedom
            s.inverse[k] = 1 / c.scales[k]
            s.rest[k] = s.d_rest[P * n + k] = chi = c.uppers[a] * s.inverse[k]
            s.totals[P * n + k] = m.dof + 1 - chi * chi
            if s.directions - s.stretch > P + 1:
                s.totals[(P + 1) * n + k] = log(chi) - (c.hits[k] - 1) / m.dof
        elif a > 0:  # the first site's value is normal about the anchor's, with variance 2 gamma
            to_first = m.matrices + <size_t>a * m.ld
            s.variance[k] = 2 * to_first[0]
            for p in range(P):
                s.d_variance[p * n + k] = 2 * to_first[<size_t>(p + 1) * m.ld * m.ld]


cdef inline void whiten(Scores* s, const Model* m, const Chain* c, int t) noexcept nogil:
    """Find A x + offset at t, the same with each derivative of A, and A dx over the earlier sites."""
    cdef const double* x = c.x + <size_t>t * c.capacity
    cdef int n = s.width, D = m.a.D, layer, v
    cdef double* out
    for layer in range(m.a.layers):
        out = s.d_eps + (layer - 1) * n if layer else s.eps
        for v in range(n // LANES):
            store(
                out + v * LANES,
                m.a.diagonal[layer * D + t] * load(x + v * LANES) + m.offsets[layer * D + t],
            )
        add_row(out, &m.a, layer, t, c.x, c.capacity, n)
    for v in range(s.directions * n // LANES):
        store(s.d_past + v * LANES, splat(0))
    add_row(s.d_past, &m.a, 0, t, s.dx, s.directions * n, s.directions * n)


cdef inline void compare_with_upper(
    Step* f, const Scores* s, const Chain* c, int t, int k
) noexcept nogil:
    """Given e and de/dx, find how the value follows the limit, and what the score takes."""
    cdef vd zero = splat(0), one = splat(1), y, h, factor, at_upper
    f.gap = f.ratio = f.gain = f.hit = zero
    f.over_slope = one / f.slope
    if c.owners[t] < 0:
        return
    f.gap = c.uppers[t] * load(s.inverse + k) - f.x
    y = where_lt(load(s.anchors + k), zero, splat(FAR_BELOW), f.e + f.slope * f.gap)
    if any_lt(y, splat(FAR_BELOW)):
        f.gain = h = where_lt(y, splat(FAR_BELOW), reversed_hazard(y, &factor), zero)
        f.ratio = h / reversed_hazard(vmin(f.e, splat(FAR_BELOW)), &factor)
    at_upper = where_eq(ramp() + <double>k, splat(c.owners[t]), one, zero)
    f.hit = where_eq(load(s.anchors + k), splat(t), zero, at_upper)
    f.ratio = where_eq(at_upper, one, one, f.ratio)
    f.gain = where_eq(at_upper, one, -y * f.hit, f.gain)


cdef inline void standardise(
    Step* f, Scores* s, const Model* m, const Chain* c, int t, int k
) noexcept nogil:
    """Find e at site t for the vector of functions from k on, and bring R and T past the site."""
    cdef vd inverse = load(s.inverse + k), before = load(s.variance + k), after, both
    f.x = load(c.x + <size_t>t * c.capacity + k) * inverse
    f.root, f.rest = load(s.roots + <size_t>t * m.a.layers * s.width + k), load(s.rest + k)
    f.eps = load(s.eps + k) * inverse if m.student else load(s.eps + k) - f.root
    after = before - f.root * f.root
    both = splat(1) / (before * after)
    f.over_before, f.over_after = after * both, before * both
    f.k, f.g = f.root * f.over_before, vsqrt(before * f.over_after)
    f.e, f.slope = f.g * (f.eps - f.k * f.rest), f.g * m.a.diagonal[t]
    store(s.rest + k, f.rest - f.root * f.eps)
    store(s.variance + k, after)


cdef inline vd follow_upper(
    const Step* f, double* total, vd past, vd d_log_slope, vd d_upper
) noexcept nogil:
    """Add to the score, and return dx. `past` is what de would be if dx were 0."""
    cdef vd dy = past + f.slope * (d_log_slope * f.gap + d_upper)
    store(total, load(total) + f.gain * dy + f.hit * d_log_slope)
    return (f.ratio * dy - past) * f.over_slope


cdef inline void change_whitener(
    const Step* f, Scores* s, const Model* m, int t, int k, int p
) noexcept nogil:
    """Take the step along derivative p of the whitener."""
    cdef int n = s.width, i = p * n + k
    cdef double diagonal = m.a.diagonal[t], d_diagonal = m.a.diagonal[(p + 1) * m.a.D + t]
    cdef vd d_root = load(s.roots + (<size_t>t * m.a.layers + 1) * n + i), d_rest = load(s.d_rest + i)
    cdef vd d_before = load(s.d_variance + i), d_after = d_before - 2 * f.root * d_root
    cdef vd d_log_g = 0.5 * (d_before * f.over_before - d_after * f.over_after)
    cdef vd d_k = (d_root - f.k * d_before) * f.over_before, d_eps = load(s.d_eps + i)
    d_eps = load(s.d_past + i) + (d_eps * load(s.inverse + k) if m.student else d_eps - d_root)
    cdef vd past = f.g * (d_eps - d_k * f.rest - f.k * d_rest) + f.e * d_log_g
    cdef vd dx = follow_upper(f, s.totals + i, past, d_log_g + d_diagonal / diagonal, splat(0))
    store(s.dx + <size_t>t * s.directions * n + i, dx)
    store(s.d_rest + i, d_rest - d_root * f.eps - f.root * (d_eps + diagonal * dx))
    store(s.d_variance + i, d_after)


cdef inline void stretch_upper(
    const Step* f, Scores* s, const Model* m, int t, int k, int p, vd d_log_upper
) noexcept nogil:
    """Take the step along direction p, which moves the limit and leaves the whitener."""
    cdef int i = p * s.width + k
    cdef vd d_eps = load(s.d_past + i), d_rest = load(s.d_rest + i)
    cdef vd past = f.g * (d_eps - f.k * d_rest), d_upper = d_log_upper
    if m.student:
        d_upper = (f.x + f.gap) * d_log_upper
        store(s.totals + i, load(s.totals + i) + f.hit * d_log_upper)
    cdef vd dx = follow_upper(f, s.totals + i, past, splat(0), d_upper)
    store(s.dx + <size_t>t * s.directions * s.width + i, dx)
    store(s.d_rest + i, d_rest - f.root * (d_eps + m.a.diagonal[t] * dx))


cdef inline void first_site(Scores* s, const Model* m, const Chain* c, int k) noexcept nogil:
    """Brown-Resnick's first site has no innovation. There R = x_a - x_0 - T / 2, and e = -R / T^1/2."""
    cdef Step f
    cdef double top[8]
    cdef vd variance = load(s.variance + k), d_variance, d_log_g, past, dx, d_upper
    cdef int p, i
    for i in range(LANES):
        top[i] = c.uppers[s.anchor_sites[k + i]] if k + i < c.count else 0
    f.x, f.slope = load(c.x + k), splat(1) / vsqrt(variance)
    f.rest = load(top) - f.x - 0.5 * variance
    f.e = -f.rest * f.slope
    store(s.rest + k, f.rest)
    compare_with_upper(&f, s, c, 0, k)
    for p in range(s.directions):
        i = p * s.width + k
        d_variance = load(s.d_variance + i)
        d_log_g = -0.5 * d_variance / variance
        past = 0.5 * d_variance * f.slope + f.e * d_log_g
        d_upper = splat(0)
        if s.stretch and p == s.directions - 1:
            d_upper = s.log_uppers[0] - load(s.log_top + k)
        dx = follow_upper(&f, s.totals + i, past, d_log_g, d_upper)
        store(s.dx + i, dx)
        store(s.d_rest + i, -dx - 0.5 * d_variance)


cdef inline void score_functions(Scores* s, const Model* m, const Chain* c) noexcept nogil:
    """Leave each function's score in `totals`. That of dof lacks a constant, which Python adds."""
    cdef int P = m.a.layers - 1, t, v, k, p
    cdef Step f
    s.width = whole_vectors(c.count)
    find_anchors(s, m, c)
    start_at_anchors(s, m, c)
    for v in range(0 if m.student else s.width // LANES):
        first_site(s, m, c, v * LANES)
    for t in range(m.a.first, m.a.D):
        whiten(s, m, c, t)
        for v in range(s.width // LANES):
            k = v * LANES
            standardise(&f, s, m, c, t, k)
            compare_with_upper(&f, s, c, t, k)
            for p in range(P):
                change_whitener(&f, s, m, t, k, p)
            if m.student:
                stretch_upper(&f, s, m, t, k, P, splat(1))
            if s.directions - s.stretch > P + 1:
                stretch_upper(
                    &f, s, m, t, k, P + 1, (load(s.log_top + k) - s.log_uppers[t]) * (1 / m.dof)
                )
            if s.stretch:
                stretch_upper(
                    &f, s, m, t, k, s.directions - 1, s.log_uppers[t] - load(s.log_top + k)
                )
