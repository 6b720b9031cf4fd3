"""Laurent expansions, against closed forms and against the integral at small ε."""

import pickle
import random

import pytest
import sympy
from integral_checks import IN_USE, assert_right, precise, seeds

from mellin import InputError, MellinBarnes

number = precise.convert
BOX = MellinBarnes.parse(IN_USE["eps_massless_box"]["integrand"], ["z"])
BINOMIAL = MellinBarnes.parse("gamma(a+eps+z)*gamma(-z)*x**z", ["z"])


def random_regulated(seed, folds):
    """An integrand whose poles pinch the contour, or nearly so, as ε goes to 0."""
    draw = random.Random(100 * folds + seed)

    def gamma(slopes):
        offset = draw.choice([0, 0, 0, -1, 1, "1/2"])
        return f"gamma({slopes} + {offset} + {draw.choice([1, 1, 2, 3])}*eps)"

    if folds == 1:
        factors = ["gamma(-s)", gamma("s"), gamma(draw.choice(["s", "-s", "2*s"])), "x**s"]
        extras = [gamma("-s"), f"1/{gamma('s + 2')}", "polygamma(0, s + eps)", "1/(s + eps/2)", "x**(eps*s)"]
        return "*".join(factors + draw.sample(extras, draw.randint(0, 2)))
    extra = draw.choice([gamma("s"), gamma("t"), gamma("s + t"), gamma("-s")])
    return f"gamma(-s)*gamma(-t)*{gamma('s + t')}*{extra}*x**s*(x/3)**t"


def assert_consistent(integral, values, order):
    """At ε = 10⁻¹², the remainder is far below the last term that is kept."""
    coefficients = integral.expand("eps", order).evaluate(values, 12 * (order + 5))
    eps = number("1e-12")
    whole = integral.evaluate(values | {"eps": "1e-12"}, 12 * (order - min(coefficients)) + 12)
    remainder = number(whole.value) - sum(number(c.value) * eps**k for k, c in coefficients.items())
    assert abs(remainder) <= 1e-8 * eps**order * max(abs(c.value) for c in coefficients.values())


@pytest.mark.parametrize("seed", seeds(6, 120))
def test_random_expansions_of_one_fold(seed):
    assert_consistent(MellinBarnes.parse(random_regulated(seed, 1), ["s"]), {"x": "1/30"}, 1)


@pytest.mark.parametrize("seed", seeds(1, 30))
def test_random_expansions_of_two_folds(seed):
    assert_consistent(MellinBarnes.parse(random_regulated(seed, 2), ["s", "t"]), {"x": "1/50"}, 0)


def test_the_box_is_a_formula():
    x, eps = sympy.symbols("x eps")
    laurent = BOX.expand("eps")
    assert sympy.expand(laurent.as_sympy() * x) == 4 / eps**2 - 2 * sympy.log(x) / eps - 4 * sympy.pi**2 / 3
    assert str(laurent).splitlines()[0] == "eps^-2:  4/x"
    assert r"\frac{4}{x}" in laurent.latex()
    assert pickle.loads(pickle.dumps(laurent)) == laurent


def test_the_integrals_of_the_formula_have_their_normalisation():
    formula = BINOMIAL.subs({"a": 0, "x": 3}).expand("eps").as_sympy().coeff(sympy.Symbol("eps"), 0)
    (line,) = formula.atoms(sympy.Integral)
    with precise.workdps(8):
        integrand = sympy.lambdify(line.variables, line.function, [{"gamma": precise.gamma}, "mpmath"])
        value = complex(precise.quad(integrand, [-9, -2, 0, 2, 9]))
    assert complex(formula.xreplace({line: value})) == pytest.approx(float(-precise.euler - precise.log(4)))


@pytest.mark.parametrize("a", ["0", "-2", "-1/2", "3"])
def test_other_parameters_may_move_the_poles(a):
    coefficients = BINOMIAL.expand("eps", 1).evaluate({"a": a, "x": "1/2"}, 20)
    with precise.workdps(40):
        regular = lambda e: e * precise.gamma(number(a) + e) * number(1.5) ** -(number(a) + e)  # noqa: E731
        expected = precise.taylor(regular, 0, 2, singular=True)
    assert list(coefficients) == [-1, 0, 1][a in ("-1/2", "3") :]
    for power, result in coefficients.items():
        assert_right(result, expected[power + 1], 20, known_to=30)


@pytest.mark.parametrize(
    ("text", "contour"),
    [
        ("gamma(eps+z)*gamma(-z)*x**z", {"z": "-eps/2"}),
        ("gamma(eps+z)*gamma(-z)*x**z", {"z": "1/2"}),
        ("gamma(1+z)*gamma(1/2-z)/gamma(z+eps)*x**z", {"z": 0}),
        ("gamma(eps+z)*gamma(-z)*(x**z + (2+eps)**z/sin(pi*eps))", ["z"]),
        ("gamma(eps+z)*gamma(-z)/gamma(1+z/2)*(-x)**z/(1-cos(eps))", ["z"]),
    ],
)
def test_other_contours_and_integrands(text, contour):
    assert_consistent(MellinBarnes.parse(text, contour), {"x": "1/9"}, 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: BOX.expand("epz"), "did you mean 'eps'"),
        (lambda: BOX.expand("eps", 1.5), "whole number"),
        (lambda: BOX.expand("eps", 100), "limit"),
        (lambda: BOX.expand("x"), "no Laurent series at x = 0"),
        (lambda: BOX.expand("eps").evaluate({}), "missing a value for the parameter x"),
        (lambda: MellinBarnes.parse("gamma(z)*gamma(-z)*x**(z+eps)", ["z"]), "pinch"),
        (lambda: MellinBarnes.parse("gamma(z+eps)*gamma(-z-eps)", ["z"]).expand("eps"), "pinch"),
        (lambda: MellinBarnes.parse("gamma(z)*gamma(1-eps*z)", ["z"]).expand("eps"), "slope"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
