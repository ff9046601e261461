"""No import cycle passes through an `__init__`, where `make lint` cannot see it."""

from graphlib import TopologicalSorter

import grimp


def test_the_modules_can_be_put_in_an_order_in_which_each_imports_only_earlier_ones():
    graph = grimp.build_graph("maxstable_cy", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    order = list(TopologicalSorter(imports).static_order())  # a CycleError names the modules
    assert order.index("maxstable_cy.results.results") < order.index("maxstable_cy.results")
