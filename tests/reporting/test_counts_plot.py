"""The counts of sites that exceed together, and whether their envelope tells a wrong model."""

import warnings

import numpy as np
import pytest
from fits import fitted
from matplotlib import pyplot
from scipy import stats

import maxstable_cy as ms
from maxstable_cy.reporting.counts_plot import exceedance_counts

SITES = np.random.default_rng(0).random((40, 2))


@pytest.fixture(autouse=True)
def no_windows():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def outside(values, family):
    """The number of blocks that the envelope misses."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the wrong model ends on a boundary
        res = ms.MaxStable(values, SITES, family, "rank").fit("pairwise")
    ax = res.plot_exceedance_counts(rng=0)
    band, points = ax.collections[0].get_paths()[0], ax.lines[-1].get_xydata()
    near = [band.contains_points(points + np.array([0.01, shift])) for shift in (-0.01, 0.01)]
    on_model = points[:, 1] == ax.lines[0].get_ydata()
    return np.count_nonzero(~(near[0] | near[1] | on_model))


def test_the_counts_are_those_above_each_sites_own_quantile():
    values = np.random.default_rng(1).random((50, 6))
    values[:20, 2] = np.nan
    expected = (values > np.nanquantile(values, 0.9, axis=0)).sum(axis=1)
    assert (exceedance_counts(values, 10, np.random.default_rng(0)) == expected).all()


def test_ties_do_not_make_sites_exceed_together():
    counts = exceedance_counts(np.ones((20, 200)), 10, np.random.default_rng(0))
    assert counts.sum() == 400 and counts.max() < stats.binom.isf(1e-4, 200, 0.1)


def test_the_envelope_holds_the_right_model_and_not_a_wrong_one():
    z = ms.BrownResnick(0.5, 1).simulate(SITES, 200, rng=2)
    assert outside(z, "brown-resnick") < 20 < outside(z, ms.BrownResnick(0.02, 1, nugget=None))


def test_the_page_has_the_panel_or_says_why_not():
    assert fitted().plot_diagnostics(rng=0).axes[8].get_title() == "Sites that exceed together"
    (text,) = fitted("own", method="exact").plot_diagnostics(rng=0).axes[8].texts
    assert "simulate" in text.get_text()


@pytest.mark.parametrize(("period", "message"), [(1, "above 1"), (100, "long enough")])
def test_a_period_that_the_record_cannot_show_is_refused(period, message):
    with pytest.raises(ValueError, match=message):
        fitted().plot_exceedance_counts(period)
