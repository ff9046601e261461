"""The Cholesky factor L = A^-1 and the covariance L L' that a sparse whitener A implies."""
import numpy as np

from libc.string cimport memcpy

from maxstable_cy._kernels.core.threads cimport Worker, doubles, run
from ..core.linalg cimport clear, padded
from ..core.sparse cimport COLUMNS, Whitener, address, solve, whitener_of


cdef struct Call:
    Whitener a
    size_t ld
    double* roots
    double* covariances


cdef void root_columns(void* context, Py_ssize_t index, Worker* worker) noexcept nogil:
    """Solve for COLUMNS columns of the identity."""
    cdef const Call* c = <Call*>context
    cdef size_t size = COLUMNS * c.ld, first = COLUMNS * index, layer, t
    cdef double* x = doubles(worker, c.a.layers * size)
    if worker.failed:
        return
    clear(x, c.a.layers * size)
    for t in range(first, min(first + COLUMNS, <size_t>c.a.D)):
        x[COLUMNS * t + t - first] = 1
    solve(&c.a, c.a.layers, x, size, first, c.a.D)
    for layer in range(<size_t>c.a.layers):
        for t in range(first, <size_t>c.a.D):
            memcpy(
                c.roots + (layer * c.ld + t) * c.ld + first, x + layer * size + COLUMNS * t,
                COLUMNS * sizeof(double),
            )


cdef void covariance_rows(void* context, Py_ssize_t index, Worker* worker) noexcept nogil:
    """Solve for COLUMNS columns of L' as far as the diagonal, and store them on both its sides."""
    cdef const Call* c = <Call*>context
    cdef size_t size = COLUMNS * c.ld, first = COLUMNS * index, layer, t, i
    cdef size_t stop = min(first + COLUMNS, <size_t>c.a.D)
    cdef double* x = doubles(worker, c.a.layers * size)
    cdef double* cov
    if worker.failed:
        return
    for layer in range(<size_t>c.a.layers):
        for i in range(COLUMNS):
            for t in range(stop):
                x[layer * size + COLUMNS * t + i] = c.roots[(layer * c.ld + first + i) * c.ld + t]
    solve(&c.a, c.a.layers, x, size, 0, stop)
    for layer in range(<size_t>c.a.layers):
        cov = c.covariances + layer * c.ld * c.ld
        for t in range(stop):
            memcpy(cov + t * c.ld + first, x + layer * size + COLUMNS * t, COLUMNS * sizeof(double))
        for i in range(COLUMNS):
            for t in range(first):
                cov[(first + i) * c.ld + t] = x[layer * size + COLUMNS * t + i]


def roots_and_covariances(whitener, int workers):
    """Return L and L L', each followed by its derivatives, as (layer, padded site, padded site)."""
    cdef Call c
    c.a = whitener_of(whitener)
    c.ld = padded(c.a.D)
    roots, covariances = np.zeros((c.a.layers, c.ld, c.ld)), np.zeros((c.a.layers, c.ld, c.ld))
    c.roots, c.covariances = <double*>address(roots), <double*>address(covariances)
    run(root_columns, &c, c.ld // COLUMNS, workers)
    run(covariance_rows, &c, c.ld // COLUMNS, workers)
    return roots, covariances
