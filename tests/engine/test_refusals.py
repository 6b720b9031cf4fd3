"""Each refusal of the engine that no other test provokes: an input, and words of its message."""

from dataclasses import replace

import pytest
import sympy
from sympy import gamma

from mellin import InputError, MellinBarnes
from mellin.engine import size_limits
from mellin.engine.poles import chambers

s, x, a = sympy.symbols("s x a")
HALF = {"s": "1/2"}
parse = MellinBarnes.parse

EXPONENTIAL_AS_G = sympy.meijerg([[], []], [[0], []], x)
SIX = sympy.symbols("s:6")
# 22 divisors in general position in six folds have C(22, 6) = 74,613 bases.
MANY_GAMMAS = sympy.Mul(*(gamma(1 + sum(k**j * v for j, v in enumerate(SIX))) for k in range(1, 23)))
# Each of the 11 terms has two cones, so the sum has 2,048.
MANY_TERMS = f"gamma(s)*gamma(1 - s)*({' + '.join(f'x{k}**(-s)' for k in range(11))})"
# Floats cannot tell the poles of the first two Gammas apart.
NEARLY_EQUAL_POLES = "gamma(1e-20*s + eps - 1)*gamma(1e-20*s - 1 + 1e-30)*gamma(s + 1/2)*gamma(-s)"

INTEGRANDS = [
    (lambda: MellinBarnes("gamma(s)", HALF), "must be a SymPy expression"),
    (lambda: MellinBarnes(gamma(s) * gamma(0), HALF), "not finite"),
    (
        lambda: MellinBarnes(gamma(s) * x * sympy.Symbol("x", real=True), HALF),
        "two different symbols named x",
    ),
    (lambda: MellinBarnes(gamma(s) * sympy.polygamma(a, s), HALF), "order must be a whole number"),
    (lambda: MellinBarnes(gamma(s) * sympy.Pow(0, s), HALF), "base of a power is 0"),
    (lambda: parse("gamma(s) + x", HALF), "diverges: its term x does not hold s"),
    (lambda: parse("gamma(s)*gamma(s + 41)*(x**s + y**s)", HALF), "at most 40 apart, not 41"),
    (lambda: parse("gamma(s)*(x**s + y**s)", HALF).characteristic_vector, "does not factor into one product"),
    (lambda: MellinBarnes.meijer_g([[], []], [[0], []], [1, 2]), "must be one number or a name"),
    (lambda: MellinBarnes.meijer_g([[]], [[0], []], "x"), "expected two lists"),
    (lambda: MellinBarnes(EXPONENTIAL_AS_G, HALF), "list only the names of the variables"),
    (lambda: MellinBarnes(EXPONENTIAL_AS_G**20), "more than 16 folds"),
]
VALUES = [
    (lambda: parse("gamma(s)*x**s", HALF).evaluate({1: 2}), "expected a name or a symbol"),
    (lambda: parse("gamma(s)*x**s", HALF).series(at=[1]), "expected a mapping"),
    (lambda: parse("gamma(s)*x**s", HALF).series({"x": 1}), "a sample goes in `at`"),
    (lambda: parse("gamma(s)", HALF).evaluate({"x": 1}), "has no parameters"),
    (lambda: parse("gamma(a*s)", HALF).series(at={"a": "I"}), "finite real number in a slope"),
    (lambda: parse("gamma(s + a)*gamma(-a - s)", {"s": None}).series(), "depends on a: give a sample"),
]
CONES = [
    (lambda: MellinBarnes(MANY_GAMMAS, dict.fromkeys(SIX, 0)).cones(), "more than 20000 simplicial cones"),
    (
        lambda: MellinBarnes(MANY_GAMMAS * gamma(a * SIX[0] + 1), dict.fromkeys(SIX, 0)).cones({"a": 2}),
        "symbolic slopes make more than 20000",
    ),
    (lambda: MellinBarnes(MANY_GAMMAS * gamma(a + SIX[0]), SIX).cones(), "meet in more than 20000 ways"),
    (lambda: parse(MANY_TERMS, HALF).cones(), "more than 2000 cones"),
    (
        lambda: parse("gamma(s)*gamma(t)", ["s", "t"]).series(parse("gamma(s)", HALF).cones()[0]),
        "no cone in the direction",
    ),
]
CONTOURS = [
    (lambda: parse("gamma(s)*gamma(-1/2 - s)", ["s"]).geometry(), "no geometry to show"),
    (lambda: parse("gamma(s)*gamma(-1/2 - s)/(s - 1e30)", ["s"]).quadrature(), "too far apart"),
    (lambda: parse(NEARLY_EQUAL_POLES, ["s"]).expand("eps"), "too close together"),
]
EXPANSIONS = [
    (lambda: parse("gamma(s)/eps**60", HALF).expand("eps"), "more than 48 terms"),
    (lambda: parse("gamma(s)/(sin(eps)**2 + cos(eps)**2 - 1)", HALF).expand("eps"), "more than 48 terms"),
    (lambda: parse("gamma(s)*exp(1/eps)", HALF).expand("eps"), "no Laurent series"),
    (lambda: parse("gamma(s)*log(eps)", HALF).expand("eps"), "no Laurent series"),
    (lambda: parse("gamma(s)*besselk(eps, x)", HALF).expand("eps", 1), "derivatives of besselk"),
]


@pytest.mark.parametrize(("call", "words"), INTEGRANDS + VALUES + CONES + CONTOURS + EXPANSIONS)
def test_refusal(call, words):
    with pytest.raises(InputError, match=words):
        call()


AXES_BOTH_WAYS = [(1, 0), (0, 1), (-1, 0), (0, -1)]


def test_the_chambers_are_counted_as_they_are_found(monkeypatch):
    monkeypatch.setattr(chambers, "CONE_LIMIT", replace(size_limits.CONE_LIMIT, most=3))
    with pytest.raises(size_limits.TooManyCones, match="more than 3 cones"):
        chambers.Fan(AXES_BOTH_WAYS, 2).around((0, 0))


def test_the_bases_are_counted_in_the_search_for_one_chamber(monkeypatch):
    monkeypatch.setattr(chambers, "BASIS_LIMIT", replace(size_limits.BASIS_LIMIT, most=1))
    with pytest.raises(size_limits.TooManyCones, match="more than 1 simplicial cones"):
        chambers.Fan(AXES_BOTH_WAYS, 2).chamber((-1, -1))
