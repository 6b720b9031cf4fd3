"""Implied volatilities, against Black's formula written out in mpmath."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from mellin import InputError
from payoffs import implied_volatility

MARKET = {"spot": 100, "strike": 95, "maturity": 0.5, "rate": 0.03, "dividend": 0.01}
EPSILON = 2.0**-52


def black(sigma, payoff, spot, strike, maturity, rate=0, dividend=0):
    """The price and its derivative in log σ, at the precision in force."""
    sigma, spot, strike, tau, rate, dividend = map(
        mpmath.mpf, (sigma, spot, strike, maturity, rate, dividend)
    )
    asset, cash = spot * mpmath.exp(-dividend * tau), strike * mpmath.exp(-rate * tau)
    s, sign = sigma * mpmath.sqrt(tau), 1 if payoff == "european_call" else -1
    d = mpmath.log(asset / cash) / s + s / 2
    return sign * (asset * mpmath.ncdf(sign * d) - cash * mpmath.ncdf(sign * (d - s))), asset * mpmath.npdf(
        d
    ) * s


def test_floats_are_as_precise_as_the_price_allows():
    generator, cases = np.random.default_rng(0), []
    with mpmath.workdps(60):
        while len(cases) < 600:
            sigma, maturity = 10 ** generator.uniform(-3, 0.6), 10 ** generator.uniform(-4, 1.3)
            distance = generator.choice([0, 0.01, 1, 5, 36]) * generator.uniform(-1, 1)
            strike = 100 * math.exp(np.clip(distance * sigma * maturity**0.5, -30, 30))
            payoff = generator.choice(["european_call", "european_put"])
            price, slope = black(sigma, payoff, 100, strike, maturity)
            if price > 1e-300 and price / slope < 1e12:
                cases.append((float(price), payoff, strike, maturity, sigma, float(price / slope)))
    price, payoff, strike, maturity, sigma, condition = map(np.array, zip(*cases, strict=True))
    found = implied_volatility(price, payoff, spot=100, strike=strike, maturity=maturity)
    assert price.min() < 1e-250
    assert np.max(abs(found / sigma - 1) / (1 + condition)) < 16 * EPSILON


@pytest.mark.parametrize("payoff", ["european_call", "european_put"])
@pytest.mark.parametrize(("sigma", "strike"), [("0.2", 95), ("0.01", 135), ("30", 95), ("1e-30", 100)])
def test_digits(payoff, sigma, strike):
    market = {"spot": 100, "strike": strike, "maturity": "0.5", "rate": "0.03", "dividend": "0.03"}
    with mpmath.workdps(520):
        price = mpmath.nstr(black(sigma, payoff, **market)[0], 500)
    found = implied_volatility(price, payoff, digits=40, **market)
    with mpmath.workdps(60):
        assert abs(found / mpmath.mpf(sigma) - 1) < 1e-40


def test_numbers_broadcast_and_a_price_outside_its_bounds_gives_nan():
    price = float(black(0.25, "european_call", **MARKET)[0])
    assert implied_volatility(price, "european_call", **MARKET) == pytest.approx(0.25, 1e-14)
    prices = [[price], [1], [-1], [100], [math.nan], [math.inf]]
    for digits in None, 20:
        found = implied_volatility(prices, "european_call", digits=digits, **MARKET | {"strike": [95, 95]})
        assert found.shape == (6, 2)
        assert found[0].astype(float) == pytest.approx(0.25, 1e-14)
        assert np.isnan(found[1:].astype(float)).all()
    assert math.isnan(implied_volatility(math.nan, "european_put", **MARKET))


@pytest.mark.parametrize("digits", [None, 20])
def test_the_bounds(digits):
    market = {"spot": 110.1, "strike": 100.2, "maturity": Fraction(1, 3), "digits": digits}
    assert implied_volatility(0, "european_put", **market) == 0
    assert implied_volatility(9.9, "european_call", **market | {"spot": 109.9, "strike": 100}) == 0
    with pytest.raises(InputError, match=r"below its lower bound 9\.(9|89999)"):
        implied_volatility(9.8, "european_call", **market)
    with pytest.raises(InputError, match="lower bound 0,"):
        implied_volatility(-1e-20, "european_put", **market)
    with pytest.raises(InputError, match=r"upper bound 110\.1, the discounted forward"):
        implied_volatility(110.1, "european_call", **market)
    with pytest.raises(InputError, match=r"upper bound 100\.2, the discounted strike"):
        implied_volatility(101, "european_put", **market)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"payoff": "european_cal"}, "did you mean 'european_call'"),
        ({"maturity": [1, 0]}, "need maturity > 0, but maturity = 0 at index 1"),
        ({"rate": math.inf}, "need a finite rate"),
        ({"strike": [1, 2], "spot": [1, 2, 3]}, "do not broadcast"),
        ({"digits": 0}, "digits must be between"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(InputError, match=message):
        implied_volatility(**{"price": 9, "payoff": "european_call", **MARKET, **change})
