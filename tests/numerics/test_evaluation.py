"""`MellinBarnes.evaluate`, against closed forms."""

import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import mpmath
import pytest
import sympy
from integral_checks import REFERENCE, assert_agree, assert_right, one_fold, precise, reference, two_folds

from mellin import AccuracyError, InputError, MellinBarnes
from mellin.numerics.evaluation import sum_series

GAUSS = one_fold("gamma(s)*gamma(a-s)*gamma(b-s)/gamma(c-s)", "1/4")
TRINOMIAL = two_folds("gamma(s)*gamma(t)*gamma(a-s-t)")
NOT_BY_SERIES = {"on_the_radius": "quadrature", "triangle_Phi_gap": "quadrature"}
number = precise.convert


@pytest.mark.parametrize("name", REFERENCE)
def test_reference_integrals(name):
    integral, parameters, expected = reference(name)
    result = integral.evaluate(parameters, digits=23)
    assert_right(result, expected, 23, known_to=25)
    assert result.method == NOT_BY_SERIES.get(name, "series")
    assert type(result.value) is mpmath.mpf


@pytest.mark.parametrize(
    ("a", "b", "c", "x", "method"),
    [
        pytest.param("4/3", "7/3", "11/4", "3", "series", id="resonant"),
        pytest.param("4/3", "1." + "3" * 58, "11/4", "3", "series", id="nearly resonant"),
        pytest.param("2", "3", "1", "5", "series", id="most poles cancelled"),
        pytest.param("1+2j", "2-1j", "3+1j", "4", "series", id="complex parameters"),
        pytest.param("4/3", "6/5", "11/4", "0.2-0.5j", "series", id="complex argument"),
        pytest.param("4/3", "6/5", "11/4", "-1/2", "series", id="edge of the sector"),
        pytest.param("300", "150.5", "30.25", "1/2", "series", id="large parameters"),
        pytest.param("1", "1", "-300.5", "0.7", "series", id="terms fall and rise again"),
        pytest.param("4/3", "6/5", "11/4", "0.99999", "acceleration", id="past the limit of terms"),
        pytest.param("4/3", "6/5", "11/4", "-1", "quadrature", id="at the branch point"),
    ],
)
def test_gauss_function(a, b, c, x, method):
    result = GAUSS.evaluate({"a": a, "b": b, "c": c, "x": x}, digits=20)
    a, b, c, x = map(number, (a, b, c, x))
    expected = precise.gammaprod([a, b], [c]) * precise.hyp2f1(a, b, c, -x)
    assert_right(result, expected, 20)
    assert result.method == method
    assert type(result.value) is (mpmath.mpc if expected.imag else mpmath.mpf)


@pytest.mark.parametrize(
    ("x", "y", "method"),
    [
        ("0.45", "0.4", "series"),
        ("1e-40", "1e40", "series"),
        ("0.3j", "0.1", "series"),
        ("1", "1", "acceleration"),
    ],
)
def test_trinomial(x, y, method):
    result = TRINOMIAL.evaluate({"a": "5/3", "x": x, "y": y}, digits=25)
    a = number("5/3")
    assert_right(result, precise.gamma(a) * (1 + number(x) + number(y)) ** -a, 25)
    assert result.method == method


def test_three_folds_between_the_regions():
    text = "gamma(s)*gamma(t)*gamma(u)*gamma(3-s-t-u)*x**(-s-t-u)"
    result = MellinBarnes.parse(text, dict.fromkeys("stu", "1/2")).evaluate({"x": 1})
    assert_right(result, number("1/32"), 15)


@pytest.mark.parametrize(("x", "method"), [("1e-300", "series"), ("700", "series"), ("1e9", "quadrature")])
def test_extreme_arguments(x, method):
    result = one_fold("gamma(s)").evaluate({"x": x}, digits=25)
    assert_right(result, precise.exp(-number(x)), 25)
    assert result.method == method


def test_every_argument_of_a_sweep_gets_its_digits():
    integral = one_fold("gamma(s)**2")
    for k in range(1, 40, 2):
        x = Fraction(k**3, 100)
        assert_right(integral.evaluate({"x": x}, 25), 2 * precise.besselk(0, 2 * precise.sqrt(x)), 25)


def test_a_thousand_digits():
    result = one_fold("gamma(s)/s").evaluate({"x": "3/10"}, digits=1000)
    with mpmath.workdps(1020):
        assert abs(result.value - mpmath.e1("0.3")) <= result.error < mpmath.mpf("1e-1000")


@pytest.mark.parametrize(("x", "expected"), [("3/10", Fraction(7, 10)), ("3", 0)])
def test_a_series_that_ends_holds_on_its_own_piece_only(x, expected):
    result = one_fold("gamma(s)/gamma(s+2)").evaluate({"x": x}, digits=25)
    assert abs(number(result.value) - expected) <= result.error < 1e-25


def test_a_true_zero_is_zero_within_a_tiny_error():
    result = one_fold("gamma(s)**2/gamma(s-2)").evaluate({"x": "2 + sqrt(2)"}, digits=25)
    assert result.value == 0
    assert 0 < result.error < 1e-100


def test_next_to_a_zero():
    result = one_fold("gamma(s)*(s-1)", "2").evaluate({"x": "1 + 1e-40"}, digits=25)
    assert_right(result, number("1e-40") * precise.exp(-1 - number("1e-40")), 25)


def test_constants_that_cancel():
    tiny = one_fold("gamma(s)*(1 - cos(a**3))").evaluate({"a": "1e-30", "x": 1}, digits=25)
    assert_right(tiny, number("1e-180") / 2 / precise.e, 25)
    assert one_fold("gamma(s)*sin(pi*a)").evaluate({"a": 1, "x": 1}).value == 0
    assert one_fold("gamma(s)*gamma(a-s)/gamma(a)").evaluate({"a": -1, "x": 2}).value == 0


def test_bessel_factor():
    # The normal inverse Gaussian kernel: K₁(2ρ)/ρ with ρ² = 1 + x.
    result = one_fold("gamma(s)*besselk(1-s, 2)").evaluate({"x": "1/2"}, digits=25)
    rho = precise.sqrt(1.5)
    assert_right(result, precise.besselk(1, 2 * rho) / rho, 25)
    assert result.method == "series"


def test_a_derivation_past_its_limits_leaves_quadrature():
    result = one_fold("gamma(s)*gamma((1 + 1e-25)*(s + 1))").evaluate({"x": 2}, digits=15)
    assert_right(result, 2 * precise.sqrt(2) * precise.besselk(1, 2 * precise.sqrt(2)), 15, known_to=23)
    assert result.method == "quadrature"


@pytest.mark.parametrize(
    ("gammas", "x", "digits", "message"),
    [
        ("gamma(s)", "-1", 15, "phase of x is outside the sector"),
        ("gamma(s)**2", "0", 15, "x must not be 0"),
        ("gamma(s+I)", "0", 15, "x must not be 0"),
        ("gamma(s)*exp(1/x)", "0", 15, "x must not be 0"),
        ("gamma(s)*(x+x**2)**(2*s)", "0", 15, "must not be 0"),
        ("gamma(s)/gamma(3*s)", "1", 15, "grows exponentially"),
        ("gamma(s)/gamma(1/2-s)", "1", 15, "does not decay"),
        ("gamma(s)/(x-1)", "1", 15, "not finite"),
        ("gamma(s)/sin(pi*x)", "1", 15, "not finite"),
        ("gamma(s)*gamma(x-7/3)", "1/3", 15, "not finite"),
        ("gamma(s+1e20)", "3", 15, "limit"),
        ("gamma(s)*gamma(1e20-s)", "1", 15, "limited to"),
        ("gamma(s)", "1 + 1e-1450", 15, "digits to write"),
        ("gamma(s)", "1", 1001, "digits must be between"),
    ],
)
def test_refusals(gammas, x, digits, message):
    with pytest.raises(InputError, match=message):
        one_fold(gammas).evaluate({"x": x}, digits)


@pytest.mark.parametrize(
    ("gammas", "x", "expected"),
    [
        ("gamma(s)/gamma(1-s)", "1e8", lambda: precise.besselj(0, 20000)),
        ("gamma(s)/gamma(1-s)", "1e20", lambda: precise.besselj(0, 2 * 10**10)),
        ("gamma(s)", "3 - 1e9j", lambda: precise.exp(-3 + 1e9j)),
        ("gamma(s)", "1e4 + 1e7j", lambda: precise.exp(-1e4 - 1e7j)),
        ("gamma(s)*gamma(1-s)/gamma(2-s)", "1e5j", lambda: precise.hyp1f1(1, 2, -1e5j)),
    ],
)
def test_a_huge_oscillating_argument_goes_through_the_saddle_points(gammas, x, expected):
    result = one_fold(gammas, "1/4").evaluate({"x": x}, digits=20)
    assert_right(result, expected(), 20)
    assert result.method == "quadrature"


def test_an_argument_past_every_method_is_refused():
    with pytest.raises(AccuracyError, match="quadrature meets numbers too large"):
        one_fold("gamma(s)/gamma(1-s)", "1/4").evaluate({"x": "1e30"})


@pytest.mark.parametrize("slope", ["0.7123", 1 / 3, "1 + 1e-25"])
def test_a_slope_with_many_digits_is_summed_by_series(slope):
    integral, values = one_fold("gamma(s)*gamma(a*s)"), {"a": slope, "x": 3}
    result = integral.evaluate(values, digits=20)
    assert_agree(result, integral.quadrature(values, digits=20), 20)
    assert result.method == "series"


@pytest.mark.parametrize("denominator", ["(s**3 + s + 1)", "(s**5 - s + 1)**2"])
def test_poles_at_roots_without_radicals(denominator):
    integral = one_fold(f"gamma(s)/{denominator}")
    assert_agree(integral.evaluate({"x": "0.3"}, 20), integral.quadrature({"x": "0.3"}, 20), 20)


def test_digits_may_be_any_integer_type():
    assert_right(one_fold("gamma(s)").evaluate({"x": 1}, sympy.Integer(20)), 1 / precise.e, 20)


def test_a_refusal_quotes_the_digits_reached():
    integral, parameters, _ = reference("triangle_Phi_gap")
    with pytest.raises(AccuracyError, match=r"cannot reach 200 digits.*reached \d+ digits: 2\.343907238"):
        integral.evaluate(parameters, digits=200)


def test_threads_and_the_global_precision():
    integral, cases = one_fold("gamma(s)"), [(k, 10 + 7 * (k % 9)) for k in range(1, 40)]
    with mpmath.workdps(7), ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda case: integral.evaluate({"x": case[0]}, case[1]), cases))
        assert mpmath.mp.dps == 7
    for (x, digits), result in zip(cases, results, strict=True):
        assert_right(pickle.loads(pickle.dumps(result)), precise.exp(-x), digits)


def test_threads_that_derive_leave_the_global_precision():
    def derive(k):
        integral = one_fold(f"gamma(s + log({k}))*gamma(1 + sin({k})**2 - s)")
        return str(integral.series(at={"x": f"exp(1/{k})"})), integral.evaluate({"x": 2})

    interval, precision, seen = sys.getswitchinterval(), mpmath.mp.prec, set()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(6) as pool:
            for start in (2, 8, 14, 20):
                list(pool.map(derive, range(start, start + 6)))
                seen.add(mpmath.mp.prec)
    finally:
        sys.setswitchinterval(interval)
    assert seen == {precision}


def test_a_series_as_it_stands_and_cut_off():
    series, values = one_fold("gamma(s)").series(), {sympy.Symbol("x"): sympy.Integer(-2)}
    assert_right(sum_series(series, values, 30), precise.exp(2), 30)
    assert_right(sum_series(series, values, 30, upto=3), number(19) / 3, 30)
