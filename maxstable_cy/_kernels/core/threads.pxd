# The interface of the parallel loop. threads.pyx describes each function.
cdef enum:
    MAX_BUFFERS = 64  # calls of `take` in one task


ctypedef void (*Task)(void* context, Py_ssize_t index, Worker* worker) noexcept nogil


cdef struct Job:
    Task task
    void* context
    Py_ssize_t count
    Py_ssize_t next_index  # of the first task that no thread has taken
    volatile int stop  # not 0 once the job is abandoned
    double next_check  # the time at which signal handlers are next run
    void* errors  # a Python list, for what they raise


cdef struct Worker:
    Job* job
    void* thread  # NULL for the calling thread
    bint failed  # to get memory
    int used
    void* raw[MAX_BUFFERS]
    size_t size[MAX_BUFFERS]


cdef int run(Task task, void* context, Py_ssize_t count, int workers) except -1
cdef void* take(Worker* worker, size_t size) noexcept nogil
cdef void* grow(Worker* worker, void* buffer, size_t size) noexcept nogil
cdef bint stopped(Worker* worker) noexcept nogil


cdef inline double* doubles(Worker* worker, size_t count) noexcept nogil:
    return <double*>take(worker, count * sizeof(double))


cdef inline int* ints(Worker* worker, size_t count) noexcept nogil:
    return <int*>take(worker, count * sizeof(int))
