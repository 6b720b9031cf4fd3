"""Averages and two assets in markets where days were typed for years, or percent for a fraction."""

import random

import pytest
import sympy
from mistyped import log_uniform, mp, priced, wild_market, wild_model
from work import A_SECOND, counted

import payoffs
from mellin import AccuracyError
from payoffs import GeometricAverage, Merton
from payoffs.models import MODELS
from payoffs.models.base import parameters_by_name, unchecked_instance

NUDGE = 1 - sympy.Rational(1, 10**32)
PAIRS = payoffs.BivariateBlackScholes, payoffs.BivariateVarianceGamma


def discounted(market, name):
    return mp.exp(-mp.mpf(repr(market[name])) * mp.mpf(repr(market["maturity"])))


def check_parity(call, put, model, market, received, paid):
    """The call pays one amount less another, and the put the reverse. Returns how many were refused."""
    found = [priced(payoff, model, market) for payoff in (call, put)]
    slack = 1e-20 * (received + paid)
    for price, one, other in zip(found, (received, paid), (paid, received), strict=True):
        if price:
            assert max(one - other, 0) - slack - price[1] <= price[0], (call, model, market, found)
            assert price[0] <= one + slack + price[1], (call, model, market, found)
    if all(found):
        (call_value, call_error), (put_value, put_error) = found
        miss = abs(call_value - put_value - (received - paid))
        assert miss <= call_error + put_error + slack, (call, model, market, found)
    return found.count(None)


def price_of_average(model, fixings, market):
    """The average has the share u of each increment."""
    z = sympy.Symbol("z")
    # The small shift keeps an exponent off 1, where the cumulant of a tempered stable law is only a limit.
    values = {name: sympy.Float(repr(x), mp.dps) * NUDGE for name, x in parameters_by_name(model).items()}
    exact = unchecked_instance(type(model), values)
    cumulant = sympy.lambdify(z, exact.cumulant(z), [{name: getattr(mp, name) for name in dir(mp)}, "mpmath"])
    tau, rate, dividend = (mp.mpf(repr(market[name])) for name in ("maturity", "rate", "dividend"))
    drift = rate - dividend - cumulant(mp.one)

    def growth(u):
        return (u * drift + cumulant(u)).real

    if fixings is None:
        return 100 * mp.exp(tau * (mp.quad(growth, [0, 0.5, 0.9, 1]) - rate))
    mean = mp.fsum(growth(mp.mpf(j) / fixings) for j in range(1, fixings + 1)) / fixings
    return 100 * mp.exp(tau * (mean - rate))


def check_average(rng, name):
    model, market, fixings = wild_model(rng, MODELS[name]), wild_market(rng), rng.choice([2, 12, 252, None])
    asian, average = GeometricAverage(model, fixings), price_of_average(model, fixings, market)
    if rng.random() < 0.4:
        cash = mp.mpf(repr(market["strike"])) * discounted(market, "rate")
        return check_parity("european_call", "european_put", asian, market, average, cash)
    del market["strike"]
    asset = 100 * discounted(market, "dividend")
    return check_parity("max(S - A, 0)", "max(A - S, 0)", asian, market, asset, average)


def check_pair(rng, pair):
    model, one, other = wild_model(rng, pair), wild_market(rng), wild_market(rng)
    market = {"spot1": 100, "spot2": other["strike"], "maturity": one["maturity"], "rate": one["rate"]}
    market |= {"dividend1": one["dividend"], "dividend2": other["dividend"], "K": log_uniform(rng, 1, 200)}
    first, second, cash = (
        mp.mpf(repr(market[amount])) * discounted(market, rate)
        for amount, rate in (("spot1", "dividend1"), ("spot2", "dividend2"), ("K", "rate"))
    )
    kind = rng.choice(["exchange", "spread", "minimum"])
    if kind == "spread":
        return check_parity("max(S1 - S2 - K, 0)", "max(K + S2 - S1, 0)", model, market, first, second + cash)
    if kind == "exchange":
        paid = mp.mpf(repr(market["K"])) * second / 100
        return check_parity("max(S1 - K*S2/100, 0)", "max(K*S2/100 - S1, 0)", model, market, first, paid)
    # The calls on the smaller and on the larger price add up to the calls on the two assets.
    texts = "min(S1, S2)", "max(S1, S2)", "S1", "S2"
    found = [priced(f"max({text} - K, 0)", model, market) for text in texts]
    for price, top in zip(found, (min(first, second), first + second, first, second), strict=True):
        assert not price or -price[1] <= price[0] <= top + price[1], (model, market, found)
    if all(found):
        values, errors = zip(*found, strict=True)
        assert abs(sum(values[:2]) - sum(values[2:])) <= sum(errors), (model, market, found)
    return found.count(None) / 2


def check_many(check, kind, seed, count):
    rng = random.Random(f"{kind} {seed}")
    # Each check takes two prices. Merton's model, whose drift may be e^5000, has the most refusals.
    assert sum(check(rng, kind) for _ in range(count)) < (0.4 if kind == "merton" else 0.2) * count


@pytest.mark.parametrize("name", ["black_scholes", "vg", "kou"])
def test_averages_keep_their_bounds_and_their_parity(name):
    check_many(check_average, name, 0, 20)


@pytest.mark.parametrize("pair", PAIRS)
@pytest.mark.slow
def test_two_assets_keep_their_bounds_and_their_parity(pair):
    check_many(check_pair, pair, 0, 15)


@pytest.mark.sweep
@pytest.mark.parametrize("name", MODELS)
def test_many_averages(name):
    check_many(check_average, name, 1, 150)


@pytest.mark.sweep
@pytest.mark.parametrize("pair", PAIRS)
def test_many_pairs(pair):
    check_many(check_pair, pair, 1, 300)


@pytest.mark.parametrize(("jumps", "fixings"), [((-5, 10), 12), ((25, 0.1), 252), ((-5, 10), None)])
def test_a_floating_strike_with_jumps_in_percent(jumps, fixings):
    """The average is almost surely 0, so the call is worth the asset."""
    asian = GeometricAverage(Merton(0.2, 1, *jumps), fixings)
    found = payoffs.evaluate("max(S - A, 0)", asian, spot=100, maturity=1, dividend=0.01)
    assert abs(found.value - 100 * mp.exp("-0.01")) <= found.error < 1e-10


def test_the_growth_of_the_numeraire_is_counted_in_the_error():
    """The last price is almost surely far below the average, so the put is worth the average."""
    model = payoffs.Meixner(0.538, -1.35, 1.89)
    market = {"spot": 100, "maturity": 488, "rate": 0.0116, "dividend": 0.813}
    found = payoffs.evaluate("max(A - S, 0)", GeometricAverage(model, 2), **market)
    assert abs(found.value - price_of_average(model, 2, market)) <= found.error


def test_a_drift_that_cancels_too_many_digits_is_refused():
    with pytest.raises(AccuracyError, match="Check the units"):
        payoffs.price("max(S - A, 0)", GeometricAverage(Merton(0.2, 1, 5, 100), 12), spot=100, maturity=1)


def test_a_numeraire_near_the_end_of_its_domain():
    """Here 1 - θν - σ²ν/2 is 1e-9, and the law of S1/S2 is scaled by its inverse."""
    market = {"spot1": 100, "spot2": 96, "maturity": 0.01}
    pair = payoffs.BivariateVarianceGamma(0.2, 0.3, 0.7, 0.5, -0.1, 1.38357142714286)
    found = payoffs.evaluate("max(S1 - S2, 0)", pair, **market)
    assert abs(found.value - payoffs.price("max(S1 - S2, 0)", pair, **market, digits=20)) <= found.error


def test_large_exponents_that_cancel_are_counted_in_the_error():
    """The second price is almost surely 0, so the call on the larger one is worth the first."""
    market = {
        "spot1": 100,
        "spot2": 209,
        "maturity": 600,
        "rate": 4.15,
        "dividend1": 0.0096,
        "dividend2": 1.32,
    }
    pair = payoffs.BivariateBlackScholes(0.362, 0.0575, 0.126)
    found = payoffs.evaluate("max(max(S1, S2) - 44, 0)", pair, **market)
    assert abs(found.value - 100 * mp.exp("-5.76")) <= found.error


def test_a_strike_whose_present_value_underflows():
    """The spread is then Margrabe's option, at a volatility of 0.2."""
    pair, market = payoffs.BivariateBlackScholes(0.12, 0.16, 0), {"spot1": 100, "spot2": 100, "maturity": 400}
    found = payoffs.greeks("max(S1 - S2 + 10, 0)", pair, **market, rate=2, digits=10)
    assert abs(found["delta1"] - mp.ncdf(2)) < 1e-10


def test_a_far_tail_of_two_assets():
    pair = payoffs.BivariateVarianceGamma(0.2318, 0.03659, 0.154, -0.96373, -0.2765, 0)
    found = payoffs.evaluate("max(min(S1, S2) - K, 0)", pair, spot1=100, spot2=96, K=117.1, maturity=0.004)
    # This is the integral of P(S1 > x, S2 > x) over x > K, by the trapezoid rule in three dimensions.
    assert found.value == pytest.approx(9.39843266749e-108, rel=1e-11, abs=0)


MANY_FIXINGS = GeometricAverage(payoffs.TemperedStable(0.00845, 110.6, 26.13, 9.434, 1.90754, 0.5), 252)


def test_a_far_tail_of_many_fixings():
    found = payoffs.evaluate("european_call", MANY_FIXINGS, spot=100, strike=147.5, maturity=0.028)
    # This is the trapezoid rule in extended precision on Re z = 8 and on Re z = 8.5, which agree to 1e-18.
    assert abs(found.value - 1.8234243960980e-05) <= found.error < 2e-15


@pytest.mark.slow
def test_a_farther_tail_of_many_fixings_is_refused_in_time():
    def refusal():
        with pytest.raises(AccuracyError, match="ask for `digits`"):
            payoffs.price("european_call", MANY_FIXINGS, spot=100, strike=400, maturity=0.028)

    assert counted(refusal)[1] < 6 * A_SECOND


@pytest.mark.slow
def test_greeks_of_an_average_that_cancel_in_the_chain_rule():
    model = Merton(0.14123732348979517, 1.199779058987767, -0.05328333328990131, 0.14091847808335298)
    market = {"spot": 100, "strike": 79.4, "maturity": 0.404}
    market |= {"rate": 0.03691653269519562, "dividend": 0.01478371906134628}
    found = payoffs.greeks("european_call", GeometricAverage(model), **market)

    def call(step):
        moved = Merton(model.sigma, mp.mpf(repr(model.intensity)) + step, model.jump_mean, model.jump_std)
        return payoffs.price("european_call", GeometricAverage(moved), **market, digits=19)

    step = mp.mpf("1e-5")
    slope = (mp.mpf(call(step)) - call(-step)) / (2 * step)
    assert found["d_intensity"] == pytest.approx(float(slope), rel=2e-8, abs=0)
