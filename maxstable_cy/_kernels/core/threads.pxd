cdef enum:
    BUFFERS = 64


cdef struct Job:
    int stop
    double next_look


cdef struct Worker:
    Job* job
    bint leader
    bint failed
    int used
    void* raw[BUFFERS]
    size_t size[BUFFERS]


ctypedef void (*Task)(void* context, Py_ssize_t index, Worker* worker) noexcept nogil

cdef int run(Task task, void* context, Py_ssize_t count, int workers) except -1
cdef void* take(Worker* worker, size_t size) noexcept nogil
cdef void* grow(Worker* worker, void* buffer, size_t size) noexcept nogil
cdef bint stopped(Worker* worker) noexcept nogil


cdef inline double* doubles(Worker* worker, size_t count) noexcept nogil:
    return <double*>take(worker, count * sizeof(double))


cdef inline int* ints(Worker* worker, size_t count) noexcept nogil:
    return <int*>take(worker, count * sizeof(int))
