"""The one parallel loop: independent tasks, scratch memory for each thread, and Ctrl-C."""
from cpython.exc cimport PyErr_CheckSignals
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy
from posix.stdlib cimport posix_memalign


cdef extern from "core/pool.h" nogil:
    ctypedef struct Thread
    int fork_count
    int init_pool()
    double now()
    Thread* borrow_thread()
    void post_work(Thread* thread, void (*work)(void*) noexcept nogil, void* argument)
    bint finish_work(Thread* thread, double seconds)
    void return_thread(Thread* thread)

cdef extern from "core/simd/cpu.h" nogil:
    bint has_avx2()
    bint has_avx512()

cdef extern from * nogil:
    Py_ssize_t __sync_fetch_and_add(Py_ssize_t* counter, Py_ssize_t step)

cdef enum:  # why a job stops
    INTERRUPTED = 1
    OUT_OF_MEMORY = 2
    FORKED = 3

cdef enum:
    CACHE_LINE = 64  # bytes, which is also the widest vector

cdef double SIGNAL_SECONDS = 0.05
"""The time between checks for Ctrl-C: prompt to a person, yet the GIL is seldom taken."""

if init_pool() != 0:
    raise MemoryError("not enough memory to register the kernels' handler for fork")


def supported_paths():
    """Return the SIMD paths that this processor can run, fastest first."""
    return ["avx512"] * has_avx512() + ["avx2"] * has_avx2() + ["portable"]


cdef void* resize(Worker* worker, int slot, size_t size, bint keep) noexcept nogil:
    cdef void* fresh = NULL
    if worker.size[slot] < size or worker.raw[slot] == NULL:
        if posix_memalign(&fresh, CACHE_LINE, size + CACHE_LINE) != 0:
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
    """Return aligned scratch memory, which the next task reuses. Check `worker.failed` after."""
    worker.used += 1
    return resize(worker, worker.used - 1, size, False)


cdef void* grow(Worker* worker, void* buffer, size_t size) noexcept nogil:
    """Enlarge a buffer from `take`, keeping what it holds."""
    cdef int slot = 0
    while worker.raw[slot] != buffer:
        slot += 1
    return resize(worker, slot, size, True)


cdef void run_signal_handlers(Job* job) noexcept with gil:
    cdef int forks_before = fork_count
    try:
        PyErr_CheckSignals()
    except BaseException as error:
        (<list>job.errors).append(error)
        job.stop = INTERRUPTED
    if fork_count != forks_before:  # this is a handler's child, which lacks the other threads
        (<list>job.errors).append(RuntimeError("a kernel cannot go on in a forked process"))
        job.stop = FORKED


cdef bint stopped(Worker* worker) noexcept nogil:
    """Return whether to abandon the job. On the calling thread this also answers signals."""
    if worker.thread == NULL and not worker.job.stop and now() > worker.job.next_check:
        run_signal_handlers(worker.job)
        worker.job.next_check = now() + SIGNAL_SECONDS
    return worker.job.stop != 0


cdef void take_tasks(void* argument) noexcept nogil:
    """Run the job's next task until none is left."""
    cdef Worker* worker = <Worker*>argument
    cdef Job* job = worker.job
    cdef Py_ssize_t index = __sync_fetch_and_add(&job.next_index, 1)
    while index < job.count and not stopped(worker):
        worker.used = 0
        job.task(job.context, index, worker)
        index = __sync_fetch_and_add(&job.next_index, 1)


cdef int run(Task task, void* context, Py_ssize_t count, int workers) except -1:
    """Call task(context, i, worker) for each i < count, without the GIL.

    The calling thread is worker 0. If the system refuses more threads, those at hand do the job.
    """
    cdef list errors = []
    cdef Job job = Job(task, context, count, 0, 0, now() + SIGNAL_SECONDS, <void*>errors)
    cdef int i, slot
    workers = <int>max(1, min(workers, count))
    cdef Worker* team = <Worker*>calloc(workers, sizeof(Worker))
    if team == NULL:
        raise MemoryError()
    team[0].job = &job
    for i in range(1, workers):
        team[i].job, team[i].thread = &job, borrow_thread()
        if team[i].thread == NULL:
            workers = i
            break
        post_work(<Thread*>team[i].thread, take_tasks, team + i)
    with nogil:
        take_tasks(team)
        for i in range(1, workers):
            while job.stop != FORKED and not finish_work(<Thread*>team[i].thread, SIGNAL_SECONDS):
                stopped(team)
    for i in range(0 if job.stop == FORKED else workers):
        if team[i].thread != NULL:
            return_thread(<Thread*>team[i].thread)
        for slot in range(MAX_BUFFERS):
            free(team[i].raw[slot])
    free(team)
    if errors:
        raise errors[0]
    if job.stop == OUT_OF_MEMORY:
        raise MemoryError("not enough memory for the kernel's scratch space")
    return 0
