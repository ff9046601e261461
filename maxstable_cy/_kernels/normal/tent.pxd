# The tent (baker's) transform, under which a lattice rule needs no periodic integrand.
from ..core.vector cimport *


cdef inline vd tent(vd x) noexcept nogil:
    """Fold x into the unit interval, 1e-15 short of each end so that its quantile is finite."""
    return vabs(x - vround(x)) * (2 - 4e-15) + 1e-15
