# How the filter cuts up its sites and its Gaussian fields. Both sizes are linalg.pxd's PADDING,
# two vectors of the widest path, so that every path lays out and draws the same numbers.
cdef enum:
    PANEL = 16  # consecutive sites, whose part of the matrix stays in the nearest cache
    TILE = 16  # fields that lie side by side across the lanes


cdef inline int within_panel(int t) noexcept nogil:
    """Return the place of site t in its panel."""
    return t & (PANEL - 1)


cdef inline int panel_start(int t) noexcept nogil:
    """Return the first site of the panel that holds site t."""
    return t & -PANEL
