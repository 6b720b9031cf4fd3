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
from mellin.proof.balls import precision
from mellin.proof.exact_constants import Constants
from mellin.proof.integral_enclosure import enclose_integral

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
        ("gamma(s + a)", {"s": 1}, {"a": -1}, InputError, "passes through a pole"),
        ("gamma(s)/gamma(s/2 + 1/2)", {"s": -1}, {}, AccuracyError, "pole on the contour"),
        ("gamma(s)*x**-s", {"s": 1}, {"x": 0}, InputError, "limit at x = 0"),
    ],
)
def test_refusals(text, contour, values, error, words):
    with pytest.raises(error, match=words):
        enclose_integral(MellinBarnes.parse(text, contour), values, 10)


@pytest.mark.parametrize("method", ["evaluate", "enclose"])
@pytest.mark.parametrize(
    ("text", "contour", "a", "words"),
    [
        ("gamma(s)*gamma(a - s)", {"s": None}, -0.5, "no straight contour"),
        ("gamma(s)*gamma(a*s - 1/2)", {"s": None}, 0, "no straight contour"),
        ("gamma(s)*gamma(a - s)", {"s": "a - 2"}, "3 + I", "must be a real constant"),
        ("gamma(a*s)", {"s": 1}, "2 + I", "slopes of .* must be real"),
    ],
)
def test_what_is_no_integral_is_refused_alike(text, contour, a, words, method):
    with pytest.raises(InputError, match=words):
        getattr(MellinBarnes.parse(text, contour), method)({"a": a})


@pytest.mark.parametrize("contour", [["s"], {"s": None}], ids=["separating", "open"])
@pytest.mark.parametrize(
    ("text", "values", "expected"),
    [
        pytest.param("gamma(s + 1/2)/(a - s)", {"a": 0}, mp.gammainc(0.5, 0, 2), id="side"),
        pytest.param("gamma(s + Pi)", {"Pi": -2.25}, mp.mpf(2) ** -2.25 * mp.exp(-2), id="Pi"),
        pytest.param(
            "gamma(s - 5.25*a)", {"a": "1e150*log(1 + 1e-150)"}, mp.mpf(2) ** -5.25 / mp.e**2, id="log"
        ),
    ],
)
def test_an_open_contour_is_the_same_for_every_method(text, values, expected, contour):
    integral = MellinBarnes.parse(f"({text})*2**-s", contour)
    box = integral.enclose(values, 20)
    assert expected - 1e-55 * expected <= box.upper and box.lower <= expected + 1e-55 * expected
    for result in integral.evaluate(values), integral.subs(values).evaluate():
        assert abs(result.value - expected) <= result.error


@pytest.mark.parametrize("contour", [["s"], {"s": None}], ids=["separating", "open"])
def test_each_term_of_a_sum_has_its_own_contour(contour):
    integral = MellinBarnes.parse("(gamma(s - a) + gamma(s)*gamma(1 - s))*2**-s", contour)
    expected, result = mp.exp(-2) / 4 + mp.mpf(1) / 3, integral.evaluate({"a": 2})
    check(integral, {"a": 2}, expected)
    assert abs(result.value - expected) <= result.error


def test_a_float32_is_the_same_for_every_method():
    integral, x = MellinBarnes.parse("gamma(s)*x**-s", ["s"]), np.array([0.1], np.float32)
    assert integral.evaluate({"x": x}).value[0] == pytest.approx(float(mp.exp("-0.1")), rel=1e-12)


def test_poles_that_almost_pinch():
    integral, a = MellinBarnes.parse("gamma(s - 1)*gamma(1 + a - s)*2**-s", ["s"]), mp.mpf("1e-60")
    check(integral, {"a": 1e-60}, mp.gamma(a) / 2 / 3**a)


def test_a_denominator_without_radicals():
    expected = mp.quad(lambda t: mp.gamma(s := mp.mpc(3, t)) / (s**3 - s - 1), [-50, -10, -3, 0, 3, 10, 50])
    check(MellinBarnes.parse("gamma(s)/(s**3 - s - 1)", ["s"]), {}, expected / (2 * mp.pi), known=25)


@pytest.mark.parametrize("contour", [["s"], {"s": None}], ids=["separating", "open"])
@pytest.mark.parametrize(
    ("text", "values"), [("gamma(s - sqrt(11))", {}), ("gamma(s - a)", {"a": "sqrt(13)"})]
)
def test_the_line_that_the_engine_chose_is_not_trusted(text, values, contour, monkeypatch):
    """Here the engine takes every irrational number for 0, and so puts the line among the poles."""
    monkeypatch.setattr("mellin.engine.poles.assumptions.numerical_value", lambda _: sympy.S.Zero)
    monkeypatch.setattr("mellin.engine.integral.check_contour", lambda *_: None)
    monkeypatch.setattr("mellin.proof.integral_enclosure.needs_straightening", lambda _: False)
    with pytest.raises(AccuracyError, match="has the poles on their sides"):
        MellinBarnes.parse(text, contour).enclose(values)


HALF = "(1e30*log(1 + 1e-30) - 1/2)"
"""SymPy takes this for negative."""


@pytest.mark.parametrize(
    ("factor", "values"),
    [
        (f"abs{HALF}", {}),
        (f"sqrt({HALF}**2)", {}),
        ("((1/2 - 1e30*log(1 + 1e-30))*a)**(1/3)", {"a": -1}),
        ("a", {"a": f"log{HALF}"}),
        ("abs(a - 1/2)", {"a": "1e30*log(1 + 1e-30)"}),
        ("abs(a - 1/2)", {"a": "1e30*log(1 + 1e-30) + zeta(3)/1e9"}),
        ("abs(1e30*log(1 + a) - 1/2)*gamma(s + a)", {"a": 1e-30}),
    ],
)
def test_a_sign_that_sympy_gets_wrong_proves_nothing(factor, values):
    with pytest.raises((InputError, AccuracyError), match=r"SymPy"):
        MellinBarnes.parse(f"gamma(s)*{factor}", ["s"]).enclose(values)


@pytest.mark.parametrize(
    ("factor", "values", "expected"),
    [
        (HALF, {}, 10**30 * mp.log1p("1e-30") - 0.5),
        ("abs(1e30*log(1 + a) - 1/2)", {"a": 1e-30}, 10**30 * mp.log1p("1e-30") - 0.5),
        ("abs(sin(4) + cos(2)*EulerGamma)", {}, -mp.sin(4) - mp.cos(2) * mp.euler),
        ("abs(tan(2) - atan(2)*sinh(1))", {}, mp.atan(2) * mp.sinh(1) - mp.tan(2)),
        ("sqrt(a*(gamma(1/3) - cosh(1)))", {"a": 2}, mp.sqrt(2 * (mp.gamma(mp.mpf(1) / 3) - mp.cosh(1)))),
        ("abs(a)", {"a": "polygamma(0, 1/7)"}, -mp.digamma(mp.mpf(1) / 7)),
    ],
)
def test_signs_that_are_certain_are_used(factor, values, expected):
    check(MellinBarnes.parse(f"gamma(s)*{factor}", ["s"]), values, expected / mp.e)


def test_a_sum_is_not_taken_for_zero_by_a_wrong_sign():
    a, b = sympy.symbols("a b")
    tiny = 10**300 * sympy.log(1 + a) - sympy.S.Half
    with precision(128):
        total = Constants({a: Fraction(1, 10**300), b: Fraction(1)}).value(abs(b * tiny) + tiny)
        assert total.contains(1)


def test_an_offset_that_cancels_too_far_is_refused():
    with pytest.raises(InputError, match="digits cancel in the argument"):
        MellinBarnes.parse("gamma(s + a)", ["s"]).evaluate({"a": "-5.25*exp(400)*(exp(exp(-400)) - 1)"})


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
