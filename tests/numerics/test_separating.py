"""The contour that separates the poles: Meijer's G and Fox's H, against mpmath and closed forms."""

import random
from fractions import Fraction

import pytest
import sympy
from integral_checks import assert_agree, assert_right, precise, seeds

from mellin import InputError, MellinBarnes

number = precise.convert
x = sympy.Symbol("x")


def random_meijer_g(seed):
    """Parameters that often interlace or collide, but never pinch, and an argument off the unit circle."""
    draw = random.Random(seed)

    def some(least, most):
        count = draw.randint(least, most)
        return [Fraction(draw.randint(-9, 12), draw.choice([1, 2, 4, 8, 8])) for _ in range(count)]

    while True:
        a, b = [some(0, 2), some(0, 1)], [some(1, 3), some(0, 2)]
        if not any((p - q).denominator == 1 and p > q for p in a[0] for q in b[0]):
            modulus = Fraction(draw.choice(["1/20", "2/7", "3/5", "7/4", "6"]))
            return a, b, complex(draw.choice([1, 1, 1, -1, 1j, 0.5 - 1j])), modulus


def by_mpmath(a, b, z):
    """mpmath's own limit at colliding poles can be off by a factor of 2, so the parameters are moved apart.

    Where the two loops differ it would continue the inner one, so the series is chosen for it.
    """
    a = [list(map(number, group)) for group in a]
    b = [[number(x) + precise.sqrt(2 + k + 3 * j) / 10**90 for k, x in enumerate(g)] for j, g in enumerate(b)]
    excess = sum(map(len, a)) - sum(map(len, b))
    return precise.meijerg(a, b, z, series=2 if excess > 0 or (excess == 0 and abs(z) > 1) else 1)


@pytest.mark.parametrize("seed", seeds(20, 400))
def test_random_meijer_g(seed):
    a, b, phase, modulus = random_meijer_g(seed)
    result = MellinBarnes.meijer_g(a, b, "x").evaluate(
        {"x": f"{modulus}*({phase.real} + {phase.imag}*I)"}, 20
    )
    expected = by_mpmath(a, b, number(modulus) * (phase if phase.imag else phase.real))
    assert abs(number(result.value) - expected) <= 1e-20 * abs(expected) + 1e-45


def test_the_random_functions_include_interlaced_poles():
    integrals = (MellinBarnes.meijer_g(*random_meijer_g(seed)[:2], "x") for seed in range(20))
    assert sum(None in integral.point for integral in integrals) >= 4


@pytest.mark.parametrize("seed", seeds(2, 100))
def test_quadrature_along_bent_contours_and_loops(seed):
    a, b, _, modulus = random_meijer_g(seed)
    result, expected = (
        MellinBarnes.meijer_g(a, b, modulus).quadrature(digits=12),
        by_mpmath(a, b, number(modulus)),
    )
    assert abs(number(result.value) - expected) <= result.error + 1e-45 <= 1e-12 * abs(expected) + 1e-20


@pytest.mark.parametrize("method", ["evaluate", "quadrature"])
def test_interlaced_poles_in_two_folds(method):
    integral = MellinBarnes.parse("gamma(s)*gamma(t)*gamma(a-s-t)*x**(-s)*y**(-t)", ["s", "t"])
    result = getattr(integral, method)({"a": "-3/2", "x": "1/5", "y": "1/3"}, 10)
    assert_right(result, precise.gamma(-1.5) * (number(23) / 15) ** 1.5, 10)


@pytest.mark.parametrize("alpha", ["1/2", "0.7123"])
def test_mittag_leffler_at_a_positive_argument(alpha):
    result = MellinBarnes.fox_h([[(0, 1)], []], [[(0, 1)], [(0, alpha)]], "-x").evaluate({"x": 3}, 20)
    assert_right(result, precise.fsum(3**k * precise.rgamma(number(alpha) * k + 1) for k in range(400)), 20)


def test_a_cancelled_gamma_keeps_the_side_of_its_pole_when_slopes_become_symbols():
    text = "gamma(-s)/gamma(1-s)*gamma(s-1/3)*gamma(1+0.7123*s)*x**(-s)"
    integral = MellinBarnes.parse(text, ["s"])
    assert_agree(integral.evaluate({"x": 2}), integral.quadrature({"x": 2}), 15)


def test_a_sum_in_denominators_makes_no_false_pinch():
    integral = MellinBarnes.parse("gamma(-s)*(1/gamma(s) + 1/gamma(s+1))*x**s", ["s"])
    assert_right(integral.evaluate({"x": 1}), precise.besselj(0, 2) - precise.besselj(1, 2), 15)


def test_a_loop_next_to_its_radius():
    a, b = [[], [0.375, 0.5]], [[1.25], [0.125]]
    result = MellinBarnes.meijer_g(a, b, "0.99999").evaluate()
    with precise.workdps(30):
        assert_right(result, precise.meijerg(a, b, number("0.99999")), 15, known_to=25)


def test_the_series_holds_wherever_the_poles_do_not_pinch():
    module = {}
    exec(MellinBarnes.parse("gamma(s)*gamma(a-s)*x**(-s)", ["s"]).series().to_python(), module)
    assert_right(
        module["evaluate"](a="-5/2", x="1/4", digits=20), precise.gamma(-2.5) * number(1.25) ** 2.5, 20
    )
    with pytest.raises(InputError, match="a is not 0, -1"):
        module["evaluate"](a=-2, x=0.25)


@pytest.mark.parametrize(
    "build",
    [
        lambda g: MellinBarnes(g),
        lambda g: MellinBarnes(g, ["t"]),
        lambda g: MellinBarnes.meijer_g(g),
        lambda g: MellinBarnes(
            3 * g * sympy.gamma(sympy.Symbol("u")) * sympy.log(3) ** -sympy.Symbol("u"), ["u"]
        ),
    ],
)
def test_sympys_meijerg(build):
    result = build(sympy.meijerg([[2], []], [[sympy.Rational(1, 2)], [0]], x)).evaluate({"x": "3/10"})
    assert_right(result, precise.meijerg([[2], []], [[0.5], [0]], number("0.3")), 15)


def test_an_argument_on_another_sheet():
    root = sympy.meijerg([[], []], [[sympy.Rational(1, 2)], []], 2 * sympy.exp_polar(-sympy.I * sympy.pi))
    assert_right(MellinBarnes(root).evaluate(), -1j * precise.sqrt(2) * precise.exp(2), 15)


def test_a_negative_base_lies_above_the_cut():
    result = MellinBarnes.parse("gamma(1/2-z)*(-s)**z", ["z"]).evaluate({"s": 2})
    assert_right(result, 1j * precise.sqrt(2) * precise.exp(2), 15)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MellinBarnes.parse("gamma(s-2)*gamma(-s)", ["s"]), r"gamma\(s - 2\) and gamma\(-s\) meet"),
        (lambda: MellinBarnes.parse("gamma(2*s-3)*gamma(1/2-3*s)", ["s"]), "pinch"),
        (lambda: MellinBarnes.parse("gamma(s)*gamma(t)*gamma(-1-s-t)", ["s", "t"]), "pinch"),
        (lambda: MellinBarnes.parse("gamma(s+a)*gamma(-s-a)", ["s"]).series(), "pinch"),
        (lambda: MellinBarnes.meijer_g([["a"], []], [[0], []], 2).evaluate({"a": 3}), "pinch"),
        (lambda: MellinBarnes.parse("gamma(s)*x**s", {"s": 1}).evaluate({"x": -1}), "only the names"),
        (lambda: MellinBarnes.parse("gamma(s)*x**s", {"s": 0}), "only the names"),
        (lambda: MellinBarnes.meijer_g([[], [0]], [[0.5], []], 1).evaluate(), "diverges"),
        (lambda: MellinBarnes.meijer_g([1, 2], [[0], []], 1), "two lists"),
        (lambda: MellinBarnes.meijer_g([[], []], [[0], []], 0), "must not be 0"),
        (lambda: MellinBarnes.fox_h([[], []], [[0], []], 1), "a pair"),
        (lambda: MellinBarnes.fox_h([[], []], [[(0, -1)], []], 1), "must be positive"),
        (lambda: MellinBarnes(1 + sympy.meijerg([[], []], [[0], []], x)), "must be a factor"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("typed", "values", "line"),
    [
        ("gamma(1+s)/(-s)", {}, "-1/2"),
        ("-gamma(1+s)/s", {}, "1/2"),
        ("gamma(1+s)/(-2*s)**2", {}, "-1/2"),
        ("Gamma[1+s] (-s)^-1", {}, "-1/2"),
        ("gamma(2+s)/((-s)*(1+s))", {}, "-1/2"),
        ("gamma(1+s)/(a-s)", {"a": 0}, "-1/2"),
        ("gamma(1+s)*(1/(-s) + 1/(2+s))", {}, "-1/2"),
        ("gamma(1+s)*(gamma(-s)/gamma(1-s) + polygamma(0, 1+s))", {}, "-1/2"),
        ("pi/sin(-pi*s)", {}, "-1/2"),
        ("Pi Csc[Pi s + Pi]", {}, "-1/2"),
        ("pi/cos(pi*s+pi)", {}, "-1"),
        ("pi/sin(pi*a+pi*s)", {"a": 1}, "-1/2"),
    ],
)
def test_a_pole_keeps_its_typed_side(typed, values, line):
    text, values = f"{typed} * x^(-s)", {"x": "1/2", **values}
    expected = MellinBarnes.parse(text, {"s": line}).quadrature(values, 8).value
    assert abs(MellinBarnes.parse(text, ["s"]).evaluate(values).value - expected) < 1e-7


def test_a_denominator_that_gives_no_sides_has_its_poles_on_the_left_and_warns():
    text = "gamma(s)*x**(-s)/(1 - s**2)"
    with pytest.warns(UserWarning, match="on the left of the contour") as caught:
        found = MellinBarnes.parse(text, ["s"]).evaluate({"x": 2})
    assert caught[0].filename == __file__
    assert abs(found.value - MellinBarnes.parse(text, {"s": 2}).quadrature({"x": 2}, 8).value) < 1e-7
