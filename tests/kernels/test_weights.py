import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from maxstable_cy import _kernels
from maxstable_cy._kernels.normal.lattice import Rule

DOFS = [0.0, 0.05, 1.0, 4.5]  # 0 is Brown-Resnick


@pytest.fixture(scope="module", autouse=True, params=_kernels.available_paths())
def on_each_path(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_kernels, "weights", _kernels.load("weights", request.param))
        yield


def model(sites, dof, seed=0):
    """The matrix, and its slopes in two directions."""
    coords = np.random.default_rng(seed).uniform(size=(sites, 2))
    h = np.linalg.norm(coords[:, None] - coords, axis=2)
    return (np.exp(-h) if dof else 2 * h**1.2), np.array([h * np.exp(-h), h * h])


def values(sites, dof, seed, gaps=()):
    u = np.random.default_rng(seed).gumbel(size=sites) * min(dof / 3 or 1, 1)
    u[list(gaps)] = np.nan
    return u


def log_weights(u, subsets, matrix, dof, rule, slopes=None, planner=None, workers=1):
    table = np.array([np.isin(np.arange(len(u)), tau) for tau in subsets], dtype=np.int32)
    table[:, np.isnan(u)] = -1
    blocks = np.array([(0, i, 1, len(tau)) for i, tau in enumerate(subsets)], dtype=np.int32)
    gradient = slopes is not None
    slopes = slopes if gradient else np.empty((0, *matrix.shape))
    planner = planner or (matrix, dof)
    return _kernels.weights.log_weights(
        u[None], table, blocks, matrix, dof, slopes, *planner, rule, gradient, workers
    )


def split(x, cov, head, rest):
    """Q, and the limits and covariance of the rest given the head."""
    inverse = np.linalg.inv(cov[np.ix_(head, head)])
    kriging = cov[np.ix_(rest, head)] @ inverse
    schur = cov[np.ix_(rest, rest)] - kriging @ cov[np.ix_(head, rest)]
    return x[head] @ inverse @ x[head], x[rest] - kriging @ x[head], schur


def normal_cdf(upper, cov):
    law = stats.multivariate_normal(cov=cov, seed=0) if len(upper) else None
    return law.cdf(upper) if law else 1.0


def student_cdf(upper, cov, nu):
    if len(upper) < 2:
        return stats.t.cdf(upper / np.sqrt(np.diag(cov)), nu).prod()
    return stats.multivariate_t(shape=cov, df=nu, seed=0).cdf(upper, maxpts=20_000)


def textbook(u, tau, matrix, dof):
    """log w from SciPy's distributions; for extremal-t, without its term in dof and |tau|."""
    rest = [k for k in range(len(u)) if k not in tau and not np.isnan(u[k])]
    if dof:
        nu = dof + len(tau)
        Q, upper, cov = split(np.exp(u / dof), matrix, tau, rest)
        density = -np.linalg.slogdet(matrix[np.ix_(tau, tau)])[1] / 2 - nu / 2 * np.log(Q)
        return density + (u / dof - u)[tau].sum() + np.log(student_cdf(upper, cov * Q / nu, nu))
    j, *head = tau
    S = matrix[j] + matrix[j][:, None] - matrix
    Q, upper, cov = split(u - u[j] + matrix[j], S, head, rest)
    density = -Q / 2 - np.linalg.slogdet(2 * np.pi * S[np.ix_(head, head)])[1] / 2
    return density - u[j] - u[tau].sum() + np.log(normal_cdf(upper, cov))


@pytest.mark.parametrize("dof", DOFS)
@pytest.mark.parametrize("gaps", [(), (3,)])
def test_weights_agree_with_scipy(dof, gaps):
    u, (matrix, _) = values(5, dof, 1, gaps), model(5, dof)
    subsets = [[2], [0, 4], [0, 1, 2], [0, 1, 2, 4]]
    value, _ = log_weights(u, subsets, matrix, dof, Rule.single(8192, 0))
    assert value == pytest.approx([textbook(u, tau, matrix, dof) for tau in subsets], abs=1e-3)


@pytest.mark.parametrize("dof", DOFS)
def test_two_sites_need_no_more_than_the_smallest_rule(dof):
    u, (matrix, _) = values(2, dof, 2), model(2, dof)
    subsets = [[0], [1], [0, 1]]
    value, _ = log_weights(u, subsets, matrix, dof, Rule.single(32, 0))
    assert value == pytest.approx([textbook(u, tau, matrix, dof) for tau in subsets], abs=1e-9)


@pytest.mark.parametrize("dof", DOFS[1:])
def test_one_extremal_t_site_has_the_frechet_intensity(dof):
    value, _ = log_weights(np.array([0.7]), [[0]], np.ones((1, 1)), dof, Rule.single(32, 0))
    assert value == pytest.approx([-2 * 0.7], abs=1e-12)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.integers(2, 36), st.sampled_from(DOFS), st.booleans(), st.booleans(), st.integers(0, 10**6)
)
def test_scores_agree_with_finite_differences(sites, dof, gap, tilted, seed):
    rng = np.random.default_rng(seed)
    u, (matrix, slopes) = values(sites, dof, seed, [0] * gap), model(sites, dof, seed)
    seen = np.flatnonzero(~np.isnan(u))
    sizes = (1, rng.integers(len(seen)) + 1, max(1, len(seen) - 1), len(seen))
    subsets = [rng.choice(seen, size, replace=False) for size in sizes]
    rule = Rule.single(64, seed, tilted)

    def moved(step):
        changed = matrix + np.tensordot(step[:2], slopes, 1)
        return log_weights(u, subsets, changed, dof * (1 + step[2]), rule, None, (matrix, dof))[0]

    h = 1e-5
    differences = [
        (8 * (moved(e) - moved(-e)) - moved(2 * e) + moved(-2 * e)) / (12 * h)
        for e in h * np.eye(3)
    ]
    value, score = log_weights(u, subsets, matrix, dof, rule, slopes)
    assert value == pytest.approx(moved(np.zeros(3)), rel=1e-12, abs=1e-12)
    assert score.T * [[1], [1], [dof]] == pytest.approx(np.array(differences), rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("dof", DOFS)
def test_a_weight_depends_neither_on_its_neighbours_in_the_call_nor_on_threads(dof):
    rng = np.random.default_rng(3)
    u, (matrix, slopes) = values(20, dof, 3), model(20, dof)
    subsets = [rng.choice(20, size, replace=False) for size in rng.integers(1, 21, 40)]
    rule = Rule.single(32, 0)
    together = log_weights(u, subsets, matrix, dof, rule, slopes, workers=2)
    alone = [log_weights(u, [tau], matrix, dof, rule, slopes) for tau in subsets]
    for part, parts in zip(together, zip(*alone, strict=True), strict=True):
        assert np.array_equal(part, np.concatenate(parts))


@pytest.mark.parametrize("dof", [*DOFS, 500.0])
@pytest.mark.parametrize("scale", [1e-6, 1.0, 1e3])
def test_extreme_values_and_dependence_give_finite_weights_and_scores(dof, scale):
    u = np.log([1e-3, 1e8, 1.0, 30.0, 1e-2])
    matrix, slopes = model(5, dof)
    matrix = matrix**scale if dof else matrix * scale
    subsets = [[0], [1], [0, 4], [0, 1], [0, 2, 3, 4], [0, 1, 2, 3, 4]]
    value, score = log_weights(u, subsets, matrix, dof, Rule.single(128, 0), slopes)
    assert np.isfinite(value).all()
    assert np.isfinite(score).all()


def test_the_score_in_dof_needs_no_slopes():
    u, (matrix, slopes) = values(4, 2.0, 4), model(4, 2.0)
    scores = [
        log_weights(u, [[1], [0, 2]], matrix, 2.0, Rule.single(32, 0), some)[1]
        for some in (slopes, slopes[:0])
    ]
    assert np.array_equal(scores[0][:, 2:], scores[1])


def test_a_variogram_of_rank_two_has_no_density_at_four_sites():
    u, (_, slopes) = values(4, 0.0, 5), model(4, 0.0)
    value, _ = log_weights(u, [[0, 1, 2, 3], [0]], slopes[1], 0.0, Rule.single(128, 0))
    assert np.isnan(value[0])
    assert not np.isnan(value[1])


def test_a_call_may_have_no_subsets():
    (matrix, slopes), none = model(4, 0.0), np.empty((0, 4), dtype=np.int32)
    value, score = _kernels.weights.log_weights(
        np.zeros((1, 4)), none, none, matrix, 0.0, slopes, matrix, 0.0, Rule.single(32, 0), True, 1
    )
    assert (value.shape, score.shape) == ((0,), (0, 3))
