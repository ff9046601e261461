# The Gibbs step at one site t: which function hits the limit, and the others' values below it.
#
# Given its other values, function k is normal at t, with mean m_k and deviation s_k. With
# y_k = (c_t - m_k) / s_k, it takes the limit in proportion to h_k = phi(y_k) / (s_k Phi(y_k)).
# Each spare that stays below the other upper limits does so in proportion to rate_t / SPARES. A function
# that hits t alone stands in for one of the spares.
from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int32_t, uint64_t

from maxstable_cy._kernels.core.threads cimport Worker, doubles
from ..core.sparse cimport add_gathered
from ..core.streams cimport substream, uniform
from ..core.vector cimport *
from .spares cimport NEAREST, SPARES, Spares, give_birth, make_spare, stays_below
from .state cimport Chain, Model, reversed_hazard, whole_vectors


cdef extern from * nogil:
    """
    /* From here on Phi(y) is 1 to working precision, and h is negligible beside one of 1e-6. */
    #define FAR_BELOW 8.0
    /* When the h_k sum to less than this, the ones that were taken as 0 may matter. */
    #define SMALL_HAZARD 1e-6
    /* Above this y, an overrelaxed proposal stays under the limit nine times in ten. */
    #define OVERRELAX_FROM 1.5
    """
    const double FAR_BELOW, SMALL_HAZARD, OVERRELAX_FROM


cdef struct Conditionals:
    # m = shift[t] + sum of weights * x[columns] over row t, and s = scale * sd[t].
    const int32_t* starts
    const int32_t* columns
    const double* weights
    const double* shifts
    const double* sds
    const int32_t* nearest  # (site, NEAREST)


cdef struct Site:
    # By function
    double* mean
    double* y
    double* factor  # cdf_factor(y)
    double* h
    double* draws
    double* depths
    double total  # of h
    int t
    int owner  # the function that hit t before this step, or -1
    int single  # the same if it hits no other site, or else -1
    double sd


cdef struct Choice:
    int function  # that takes the limit, or -1 for a spare
    int slot  # of that spare
    int vacant  # the slot for which `single` stood in


cdef inline void init_site(Site* s, int capacity, Worker* worker) noexcept nogil:
    s.mean = doubles(worker, 6 * capacity)
    s.y, s.factor, s.h = s.mean + capacity, s.mean + 2 * capacity, s.mean + 3 * capacity
    s.draws, s.depths = s.mean + 4 * capacity, s.mean + 5 * capacity


cdef inline void predict(Site* s, const Chain* c, const Conditionals* q, int t) noexcept nogil:
    """Find each function's m, y and h. That of `single` is left out of the h."""
    cdef int width = whole_vectors(c.count), start = q.starts[t], v, k
    cdef vd y, h, factor, precision, index, total = splat(0)
    s.t, s.sd, s.owner = t, q.sds[t], c.owners[t]
    s.single = s.owner if s.owner >= 0 and c.hits[s.owner] == 1 else -1
    for v in range(width // LANES):
        store(s.mean + v * LANES, splat(q.shifts[t]))
    add_gathered(
        s.mean, q.weights + start, q.columns + start, q.starts[t + 1] - start, c.x, c.capacity, width
    )
    for v in range(width // LANES):
        k = v * LANES
        index, precision = ramp() + <double>k, splat(1) / (s.sd * load(c.scales + k))
        y = vmin((c.uppers[t] - load(s.mean + k)) * precision, splat(1e9))
        y = where_lt(index, splat(c.count), y, splat(1e10))
        h, factor = splat(0), splat(1)
        if any_lt(y, splat(FAR_BELOW)):
            h = where_eq(index, splat(s.single), h, reversed_hazard(y, &factor) * precision)
        store(s.y + k, y)
        store(s.h + k, h)
        store(s.factor + k, factor)
        total = total + h
    s.total = hsum(total)
    if s.total < SMALL_HAZARD and c.uppers[t] < INFINITY:
        predict_far_tail(s, c)


cdef inline void predict_far_tail(Site* s, const Chain* c) noexcept nogil:
    """Find h again, as far as it does not underflow."""
    cdef int v, k
    cdef vd h, total = splat(0)
    for v in range(whole_vectors(c.count) // LANES):
        k = v * LANES
        h = hazard(load(s.y + k), load(s.factor + k)) / (s.sd * load(c.scales + k))
        h = where_eq(ramp() + <double>k, splat(s.single), splat(0), h)
        store(s.h + k, h)
        total = total + h
    s.total = hsum(total)


cdef inline double upper_gradient(const Site* s, const Chain* c) noexcept nogil:
    """Estimate the derivative in c_t of the log of the sum over partitions.

    It is -y / s of the function that hits t, plus the others' h. Unless that function is `single`,
    the mean is taken over the choice among those that exist.
    """
    cdef int k = s.owner, v
    cdef vd h, total = splat(0)
    if s.single >= 0 or s.total == 0:
        return s.total - s.y[k] / (s.sd * c.scales[k])
    for v in range(whole_vectors(c.count) // LANES):
        k = v * LANES
        h = load(s.h + k)
        total = total + h * (h + load(s.y + k) / (s.sd * load(c.scales + k)))
    return s.total - hsum(total) / s.total


cdef inline int choose_function(const Site* s, int count, double point) noexcept nogil:
    """Return the function in whose h the point falls, or the highest if all of them underflow."""
    cdef int k, chosen = 0
    cdef double reached = 0
    if s.total > 0:
        for k in range(count):
            chosen = k if s.h[k] > 0 and reached <= point else chosen
            reached += s.h[k]
    else:
        for k in range(count):
            chosen = k if s.y[k] < s.y[chosen] else chosen
    return chosen


cdef inline Choice choose(
    const Site* s, Chain* c, Spares* spares, const Model* m, const Conditionals* q, double rate,
    uint64_t key,
) noexcept nogil:
    """Choose as if every spare stayed below. One that does not is struck off, and so on."""
    cdef int vacant = substream(key, SPARES) % SPARES if s.single >= 0 else -1, left, i, slot
    cdef double each = rate / SPARES, point
    for left in range(SPARES, 0, -1):
        point = uniform(key, left - 1) * (s.total + left * each)
        if point < s.total:
            return Choice(choose_function(s, c.count, point), -1, vacant)
        i = min(<int>((point - s.total) / each), left - 1) if each > 0 else 0
        slot = spares.order[i]
        if slot == vacant:
            return Choice(s.single, -1, vacant)
        if stays_below(spares, m, c, slot, s.t, q.nearest + NEAREST * s.t):
            return Choice(-1, slot, vacant)
        spares.order[i], spares.order[left - 1] = spares.order[left - 1], slot
    return Choice(choose_function(s, c.count, uniform(key, SPARES + 1) * s.total), -1, vacant)


cdef inline void draw_below(Site* s, Chain* c, double overrelaxation, uint64_t key) noexcept nogil:
    """Draw every function's value below the limit.

    A function well below it is overrelaxed (Adler 1981), and stays where it was if that would take
    it above. Smooth changes of a function then take far fewer sweeps.
    """
    cdef int vectors = whole_vectors(c.count) // LANES, v, k
    cdef double* x = c.x + <size_t>s.t * c.capacity
    cdef double spread = sqrt(1 - overrelaxation * overrelaxation)
    cdef vd limit = splat(OVERRELAX_FROM if overrelaxation else INFINITY)
    cdef vd p, y, depth, index, mean, sd, old, moved, upper = splat(c.uppers[s.t])
    for v in range(vectors):
        k = v * LANES
        y = where_eq(ramp() + <double>k, splat(s.owner), splat(-1), load(s.y + k))
        p = vuniform(key, k) * where_lt(limit, y, splat(1), load(s.factor + k))
        store(s.draws + k, p)
        store(s.depths + k, vsqrt(quick_deviance(p) - 2 * cdf_power(load(s.y + k))))
    for v in range(vectors):
        k = v * LANES
        p, depth, y = load(s.draws + k), load(s.depths + k), load(s.y + k)
        p = quantile(p, cdf_power(y)) if any_lt(splat(12), depth) else quick_quantile(p, depth)
        index, mean, old = ramp() + <double>k, load(s.mean + k), load(x + k)
        sd = s.sd * load(c.scales + k)
        moved = mean - overrelaxation * (old - mean) + spread * sd * p
        moved = where_lt(moved, upper, moved, old)
        y = where_eq(index, splat(s.owner), splat(-1), y)
        moved = where_lt(limit, y, moved, vmin(mean + sd * p, upper))
        store(x + k, where_lt(index, splat(c.count), moved, splat(0)))


cdef inline void remove_function(Chain* c, int k) noexcept nogil:
    """The last function takes the place of function k."""
    cdef int last = c.count - 1
    cdef size_t l
    for l in range(<size_t>c.sites):
        c.x[l * c.capacity + k] = c.x[l * c.capacity + last]
        c.owners[l] = k if c.owners[l] == last else c.owners[l]
    c.scales[k], c.hits[k], c.count = c.scales[last], c.hits[last], last


cdef inline bint apply_choice(
    const Site* s, Chain* c, Spares* spares, const Model* m, Choice choice, uint64_t key
) noexcept nogil:
    """Give the site to the chosen function. Return False if there is no room for a newborn."""
    cdef int k = choice.function, t = s.t
    cdef bint dies = s.single >= 0 and k != s.single
    if dies:
        make_spare(spares, m, c, choice.vacant, t, s.single, key)
    if s.owner >= 0:
        c.hits[s.owner] -= 1
    if k < 0:
        k = s.single if dies else c.count
        if k == c.capacity:
            return False
        give_birth(spares, m, c, choice.slot, t, k)
        c.count, c.hits[k] = max(c.count, k + 1), 0
    c.x[<size_t>t * c.capacity + k], c.owners[t] = c.uppers[t], k
    c.hits[k] += 1
    if dies and k != s.single:
        remove_function(c, s.single)
    return True
