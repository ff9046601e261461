# Functions from P_t, the spectral law at site t, for Brown-Resnick and extremal-t.
#
# Both rest on a Gaussian field W that is 0 at t. With e a field of the matrix M,
#
#     Brown-Resnick:  W = e - e_t,       log Y = W - M_t
#     extremal-t:     W = e - M_t e_t,   log Y = dof log(M_t + W / chi),   chi^2 ~ chi2(dof + 1)
#
# W is first drawn at a few sites near t alone, as L xi, where a Screen holds L. Most proposals fail
# there. For the rest, a whole field W' is kriged to those values: W = W' + C L^-T (xi - L^-1 W'),
# with C the covariances between all sites and the near ones.
from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int32_t, uint64_t

from ..core.dof cimport is_extremal_t
from ..core.linalg cimport add_product, clear, white_noise
from ..core.streams cimport substream
from ..core.vector cimport *
from ..normal.chi cimport draw_chi


cdef enum:
    MAX_NEAR = 16  # sites in a screen, at most
    BATCH = 16  # whole fields drawn at once
    RADII = 32  # values of chi drawn at once


cdef struct Process:
    int D
    int width  # of the rows of matrix
    int rank
    double dof
    double min_variance  # a screen leaves out sites of lower conditional variance
    const double* matrix
    const double* root  # lower triangular, (width, rank); row i is that of site order[i]
    const int32_t* order


cdef struct Screen:
    int count
    int sites[MAX_NEAR]
    double to_anchor[MAX_NEAR]  # M_t at those sites
    double factor[MAX_NEAR][MAX_NEAR]  # L, transposed


cdef struct Source:
    # Random numbers, made in batches.
    uint64_t key
    uint64_t batches
    int fields_left
    int radii_left
    double* noise  # (rank, BATCH)
    double* fields  # (width, BATCH)
    double radii[RADII + LANES]


cdef struct Proposal:
    int site
    double log_size  # its log value at that site
    double over_chi
    double xi[MAX_NEAR]


cdef inline uint64_t next_key(Source* source) noexcept nogil:
    source.batches += 1
    return substream(source.key, source.batches)


cdef inline double covariance(const Process* p, int t, int k, int l) noexcept nogil:
    """That of W_k and W_l under P_t."""
    cdef const double* anchor = p.matrix + <Py_ssize_t>t * p.width
    cdef double between = p.matrix[<Py_ssize_t>k * p.width + l]
    if is_extremal_t(p.dof):
        return between - anchor[k] * anchor[l]
    return anchor[k] + anchor[l] - between


cdef inline void build_screen(
    const Process* p, int t, const int32_t* earlier, int count, Screen* screen
) noexcept nogil:
    """Take the nearest of the earlier sites, less those that the nearer ones determine."""
    cdef const double* anchor = p.matrix + <Py_ssize_t>t * p.width
    cdef double sign = -1 if is_extremal_t(p.dof) else 1, gap, left
    cdef double gaps[MAX_NEAR + 1]
    cdef int nearest[MAX_NEAR + 1]
    cdef int wanted = min(4 + p.D // 32 * 4, <int>MAX_NEAR)  # more where a whole field costs more
    cdef int found = 0, m = 0, i, j, k
    for i in range(count):
        gap, j = sign * anchor[earlier[i]], found
        while j > 0 and gap < gaps[j - 1]:
            gaps[j], nearest[j] = gaps[j - 1], nearest[j - 1]
            j -= 1
        gaps[j], nearest[j] = gap, earlier[i]
        found = min(found + 1, wanted)
    clear(&screen.factor[0][0], MAX_NEAR * MAX_NEAR)
    for i in range(found):
        screen.sites[m] = nearest[i]
        for j in range(m + 1):
            left = covariance(p, t, nearest[i], screen.sites[j])
            for k in range(j):
                left -= screen.factor[k][m] * screen.factor[k][j]
            if j < m:
                screen.factor[j][m] = left / screen.factor[j][j]
            elif left > p.min_variance:
                screen.factor[m][m], screen.to_anchor[m] = sqrt(left), anchor[nearest[i]]
                m += 1
    screen.count = m
    for i in range(m, MAX_NEAR):
        screen.sites[i], screen.to_anchor[i] = t, 0


cdef inline vd log_value(
    const Process* p, const Proposal* f, vd W, vd to_anchor
) noexcept nogil:
    if not is_extremal_t(p.dof):
        return f.log_size + W - to_anchor
    W = to_anchor + W * f.over_chi
    return where_lt(splat(0), W, f.log_size + p.dof * vlog(W), splat(-INFINITY))


cdef inline bint propose(
    const Process* p, const Screen* screen, const double* limit, Source* source, Proposal* f
) noexcept nogil:
    """Draw a function at the sites of the screen. Does it keep under `limit` there?"""
    cdef double near_limit[LANES]
    cdef uint64_t key
    cdef vd W
    cdef int i = 0, j
    if is_extremal_t(p.dof):
        if source.radii_left == 0:
            draw_chi(source.radii, RADII, p.dof + 1, next_key(source))
            source.radii_left = RADII
        source.radii_left -= 1
        f.over_chi = 1 / source.radii[source.radii_left]
    key = next_key(source)
    while i < screen.count:
        for j in range(LANES):
            near_limit[j] = limit[screen.sites[i + j]]
        store(f.xi + i, vnormal(key, i))
        W = splat(0)
        for j in range(min(i + LANES, screen.count)):
            W = W + f.xi[j] * load(&screen.factor[j][i])
        if any_lt(load(near_limit), log_value(p, f, W, load(screen.to_anchor + i))):
            return False
        i += LANES
    return True


cdef inline void draw_field(const Process* p, Source* source, double* e) noexcept nogil:
    cdef int i
    if source.fields_left == 0:
        white_noise(source.noise, BATCH * p.rank, next_key(source))
        clear(source.fields, BATCH * p.width)
        for i in range(0, p.D, 4):
            add_product(
                source.fields + BATCH * i, BATCH, p.root + <Py_ssize_t>i * p.rank, p.rank, 1,
                source.noise, BATCH, min(i + 4, p.rank), BATCH,
            )
        source.fields_left = BATCH
    source.fields_left -= 1
    for i in range(p.D):
        e[p.order[i]] = source.fields[BATCH * i + source.fields_left]


cdef inline bint complete(
    const Process* p, const Screen* screen, const double* limit, Source* source,
    const Proposal* f, double* values,
) noexcept nogil:
    """Extend a proposal to its log values at all sites. Does it keep under `limit`?"""
    cdef const double* anchor = p.matrix + <Py_ssize_t>f.site * p.width
    cdef const double* rows[MAX_NEAR]
    cdef double b[MAX_NEAR]
    cdef double shift = 0, slope = 0, e_t
    cdef int m = screen.count, i, j
    cdef vd W
    draw_field(p, source, values)
    e_t = values[f.site]
    for i in range(m):
        b[i] = values[screen.sites[i]] - e_t * (screen.to_anchor[i] if is_extremal_t(p.dof) else 1)
        for j in range(i):
            b[i] -= screen.factor[j][i] * b[j]
        b[i] /= screen.factor[i][i]
    for i in range(m - 1, -1, -1):
        b[i] = f.xi[i] - b[i]
        for j in range(i + 1, m):
            b[i] -= screen.factor[i][j] * b[j]
        b[i] /= screen.factor[i][i]
        rows[i] = p.matrix + <Py_ssize_t>screen.sites[i] * p.width
    # Write W as e + shift + slope M_t + sum_i b_i M_i.
    for i in range(m):
        if is_extremal_t(p.dof):
            slope -= b[i] * screen.to_anchor[i]
        else:
            slope += b[i]
            shift += b[i] * screen.to_anchor[i]
            b[i] = -b[i]
    if is_extremal_t(p.dof):
        slope -= e_t
    else:
        shift -= e_t
    i = 0
    while i < p.D:
        W = load(values + i) + shift + slope * load(anchor + i)
        for j in range(m):
            W = W + b[j] * load(rows[j] + i)
        W = log_value(p, f, W, load(anchor + i))
        if any_lt(load(limit + i), W):
            return False
        store(values + i, W)
        i += LANES
    values[f.site] = f.log_size
    return True
