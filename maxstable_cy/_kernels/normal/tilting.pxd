cdef double minimax_tilt(
    int n, double dof, const double* factor, const double* limit, const double* start,
    double* tilt, double* work,
) noexcept nogil
