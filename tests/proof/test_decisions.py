"""Signs, orders and ties of constants that floating point gets wrong: each is decided exactly, or refused."""

import pickle

import mpmath
import pytest
import sympy

import payoffs
from mellin import InputError, MellinBarnes
from mellin.syntax.constant_signs import certain_sign, logarithm

mp = mpmath.MPContext()
mp.dps = 60
MODEL, MARKET = payoffs.BlackScholes(0.2), {"spot": 100, "maturity": 1}
DIGITAL = mp.ncdf(mp.mpf(-1) / 10)
"""The price of (S > 100)."""


def assert_is_the_digital(payoff):
    """To 25 digits, since a level may differ from 100 in its 30th."""
    box = payoffs.enclose(payoff, MODEL, digits=20, **MARKET)
    assert mp.mpf(box.lower) - 1e-25 < DIGITAL < mp.mpf(box.upper) + 1e-25
    assert payoffs.price(payoff, MODEL, **MARKET) == pytest.approx(float(DIGITAL), rel=1e-12)
    for method in "formula", "contour":
        assert abs(DIGITAL - payoffs.price(payoff, MODEL, digits=20, method=method, **MARKET)) < 1e-20


@pytest.mark.parametrize(
    "text",
    [
        "(S*log(1+1e-30) > 1e-28)",
        "(S*log(1-1e-30) < -1e-28)",
        "(S*log1p(1e-30) > 1e-28)",
        "(S*(exp(1e-30) - 1) > 1e-28)",
        "(S*(sqrt(1+2e-30) - 1) > 1e-28)",
        "(S*(sqrt(2) - 1) > 100*sqrt(2) - 100)",
        "(S*log(0.9) < 100*log(0.9) - 1e-30)",
        "(S > 100) * (log(1+1e-30) > 1e-31)",
        "(S > 100) * (log(1+exp(-70)) > 0)",
        "(S > 100) * (S*log(1+1e-30) + 1e-31 > 0)",
        "(S > 100) * sign(log(1+1e-30) - 1e-31)",
        "(S > 100) * max(log(1+1e-30), 1e-31) * 1e30",
        "(S > 100) * min(log(1+1e-30), 2e-30) * 1e30",
        "(S > 100) * abs(log(1+1e-30) - 1e-31) / 9e-31",
        "(S > 100) * sqrt((log(1+1e-30) - 1e-31)^2) / 9e-31",
        "(S > 100) * sqrt((log(1+1e-30) - 1e-31) / 9e-31)",
        "(S > 90) * (S > 1e32*log(1+1e-30))",
        "(S > 100) * (log(6) == log(2) + log(3))",
        "(S > 100) * (log(2*sqrt(2)) >= 1.5*log(2))",
        "(S > 100) * (sqrt(3 + 2*sqrt(2)) == 1 + sqrt(2))",
        "(S > 100) * (1/(1 + sqrt(2)) <= sqrt(2) - 1)",
        "(S > 100) + S*(log(4) - 2*log(2))",
    ],
)
def test_a_constant_that_floating_point_misjudges(text):
    assert_is_the_digital(text)


def test_the_same_in_a_sympy_expression():
    S, tiny = sympy.Symbol("S"), sympy.Rational(1, 10**30)
    assert_is_the_digital(sympy.Piecewise((1, S * sympy.log(1 + tiny) > 100 * tiny), (0, True)))


@pytest.mark.parametrize("text", ["(S*log(1+1e-30) > 1e-28)", "(S*log(1+1e-60) > 1e-58)"])
def test_verify_agrees(text):
    assert payoffs.verify(text, payoffs.BlackScholes, digits=15).passed


@pytest.mark.parametrize(
    "text",
    [
        "(S*log(1+1e-200) > 1e-198)",
        "(S > 100) * (exp(1e-290) - 1 - 1e-290 > 0)",
        "(S > 100) * (log(1 + exp(-900)) > 0)",
        "(S > 100*exp(1e-200)) * (S < 100)",
        "(S > 100) / (tanh(400) - 1)",
    ],
)
@pytest.mark.parametrize("function", [payoffs.price, payoffs.enclose])
def test_a_sign_that_is_out_of_reach_is_refused(function, text):
    with pytest.raises(InputError, match="cannot decide the sign"):
        function(text, MODEL, **MARKET)


@pytest.mark.parametrize("digits", range(1, 25))
def test_signs_against_the_alternating_series_of_the_logarithm(digits):
    x = sympy.Rational(7, 10**digits)
    for value in logarithm(1 + x), sympy.log(1 + x):
        assert (certain_sign(value - x), certain_sign(value - x + x**2 / 2)) == (-1, 1)
    # SymPy's own opinion matters too, because its simplifications ask for it.
    assert (logarithm(1 + x) - x / 2).is_positive


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        *(("zeta", [s]) for s in ("3", "1/2", "-5/2", "1001/1000", "999/1000", "199/2")),
        *(("polygamma", pair) for pair in (["0", "1/7"], ["0", "-7/5"], ["1", "1/5"], ["4", "-300/7"])),
        *(("besselk", pair) for pair in (["0", "1"], ["-1/3", "1/7"], ["20", "300"])),
        *(("gamma", [x]) for x in ("-1/3", "-4/3", "-1001/10")),
    ],
)
def test_a_special_function_is_placed_between_its_neighbours_of_50_digits(name, arguments):
    fractions = [sympy.Rational(argument) for argument in arguments]
    constant = getattr(sympy, name)(*fractions, evaluate=False)
    value = sympy.Rational(str(getattr(mp, name)(*(mp.mpf(x.p) / x.q for x in fractions))))
    gap = abs(value) / 10**50
    assert [certain_sign(constant - value + shift) for shift in (-gap, gap)] == [-1, 1]


@pytest.mark.parametrize(
    ("constant", "value"),
    [
        ("zeta(1/2)", mp.zeta(0.5)),
        ("digamma(-1/4) - 3", mp.digamma(-0.25) - 3),
        ("besselk(0, 2) - besselk(1, 2)", mp.besselk(0, 2) - mp.besselk(1, 2)),
        ("gamma(-1/4)", mp.gamma(-0.25)),
    ],
)
def test_an_integrand_may_take_the_modulus_of_a_special_function(constant, value):
    result = MellinBarnes.parse(f"abs({constant})*gamma(s)", ["s"]).evaluate()
    assert abs(result.value - abs(value) / mp.e) <= result.error


@pytest.mark.parametrize("argument", ["9/10", "1 - 1e-30", "1 + 1e-30"])
def test_a_logarithm_keeps_its_argument_and_its_value(argument):
    x = sympy.sympify(argument, rational=True)
    restored, expected = pickle.loads(pickle.dumps(logarithm(x))), mp.log1p(mp.mpf(x.p - x.q) / x.q)
    assert restored.args == (x,)
    for value in restored.evalf(20), sympy.lambdify([], restored, "mpmath")():
        assert abs(float(value) / expected - 1) < 1e-14
