# Gaussian fields held ready for births, as in the ReUse algorithm of Favaro and Teh (2013).
#
# At site t a spare field e stands for the spectral function that meets the limit c there:
#   Brown-Resnick:  x_l = c + e_l - e_t - gamma_lt
#   extremal-t:     x_l = c (e_l + R_lt (chi - e_t)) / chi,  with chi of dof + 1 degrees of freedom
# Spares are independent of the functions. A function that dies becomes a spare, which keeps them so.
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint64_t

from maxstable_cy._kernels.core.threads cimport Worker, doubles
from ..core.linalg cimport clear, white_noise
from ..core.sparse cimport COLUMNS, solve
from ..core.streams cimport substream
from ..core.vector cimport *
from ..normal.chi cimport draw_chi
from .state cimport Chain, Model

cdef enum:
    SPARES = 16  # with fewer, a function that hits one site is seldom replaced
    NEAREST = 8  # the sites at which a spare is tested first, since most fail there


cdef struct Spares:
    double* fields  # (SPARES, ld)
    double chi[SPARES]
    int order[SPARES]  # a site's untested spares come first
    double* fresh  # (ld, COLUMNS): fields drawn ahead
    double fresh_chi[2 * COLUMNS]
    uint64_t used  # the number of fresh fields taken so far
    uint64_t key


cdef struct Spectral:
    # x_l = level + scale * e_l + slope * row[l]
    double level
    double scale
    double slope
    const double* row


cdef inline void renew(Spares* s, const Model* m, int sites, int slot) noexcept nogil:
    """Put a fresh field in the slot."""
    cdef int column = s.used % COLUMNS, t
    if column == 0:
        white_noise(s.fresh, COLUMNS * sites, substream(s.key, s.used))
        solve(&m.a, 1, s.fresh, 0, 0, sites)
        if m.student:
            draw_chi(s.fresh_chi, COLUMNS, m.dof + 1, substream(s.key, s.used + 1))
    for t in range(sites):
        s.fields[slot * m.ld + t] = s.fresh[COLUMNS * t + column]
    s.chi[slot] = s.fresh_chi[column] if m.student else 1
    s.used += 1


cdef inline void init_spares(
    Spares* s, const Model* m, int sites, uint64_t key, Worker* worker
) noexcept nogil:
    cdef int slot
    s.fields, s.fresh = doubles(worker, SPARES * m.ld), doubles(worker, COLUMNS * m.ld)
    s.used, s.key = 0, key
    if not worker.failed:
        clear(s.fields, SPARES * m.ld)
        for slot in range(SPARES):
            s.order[slot] = slot
            renew(s, m, sites, slot)


cdef inline Spectral spectral(
    const Model* m, int t, double upper, double e_t, double chi
) noexcept nogil:
    cdef const double* row = m.matrices + <size_t>t * m.ld
    if m.student:
        return Spectral(0, upper / chi, upper / chi * (chi - e_t), row)
    return Spectral(upper - e_t, 1, -1, row)


cdef inline bint stays_below(
    const Spares* s, const Model* m, Chain* c, int slot, int t, const int32_t* nearest
) noexcept nogil:
    """Say whether the spare's function at t passes no other limit."""
    cdef const double* e = s.fields + slot * m.ld
    cdef double upper = c.uppers[t]
    cdef Spectral f = spectral(m, t, upper, e[t], s.chi[slot])
    cdef bint passes = False
    cdef int i, l = 0
    for i in range(NEAREST):
        l = nearest[i]
        passes |= (f.level + f.scale * e[l] + f.slope * f.row[l] > c.uppers[l]) & (l != t)
    c.uppers[t], l = INFINITY, 0
    while l < c.sites and not passes:
        passes = any_lt(
            load(c.uppers + l), f.level + f.scale * load(e + l) + f.slope * load(f.row + l)
        )
        l += LANES
    c.uppers[t] = upper
    return not passes


cdef inline void give_birth(
    Spares* s, const Model* m, Chain* c, int slot, int t, int k
) noexcept nogil:
    """Make the spare's function at t the chain's function k, and renew the spare."""
    cdef const double* e = s.fields + slot * m.ld
    cdef Spectral f = spectral(m, t, c.uppers[t], e[t], s.chi[slot])
    cdef size_t l
    for l in range(<size_t>c.sites):
        c.x[l * c.capacity + k] = f.level + f.scale * e[l] + f.slope * f.row[l]
    c.scales[k] = f.scale
    renew(s, m, c.sites, slot)


cdef inline void make_spare(
    Spares* s, const Model* m, const Chain* c, int slot, int t, int k, uint64_t key
) noexcept nogil:
    """Put in the slot a field whose function at t is the chain's function k."""
    cdef double e_t = lane(vnormal(key, 0), 0), chi = c.uppers[t] / c.scales[k]
    cdef Spectral f = spectral(m, t, c.uppers[t], e_t, chi)
    cdef double* e = s.fields + slot * m.ld
    cdef double inverse = 1 / f.scale
    cdef size_t l
    for l in range(<size_t>c.sites):
        e[l] = (c.x[l * c.capacity + k] - f.level - f.slope * f.row[l]) * inverse
    e[t], s.chi[slot] = e_t, chi
