"""The modules that `Series.to_python` writes."""

import json
import subprocess
import sys

import numpy as np
import pytest
import sympy
from integral_checks import REFERENCE, assert_agree, assert_right, one_fold, precise, reference

from mellin import AccuracyError, InputError, MellinBarnes
from mellin.codegen.code_printers import Printer

BY_SERIES = [name for name in REFERENCE if name not in ("on_the_radius", "triangle_Phi_gap")]
GAUSS = {"a": "4/3", "b": "6/5", "c": "11/4", "x": "7/2"}
SCRIPT = """
import importlib, json, sys
sys.modules["sympy"] = None
import mpmath
results = {name: importlib.import_module(name).evaluate(**at, digits=23) for name, at in json.load(sys.stdin)}
print(json.dumps({name: mpmath.nstr(result.value, 26) for name, result in results.items()}))
"""


def written(series):
    scope = {}
    exec(series.to_python(), scope)
    return scope["evaluate"]


def test_reference_integrals_without_sympy(tmp_path):
    for name in BY_SERIES:
        integral, parameters, _ = reference(name)
        (tmp_path / f"{name}.py").write_text(integral.series(at=parameters).to_python(), encoding="utf-8")
    request = json.dumps([(name, REFERENCE[name]["parameters"]) for name in BY_SERIES])
    output = subprocess.check_output([sys.executable, "-c", SCRIPT], input=request, cwd=tmp_path, text=True)
    values = json.loads(output)
    for name in BY_SERIES:
        assert abs(precise.mpf(values[name]) / precise.mpf(REFERENCE[name]["value"]) - 1) < 1e-23, name


def test_arrays_broadcast():
    evaluate = written(one_fold("gamma(s)*gamma(a-s)").series(at={"a": 2, "x": "1/2"}))
    a, x = np.array([[1.5], [2]]), np.array([0.1, 0.5, np.nan])
    result = evaluate(a=a, x=x)
    expected = np.array([[np.sqrt(np.pi) / 2], [1]]) * (1 + x) ** -a
    np.testing.assert_allclose(result.value, expected, rtol=1e-15)
    assert result.error.shape == result.method.shape == (2, 3)
    with pytest.raises(InputError, match=r"Abs\(x\) < 1 \(at index 1\)"):
        evaluate(a=2, x=[0.5, 1.5])


@pytest.mark.parametrize(
    "x", [0.5 - 2j, "1/2 - 2j", "1/2 - 4*I/2", "5e-1-20e-1j", sympy.S.Half - 2 * sympy.I]
)
def test_complex_arguments(x):
    assert_right(written(one_fold("gamma(s)").series())({"x": x}, digits=30), precise.exp(-0.5 + 2j), 30)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"x": "1"}, r"Abs\(x\) > 1"),
        ({"b": "7/3"}, "a - b is not an integer"),
        ({"a": "1/3"}, r"re\(a\) > 1/2"),
        ({"x": "inf"}, "x must be a finite"),
        ({"y": 1}, "unknown parameter 'y'"),
    ],
)
def test_refuses_outside_the_conditions(change, message):
    evaluate = written(reference("gauss_2F1_outside")[0].series(at=GAUSS))
    with pytest.raises(InputError, match=message):
        evaluate(GAUSS | change)


def test_a_symbolic_slope_is_refused_where_poles_collide():
    integral = one_fold("gamma(s)*gamma(a*s + 1/3)")
    evaluate = written(integral.series(at={"a": "sqrt(2)"}))
    point = {"a": "1.2345678", "x": 2}
    assert_right(evaluate(point, digits=15), precise.convert(integral.quadrature(point, 20).value), 15, 20)
    with pytest.raises(InputError, match="is never"):
        evaluate(a="4/3", x=2)


def test_a_series_that_ends_is_refused_off_its_piece():
    evaluate = written(one_fold("gamma(s)/gamma(s+2)").series(at={"x": "1/2"}))
    assert evaluate(x=0.25).value == 0.75
    with pytest.raises(InputError, match=r"Abs\(x\) < 1"):
        evaluate(x=3)


def test_any_name_is_safe_and_still_the_keyword():
    s, n = sympy.Symbol("s"), sympy.Symbol("n", integer=True, positive=True)
    names = ["lambda", "gamma", "E", "digits", "scalar", '"""; raise SystemExit #\\']
    integrand = sympy.gamma(s) * (n * sympy.Mul(*map(sympy.Symbol, names))) ** -s
    evaluate = written(MellinBarnes(integrand, {s: 1}).series())
    given = dict.fromkeys(names, 1)
    assert_right(evaluate(given, digits=20, n=3, **{"lambda": 2}), precise.exp(-6), 20)
    with pytest.raises(InputError, match="n is integer"):
        evaluate(given, n=2.5)


@pytest.mark.parametrize("order", [4, 5])
def test_poles_of_high_order_bring_values_of_zeta(order):
    series = one_fold(f"gamma(s)*gamma(1-s)*gamma(s+1/2)/s**{order - 1}").series()
    assert "zeta(3)" in series.to_python()
    expected = precise.meijerg([[0], [1] * (order - 1)], [[0, 0.5] + [0] * (order - 1), []], 2)
    assert_right(written(series)(x=2, digits=20), expected, 20)


def test_poles_at_the_roots_of_a_symbolic_quadratic():
    integral, values = one_fold("gamma(s)/(s**2 + a*s + 1)"), {"a": 1, "x": "0.3"}
    assert_agree(written(integral.series(at=values))(values, digits=20), integral.quadrature(values, 20), 20)


def test_a_condition_in_words_is_not_printed_as_code():
    (condition, *_) = (
        c for c in one_fold("gamma(s)*gamma(a*s + 1)").series().conditions if "never" in str(c)
    )
    with pytest.raises(InputError, match="cannot compute"):
        Printer().doprint(condition)


def asymptotic(gammas):
    integral = one_fold(gammas)
    return written(integral.series(integral.cones(asymptotic=True)[-1]))


def test_an_asymptotic_series_gives_what_its_remainder_allows():
    evaluate = asymptotic("gamma(s)**2*gamma(1-s)")
    assert_right(evaluate(x=100, digits=30), precise.exp(100) * precise.e1(100), 30)
    with pytest.raises(AccuracyError, match=r"asymptotic; reached \d digits: 0\.047"):
        evaluate(x=20)


def test_an_asymptotic_series_that_ends_still_has_a_remainder():
    evaluate = asymptotic("gamma(s)/(1-s)")
    assert_right(evaluate(x=100, digits=30), (1 - precise.exp(-100)) / 100, 30)
    with pytest.raises(AccuracyError, match="asymptotic"):
        evaluate(x=5)


def test_an_asymptotic_series_is_refused_if_the_contour_cannot_move():
    with pytest.raises(AccuracyError, match="asymptotic"):
        asymptotic("gamma(s)/((1-s)*gamma(3-s))")(x=1e6)


def test_constants_that_cancel():
    evaluate = written(one_fold("gamma(s)/(1 - cos(a**3))").series())
    assert_right(evaluate(a="1e-30", x=1, digits=25), 2 * precise.mpf("1e180") / precise.e, 25)
    with pytest.raises(InputError, match="not finite"):
        evaluate(a=0, x=1)
