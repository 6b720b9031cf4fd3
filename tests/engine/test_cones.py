"""Divisors, Δ and the chambers of directions."""

import itertools
import random

import numpy as np
import pytest
import sympy
from sympy import Rational, gamma, re, sqrt

from mellin import MellinBarnes
from mellin.engine.poles.chambers import Fan

s, t, x, y, a = sympy.symbols("s t x y a")


def lauricella_d(folds):
    variables = sympy.symbols(f"s:{folds}")
    each = (
        gamma(v) * gamma(Rational(k + 8, 7) - v) * sympy.Symbol(f"x{k}") ** -v
        for k, v in enumerate(variables)
    )
    integrand = sympy.Mul(*each) * gamma(Rational(11, 3) - sum(variables)) / gamma(a - sum(variables))
    return MellinBarnes(integrand, dict.fromkeys(variables, Rational(1, 2)))


def test_appell_f1_has_eight_simplicial_cones_and_five_representations():
    cones = lauricella_d(2).cones()
    assert len(cones) == 5
    assert len({basis for cone in cones for basis in cone.bases}) == 8


@pytest.mark.parametrize("folds", [1, 3, 4])
def test_lauricella_d_has_a_representation_for_each_order_of_its_large_arguments(folds):
    orders = sum(len(list(itertools.permutations(range(folds), large))) for large in range(folds + 1))
    assert len(lauricella_d(folds).cones()) == orders


@pytest.mark.parametrize("seed", range(6))
def test_crossing_facets_finds_every_chamber_that_random_directions_find(seed):
    rng, size = random.Random(seed), 3 + seed % 2
    vectors = rng.sample([v for v in itertools.product((-1, 0, 1), repeat=size) if any(v)], 7)
    bases = [
        b for b in itertools.combinations(range(7), size) if round(np.linalg.det([vectors[k] for k in b]))
    ]
    inverses = np.linalg.inv([[vectors[k] for k in basis] for basis in bases])

    def selected(direction):
        return tuple(itertools.compress(bases, (np.array(direction) @ inverses > 1e-12).all(axis=1)))

    chambers = Fan(vectors, size).around((0,) * size)
    sampled = {selected(direction) for direction in np.random.default_rng(seed).normal(size=(2000, size))}
    assert all(selected(chamber.direction()) == chamber.bases for chamber in chambers)
    assert sampled - {()} <= {chamber.bases for chamber in chambers}


def test_irrational_normals_that_are_parallel_make_no_thin_chamber():
    slanted = gamma(s + sqrt(2) * t) * gamma(sqrt(2) * s + 2 * t + Rational(1, 3))
    integral = MellinBarnes(gamma(s) * gamma(t) * slanted * x**-s * y**-t, {s: 1, t: 1})
    assert len(integral.cones(asymptotic=True)) == 2


def test_a_cone_against_delta_is_listed_on_request_and_marked():
    integral = MellinBarnes(gamma(s) ** 2 * gamma(1 - s) * x**-s, {s: Rational(1, 2)})
    convergent, divergent = integral.cones(asymptotic=True)
    series = integral.series(divergent)
    assert integral.cones() == (convergent,)
    assert series.asymptotic and not integral.series().asymptotic
    assert "asymptotic" in str(series)
    assert [series.families[0].term.subs(series.families[0].indices[0].symbol, n) for n in range(4)] == [
        1 / x,
        -1 / x**2,
        2 / x**3,
        -6 / x**4,
    ]


@pytest.mark.parametrize(("slope", "side", "condition"), [("1/2", 1, a > 0), ("-1/2", -1, a < 0)])
def test_the_sign_of_a_symbolic_slope_picks_the_side(slope, side, condition):
    integral = MellinBarnes(gamma(s) * gamma(1 - s) / gamma(1 - a * s) * x**-s, {s: Rational(1, 2)})
    series = integral.series(at={a: slope})
    assert integral.characteristic_vector == (a,)
    assert (series.cone.direction, series.assumptions) == ((side,), (condition,))


def test_a_slope_that_is_declared_positive_needs_no_sample():
    b = sympy.Symbol("b", positive=True)
    series = MellinBarnes(gamma(s) * gamma(1 - s) / gamma(1 - b * s) * x**-s, {s: Rational(1, 2)}).series()
    assert (series.cone.direction, series.assumptions) == ((1,), ())


@pytest.mark.parametrize(("at", "direction"), [({}, 1), ({x: "1/3"}, 1), ({x: 3}, -1), ({x: 3, y: 1}, -1)])
def test_the_sample_picks_the_cone_that_converges(at, direction):
    integral = MellinBarnes(
        gamma(s) * gamma(2 - s) * gamma(1 - s) / gamma(y - s) * x**-s, {s: Rational(1, 2)}
    )
    assert integral.series(at=at).cone.direction == (direction,)


def test_a_side_without_poles_gives_the_zero_of_a_step():
    step = MellinBarnes(x**-s / s, {s: 1})
    assert [step.series(at={x: value}).as_sympy() for value in ("1/2", 2)] == [1, 0]


def test_the_geometry_of_a_split_contour():
    integral = MellinBarnes(gamma(s) * gamma(t) / (s + t) * x**-s * y**-t, {s: Rational(-3, 2), t: 1})
    geometry = integral.geometry()
    sides = {(d.form.at((s, t)), d.sign, d.count) for d in geometry.divisors}
    assert sides == {(s, -1, 2), (s + 2, 1, None), (t, 1, None), (s + t, -1, 1)}
    assert set(geometry.polyhedron) == {re(s) < -1, re(s) > -2, re(t) > 0, re(s) + re(t) < 0}
    assert geometry.half_space == (re(s) + re(t) < Rational(-1, 2))
