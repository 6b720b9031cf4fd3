"""What every price obeys, at seeded random markets."""

import math
import random

import mpmath
import numpy as np
import pytest
from random_markets import DRAWS, LEVY_DRAWS, option
from scipy.special import ndtr

import payoffs
from mellin import InputError

MODELS = list(DRAWS)


def markets(model_name, count, extreme=True):
    generator = random.Random(7)
    for _ in range(count):
        _, model, market = option(generator, model_name, extreme)
        yield model, {key: market[key] for key in ("spot", "maturity", "rate", "dividend")}


def strikes_around_forward(model, market, count=41, width=4):
    """Strikes whose logarithms span `width` standard deviations, as the at-the-money price implies them."""
    forward = market["spot"] * math.exp((market["rate"] - market["dividend"]) * market["maturity"])
    scale = payoffs.price("european_call", model, strike=forward, **market) / market["spot"]
    return forward * np.exp(np.linspace(-1, 1, count) * min(2.5 * width * max(scale, 1e-3), 3))


def black_scholes(strike, sigma, spot, maturity, rate, dividend):
    deviation = sigma * math.sqrt(maturity)
    d = (np.log(spot / strike) + (rate - dividend) * maturity) / deviation + deviation / 2
    return spot * math.exp(-dividend * maturity) * ndtr(d) - strike * math.exp(-rate * maturity) * ndtr(
        d - deviation
    )


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("count", [10, pytest.param(25, marks=pytest.mark.sweep)])
def test_parity_bounds_monotonicity_and_convexity(name, count):
    for model, market in markets(name, count):
        strikes = strikes_around_forward(model, market)
        call, put = (
            payoffs.price(f"european_{kind}", model, strike=strikes, **market) for kind in ("call", "put")
        )
        asset = market["spot"] * math.exp(-market["dividend"] * market["maturity"])
        cash = strikes * math.exp(-market["rate"] * market["maturity"])
        slack = 2e-10 * (call + put) + 1e-15 * asset
        assert np.all(abs(call - put - (asset - cash)) <= slack)
        assert np.all((call >= np.maximum(asset - cash - slack, 0)) & (call <= asset + slack))
        assert np.all((put >= 0) & (put <= cash + slack))
        assert np.all(np.diff(call) <= 2e-10 * call[:-1])
        slopes = np.diff(call) / np.diff(strikes)
        assert np.all(np.diff(slopes) >= -4e-10 * call[:-2] / np.diff(strikes)[:-1])


@pytest.mark.parametrize("name", MODELS)
def test_no_jump_where_the_method_switches(name):
    switches = 0
    for model, market in markets(name, 6, extreme=False):
        strikes = strikes_around_forward(model, market, width=12)
        methods = payoffs.evaluate("european_call", model, strike=strikes, **market).method
        for i in np.flatnonzero(methods[1:] != methods[:-1])[:2]:
            low, high = strikes[i], strikes[i + 1]
            for _ in range(8):
                points = np.linspace(low, high, 65)
                found = payoffs.evaluate("european_call", model, strike=points, **market)
                changes = np.flatnonzero(found.method[1:] != found.method[:-1])
                if not len(changes):
                    break
                j = changes[0]
                low, high, pair = points[j], points[j + 1], found.value[j : j + 2]
                # A call falls by no more than the strike rises.
                assert abs(pair[1] - pair[0]) <= 2e-10 * pair[0] + (high - low) * 1.5
                switches += high - low < 1e-12 * high
    assert switches


@pytest.mark.parametrize("name", MODELS)
def test_floats_against_the_other_method_at_higher_precision(name):
    check_against_digits(name, 25, seed=1)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.slow
def test_many_strikes_by_series_agree_with_the_contour(name):
    check_many_strikes(name, 8)


def test_the_contours_error_holds_where_its_alternating_sum_passes_through_zero():
    """Among this many strikes some come very close to such a zero."""
    market, strikes = (
        {"spot": 100, "maturity": 1.25, "rate": 0.01, "dividend": 0},
        np.linspace(30, 300, 40_001),
    )
    found = payoffs.evaluate(
        "european_call", payoffs.BlackScholes(0.43), strike=strikes, method="contour", **market
    )
    assert np.all(abs(found.value - black_scholes(strikes, 0.43, **market)) <= found.error + 1e-13)


def check_many_strikes(name, count):
    """Strikes that share an expansion get as many terms as the farthest, past the range of a float."""
    for model, market in markets(name, count):
        # Where the heavy tail all but vanishes, each far put takes up to a second at a higher precision.
        strikes = strikes_around_forward(
            model, market, width=3 if name == "fmls" and model.alpha > 1.99 else 20
        )
        for payoff in "european_call", "cash_or_nothing_put":
            found, other = (
                payoffs.evaluate(payoff, model, strike=strikes, method=m, **market) for m in (None, "contour")
            )
            assert np.all(abs(found.value - other.value) <= found.error + other.error + 1e-300), (
                model,
                market,
            )


@pytest.mark.sweep
@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("seed", [2, 3])
def test_wide_sweep(name, seed, request):
    if seed == 3:
        request.getfixturevalue("compiled")
    check_against_digits(name, 1500, seed)
    check_many_strikes(name, 300)


@pytest.mark.sweep
@pytest.mark.parametrize("name", LEVY_DRAWS)
def test_sweep_of_the_further_models(name):
    check_against_digits(name, 200, seed=2)


def check_against_digits(name, count, seed):
    generator, priced = random.Random(seed), 0
    for _ in range(count):
        payoff, model, market = option(generator, name)
        try:
            result = payoffs.evaluate(payoff, model, **market)
        except InputError as error:
            assert "power" in payoff
            assert "moment" in str(error)
            continue
        method = "contour" if result.method == "series" or name == "fmls" else None
        exact = payoffs.price(payoff, model, digits=16, method=method, **market)
        assert abs(result.value - exact) <= min(result.error, 1e-10 * abs(exact)) + 1e-300, (
            payoff,
            model,
            market,
        )
        priced += 1
    assert priced > 0.8 * count


MARKET = {"spot": 100, "maturity": 0.8, "rate": 0.03, "dividend": 0.01}
STRIKES = np.linspace(50, 200, 31)


@pytest.mark.parametrize(
    ("model", "tolerance"),
    [
        (payoffs.BlackScholes(0.25), 1e-10),
        (payoffs.FiniteMomentLogStable(0.25 / math.sqrt(2), 2), 1e-10),
        (payoffs.VarianceGamma(0.25, 1e-9, -0.1), 1e-7),
        (payoffs.SymmetricVarianceGamma(0.25, 1e-13), 1e-10),
        (payoffs.NormalInverseGaussian(1e5, 0, 0.25**2 * 1e5), 1e-7),
        (payoffs.NormalInverseGaussian(1e9, -3, 0.25**2 * 1e9), 1e-10),
    ],
)
def test_black_scholes_and_its_limits(model, tolerance):
    prices = payoffs.price("european_call", model, strike=STRIKES, **MARKET)
    assert prices == pytest.approx(black_scholes(STRIKES, 0.25, **MARKET), rel=tolerance, abs=0)


@pytest.mark.parametrize("digits", [15, 100, 1000])
def test_the_black_scholes_series_is_the_closed_form_to_every_digit(digits):
    market = {"spot": 100, "strike": 110, "maturity": "1/4", "digits": digits}
    result = payoffs.evaluate("european_call", payoffs.BlackScholes("0.2"), **market)
    with mpmath.workdps(digits + 20):
        d = mpmath.log(mpmath.mpf(10) / 11) * 10 + mpmath.mpf(1) / 20
        expected = 100 * mpmath.ncdf(d) - 110 * mpmath.ncdf(d - mpmath.mpf(1) / 10)
        assert abs(result.value - expected) <= result.error < expected * mpmath.mpf(10) ** -digits
    assert result.method == "series"


def test_variance_gamma_at_1000_digits_is_the_laplace_law():
    """At τ = ν the symmetric law is a two-sided exponential, here with the rate 10."""
    model = payoffs.SymmetricVarianceGamma("0.2", "0.5")
    result = payoffs.evaluate(
        "cash_or_nothing_call", model, spot=100, strike=120, maturity="0.5", digits=1000
    )
    with mpmath.workdps(1020):
        assert abs(result.value / ((mpmath.mpf(99) / 120) ** 10 / 2) - 1) < mpmath.mpf(10) ** -1000
    assert result.method == "series"


def test_decimal_rounding_near_a_resonance():
    """τ/ν is 5.5 to sixteen digits, and twice it has one digit more than it does."""
    model = payoffs.VarianceGamma(0.01640150040346206, 1.2594202642872798)
    market = {"spot": 72.28, "strike": 71.74, "maturity": 6.926811453580016, "rate": 0.06, "digits": 20}
    series, contour = (
        payoffs.price("asset_or_nothing_call", model, method=m, **market) for m in ("series", "contour")
    )
    with mpmath.workdps(30):
        assert abs(series / contour - 1) < 1e-20


def test_nig_leaves_its_series_outside_their_radius():
    model, market = payoffs.NormalInverseGaussian(10, 0, 0.2), {"spot": 100, "maturity": 1, "digits": 15}
    assert payoffs.evaluate("european_call", model, strike=110, **market).method == "series"
    assert payoffs.evaluate("european_call", model, strike=125, **market).method == "contour"
    with pytest.raises(ValueError, match="diverge"):
        payoffs.price("european_call", model, strike=125, method="series", **market)
