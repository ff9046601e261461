# Python hands a kernel one number for the kind of law: its degrees of freedom, or 0 if it has none.


cdef inline bint is_student(double dof) noexcept nogil:
    """Return whether a vector with this `dof` is Student. If not, it is normal."""
    return dof > 0


cdef inline bint is_extremal_t(double dof) noexcept nogil:
    """Return whether a process with this `dof` is extremal-t. If not, it is Brown-Resnick."""
    return dof > 0
