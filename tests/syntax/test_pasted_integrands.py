"""Integrands and numbers pasted from LaTeX or Python."""

import pytest
import sympy
from sympy import Rational, exp, gamma, pi, sqrt

from mellin.runtime.errors import InputError
from mellin.syntax.integrand_text import parse_integrand, parse_number

s, x, alpha = sympy.symbols("s x alpha")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            r"\frac{\Gamma(s)}{\Gamma\left(1 - \alpha s\right)} x^{-s}",
            gamma(s) / gamma(1 - alpha * s) * x**-s,
        ),
        (r"$\sqrt{\pi}\,\Gamma(s)^2 e^{-s}$", sqrt(pi) * gamma(s) ** 2 * exp(-s)),
        ("math.gamma(s) * np.exp(-s)", gamma(s) * exp(-s)),
        ("e^{-s}", sympy.Symbol("e") ** -s),
        ("if * s + in", sympy.Symbol("if") * s + sympy.Symbol("in")),
    ],
)
def test_integrand(text, expected):
    assert parse_integrand(text) == expected


def test_numbers():
    assert [parse_number("12.5%"), parse_number(r"\frac{3}{10}")] == [Rational(1, 8), Rational(3, 10)]


@pytest.mark.parametrize("text", ["gamma(s) if x else s", "gamma(s) where x", "s mod x", "s in [0, 1]"])
def test_words_are_not_factors(text):
    with pytest.raises(InputError, match="column"):
        parse_integrand(text)
