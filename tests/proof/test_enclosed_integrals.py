"""Enclosures of Mellin-Barnes integrals hold their closed forms."""

import json
import random
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from references import DATA

from mellin import AccuracyError, InputError, MellinBarnes
from mellin.proof.integrals import enclose_integral

mp = mpmath.MPContext()
mp.dps = 60
ONE_FOLD = [row for row in json.loads((DATA / "integrals.json").read_text()) if len(row["contour"]) == 1]


def check(integral, values, expected, digits=20, known=55):
    box, slack = enclose_integral(integral, values, digits), abs(expected) * mp.mpf(10) ** (1 - known)
    lower, upper = mp.convert(box.lower), mp.convert(box.upper)
    assert abs(upper - lower) <= abs(expected) * mp.mpf(10) ** -digits
    assert lower.real - slack <= expected.real <= upper.real + slack
    assert lower.imag - slack <= expected.imag <= upper.imag + slack
    return box


@pytest.mark.parametrize("row", ONE_FOLD, ids=lambda row: row["name"])
def test_reference_integrals(row):
    integral = MellinBarnes.parse(row["integrand"], row["contour"])
    if "power-law decay" in row["kind"]:
        with pytest.raises(AccuracyError, match="decays exponentially"):
            enclose_integral(integral, row["parameters"], 20)
    else:
        assert isinstance(
            check(integral, row["parameters"], mp.mpf(row["value"]), known=25).lower, mpmath.mpf
        )


@pytest.mark.parametrize(
    ("text", "values", "expected"),
    [
        ("gamma(s)*x**-s", {"x": "1e9"}, mp.exp(-(10**9))),
        ("gamma(s)*gamma(1 - s)/gamma(1 - a*s)*x**-s", {"a": 0, "x": 2}, mp.mpf(1) / 3),
        ("gamma(s)*x**-s", {"x": "1 + 2*I"}, mp.exp(-1 - 2j)),
        ("gamma(s + 3*I)*gamma(s - 3*I)*x**-s", {"x": "pi"}, 2 * mp.besselk(6j, 2 * mp.sqrt(mp.pi))),
        ("(gamma(s) + gamma(s + 1))/(1 + 1/s)*x**-s", {"x": 2}, 2 * mp.exp(-2)),
    ],
)
def test_closed_forms(text, values, expected):
    check(MellinBarnes.parse(text, {"s": "1/2"}), values, expected)


def test_values_broadcast():
    integral = MellinBarnes.parse("gamma(s)*(a*x)**-s", {"s": 1})
    box = enclose_integral(integral, {"a": [["1/2"], [3]], "x": np.array([0.1, np.nan], np.float32)}, 10)
    assert box.lower[0, 0] < mp.exp("-0.05") < box.upper[0, 0]
    assert box.lower[1, 0] < mp.exp("-0.3") < box.upper[1, 0]
    assert mpmath.isnan(box.upper[1, 1])


def test_a_beta_function():
    s, x = sympy.symbols("s x")
    check(MellinBarnes(sympy.beta(s, 1 - s) * x**-s, {s: "1/2"}), {"x": 2}, mp.mpf(1) / 3)


@pytest.mark.parametrize(("text", "a"), [("5/2", 2.5), ("-7/2", -3.5), ("-2 + I", -2 + 1j)])
def test_a_contour_that_separates_the_poles(text, a):
    integral = MellinBarnes.parse("gamma(s)*gamma(a - s)*x**-s", ["s"])
    check(integral, {"a": text, "x": 2}, mp.gamma(a) * mp.mpf(3) ** -mp.convert(a))


@pytest.mark.parametrize(
    ("text", "contour", "values", "error", "words"),
    [
        ("gamma(s)*gamma(t)*x**(-s - t)", {"s": 1, "t": 1}, {"x": 1}, InputError, "one fold"),
        ("gamma(s)*x**-s", {"s": 1}, {"x": -1}, AccuracyError, "decays exponentially"),
        ("gamma(s)*x**-s", {"s": 1}, {}, InputError, "missing a value"),
        ("gamma(s)*gamma(a - s)", ["s"], {"a": -3}, InputError, "pinch"),
        ("gamma(s + a)", {"s": 1}, {"a": -1}, AccuracyError, "pole on the contour"),
    ],
)
def test_refusals(text, contour, values, error, words):
    with pytest.raises(error, match=words):
        enclose_integral(MellinBarnes.parse(text, contour), values, 10)


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(n, marks=pytest.mark.sweep) for n in range(2, 60))])
def test_random_meijer_functions_at_three_precisions(seed):
    rng = random.Random(seed)
    a, b, c, d = (Fraction(rng.randint(-200, 300), prime) for prime in (97, 101, 103, 107))
    x = Fraction(rng.choice([1, 30, 900]), rng.choice([7, 1100]))
    integral = MellinBarnes.parse("gamma(b + s)*gamma(c + s)*gamma(1 - a - s)/gamma(1 - d - s)*x**-s", ["s"])
    above, below = [[mp.convert(a)], []], [[mp.convert(b), mp.convert(c)], [mp.convert(d)]]
    for digits in (3, 10, 40):
        check(
            integral,
            {"a": a, "b": b, "c": c, "d": d, "x": x},
            mp.meijerg(above, below, mp.convert(x)),
            digits,
        )
