"""The public families against other programs' figures, closed forms and finite differences."""

import dataclasses
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from fits import Spherical
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats
from support import reference

import maxstable_cy as ms
from maxstable_cy.families.base import law_at
from maxstable_cy.families.names import FAMILIES
from maxstable_cy.inference.space import Space

SITES = np.random.default_rng(0).random((5, 3))
FILLED = [
    ms.BrownResnick(0.7, 1.3, 0.1, 0.6, 0.4),
    ms.ExtremalT(0.7, 1.3, 2.5, 0.1, "powexp", 0.6, 0.4),
    ms.ExtremalT(0.7, 1.3, 2.5, 0.1, "whitmat", 0.6, -0.4),
    ms.Schlather(0.7, 1.3, 0.1, "cauchy", 0.6, 1.4),
    ms.Schlather(0.2, 0.8, 0.1, "bessel", 0.6, 1.4),
    ms.ExtremalT(0.7, 1.3, 2.5, 0.1, "caugen", 0.6, 0.4, 1.4),
    ms.GeometricGaussian(2.5, 0.7, 1.3, 0.1, "caugen", 0.6, 0.4, 0.8),
    Spherical(2, range=0.9, nugget=0.1, ratio=0.6, angle=0.4),
    ms.Smith(0.5, 0.1, 0.3),
]


def each(cases):
    return pytest.mark.parametrize("family", cases, ids=lambda family: type(family).__name__)


@pytest.mark.parametrize("case", reference("densities"), ids=lambda case: case["family"])
def test_densities_are_those_of_other_programs(case):
    extra = {"correlation": case["correlation"]} if case.get("correlation") else {}
    family = FAMILIES[case["family"]](**case["params"], **extra)
    z, coords = np.array(case["z"]), case.get("coords")
    found = {
        "exponent": family.exponent(z, coords, rng=0),
        "logpdf": family.logpdf(z, coords, rng=0),
    }
    if case.get("partitions"):
        found["logpdf_given_partition"] = family.logpdf(z, coords, case["partitions"], rng=0)
    for name, values in found.items():
        if case.get(name) is not None:
            assert values == pytest.approx(case[name], abs=case["tolerance"]), name


def test_pair_coefficients_have_their_closed_forms():
    pair, h = [[0, 0], [0.3, 0.4]], 0.5
    brown = 2 * stats.norm.cdf(np.sqrt(((h / 2) ** 1.5 + 0.2) / 2))
    assert ms.BrownResnick(2, 1.5, 0.2).extremal_coefficient(pair) == pytest.approx(brown)
    matern = 2**-0.5 / special.gamma(1.5) * h**1.5 * special.kv(1.5, h)
    for name, rho in [("powexp", np.exp(-(h**1.5))), ("whitmat", matern), ("cauchy", 1.25**-1.5)]:
        found = ms.Schlather(1, 1.5, 0.1, name).extremal_coefficient(pair)
        assert found == pytest.approx(1 + np.sqrt((1 - 0.9 * rho) / 2), abs=1e-6)
        student = 2 * stats.t.cdf(np.sqrt(4.5 * (1 - rho) / (1 + rho)), 4.5)
        found = ms.ExtremalT(1, 1.5, 3.5, 0, name).extremal_coefficient(pair)
        assert found == pytest.approx(student, abs=1e-6)
    a = np.sqrt(pair[1] @ np.linalg.inv([[2, 0.5], [0.5, 1]]) @ pair[1])
    assert ms.Smith(2, 0.5, 1).extremal_coefficient(pair) == pytest.approx(
        2 * stats.norm.cdf(a / 2)
    )
    assert ms.Logistic(0.4).extremal_coefficient(7) == pytest.approx(7**0.4)


def test_range_holds_along_the_angle_and_range_times_ratio_across_it():
    family, angle = ms.BrownResnick(2, 1, ratio=0.25, angle=0.5), 0.5
    unit = ms.BrownResnick(1, 1).extremal_coefficient([0, 1])
    for length, direction in [(2, angle), (0.5, angle + np.pi / 2)]:
        pair = [[0, 0], [length * np.cos(direction), length * np.sin(direction)]]
        assert family.extremal_coefficient(pair) == pytest.approx(unit)


def test_longitude_and_latitude_become_chords_in_km():
    places = pd.DataFrame({"lon": [170.0, -100.0], "lat": [0.0, 0.0]})
    family = ms.BrownResnick(5000, 1)
    chord = family.extremal_coefficient([0, 6371 * np.sqrt(2)])
    assert family.extremal_coefficient(places) == pytest.approx(chord)


@each([ms.Logistic(0.6), *FILLED])
def test_simulated_fields_have_frechet_margins_and_the_joint_coefficient(family):
    z = family.simulate(SITES, 20_000, rng=1)
    assert (1 / z).mean(axis=0) == pytest.approx(1, abs=4 / np.sqrt(len(z)))
    for sites in ([0, 3], slice(None)):
        observed = 1 / (1 / z[:, sites].max(axis=1)).mean()
        expected = family.extremal_coefficient(SITES[sites])
        assert observed == pytest.approx(expected, rel=4 / np.sqrt(len(z)))


@each(FILLED)
@pytest.mark.parametrize("axes", [2, 3])
def test_slopes_are_the_derivatives_of_the_matrix(family, axes):
    names, sites = [name for name in family.bounds if name != "dof"], SITES[:, :axes]
    for name, slope in zip(names, law_at(family, sites, names).process.d_matrix, strict=True):
        above, below = (
            law_at(replace(family, **{name: getattr(family, name) + step}), sites).process.matrix
            for step in (1e-6, -1e-6)
        )
        assert slope == pytest.approx((above - below) / 2e-6, abs=1e-6), name


@each(FILLED)
@settings(derandomize=True, deadline=None, max_examples=40)
@given(data=st.data())
def test_every_point_of_the_search_is_a_valid_family_that_maps_back(family, data):
    free = data.draw(st.sets(st.sampled_from(list(family.bounds)), min_size=1))
    space = Space(replace(family, **dict.fromkeys(free)), SITES)
    x = np.array([data.draw(st.floats(0.02, 0.98)) for _ in free])
    params = space.natural(space.lower + x * (space.upper - space.lower))
    assert np.isfinite(space.law(params).process.matrix).all()
    if "angle" not in free:  # whose chart is many to one
        assert space.natural(space.unconstrained(params)) == pytest.approx(params, rel=1e-5)


@each([ms.Logistic(0.6), *FILLED[:2]])
def test_a_missing_site_is_dropped(family):
    z = family.simulate(SITES, 3, rng=2)
    holed = np.where(np.arange(5) == 2, np.nan, z)
    for method in (family.logpdf, family.exponent):
        expected = method(np.delete(z, 2, 1), np.delete(SITES, 2, 0), rng=0)
        assert method(holed, SITES, rng=1) == pytest.approx(expected, abs=2e-3)
        assert method(np.full(5, np.nan), SITES) == 0


@each([ms.BrownResnick(0.5, 1), ms.ExtremalT(0.5, 1, 3)])
def test_the_two_algorithms_for_v_agree(family):
    sites = np.random.default_rng(3).random((51, 2))
    z = family.simulate(sites, 2, rng=3)
    z[:, -1] = np.inf
    genz = family.exponent(z[:, :-1], sites[:-1], rng=0, effort=0.5)
    assert family.exponent(z, sites, rng=0) == pytest.approx(genz, rel=5e-3)


def test_smith_v_at_many_sites_is_the_integral_of_the_storms():
    family, sites = ms.Smith(0.05, 0, 0.05), np.random.default_rng(4).random((60, 2))
    grid = np.stack(np.meshgrid(*[np.arange(-1.5, 2.5, 0.02)] * 2), -1).reshape(-1, 1, 2)
    storms = np.exp(-((grid - sites) ** 2).sum(axis=2) / 0.1) / (0.1 * np.pi)
    expected = storms.max(axis=1).sum() * 0.02**2
    assert family.extremal_coefficient(sites) == pytest.approx(expected, rel=5e-3)


@each([ms.Logistic(0.01), ms.Logistic(1), ms.BrownResnick(100, 1.9), ms.ExtremalT(1, 1, 4)])
def test_values_from_a_thousandth_to_1e8_have_a_finite_density(family):
    assert np.isfinite(family.logpdf([1e-3, 1e8, 1, 5e3, 0.02], SITES, rng=0)).all()


@settings(derandomize=True, deadline=None, max_examples=25)
@given(
    st.sampled_from([ms.Logistic(0.5), *FILLED]),
    st.lists(st.floats(0.05, 1e3), min_size=5, max_size=5),
    st.floats(0.01, 100),
)
def test_v_is_homogeneous_and_between_its_bounds(family, z, factor):
    z = np.array(z)
    v = family.exponent(z, SITES, rng=0, effort=0.1)[0]
    assert (1 / z).max() * 0.99 <= v <= (1 / z).sum() * 1.01
    scaled = family.exponent(factor * z, SITES, rng=0, effort=0.1)[0]
    assert factor * scaled == pytest.approx(v, rel=5e-3)


def test_any_layout_of_array_gives_the_same_numbers_and_is_left_alone():
    family, z = FILLED[0], np.arange(1.0, 11).reshape(2, 5)
    frozen = np.asfortranarray(z.astype(np.int16))
    frozen.flags.writeable = False
    strided = np.repeat(z, 2, axis=1)[:, ::2]
    for values in (frozen, strided, pd.DataFrame(z), np.ma.array(z), z.tolist()):
        assert (family.logpdf(values, SITES, rng=0) == family.logpdf(z, SITES, rng=0)).all()
    assert (strided == z).all()


def test_named_columns_are_matched_to_named_sites():
    places = pd.DataFrame(SITES[:3], list("abc"), list("xyz"))
    z = pd.DataFrame([[1.0, 2, 3]], columns=list("abc"))
    expected = FILLED[0].logpdf(z.to_numpy(), SITES[:3], rng=0)
    assert FILLED[0].logpdf(z[list("cab")], places, rng=0) == expected


def test_families_are_immutable():
    with pytest.raises(dataclasses.FrozenInstanceError):
        ms.Logistic(0.5).theta = 0.2


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ms.Logistic(1.2), r"theta must lie in \(0, 1\]"),
        (lambda: ms.BrownResnick(-1), "range must lie"),
        (lambda: ms.BrownResnick(smooth=2.1), "smooth must lie"),
        (lambda: ms.BrownResnick(np.nan), "range must be a finite number"),
        (lambda: ms.ExtremalT(smooth=3), "smooth must lie"),
        (lambda: ms.Schlather(correlation="circular"), "correlation must be one of"),
        (lambda: ms.Schlather(smooth2=1), "smooth2 belongs to"),
        (lambda: ms.Schlather(correlation="caugen", smooth2=3), "smooth2 must lie"),
        (lambda: ms.Schlather(1, 1, 0, "caugen").simulate(SITES, 1), "needs a value for smooth2"),
        (lambda: ms.Schlather(1, 0.2, 0, "bessel").simulate(SITES, 1), "from 0.5 to 50"),
        (lambda: ms.GeometricGaussian(0), "sigma2 must lie"),
        (lambda: ms.Smith(1, 2, 1), "not positive definite"),
        (lambda: ms.BrownResnick(1).simulate(SITES, 2), "needs a value for smooth"),
        (lambda: ms.BrownResnick(1, 1).simulate(4, 2), "needs coords"),
        (lambda: ms.BrownResnick(1, 1).simulate(SITES, 10**12), "n must be a whole number"),
        (lambda: ms.BrownResnick(1, 1).simulate(SITES, 2, rng="a"), "rng must be"),
        (lambda: ms.BrownResnick(1, 1, ratio=2).simulate([0, 1], 2), "two or three dimensions"),
        (lambda: ms.BrownResnick(1, 2).logpdf(np.ones(5), SITES), "smooth = 2 and no nugget"),
        (lambda: ms.BrownResnick(1, 1).logpdf([1, 2], [3, 3]), "0 and 1 are at the same place"),
        (lambda: ms.BrownResnick(1, 1).logpdf([1, 2], SITES), "2 columns, but coords has 5"),
        (lambda: FILLED[-1].logpdf(np.ones(5), SITES), "no full likelihood.*BrownResnick"),
        (lambda: ms.Logistic(0.5).logpdf([1, 0]), "0 in row 0, column 1"),
        (lambda: ms.Logistic(0.5).logpdf([1, "a"]), "z must be an array of real numbers"),
        (lambda: ms.Logistic(0.5).logpdf([1, 2], partitions=[0, 0.5]), "integer label"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
