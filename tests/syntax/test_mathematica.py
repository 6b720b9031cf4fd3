"""Integrands in Mathematica's input form, and the names that it must leave to the caller."""

import math

import pytest
import sympy
from sympy import Rational, exp, gamma, log, pi, polygamma, sin, sqrt, zeta

from mellin import InputError, MellinBarnes
from mellin.syntax.integrand_text import parse_integrand, parse_number

z, x, a, epsilon = sympy.symbols("z x a epsilon")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"Gamma[-z] Gamma[\[Epsilon]+z] x^z", gamma(-z) * gamma(epsilon + z) * x**z),
        (r"E^(\[Epsilon] EulerGamma) 2\[Epsilon]", 2 * epsilon * exp(epsilon * sympy.EulerGamma)),
        ("Sqrt[Pi] Log[x] Log[2,x] Zeta[3]", sqrt(pi) * log(x) ** 2 / log(2) * zeta(3)),
        ("PolyGamma[z] PolyGamma[1,1+z]^2", polygamma(0, z) * polygamma(1, 1 + z) ** 2),
        ("1/2 Gamma[z] a (1+x) x^-z a", gamma(z) * a**2 * (1 + x) * x**-z / 2),
        (r"\[Pi] Csc[Pi z] (* reflection *) 1.5`20*^-3", pi / sin(pi * z) * Rational(3, 2000)),
        (r"\[Gamma](1+z) Gamma[z]", sympy.Symbol("gamma") * (1 + z) * gamma(z)),
        ("Pochhammer[a,z] Power[x,Rational[1,2]]/z!", gamma(a + z) / gamma(a) * sqrt(x) / gamma(z + 1)),
        (r"Gamma[Subscript[z,1]] \[CapitalDelta]2", gamma(sympy.Symbol("z_1")) * sympy.Symbol("Delta2")),
        ("Gamma[z] sqrt(x) gamma(a)", gamma(z) * sqrt(x) * gamma(a)),
    ],
)
def test_reading(text, expected):
    assert parse_integrand(text) == expected


def test_numbers():
    assert parse_number("Sqrt[2] Pi/2") == sqrt(2) * pi / 2


@pytest.mark.parametrize("name", ["epsilon", "ε", r"\[Epsilon]"])
def test_a_greek_name_may_be_given_in_any_spelling(name):
    integral = MellinBarnes.parse(r"Gamma[z] \[Epsilon]^-z", ["z"])
    assert float(integral.evaluate({name: 2}).value) == pytest.approx(math.exp(-2))


@pytest.mark.parametrize("name", ["Pi", "zeta", "psi", "beta", "cot", "Log", "Sqrt", "polygamma"])
def test_a_name_with_a_value_is_the_callers(name):
    integral = MellinBarnes.parse(f"gamma(z)*{name}**(-z)", {"z": 1})
    results = (
        integral.evaluate({name: 2}),
        integral.subs({name: 2}).evaluate(),
        integral.quadrature({name: 2}),
    )
    assert [float(result.value) for result in results] == pytest.approx([math.exp(-2)] * 3)


def test_pi_without_a_value_is_the_constant():
    assert float(MellinBarnes.parse("Gamma[z] Pi^-z", ["z"]).evaluate().value) == pytest.approx(
        math.exp(-math.pi)
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("PolyGamma[a, z]", "order of a polygamma"),
        ("Gamma[z] Run[x]", "not a function"),
        ("Zeta[1]", "infinite"),
        ("Gamma[2e+1] Gamma[e-z]", "ambiguous"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        parse_integrand(text)
