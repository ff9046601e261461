cdef void minimax_tilt(
    int n, const double* factor, const double* limit, double* tilt, double* work
) noexcept nogil
