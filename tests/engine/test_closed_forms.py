"""Closed forms of series in named functions."""

import pickle

import pytest
import sympy
from integral_checks import one_fold, precise, two_folds
from sympy import erf, exp, gamma, hyper, log

from mellin import MellinBarnes, closed_forms

x, y, a, b, c = sympy.symbols("x y a b c")


@pytest.mark.parametrize(
    ("gammas", "expected"),
    [
        ("gamma(s)", exp(-x)),
        ("gamma(s)*s**2", (x**2 - x) * exp(-x)),
        ("gamma(s)*gamma(a-s)", gamma(a) * (1 + x) ** -a),
        ("gamma(s)*gamma(1-s)**2/gamma(2-s)", log(1 + x) / x),
        ("gamma(s)*gamma(1-s)/gamma(1-s/2)", exp(x**2) * (1 - erf(x))),
        ("gamma(s)/gamma(s+3)", (1 - x) ** 2 / 2),
        (
            "gamma(s)*gamma(a-s)*gamma(b-s)/gamma(c-s)",
            gamma(a) * gamma(b) / gamma(c) * hyper([a, b], [c], -x),
        ),
    ],
)
def test_one_fold(gammas, expected):
    assert sympy.expand(one_fold(gammas).series().closed_form() - expected) == 0


@pytest.mark.parametrize(
    ("gammas", "name", "parameters"),
    [
        ("gamma(4/3-s-t)*gamma(6/5-s)*gamma(3/2-t)/gamma(7/2-s-t)", "appellf1", ("4/3", "6/5", "3/2", "7/2")),
        (
            "gamma(4/3-s-t)*gamma(6/5-s)*gamma(3/2-t)/gamma(7/2-s)/gamma(2-t)",
            "appellf2",
            ("4/3", "6/5", "3/2", "7/2", 2),
        ),
        ("gamma(4/3-s-t)*gamma(7/4-s-t)/gamma(7/2-s)/gamma(2-t)", "appellf4", ("4/3", "7/4", "7/2", 2)),
    ],
)
def test_appell_functions(gammas, name, parameters):
    found = two_folds(f"gamma(s)*gamma(t)*{gammas}").series(at={"x": 0.1, "y": 0.1}).closed_form()
    (function,) = (f for f in pickle.loads(pickle.dumps(found)).atoms(sympy.Function) if f.has(x))
    assert (type(function).__name__, function.args) == (name, (*map(sympy.Rational, parameters), -x, -y))
    expected = getattr(precise, name)(*map(precise.convert, parameters), -0.125, -0.0625)
    assert float(function.subs({x: 0.125, y: 0.0625}).evalf()) == pytest.approx(float(expected), rel=1e-14)


@pytest.mark.parametrize("gammas", ["gamma(s)**3", "gamma(s)/gamma(1-sqrt(2)*s/3)"])
def test_a_series_without_a_closed_form(gammas):
    assert one_fold(gammas).series().closed_form() is None


def test_a_reduction_that_disagrees_with_the_terms_is_not_shown(monkeypatch):
    monkeypatch.setattr(closed_forms.sympy, "hyperexpand", lambda function: exp(-sympy.sqrt(x**2)))
    assert MellinBarnes.parse("gamma(s)*x**(-s)", ["s"]).series().closed_form() == hyper([], [], -x)
