"""Integrands and numbers in plain text."""

import json
import random
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy
from sympy import I, Rational, besselk, gamma, pi, sqrt

from mellin.runtime.errors import InputError
from mellin.syntax.integrand_text import parse_integrand, parse_number

s, x, a = sympy.symbols("s x a")
INTEGRALS = json.loads((Path(__file__).parents[1] / "data" / "integrals.json").read_text())


def test_reference_integrands_read_as_python_reads_them():
    for integral in INTEGRALS:
        assert parse_integrand(integral["integrand"]) == sympy.parse_expr(integral["integrand"])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Γ(s)² x^-s", gamma(s) ** 2 * x**-s),
        ("Gamma[a − 2s] · x^{-s}", gamma(a - 2 * s) * x**-s),
        ("s! / factorial(a)", gamma(s + 1) / gamma(a + 1)),
        ("exp(-s*ln(x))", x**-s),
        ("besselk(s/2, 0.1)", besselk(s / 2, Rational(1, 10))),
        ("√(π) I", sqrt(pi) * I),
        ("-x^2", -(x**2)),
        ("2^3^2", 512),
        ("a/x/s", a / (x * s)),
        ("a - x - s", a - x - s),
        ("x**-s*a", a * x**-s),
        ("(s + 1)(s + 2)", (s + 1) * (s + 2)),
        ("1e-3x", x / 1000),
    ],
)
def test_integrand(text, expected):
    assert parse_integrand(text) == expected


@pytest.mark.parametrize(
    ("number", "expected"),
    [
        ("3/10", Rational(3, 10)),
        ("1/sqrt(2)", 1 / sqrt(2)),
        ("1+2*I", 1 + 2 * I),
        ("1+2j", 1 + 2 * I),
        ("−1.5E2", -150),
        (0.1, Rational(1, 10)),
        (0.1 - 0.3j, Rational(1, 10) - 3 * I / 10),
        (np.float32(0.1), Rational(1, 10)),
        (np.int64(7), 7),
        (np.array(2.5), Rational(5, 2)),
        (Fraction(1, 3), Rational(1, 3)),
        (Decimal("0.3"), Rational(3, 10)),
        (mpmath.mpf(0.1), Rational(*(0.1).as_integer_ratio())),
        (mpmath.mpc(1, 0.5), 1 + I / 2),
        (sympy.Float(0.1) * pi, pi / 10),
    ],
)
def test_number(number, expected):
    assert parse_number(number) == expected


def test_a_long_decimal_exponent_builds_no_huge_radicand():
    assert float(parse_number("18^0.123456789")) == pytest.approx(18**0.123456789, rel=1e-14)


@pytest.mark.parametrize(
    "number", ["x", "", "1/0", "inf", float("nan"), float("inf"), None, True, [1], x, sympy.oo]
)
def test_not_a_number(number):
    with pytest.raises(InputError):
        parse_number(number)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("s * 9**9**9**9", "exponent may be at most"),
        ("(s+1)**100000", "exponent may be at most"),
        ("((s+1)**1000)**1000", "exponent may be at most"),
        ("(9**1000)**1000", "digits"),
        ("exp(10**9*log(9))", "exponent may be at most"),
        ("exp(exp(exp(100)))", "at most"),
        ("1e999999999", "digits"),
        ("1" * 3500, "digits"),
        ("gamma(10**9)", "at most"),
        ("1000000!", "at most"),
        ("(" * 200 + "s" + ")" * 200, "nesting"),
        ("-" * 2000 + "s", "nesting"),
        ("s" + "^s" * 500, "nesting"),
        ("s+" * 5000, "characters"),
        ("gamma(0)", "infinite"),
        ("gamma(s, 1)", "one argument"),
        ("airy(s)", "airy"),
        ("s > 1", "no meaning"),
        ("__import__('os')", "unexpected character"),
        ("s.real", "unexpected character"),
        ("x^2s", "ambiguous"),
    ],
    ids=lambda value: value[:20],
)
def test_refusal(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_integrand(text)


def test_an_error_shows_where_on_one_line():
    with pytest.raises(InputError) as error:
        parse_integrand("gamma(s)\n* * x")
    assert str(error.value) == "unexpected '*' (column 12: gamma(s) * ▸* x)"


def test_random_text_is_read_or_refused():
    rng, read = random.Random(1), 0
    pieces = [*"sx0129.()[]{}|+-*/^,!<_²⁻ ", "gamma(", "log(", "exp(", "sqrt(", "**", "e9", "I", "pi"]
    for _ in range(4000):
        with suppress(InputError):
            read += isinstance(parse_integrand("".join(rng.choices(pieces, k=rng.randint(1, 7)))), sympy.Expr)
    assert read > 200


@pytest.mark.parametrize("text", ["3", "-3", "007", "0.30", "-1.25", "6/4", "-6/3", "0/5"])
def test_plain_numbers_read_as_the_parser_reads_them(text):
    assert sympy.srepr(parse_number(text)) == sympy.srepr(parse_number(f"({text})"))
