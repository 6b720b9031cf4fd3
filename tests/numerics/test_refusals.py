"""Inputs that quadrature, `evaluate` and written series modules refuse, with the words of each message."""

import pytest
import sympy

from mellin import AccuracyError, InputError, MellinBarnes
from mellin.numerics.expression_values import ExpressionValues
from mellin.runtime.sums.term_algebra import symbolic_indices

LINE, PLANE = {"s": "1/2"}, {"s": "1/2", "t": "1/2"}
EXPONENTIAL = "gamma(s)*x**(-s)"
BESSEL_J = "gamma(s)/gamma(1 - s)*x**(-s)"
TRINOMIAL = "gamma(s)*gamma(t)*gamma(5/3 - s - t)*x**(-s)*y**(-t)"
POWER_LAW = "gamma(s)*gamma(t)/gamma(s + 2)/gamma(t + 2)/(s + t)*2**s*3**t"
COUPLED = "gamma(s)*gamma(t)*gamma(u)*gamma(v)*gamma(4 - s - sqrt(2)*t)*gamma(4 - s - t - sqrt(3)*u - v)"


@pytest.mark.parametrize(
    ("integrand", "contour", "values", "digits", "words"),
    [
        (EXPONENTIAL, LINE, {"x": 3}, 1000, "needs more nodes than the limit"),
        (TRINOMIAL, PLANE, {"x": 1, "y": 1}, 300, "needs more nodes than the limit; reached"),
        (POWER_LAW, PLANE, {}, 30, "needs more nodes than the limit; reached"),
        (POWER_LAW, {"s": "1e-120", "t": "1/2"}, {}, 5, "has a pole too near the contour"),
        (EXPONENTIAL, LINE, {"x": 10**14}, 15, "numbers too large or too small"),
        (f"{TRINOMIAL}*exp(a)", PLANE, {"x": 1, "y": 1, "a": 10**13}, 15, "numbers too large or too small"),
        (BESSEL_J, {"s": "1/4"}, {"x": 10**24}, 15, "numbers too large or too small"),
        (EXPONENTIAL, ["s"], {"x": -3000}, 15, "has a tail that decays too slowly"),
        ("gamma(s)/gamma(s + 1.0001)", LINE, {}, 3, "has a tail that decays too slowly"),
        ("gamma(s)**2/gamma(s + 10**5)/gamma(s + 3)*2**s", LINE, {}, 5, "oscillates over too long a range"),
        (f"{EXPONENTIAL}*gamma(t)*y**(-t)", ["s", "t"], {"x": -1, "y": -3}, 15, "diverges along the line"),
        (COUPLED, ["s", "t", "u", "v"], {}, 15, "has no rule for 4 folds"),
    ],
)
def test_quadrature_past_its_limits(integrand, contour, values, digits, words):
    with pytest.raises(AccuracyError, match=f"cannot reach {digits} digits: quadrature .*{words}"):
        MellinBarnes.parse(integrand, contour).quadrature(values, digits)


def test_too_many_directions_of_decay():
    ring = "*".join(f"gamma(s{k})*gamma(20 - s{k} - s{(k + 1) % 12})" for k in range(12))
    with pytest.raises(InputError, match="more than 200000 directions"):
        MellinBarnes.parse(ring, {f"s{k}": 1 for k in range(12)}).quadrature()


@pytest.mark.parametrize(
    ("integrand", "contour", "values", "digits", "error", "words"),
    [
        (TRINOMIAL, PLANE, {"x": 0, "y": 1}, 15, InputError, "the argument x must not be 0"),
        (f"{EXPONENTIAL}*exp(1000)", LINE, {"x": [1.0, 2.0]}, 12, AccuracyError, "too large for a float"),
        (
            "gamma(s)*gamma(1 - s)*(x**(-s) - (x + a)**(-s))",
            LINE,
            {"x": "1/2", "a": "1e-600"},
            990,
            AccuracyError,
            "the terms of the integral cancel",
        ),
    ],
)
def test_evaluate(integrand, contour, values, digits, error, words):
    with pytest.raises(error, match=words):
        MellinBarnes.parse(integrand, contour).evaluate(values, digits)


@pytest.mark.parametrize(
    ("factor", "values", "error", "words"),
    [
        ("1", [1], InputError, "expected a mapping from names to values"),
        ("1", {}, InputError, "missing a value for x"),
        ("1", {"x": [1, 2]}, InputError, "x must be one number and not an array"),
        ("1", {"x": 0}, InputError, "the base of a power is 0"),
        ("1/a", {"x": 1, "a": 0}, InputError, "a term of the series is not finite"),
        ("(a - 1)", {"x": 1, "a": 1}, InputError, "a - 1 is 0 at these values"),
        ("exp(a)", {"x": 1, "a": 10**13}, InputError, "a constant factor is past the limit"),
        ("1", {"x": 10**6}, AccuracyError, "needs more terms than the limit"),
        ("1", {"x": "1." + "1" * 2100}, AccuracyError, "needs more than 4000 working digits"),
        ("gamma(1 - s)", {"x": "0.9999999"}, AccuracyError, "needs more terms than the limit"),
    ],
)
def test_a_written_module(factor, values, error, words):
    module = {}
    exec(MellinBarnes.parse(f"{EXPONENTIAL}*{factor}", LINE).series().to_python(), module)
    with pytest.raises(error, match=words):
        module["evaluate"](values, digits=10)


def test_a_function_without_a_value():
    with pytest.raises(InputError, match=r"cannot compute f\(2\)"):
        ExpressionValues({})(sympy.Function("f")(2))


def test_a_term_divided_by_a_sum():
    (n,) = symbolic_indices(1)
    with pytest.raises(InputError, match="may divide only by affine forms"):
        1 / (n * n + 1)
