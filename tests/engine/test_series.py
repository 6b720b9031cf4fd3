"""General terms against closed forms, and the conditions that come with them."""

import json
from pathlib import Path

import mpmath
import pytest
import sympy
from residue_sums import partial_sum, relative_error
from sympy import Rational, factorial, gamma, pi, re, sin, sqrt

from mellin import MellinBarnes

s, t, u, a, b = sympy.symbols("s t u a b")
x, y, z = sympy.symbols("x y z", positive=True)
m, n = sympy.symbols("m n", integer=True, nonnegative=True)
HALF = Rational(1, 2)
BESSEL = MellinBarnes(2 ** (s - 2) * gamma((s - a) / 2) * gamma((s + a) / 2) * x**-s, {s: a + 2})

# These need far more terms than a plain sum takes, or have no convergent series.
SLOW = {"triangle_Phi_gap", "on_the_radius", "tiny_value", "mittag_leffler_large", "wright_M_nine_tenths"}
ROWS = json.loads((Path(__file__).parents[1] / "data" / "integrals.json").read_text())


def holds(series, values):
    return all(condition.subs(values) == sympy.true for condition in series.assumptions)


@pytest.mark.parametrize("row", [row for row in ROWS if row["name"] not in SLOW], ids=lambda row: row["name"])
def test_reference_integrals(row):
    series = MellinBarnes.parse(row["integrand"], row["contour"]).series(at=row["parameters"])
    degree, tolerance = {1: (160, 1e-14), 2: (30, 1e-6), 3: (14, 1e-3)}[len(row["contour"])]
    value = partial_sum(series, row["parameters"], degree, digits=50)
    assert relative_error(value, mpmath.mpf(row["value"])) < tolerance


@pytest.mark.parametrize(
    ("integrand", "term"),
    [
        (gamma(s) * x**-s, (-1) ** n * x**n / factorial(n)),
        (gamma(s) * (-x) ** -s, x**n / factorial(n)),
        (gamma(s) * (-a) ** -s, a**n / factorial(n)),
        (gamma(s) * 2**s * (x / y) ** -s, (-1) ** n * (x / (2 * y)) ** n / factorial(n)),
        (gamma(s) * gamma(1 - s) * x**-s, (-1) ** n * x**n),
        (
            gamma(s) / gamma(HALF - s) * (x**2 / 4) ** -s,
            (-1) ** n * x ** (2 * n) / sqrt(pi) / factorial(2 * n),
        ),
        (gamma(s) / gamma(a + s) / gamma(1 - a - s) * x**-s, sin(pi * a) / pi * x**n / factorial(n)),
    ],
    ids=str,
)
def test_a_term_is_written_in_conventional_notation(integrand, term):
    (family,) = MellinBarnes(integrand, {s: HALF}).series().families
    assert family.term == term


def test_a_family_has_the_location_and_order_of_its_poles():
    double, simple = MellinBarnes(gamma(s) / s * x**-s, {s: 1}).series().families
    assert (double.singular, double.location, double.order, double.indices) == (
        (gamma(s), 1 / s),
        (0,),
        2,
        (),
    )
    assert (simple.singular, simple.location, simple.order) == ((gamma(s),), (-n - 1,), 1)


def test_poles_that_the_denominator_cancels_are_dropped():
    ends = MellinBarnes(gamma(s) / gamma(s + 20) * x**-s, {s: 1}).series()
    assert sympy.expand(ends.as_sympy().doit() - (1 - x) ** 19 / factorial(19)) == 0
    halves = gamma(s) * gamma(s + Rational(1, 3)) / (gamma(s / 2) * gamma(s / 2 + HALF))
    assert [f.location for f in MellinBarnes(halves, {s: 1}).series().families] == [(-n - Rational(1, 3),)]


def test_indices_are_not_named_like_a_parameter():
    (family,) = MellinBarnes.parse("gamma(s)*n**(-s)", {"s": 1}).series().families
    assert [index.symbol.name for index in family.indices] == ["k"]


def test_a_generic_series_reports_its_resonances_and_fails_its_conditions_there():
    series = BESSEL.series(at={a: 2})
    assert series.resonances == (a,)
    assert [holds(series, {a: order}) for order in (Rational(7, 3), 2, -HALF, -3 * HALF)] == [
        True,
        False,
        True,
        False,
    ]
    assert relative_error(partial_sum(series, {a: "7/3", x: 2}), mpmath.besselk(mpmath.mpf(7) / 3, 2)) < 1e-14
    assert relative_error(partial_sum(series.subs({a: 2}), {x: 2}), mpmath.besselk(2, 2)) < 1e-14


@pytest.mark.parametrize("order", range(5))
def test_a_resonance_with_a_symbolic_integer(order):
    series = BESSEL.series(at={a: HALF}).subs({a: m}, at={m: 2})
    assert {(family.order, family.indices[0].count) for family in series.families} == {(1, m), (2, None)}
    assert series.assumptions == ()
    assert relative_error(partial_sum(series, {m: order, x: 2}), mpmath.besselk(order, 2)) < 1e-14


@pytest.mark.parametrize(
    "integrand",
    [
        gamma(s / 2) * gamma((s + m) / 2),
        gamma(s) * gamma(s + m) / (s + 2),
        gamma(s) * gamma(s + m) * gamma(s + 3) / gamma(s + 2 * m),
        gamma(s) * gamma(t) * gamma(s + t + m) / (s + t + 2) * y**-t,
    ],
    ids=str,
)
def test_a_series_in_a_symbolic_integer_is_right_wherever_its_conditions_hold(integrand):
    integral = MellinBarnes(
        integrand * x**-s, dict.fromkeys(sorted(integrand.free_symbols & {s, t}, key=str), 1)
    )
    point = {x: "1/50", y: "1/3"}
    cone = integral.cones({m: 0})[0]
    direct = {k: partial_sum(integral.subs({m: k}).series(cone), point, 14) for k in range(5)}
    for sample in (0, 1, 3):
        series = integral.series(cone, at={m: sample})
        assert holds(series, {m: sample})
        for k in (k for k in direct if holds(series, {m: k})):
            assert relative_error(partial_sum(series, {**point, m: k}, 14), direct[k]) < 1e-10


def test_symbolic_slopes_give_one_double_pole_and_report_their_resonances():
    integral = MellinBarnes(gamma(s) * gamma(a * s) * x**-s, {s: 1})
    series = integral.series(at={a: sqrt(2)})
    expected = mpmath.quad(
        lambda v: mpmath.exp(-(v ** (1 / mpmath.sqrt(3))) - 0.5 / v) / v, [0, 1, 10, 100, 2000]
    )
    assert sorted(family.order for family in series.families) == [1, 1, 2]
    assert relative_error(partial_sum(series, {a: sqrt(3), x: HALF}), expected / mpmath.sqrt(3)) < 1e-12
    assert holds(series, {a: sqrt(3)}) and not holds(series, {a: Rational(3, 7)})


def test_a_slope_that_equals_a_fraction_is_resonant():
    series = MellinBarnes.parse("gamma(s)*gamma(s*log(4)/log(2))*x**(-s)", {"s": 1}).series()
    plain = MellinBarnes.parse("gamma(s)*gamma(2*s)*x**(-s)", {"s": 1}).series()
    assert relative_error(partial_sum(series, {x: 2}), partial_sum(plain, {x: 2})) < 1e-20


def test_the_sides_of_poles_come_back_as_conditions():
    integral = MellinBarnes(gamma(s) * gamma(a - s) * x**-s, {s: HALF})
    assert integral.series(at={a: 1}).assumptions == (re(a) > HALF,)
    assert integral.series(at={a: 0}).assumptions[:2] == (re(a) > -HALF, re(a) < HALF)


@pytest.mark.parametrize("permutation", range(6))
def test_where_four_divisors_meet_in_three_folds(permutation):
    integrand = gamma(s) * gamma(t) * gamma(u) * gamma(s + t + u) * x**-s * y**-t * z**-u
    integral = MellinBarnes(integrand, {s: 1, t: 1, u: 1})
    sizes = list(sympy.utilities.iterables.permutations((Rational(1, 2), Rational(1, 30), Rational(1, 70))))
    point = dict(zip((x, y, z), sizes[permutation], strict=True))
    expected = 2 * mpmath.besselk(0, 2 * mpmath.sqrt(sum(point.values())))
    assert relative_error(partial_sum(integral.series(at=point), point, 9), expected) < 1e-8


def test_a_series_prints_and_renders_itself():
    series = MellinBarnes(gamma(s) * gamma(1 - s) * x**-s, {s: HALF}).series()
    assert str(series) == "sum over n >= 0 of  (-1)**n*x**n\nwhere x < 1"
    assert series.latex() == r"\sum_{n=0}^{\infty} \left(-1\right)^{n} x^{n}"
    assert series.latex() in series._repr_latex_()
    assert series.as_sympy().subs(x, HALF).doit() == Rational(2, 3)
