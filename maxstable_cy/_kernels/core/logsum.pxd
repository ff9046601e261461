# Sums of positive numbers held as logs. -inf is zero, and NaN is passed on.
from libc.math cimport INFINITY, exp, log


cdef struct LogSum:
    double top
    double total  # over exp(top)


cdef inline LogSum empty_sum() noexcept nogil:
    return LogSum(-INFINITY, 0)


cdef inline void add_term(LogSum* s, double term) noexcept nogil:
    if term > s.top:
        s.total = s.total * exp(s.top - term) + 1
        s.top = term
    elif not term <= s.top - 50:
        s.total += exp(term - s.top)


cdef inline double log_total(LogSum* s) noexcept nogil:
    return s.top + log(s.total)


cdef inline double log_add(double a, double b) noexcept nogil:
    cdef LogSum s = LogSum(a, 1)
    add_term(&s, b)
    return log_total(&s)
