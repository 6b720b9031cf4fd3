"""Prices and Greeks against values computed by other methods."""

from collections import Counter

import mpmath
import pytest
from references import cases

import payoffs

FILES = ["vg_prices", "hard_inputs", "model_prices", "typed_payoffs"]
GREEKS = ["value", "delta", "gamma", "d_maturity", "d_rate", "d_sigma", "d_nu", "d_theta"]


def check_floats(found, **options):
    for case in found:
        result = case.evaluate(**options)
        error, relative = case.miss(result.value)
        assert type(result.value) is float
        assert relative < 1e-10, case
        assert error <= result.error, case


def check_greeks():
    for case in cases("vg_greeks"):
        greeks = payoffs.greeks(case.payoff, case.model, **case.arguments)
        assert list(greeks) == GREEKS
        for name in GREEKS:
            assert case.miss(greeks[name], name)[1] < 1e-8, (name, case)


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("method", [None, "contour"])
def test_float64(name, method):
    check_floats(cases(name), method=method)


def test_greeks_in_float64():
    check_greeks()


@pytest.mark.slow
@pytest.mark.xdist_group("compiled")
@pytest.mark.parametrize("method", [None, "contour"])
def test_compiled_variance_gamma(compiled, method):
    check_floats(cases("vg_prices") + cases("hard_inputs"), method=method)
    check_floats(
        [case for case in cases("typed_payoffs") if "**2" not in case.payoff or "log" not in case.payoff]
    )
    check_greeks()


@pytest.mark.sweep
@pytest.mark.parametrize("model", ["nig", "fmls", "black_scholes"])
def test_compiled_other_models(compiled, model):
    found = [case for case in cases("model_prices") if case.row["model"] == model]
    check_floats(found)
    check_floats(found, method="contour")


@pytest.mark.parametrize(
    ("name", "digits", "right"),
    [("vg_prices", 30, 28), ("hard_inputs", 30, 24), ("model_prices", 25, 23), ("typed_payoffs", 20, 16)],
)
@pytest.mark.slow
def test_digits(name, digits, right):
    for case in cases(name):
        result = case.evaluate(digits=digits)
        assert type(result.value) is mpmath.mpf
        assert case.miss(result.value)[1] < 10.0**-right, case
        assert result.error < abs(result.value) * 10.0**-digits


def test_the_contour_at_30_digits():
    for case in cases("vg_prices")[::25]:
        assert case.miss(case.evaluate(digits=30, method="contour").value)[1] < 1e-28, case


def test_greeks_at_20_digits():
    for case in cases("vg_greeks")[::8]:
        greeks = payoffs.greeks(case.payoff, case.model, digits=20, **case.arguments)
        assert all(case.miss(greeks[name], name)[1] < 1e-14 for name in GREEKS), case


def test_series_give_most_of_the_floats():
    shares = Counter(case.row["regime"] for case in cases("vg_prices") if case.evaluate().method == "series")
    assert shares.total() >= 0.6 * 500
    assert min(shares[regime] for regime in ("ordinary", "symmetric", "short", "near_atm")) >= 0.85 * 50


@pytest.mark.parametrize("regime", ["resonant", "near_resonant", "tail", "near_gaussian"])
def test_forced_series_take_the_precision_that_they_need(regime):
    found = [case for case in cases("vg_prices") if case.row["regime"] == regime]
    check_floats(found, method="series")
    assert {case.evaluate(method="series").method for case in found[:10]} == {"series"}


def test_forced_series_for_a_real_power_of_a_logarithm():
    found = [case for case in cases("typed_payoffs") if case.row["name"] == "fractional log"]
    check_floats(found, method="series")
    assert found[0].evaluate(method="series", digits=16).method == "series"
