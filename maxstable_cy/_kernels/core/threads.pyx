"""The one parallel loop: independent tasks, scratch memory for each thread, and Ctrl-C."""
from cpython.exc cimport PyErr_CheckSignals
from cython.parallel cimport prange, threadid
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy
from posix.stdlib cimport posix_memalign
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec


cdef extern from *:
    """
    #ifdef _OPENMP
    #define WITH_OPENMP 1
    #else
    #define WITH_OPENMP 0
    #endif
    """
    bint WITH_OPENMP

cdef extern from "core/simd/cpu.h":
    bint has_avx2()
    bint has_avx512()

cdef enum:
    INTERRUPTED = 1
    OUT_OF_MEMORY = 2

OPENMP = WITH_OPENMP
cdef object interruption = None


def supported_paths():
    """The SIMD paths that this processor can run, fastest first."""
    return ["avx512"] * has_avx512() + ["avx2"] * has_avx2() + ["portable"]


cdef void* resize(Worker* worker, int slot, size_t size, bint keep) noexcept nogil:
    cdef void* fresh = NULL
    if worker.size[slot] < size or worker.raw[slot] == NULL:
        if posix_memalign(&fresh, 64, size + 64) != 0:
            worker.failed = True
            worker.job.stop = OUT_OF_MEMORY
            return NULL
        if keep:
            memcpy(fresh, worker.raw[slot], worker.size[slot])
        free(worker.raw[slot])
        worker.raw[slot] = fresh
        worker.size[slot] = size
    return worker.raw[slot]


cdef void* take(Worker* worker, size_t size) noexcept nogil:
    """Aligned scratch memory, reused by the thread's next task. Check `worker.failed` after."""
    worker.used += 1
    return resize(worker, worker.used - 1, size, False)


cdef void* grow(Worker* worker, void* buffer, size_t size) noexcept nogil:
    """Enlarge a buffer from `take`, keeping what it holds."""
    cdef int slot = 0
    while worker.raw[slot] != buffer:
        slot += 1
    return resize(worker, slot, size, True)


cdef double now() noexcept nogil:
    cdef timespec time
    clock_gettime(CLOCK_MONOTONIC, &time)
    return time.tv_sec + 1e-9 * time.tv_nsec


cdef void look_for_signals(Job* job) noexcept with gil:
    global interruption
    try:
        PyErr_CheckSignals()
    except BaseException as error:
        interruption = error
        job.stop = INTERRUPTED


cdef bint stopped(Worker* worker) noexcept nogil:
    """Whether to abandon the job. The calling thread runs signal handlers every 50 ms."""
    if worker.leader and not worker.job.stop and now() > worker.job.next_look:
        look_for_signals(worker.job)
        worker.job.next_look = now() + 0.05
    return worker.job.stop != 0


cdef void perform(Task task, void* context, Py_ssize_t index, Worker* worker) noexcept nogil:
    if not stopped(worker):
        worker.used = 0
        task(context, index, worker)


cdef int run(Task task, void* context, Py_ssize_t count, int workers) except -1:
    """Call task(context, i, worker) for each i < count, without the GIL."""
    global interruption
    cdef Job job = Job(0, now() + 0.05)
    cdef Py_ssize_t i
    cdef int slot
    workers = <int>max(1, min(workers, count))
    cdef Worker* crew = <Worker*>calloc(workers, sizeof(Worker))
    if crew == NULL:
        raise MemoryError()
    for i in range(workers):
        crew[i].job = &job
    crew[0].leader = True
    with nogil:
        if workers == 1:
            for i in range(count):
                perform(task, context, i, crew)
        else:
            for i in prange(count, schedule="dynamic", num_threads=workers):
                perform(task, context, i, crew + threadid())
    for i in range(workers):
        for slot in range(BUFFERS):
            free(crew[i].raw[slot])
    free(crew)
    if job.stop == INTERRUPTED:
        error, interruption = interruption, None
        raise error
    if job.stop == OUT_OF_MEMORY:
        raise MemoryError("not enough memory for the kernel's scratch space")
    return 0
