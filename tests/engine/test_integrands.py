"""What is accepted as an integrand, and how the rest is refused."""

import itertools
import pickle

import mpmath
import pytest
import sympy
from residue_sums import partial_sum, relative_error
from sympy import I, Rational, exp, gamma, log, pi

from mellin import InputError, MellinBarnes

s, x, a = sympy.symbols("s x a")
HALF = {"s": "1/2"}


@pytest.mark.parametrize(
    "integrand",
    [
        gamma(s + 1) / s * x**-s,
        sympy.factorial(s - 1) * exp(-s * log(x)),
        gamma(s) * (2 * x) ** -s * 2.0**s,
        gamma(s) * (x / 4) ** -s * exp(-s * log(4)),
        gamma(s + 1) * x**-s / s**2 * (s**2 + 1) - gamma(s + 2) * x**-s / (s + 1) * (s - 1 / s + 1 / s**2),
        sympy.beta(s, a) * gamma(s + a) / gamma(a) * x**-s,
        sympy.rf(1, s) / s * x**-s,
        gamma(s) * (-x) ** -s * exp(I * pi * s),
    ],
    ids=str,
)
def test_an_integrand_is_read_as_the_same_function(integrand):
    point = {s: Rational(3, 7) + I / 3, x: Rational(5, 4), a: Rational(2, 3)}
    product = MellinBarnes(integrand, HALF).product
    assert relative_error(product.as_sympy().evalf(20, point), integrand.evalf(20, point)) < 1e-14


def test_a_sum_that_factors_is_integrated():
    series = MellinBarnes.parse("gamma(s)*x**(-s) + gamma(s + 1)*x**(-s - 1)", HALF).series()
    assert relative_error(partial_sum(series, {x: "1/2"}), 2 * mpmath.exp(-0.5)) < 1e-15


def test_a_cubic_denominator_is_split_at_its_roots():
    integral = MellinBarnes.parse("gamma(s)/(s**3 + s + 1)*x**(-s)", HALF)
    expected = mpmath.quad(
        lambda t: (mpmath.gamma(z := 0.5 + 1j * t) / (z**3 + z + 1) * 0.3**-z).real, [0, 1, 1.2, 2, 8, 30]
    )
    assert len(integral.series().families) == 4
    assert relative_error(integral.subs({x: 0.3}).evaluate().value, expected / mpmath.pi) < 1e-12


@pytest.mark.parametrize(
    ("text", "contour", "message"),
    [
        ("gamma(s**2)*x**(-s)", HALF, r"s\*\*2 is not affine"),
        ("gamma(s)*x**(s**2)", HALF, r"s\*\*2 is not affine"),
        ("gamma(I*s)", HALF, "must be real"),
        ("gamma(s)*atan(s)", HALF, r"unsupported factor atan\(s\)"),
        ("gamma(s)*zeta(s)", HALF, r"unsupported factor zeta\(s\)"),
        ("gamma(s)/polygamma(0, s)", HALF, "unsupported factor"),
        ("gamma(s)/(1 + polygamma(0, s))", HALF, "unsupported factor"),
        ("polygamma(10, s)**2", HALF, "limit"),
        ("sqrt(gamma(s))", HALF, "unsupported factor"),
        ("gamma(s)/(x**(-s) + y**(-s))", HALF, "unsupported factor"),
        ("gamma(s)*(x**s + y**s + z**s)**30", HALF, "terms, which is the limit"),
        ("1/(s**2 + t**2)", {"s": 1, "t": 1}, "does not split"),
        ("gamma(s)*x**(-s)", {"s": -2}, r"through a pole of gamma\(s\), where s \+ 2 = 0"),
        ("gamma(s)/(s**2 + 1)", {"s": 0}, "through a pole"),
        ("gamma(s)*gamma(-s)", {"s": None}, "polyhedron is empty.*only the names"),
        ("gamma(s)", {"t": 1}, "t of the contour is not in the integrand"),
        ("gamma(s)", {"s": "I"}, "must be a real constant"),
        ("gamma(s)", {}, "contour must map"),
        ("gamma(s)**101", HALF, "limit"),
        ("gamma(s)*((s + 1)**40 + s)**100", HALF, "more than 100 factors"),
        ("*".join(f"psi(s + {k}/7)" for k in range(101)), HALF, "more than 100 factors"),
        ("+".join(f"gamma(s)/(s + {k})" for k in range(150)), HALF, "more than 100 factors"),
        ("gamma(1e10*s)", HALF, "slopes and offsets"),
        ("polygamma(0, s + sqrt(2)*1e9)", HALF, "slopes and offsets"),
        ("1/(s**41 + s + 1)", HALF, "limit"),
        ("gamma(s0)", {f"s{k}": 1 for k in range(17)}, "17 folds; the limit is 16"),
    ],
)
def test_a_bad_integral_is_refused(text, contour, message):
    with pytest.raises(InputError, match=message):
        MellinBarnes.parse(text, contour)


@pytest.mark.parametrize(
    ("text", "at", "message"),
    [
        ("gamma(s + a)*gamma(-a - s)*x**(-s)", {"x": 1}, "depends on a: give a sample"),
        ("gamma(s)*gamma(a - s)*x**(-s)", {"aa": 1}, "did you mean 'a'"),
        ("gamma(s)*gamma(a - s)*x**(-s)", {"a": "1/2"}, "through a pole"),
        ("gamma(s)*gamma(a - s)*x**(-s)", {"a": "one"}, "a: expected a finite number"),
        ("gamma(s)/gamma(2*s)*x**(-s)", None, "no cone is compatible"),
        ("gamma(s)**21*x**(-s)", None, "order 21; the limit is 20"),
        ("gamma(s)*gamma(0.123456789*s)*x**(-s)", None, "families, which is the limit"),
        ("gamma(s)**2*besselk(s/2, x)", None, "derivative of besselk"),
    ],
)
def test_a_series_that_cannot_be_derived_is_refused(text, at, message):
    with pytest.raises(InputError, match=message):
        MellinBarnes.parse(text, HALF).series(at=at)


@pytest.mark.parametrize(
    "build",
    [
        lambda: MellinBarnes.meijer_g([[], []], [[k / 7 for k in range(5000)], []], "x"),
        lambda: MellinBarnes.meijer_g([[], []], [itertools.count(), []], "x"),
        lambda: MellinBarnes.fox_h([[(0, 1)] * 60, []], [[(1, 1)] * 60, []], "x"),
        lambda: MellinBarnes(sympy.meijerg([[], []], [list(range(101)), []], x)),
    ],
)
def test_too_many_parameters_are_refused_before_a_gamma_is_formed(build, monkeypatch):
    monkeypatch.delattr("mellin.engine.integrand.meijer.gamma")
    with pytest.raises(InputError, match="more than 100 parameters"):
        build()


def test_too_many_factors_are_refused_before_the_rest_is_read():
    unreadable = sympy.zeta(s)
    integrand = sympy.Mul(*(gamma(s + Rational(k, 7)) for k in range(101)), unreadable, evaluate=False)
    with pytest.raises(InputError, match="more than 100 factors"):
        MellinBarnes(integrand, HALF)


@pytest.mark.parametrize("method", ["evaluate", "quadrature", "enclose", "subs", "series", "cones", "expand"])
@pytest.mark.parametrize("values", [{"a": 1e10, "b": 0}, {"a": 1, "b": 1e10}])
def test_slopes_and_offsets_are_limited_as_values_too(method, values):
    integral = MellinBarnes.parse("gamma(a*s + b)*x**(-s)", HALF)
    arguments = {"series": [None], "expand": ["x", 0]}.get(method, [])
    with pytest.raises(InputError, match=r"limited to 1e\+09"):
        getattr(integral, method)(*arguments, values | {"x": 1})


def test_too_many_residues_are_refused_before_one_is_worked_out(monkeypatch):
    monkeypatch.delattr("mellin.engine.residues.straightening.laurent_coefficients")
    integral = MellinBarnes.parse("gamma(s - 300.5)*gamma(s - 300.3)*gamma(-s)**3*gamma(1/7 - s)", ["s"])
    with pytest.raises(InputError, match="more than 500 residues"):
        integral.quadrature()


def test_long_constants_are_not_worked_out():
    """The integral is xᵃ·exp(-x), and ψ(10⁷) is a fraction with millions of digits."""
    result = MellinBarnes.parse("gamma(s + a)*psi(a)*zeta(a)*x**(-s)", ["s"]).evaluate({"a": 10**7, "x": 1})
    assert relative_error(result.value, mpmath.digamma(10**7) / mpmath.e) < 1e-14
    with pytest.raises(InputError, match="more digits than the limit"):
        MellinBarnes.parse("gamma(s + a)*2**a", ["s"]).evaluate({"a": 10**6})
    with pytest.raises(InputError, match="pole at -1001; the limit is -1000"):
        MellinBarnes.parse("gamma(s)*gamma(eps - 1001)", ["s"]).expand("eps")


def test_a_missing_parameter_is_named():
    with pytest.raises(InputError, match="missing a value for the parameter x"):
        MellinBarnes.parse("gamma(s + a)*x**(-s)", HALF).evaluate({"a": 1})


def test_a_value_must_be_what_its_symbol_declares():
    with pytest.raises(InputError, match="x is declared positive"):
        MellinBarnes(gamma(s) * sympy.Symbol("x", positive=True) ** -s, HALF).subs({"x": -1})


def test_a_contour_may_cross_a_pole_that_cancels():
    series = MellinBarnes.parse("gamma(s)/gamma(s/2 + 1/2)*x**(-s)", {"s": -1}).series()
    expected = (mpmath.exp(-0.25) - 1) / mpmath.sqrt(mpmath.pi)
    assert relative_error(partial_sum(series, {x: 1}), expected) < 1e-14


def test_an_open_contour_is_placed_in_the_polyhedron():
    integral = MellinBarnes.parse(
        "gamma(s)*gamma(t)*gamma(a - s - t)*x**(-s)*y**(-t)", {"s": None, "t": "a/4"}
    )
    first, second = integral.geometry({"a": "1/100"}).point
    assert 0 < first < Rational(3, 400)
    assert second == a / 4


def test_integrals_and_series_survive_pickling():
    integral = MellinBarnes.parse("gamma(s)*gamma(a*s)/s**2*x**(-s)", HALF)
    series = integral.series(at={"a": "sqrt(2)"})
    assert pickle.loads(pickle.dumps((integral, series))) == (integral, series)
