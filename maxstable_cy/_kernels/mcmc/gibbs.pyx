"""Gibbs chains on the extremal functions of blocks, one task for each chain.

A chain's state is an array (site + 1, capacity): the functions' values, and last their scales.
"""
import numpy as np

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int32_t, uint64_t, uintptr_t
from libc.string cimport memcpy

from maxstable_cy._kernels.core.threads cimport Worker, doubles, ints, run, stopped
from ..core.dof cimport is_extremal_t
from ..core.linalg cimport clear
from ..core.sparse cimport add_row, address, whitener_of
from ..core.streams cimport substream
from ..core.vector cimport *
from ..normal.chi cimport draw_chi
from .pathwise cimport Scores, init_scores, score_functions
from .spares cimport NEAREST, SPARES, Spares, init_spares, renew
from .state cimport Chain, Model, whole_vectors
from .update cimport (
    Choice, Conditionals, Site, apply_choice, upper_gradient, choose, draw_below, init_site,
    predict,
)

cdef enum:
    SIZE_CLASSES = 8  # functions that hit 1, 2 or 3, 4 to 7, ... sites
    RENEWAL = 4  # sweeps between renewals of a spare, so that those that always fail do not stay

NEAREST_SITES = NEAREST


cdef struct Plan:
    int known  # the sites at which the functions have values
    int sites  # those at which they are to have them
    int burn_in
    int sweeps  # after the burn-in
    int thinning  # the sweeps from one score to the next
    int directions  # of the score; 0 if none is wanted
    bint stretch  # whether the last direction stretches the data
    double overrelaxation


cdef struct Call:
    Model model
    Plan plan
    Conditionals sequential  # given the earlier sites
    Conditionals full  # given all the others
    const int32_t* order  # in which a sweep visits the sites
    const double* uppers  # (chain, site)
    const double* shifts  # how far the upper limits have moved since the states were drawn
    const double* rates  # of births, before the probability of staying below
    const uintptr_t* old_states
    const uintptr_t* new_states
    const int32_t* old_capacities
    const int32_t* capacities
    const uint64_t* keys
    int32_t* owners  # (chain, site)
    int32_t* full_up  # whether a chain ran out of room
    double* moments  # (chain, SIZE_CLASSES, 2, 1 + directions)
    double* gradients  # (chain, site), or NULL


cdef void load_chain(const Call* call, Chain* c, size_t index, Worker* worker) noexcept nogil:
    """Copy the old state to the new one's array, and move its functions with the upper limits."""
    cdef const double* old = <double*>call.old_states[index]
    cdef size_t D = call.model.a.D, stride = call.old_capacities[index], t
    cdef int k
    c.sites, c.capacity, c.count = call.plan.sites, call.capacities[index], 0
    c.x, c.owners = <double*>call.new_states[index], call.owners + index * D
    c.scales = c.x + D * c.capacity
    c.hits, c.uppers = ints(worker, c.capacity), doubles(worker, call.model.ld)
    if worker.failed:
        return
    for k in range(c.capacity):
        c.hits[k], c.scales[k] = 0, 1
    for t in range(<size_t>call.model.ld):
        c.uppers[t] = call.uppers[index * D + t] if t < <size_t>call.plan.known else INFINITY
    for t in range(D):
        if c.owners[t] >= 0:
            c.hits[c.owners[t]] += 1
            c.count = max(c.count, c.owners[t] + 1)
    memcpy(c.scales, old + D * stride, c.count * sizeof(double))
    clear(c.x, c.sites * <size_t>c.capacity)
    for t in range(<size_t>call.plan.known):
        for k in range(c.count):
            c.x[t * c.capacity + k] = min(
                old[t * stride + k] + call.shifts[index * D + t], c.uppers[t]
            )
        if c.owners[t] >= 0:
            c.x[t * c.capacity + c.owners[t]] = c.uppers[t]


cdef inline bint update_site(
    const Model* m, const Conditionals* q, Chain* c, Site* site, Spares* spares, int t, double rate,
    double overrelaxation, double* gradient, uint64_t key,
) noexcept nogil:
    """Take the Gibbs step at t. Return False if there is no room for a newborn."""
    cdef Choice choice
    predict(site, c, q, t)
    if c.uppers[t] == INFINITY:
        draw_below(site, c, overrelaxation, key)
        return True
    if gradient != NULL:
        gradient[t] += upper_gradient(site, c)
    choice = choose(site, c, spares, m, q, rate, substream(key, 0))
    draw_below(site, c, overrelaxation, key)
    return apply_choice(site, c, spares, m, choice, key + 1)


cdef void update_scales(const Model* m, Chain* c, Site* site, uint64_t key) noexcept nogil:
    """Given an extremal-t function x, its scale is |A x| / chi, with dof + D degrees of freedom."""
    cdef int width = whole_vectors(c.count), t, k
    cdef double* eps = site.mean
    cdef double* squares = site.y
    cdef double* chi = site.factor  # with the next array, room for `draw_chi`
    clear(squares, width)
    for t in range(c.sites):
        for k in range(width):
            eps[k] = m.a.diagonal[t] * c.x[<size_t>t * c.capacity + k]
        add_row(eps, &m.a, 0, t, c.x, c.capacity, width)
        for k in range(width):
            squares[k] += eps[k] * eps[k]
    draw_chi(chi, c.count, m.dof + c.sites, key)
    for k in range(c.count):
        c.scales[k] = sqrt(squares[k]) / chi[k]


cdef void add_moments(const Scores* s, const Model* m, const Chain* c, double* out) noexcept nogil:
    """By size class, sum 1 and the scores, and their products with the score in the scale."""
    cdef int columns = 1 + s.directions, k, p, size
    cdef double control, score
    for k in range(c.count):
        size = 0
        while size < SIZE_CLASSES - 1 and c.hits[k] >> (size + 1):
            size += 1
        control = s.totals[(m.a.layers - 1) * s.width + k] if m.student else 0
        for p in range(columns):
            score = s.totals[(p - 1) * s.width + k] if p else 1
            out[2 * size * columns + p] += score
            out[(2 * size + 1) * columns + p] += score * control


cdef bint advance(const Call* call, size_t index, Worker* worker) noexcept nogil:
    """Extend the functions to the new sites, and sweep. Return False if the chain ran out of room."""
    cdef const Model* m = &call.model
    cdef const Plan* plan = &call.plan
    cdef size_t row = index * m.a.D
    cdef uint64_t key = call.keys[index], own = substream(key, 1)
    cdef double* gradient = NULL
    cdef int sweep, i, t
    cdef Chain c
    cdef Site site
    cdef Spares spares
    cdef Scores scores
    load_chain(call, &c, index, worker)
    init_site(&site, c.capacity, worker)
    init_spares(&spares, m, c.sites, substream(key, 0), worker)
    if plan.directions and not worker.failed:
        init_scores(&scores, m, &c, plan.directions, plan.stretch, worker)
    if worker.failed:
        return True
    for t in range(plan.known, plan.sites):
        c.uppers[t] = call.uppers[row + t]
        if not update_site(
            m, &call.sequential, &c, &site, &spares, t, call.rates[row + t], 0, NULL,
            substream(own, t),
        ):
            return False
    for sweep in range(-plan.burn_in, plan.sweeps):
        own = substream(key, 2 + plan.burn_in + sweep)
        if sweep == 0 and call.gradients != NULL:
            gradient = call.gradients + row
        for i in range(c.sites):
            t = call.order[i]
            if not update_site(
                m, &call.full, &c, &site, &spares, t, call.rates[row + t], plan.overrelaxation,
                gradient, substream(own, t),
            ):
                return False
        if sweep % RENEWAL == 0:
            renew(&spares, m, c.sites, substream(own, c.sites + 1) % SPARES)
        if m.student:
            update_scales(m, &c, &site, substream(own, c.sites))
        if plan.directions and sweep >= 0 and (sweep + 1) % plan.thinning == 0:
            score_functions(&scores, m, &c)
            add_moments(
                &scores, m, &c, call.moments + index * SIZE_CLASSES * 2 * (1 + plan.directions)
            )
        if stopped(worker):
            break
    return True


cdef void one_chain(void* context, Py_ssize_t index, Worker* worker) noexcept nogil:
    cdef const Call* call = <Call*>context
    call.full_up[index] = not advance(call, index, worker)


cdef Conditionals conditionals_of(given, nearest):
    return Conditionals(
        <int32_t*>address(given.starts), <int32_t*>address(given.columns),
        <double*>address(given.weights), <double*>address(given.shifts),
        <double*>address(given.sds), <int32_t*>address(nearest),
    )


def advance_chains(
    factor, double dof, sequential, full, const int32_t[::1] order, nearest, dict plan,
    const double[:, ::1] uppers, const double[:, ::1] shifts, const double[:, ::1] rates,
    list old_states, list new_states, int32_t[:, ::1] owners, const uint64_t[::1] keys,
    bint with_gradients, int workers,
):
    """Write each chain's next state to `new_states` and `owners`.

    Return whether each ran out of room, its sums over the scores by `add_moments`, and its sums
    over the sweeps of the gradient in the upper limits.
    """
    cdef Call call
    cdef Py_ssize_t count = len(old_states)
    call.plan = plan
    call.model = Model(
        whitener_of(factor.whitener), factor.matrices.shape[1], is_extremal_t(dof), dof,
        <double*>address(factor.offsets), <double*>address(factor.matrices),
        <double*>address(factor.roots),
    )
    call.sequential, call.full = conditionals_of(sequential, nearest), conditionals_of(full, nearest)
    states = np.array([state.ctypes.data for state in old_states + new_states], np.uintp)
    capacities = np.array([state.shape[1] for state in old_states + new_states], np.int32)
    full_up = np.zeros(count, np.int32)
    moments = np.zeros((count, SIZE_CLASSES, 2, 1 + call.plan.directions))
    gradients = np.zeros((count, uppers.shape[1])) if with_gradients else None
    call.old_states = <uintptr_t*>address(states)
    call.old_capacities = <int32_t*>address(capacities)
    call.new_states, call.capacities = call.old_states + count, call.old_capacities + count
    call.order, call.keys, call.owners = &order[0], &keys[0], &owners[0, 0]
    call.uppers, call.shifts, call.rates = &uppers[0, 0], &shifts[0, 0], &rates[0, 0]
    call.full_up, call.moments = <int32_t*>address(full_up), <double*>address(moments)
    call.gradients = <double*>address(gradients)
    run(one_chain, &call, count, workers)
    return full_up > 0, moments, gradients
