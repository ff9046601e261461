# The score from the final particles. Each function is scored in the frame of its highest hit:
# an order of the sites that starts near there. That choice depends on the partition alone, so
# every function's estimate stays unbiased.
from libc.math cimport log
from libc.stdint cimport int32_t

from maxstable_cy._kernels.core.threads cimport Worker, doubles, ints, stopped
from ..core.vector cimport LANES
from .flows cimport Batch, Frame, describe, follow
from .genealogy cimport trace_back
from .particles cimport PARENT, ParticleSystem, function


cdef struct Frames:
    int D
    int ld
    double dof
    int count
    int tangents
    const int32_t* homes  # the frame of each site
    const int32_t* orders  # (frame, site)
    const double* whiteners  # (frame, 1 + tangents, ld, ld)
    const double* offsets  # (frame, 1 + tangents, ld)


cdef struct Sample:
    # The functions of all particles
    int count
    int* segment
    int* frame
    double* mass


cdef inline void list_functions(
    Sample* sample, const Frames* w, const ParticleSystem* s, const double* ceiling, double* x
) noexcept nogil:
    cdef int n = 0, i, k, t, top
    for i in range(s.size):
        for k in range(<int>s.count[i]):
            sample.segment[n], sample.mass[n] = <int>function(s, i, k)[PARENT * LANES], s.weight[i]
            top = -1
            if w.count > 1:
                trace_back(&s.tree, sample.segment[n], x)
                for t in range(w.D):
                    if x[t] == ceiling[t] and (top < 0 or x[t] > x[top]):
                        top = t
            sample.frame[n] = w.homes[max(top, 0)]
            n += 1


cdef inline void score_batch(
    const Frame* f, Batch* b, const double* mass, int count, int tangents, double* out
) noexcept nogil:
    """Add the first `count` functions of the batch to the moments."""
    cdef double pathwise[16]
    cdef double centred[16]
    cdef int i, t, p
    b.width = (count + 2 * LANES - 1) & -(2 * LANES)
    for t in range(f.D if count < b.width else 0):
        for i in range(count, b.width):
            b.x[16 * t + i] = b.x[16 * t]
    describe(f, b)
    for i in range(count):
        out[0] += mass[i]
        out[1] += mass[i] * log(b.square[i]) if f.dof > 0 else 0
    for p in range(tangents + (f.stretch != NULL)):
        follow(f, b, p + 1 if p < tangents else 0, pathwise, centred)
        for i in range(count):
            out[2 + p] -= mass[i] * centred[i] * ((f.dof + f.D) / b.square[i] if f.dof > 0 else 1)
            out[3 + tangents + p] += mass[i] * pathwise[i]


cdef inline void take_scores(
    const Frames* w, const ParticleSystem* s, const double* ceiling, const double* stretch, double* x,
    double* out, Worker* worker,
) noexcept nogil:
    """Posterior means: the number of functions, sum log Q, the centred terms, the pathwise ones.

    Each kind has a place for every tangent and one for dof, where only the pathwise kind has a
    term, and only if `stretch` is not NULL.
    """
    cdef size_t size = 16 * <size_t>w.ld, layers = 1 + w.tangents
    cdef double* room = doubles(worker, 6 * size + 2 * w.ld)
    cdef const int32_t* order
    cdef double mass[16]
    cdef int frame, i, t, filled
    cdef Sample sample
    cdef Batch b
    cdef Frame f
    sample.count = 0
    for i in range(s.size):
        sample.count += <int>s.count[i]
    sample.segment, sample.frame = ints(worker, sample.count), ints(worker, sample.count)
    sample.mass = doubles(worker, sample.count)
    if worker.failed:
        return
    b.x, b.eps, b.ratio = room, room + size, room + 2 * size
    b.pull, b.half, b.dx = room + 3 * size, room + 4 * size, room + 5 * size
    f.D, f.ld, f.dof, f.ceiling = w.D, w.ld, w.dof, room + 6 * size
    f.stretch = NULL if stretch == NULL else f.ceiling + w.ld
    list_functions(&sample, w, s, ceiling, x)
    for frame in range(w.count):
        order, filled = w.orders + frame * w.D, 0
        f.whiteners = w.whiteners + frame * layers * w.ld * w.ld
        f.offsets = w.offsets + frame * layers * w.ld
        for t in range(w.D):
            f.ceiling[t] = ceiling[order[t]]
            if stretch != NULL:
                f.stretch[t] = stretch[order[t]]
        for i in range(sample.count):
            if sample.frame[i] == frame:
                trace_back(&s.tree, sample.segment[i], x)
                for t in range(w.D):
                    b.x[16 * t + filled] = x[order[t]]
                mass[filled] = sample.mass[i]
                filled += 1
            if filled == 16 or (filled and i == sample.count - 1):
                score_batch(&f, &b, mass, filled, w.tangents, out)
                filled = 0
                if stopped(worker):
                    return
