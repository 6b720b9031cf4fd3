"""Regions of convergence, against the classical ones and against the terms themselves."""

import math
import random

import pytest
import sympy
from integral_checks import assert_agree, one_fold, reference, two_folds
from sympy import Rational, sqrt

from mellin import AccuracyError, MellinBarnes
from mellin.engine.integrand.parameter_values import parameter_values
from mellin.numerics.evaluation import sum_series
from mellin.numerics.summation.convergence import convergence_rate, convergence_region

x, y = (abs(symbol) for symbol in sympy.symbols("x y"))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("exp", sympy.true),
        ("gauss_2F1_inside", x < 1),
        ("gauss_2F1_outside", x > 1),
        ("trinomial_small", x + y < 1),
        ("trinomial_x_large", y + 1 < x),
        ("appell_F1_small", (x < 1) & (y < 1)),
        ("appell_F2_small", x + y < 1),
        ("appell_F4_small", sqrt(x) + sqrt(y) < 1),
        ("triangle_Phi_small", sqrt(x) + sqrt(y) < 1),
    ],
)
def test_classical_regions(name, expected):
    integral, parameters, _ = reference(name)
    assert convergence_region(integral.series(at=parameters)) == expected


def test_the_boundary_is_outside():
    series = two_folds("gamma(s)*gamma(t)*gamma(2-s-t)").series()
    assert not series.converges({"x": "3/10", "y": "7/10"})
    assert series.converges({"x": "3/10", "y": "7/10 - 1e-30"})


def test_series_that_end_have_the_regions_of_their_integrand():
    integral = one_fold("gamma(s)/gamma(s+2)")
    assert {convergence_region(integral.series(cone)) for cone in integral.cones()} == {x < 1, x > 1}


def test_a_bessel_factor_has_a_radius():
    s, (k, alpha, delta) = sympy.Symbol("s"), sympy.symbols("k alpha delta", positive=True)
    integrand = sympy.gamma(s) * sympy.besselk(1 - s, alpha * delta) * (alpha * k**2 / (2 * delta)) ** -s
    assert convergence_region(MellinBarnes(integrand, {s: 1}).series()) == (k < delta)


def test_an_asymptotic_series_converges_nowhere():
    integral = one_fold("gamma(s)*gamma(1-s)**2")
    series = integral.series(integral.cones(asymptotic=True)[-1])
    assert convergence_region(series) is sympy.false
    assert not series.converges({"x": "1e-9"})


def test_the_convergence_rate_is_that_of_the_slowest_direction():
    integral = two_folds("gamma(s)*gamma(t)*gamma(2-s-t)")
    values = parameter_values({"x": "3/10", "y": "3/10"}, integral.parameters)
    assert convergence_rate(integral.series(), values) == pytest.approx(-math.log(0.6))


@pytest.mark.parametrize(
    "gammas",
    [
        pytest.param("gamma(7/5-2*s-t)*gamma(4/3-t)/(gamma(5/2-s)*gamma(9/4-t))", id="H4"),
        pytest.param("gamma(7/5-s+t)*gamma(4/3-t)*gamma(9/7-t)", id="mixed signs"),
        pytest.param("gamma(7/5-2*s-t)*gamma(4/3+s-t)*gamma(1/7+t)", id="no closed form"),
    ],
)
def test_convergence_at_a_point_is_that_of_the_terms(gammas):
    integral, draw, verdicts = two_folds(f"gamma(s)*gamma(t)*{gammas}"), random.Random(1), set()
    series = integral.series()
    for _ in range(12):
        point = {name: Rational(draw.randint(5, 150), 100) ** 3 for name in "xy"}
        values = parameter_values(point, integral.parameters)
        if abs(convergence_rate(series, values)) > 0.1:
            verdicts.add(series.converges(point))
            assert series.converges(point) == can_be_summed(series, values)
    assert verdicts == {True, False}


def can_be_summed(series, values):
    try:
        return bool(sum_series(series, values, 3).value)
    except AccuracyError:
        return False


def test_each_representation_of_appell_f1_agrees_with_quadrature():
    integral, parameters, _ = reference("appell_F1_small")
    cones = integral.cones(parameters)
    assert (len(cones), len({basis for cone in cones for basis in cone.bases})) == (5, 8)
    pairs = [("1/3", "1/4"), ("1/3", "4"), ("4", "1/3"), ("3", "10"), ("10", "3")]
    points = [parameters | {"x": x, "y": y} for x, y in pairs]
    for series in map(integral.series, cones):
        (point,) = filter(series.converges, points)
        total = sum_series(series, parameter_values(point, integral.parameters), 15)
        assert_agree(total, integral.quadrature(point, 6), 6)
