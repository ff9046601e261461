import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from maxstable_cy._kernels.normal.lattice import Rule


@settings(derandomize=True, deadline=None)
@given(st.integers(64, 2000) | st.integers(64, 1 << 30))
def test_rules_keep_to_their_budget_of_points(points):
    rule, single = Rule.with_error(points, 0), Rule.single(points, 0)
    assert 2 * points / 3 < rule.size * rule.shifts <= points
    assert (2 if points < 256 else 4 if 4096 <= points < 8192 else 8) <= rule.shifts <= 16
    assert points <= single.size < 2 * points
    assert rule.size % 32 == single.size % 32 == 0


@pytest.mark.parametrize(("size", "dimension"), [(32, 40), (128, 16), (1024, 5), (1 << 18, 3)])
def test_every_axis_takes_every_value_and_one_axis_is_spare(size, dimension):
    integers = Rule(size, 1, 0).generator(dimension) * size
    assert len(integers) > dimension
    assert (integers % 2 == 1).all()


def test_each_component_is_the_best_unused_one_by_brute_force():
    size = 256
    k, candidates = np.arange(size), list(range(1, size // 2, 2))

    def factor(z, axis):
        x = k * z % size / size
        return 1 + np.pi**2 * (x * x - x + 1 / 6) / (axis + 1) ** 1.5

    product = np.ones(size)
    for axis, z in enumerate(np.rint(Rule(size, 1, 0).generator(12) * size).astype(int)):
        least = min(product @ factor(other, axis) for other in candidates)
        assert product @ factor(z, axis) == pytest.approx(least, rel=1e-10)
        product *= factor(z, axis)
        candidates.remove(min(z, size - z))
