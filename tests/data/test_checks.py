import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from maxstable_cy.data.checks import check_fittable
from maxstable_cy.data.maxima import Maxima


def rain():
    return np.random.default_rng(0).gumbel(30, 6, (20, 4)).round(1)


def changed(where, value):
    values = rain()
    values[where] = value
    return values


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (rain()[:, :1], "one site"),
        (rain()[:2], "too few blocks"),
        (changed(np.s_[2:], np.nan), "too few blocks"),
        (changed(np.s_[:, 2], np.nan), "site '2' has no data"),
        (changed(np.s_[:, 1], 7), "site '1' is constant"),
        (changed(np.s_[:, 1], -9999), "site '1' has -9999"),
        (changed(np.s_[:, 3], rain()[:, 1]), "sites '1' and '3' have identical series"),
        (
            np.where(np.arange(20)[:, None] % 4 == np.arange(4), rain(), np.nan),
            "share their blocks",
        ),
    ],
)
def test_data_that_cannot_be_fitted_are_refused(values, message):
    with pytest.raises(ValueError, match=message):
        check_fittable(Maxima(values))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("shift", [0, -35])
@pytest.mark.parametrize("code", [-9999, -999, -99.9, -99, 999.9, 9999, 1e20, 9.969209968386869e36])
def test_codes_for_missing_values_are_refused(code, shift, dtype):
    values = rain() + shift
    values[5, 2] = code
    with pytest.raises(ValueError, match=r"site '2' has .* row '5'.*na_values"):
        check_fittable(Maxima(values.astype(dtype)))


@pytest.mark.parametrize(
    ("value", "shift"), [(99, 70), (-99, -130), (999, 980), (-9, -35), (99, 20)]
)
def test_a_value_among_its_like_is_no_code(value, shift):
    values = rain() + shift
    values[5, 2] = value
    check_fittable(Maxima(values))


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(5, 30), st.integers(2, 60), st.floats(-9, 0), st.integers(0, 2**32))
def test_unit_frechet_data_pass_however_wide_dependent_or_extreme(n, sites, log_noise, seed):
    rng = np.random.default_rng(seed)
    z = 1 / rng.exponential(size=(n, 1))
    z[:2, 0] = 1e-3, 1e8
    check_fittable(Maxima(z * np.exp(10**log_noise * rng.normal(size=(n, sites)))))
