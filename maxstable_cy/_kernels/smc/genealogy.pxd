# The past values of all particles' functions, as an ancestry tree (path storage). Each node is a
# segment: one function's values at one panel of sites.
#
# A function is its last segment. Copies share their ancestors, so resampling moves no history,
# and a product with the past costs one step for each distinct segment. Products go panel by
# panel, which keeps that panel's part of the matrix in the nearest cache.
from libc.string cimport memcpy

from maxstable_cy._kernels.core.threads cimport Worker, doubles, grow, ints, take
from ..core.vector cimport *
from .layout cimport PANEL

cdef enum:
    FIRST_CAPACITY = 256  # in segments, and the step by which `sums` grow, so that both seldom move
    PREFETCH = 8  # segments ahead, about as long as a read from memory takes
    LINE = 8  # doubles in a cache line


cdef extern from * nogil:
    void __builtin_prefetch(const void* address)


cdef struct Node:
    int parent  # -1 at a root; for a free segment, the next free one
    int panel
    int place  # among the kept segments of its panel; -1 if not kept


cdef struct AncestryTree:
    double* values  # PANEL for each segment
    Node* nodes
    int used
    int capacity
    int free
    int panels
    int* order  # the kept segments, by panel
    int* above  # like `order`: the place of the segment's parent
    int* starts  # of each panel in `order`
    int widest  # the most kept segments that a panel has had
    double* sums[2]


cdef inline void init_tree(AncestryTree* tree, int panels, Worker* worker) noexcept nogil:
    cdef int i
    tree.used, tree.capacity, tree.free = 0, FIRST_CAPACITY, -1
    tree.panels, tree.widest = panels, 1
    tree.values = doubles(worker, PANEL * tree.capacity)
    tree.nodes = <Node*>take(worker, tree.capacity * sizeof(Node))
    tree.order, tree.above = ints(worker, tree.capacity), ints(worker, tree.capacity)
    tree.starts = ints(worker, panels + 2)
    for i in range(2):
        tree.sums[i] = doubles(worker, PANEL)


cdef inline int add_node(AncestryTree* tree, int parent, Worker* worker) noexcept nogil:
    """Return a new segment, or -1 if memory has run out. It may move the others."""
    cdef int index = tree.free
    cdef size_t capacity = 2 * <size_t>tree.capacity
    if index >= 0:
        tree.free = tree.nodes[index].parent
    else:
        if tree.used == tree.capacity:
            tree.values = <double*>grow(worker, tree.values, PANEL * capacity * sizeof(double))
            tree.nodes = <Node*>grow(worker, tree.nodes, capacity * sizeof(Node))
            tree.order = <int*>grow(worker, tree.order, capacity * sizeof(int))
            tree.above = <int*>grow(worker, tree.above, capacity * sizeof(int))
            tree.capacity = capacity
            if worker.failed:
                return -1
        index = tree.used
        tree.used += 1
    tree.nodes[index].parent = parent
    tree.nodes[index].panel = 0 if parent < 0 else tree.nodes[parent].panel + 1
    return index


cdef inline double* values(const AncestryTree* tree, int index) noexcept nogil:
    return tree.values + PANEL * <size_t>index


cdef inline void release(AncestryTree* tree) noexcept nogil:
    """Begin a collection: call `keep` on each function that lives, then `collect`."""
    cdef int i
    for i in range(tree.used):
        tree.nodes[i].place = -1
    for i in range(tree.panels + 2):
        tree.starts[i] = 0


cdef inline void keep(AncestryTree* tree, int index) noexcept nogil:
    cdef Node* node
    while index >= 0 and tree.nodes[index].place < 0:
        node = tree.nodes + index
        node.place = tree.starts[node.panel + 1]
        tree.starts[node.panel + 1] += 1
        index = node.parent


cdef inline void collect(AncestryTree* tree, Worker* worker) noexcept nogil:
    """List the kept segments and free the others. Check `worker.failed` after."""
    cdef int i, at
    cdef Node* node
    for i in range(1, tree.panels + 1):
        tree.widest = max(tree.widest, tree.starts[i])
        tree.starts[i] += tree.starts[i - 1]
    cdef size_t size = PANEL * sizeof(double) * (tree.widest | (FIRST_CAPACITY - 1))
    for i in range(2):
        tree.sums[i] = <double*>grow(worker, tree.sums[i], size)
    tree.free = -1
    for i in range(tree.used - 1, -1, -1):
        node = tree.nodes + i
        if node.place < 0:
            node.parent, tree.free = tree.free, i
        else:
            at = tree.starts[node.panel] + node.place
            tree.order[at] = i
            tree.above[at] = tree.nodes[node.parent].place if node.panel else 0


cdef inline void extend(
    double* out, const double* before, const double* x, const double* rows
) noexcept nogil:
    """out = before + x @ rows, all of size PANEL. The sums stay in registers."""
    cdef vd even[PANEL]  # of which PANEL / LANES are used
    cdef vd odd[PANEL]
    cdef int v, l
    for v in range(PANEL // LANES):
        even[v], odd[v] = x[0] * load(rows + v * LANES), x[1] * load(rows + PANEL + v * LANES)
    for l in range(1, PANEL // 2):
        for v in range(PANEL // LANES):
            even[v] = even[v] + x[2 * l] * load(rows + 2 * PANEL * l + v * LANES)
            odd[v] = odd[v] + x[2 * l + 1] * load(rows + 2 * PANEL * l + PANEL + v * LANES)
    for v in range(PANEL // LANES):
        store(out + v * LANES, even[v] + odd[v] + load(before + v * LANES))


cdef inline double* product(
    AncestryTree* tree, int last, const double* rows, const double* offset
) noexcept nogil:
    """Return offset + x @ rows, by place, for each kept function x that ends in panel `last`.

    rows is sites by PANEL.
    """
    cdef int end = tree.starts[last + 1], panel, i
    cdef const double* before = offset
    cdef const double* x
    cdef double* out = NULL
    for panel in range(last + 1):
        out = tree.sums[panel & 1]
        for i in range(tree.starts[panel], tree.starts[panel + 1]):
            x = values(tree, tree.order[min(i + PREFETCH, end - 1)])
            __builtin_prefetch(x)
            __builtin_prefetch(x + LINE)
            x = values(tree, tree.order[i])
            extend(out, before + PANEL * tree.above[i], x, rows + PANEL * PANEL * panel)
            out += PANEL
        before = tree.sums[panel & 1]
    return tree.sums[last & 1]


cdef inline void trace_back(const AncestryTree* tree, int index, double* x) noexcept nogil:
    """Put all the values of a function in x, padded to whole segments."""
    while index >= 0:
        memcpy(x + PANEL * tree.nodes[index].panel, values(tree, index), PANEL * sizeof(double))
        index = tree.nodes[index].parent
